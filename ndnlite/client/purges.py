"""Withdrawing a prefix from a domain, and hearing of the purges that others have made."""

import asyncio
import contextlib
from collections.abc import Callable
from typing import Final, NamedTuple

from ndnlite.client import commands, remote
from ndnlite.client.attachment import REDIAL_S
from ndnlite.client.connection import Client, NoRouter
from ndnlite.errors import InputError, JobError, NdnliteError
from ndnlite.routing.purges import checked_prefix

TIMEOUT_S: Final = 5.0
_REFUSED_PAUSE_S: Final = 5.0


class Report(NamedTuple):
    """The routers that have confirmed a purge, and those that have yet to, each sorted."""

    confirmed: list[str]
    unconfirmed: list[str]


async def purge(client: Client, prefix: bytes, timeout_s: float = TIMEOUT_S) -> Report:
    """Wait up to `timeout_s` for confirmations; with 0, none are asked for. Either way the purge
    goes on to the routers that are away, once they are back."""
    order = commands.Purge(checked_prefix(prefix), timeout_s)
    try:
        outcome = await remote.command(client, commands.PURGE, order)
    except InputError:
        raise JobError(f"the daemon at {client.address} is too old to purge") from None
    if not outcome.survey:
        return Report([], [])
    state = await remote.survey(client, outcome.survey, timeout_s)
    return Report(sorted(state.answers), sorted(state.waiting))


async def purges_since(
    client: Client, cursor: commands.Cursor | None
) -> tuple[commands.Cursor, list[bytes]]:
    """The next cursor, and what the router has purged since this one. It waits a moment for news.

    The empty prefix means everything: the router has restarted, or the cursor is too old.
    """
    news = (await remote.command(client, commands.PURGE_NEWS, cursor)).news
    if news is None:
        raise JobError(f"the daemon at {client.address} gave no news of purges")
    return news.cursor, news.prefixes


async def follow_purges(router: str, on_prefix: Callable[[bytes], object]) -> None:
    """Run until cancelled, for an application with copies of its own. It outlasts restarts."""
    cursor = None
    while True:
        try:
            with contextlib.suppress(NoRouter):
                async with await Client.connect(router) as client:
                    while True:
                        cursor, prefixes = await purges_since(client, cursor)
                        for prefix in prefixes:
                            on_prefix(prefix)
        except NdnliteError as error:  # A lost packet, or a forwarder that knows of no purges.
            await asyncio.sleep(_REFUSED_PAUSE_S if isinstance(error, InputError) else 0)
        await asyncio.sleep(REDIAL_S)
