"""Managing a running daemon through a client connection."""

import asyncio
import time
from typing import Any, Final

from ndnlite.client import commands
from ndnlite.client.connection import (
    REQUEST_LIFETIME_MS,
    REQUEST_RETRIES,
    Client,
    InterestTimeout,
    NackError,
    NoRouter,
    new_nonce,
)
from ndnlite.errors import InputError, JobError
from ndnlite.protocol import control, names, tlv
from ndnlite.protocol.packets import Interest, make_interest
from ndnlite.protocol.tlv import DecodeError

RELOAD_PATIENCE_MS: Final = 60_000
_NAMES_RETRIES: Final = 15  # A daemon lists a large store between packets, which takes a while.
_POLL_S: Final = 0.05


async def _dataset(client: Client, name: bytes, into: Any, retries: int = REQUEST_RETRIES) -> Any:
    try:
        return control.unpack(await client.fetch_dataset(name, retries), into)
    except (NackError, DecodeError):
        raise JobError(f"the forwarder at {client.address} is not an ndnlite daemon") from None
    except (InterestTimeout, NoRouter):
        raise
    except JobError:
        # An answer that is no dataset says why there is none.
        await _outcome(client, make_interest(name, new_nonce(), REQUEST_LIFETIME_MS, True, True))
        raise


async def status(client: Client) -> dict[str, Any]:
    found: dict[str, Any] = await _dataset(client, commands.STATUS, dict[str, Any])
    return found


async def summary(client: Client) -> dict[str, Any]:
    """The status without its routes, which may be many."""
    try:
        found: dict[str, Any] = await _dataset(client, commands.SUMMARY, dict[str, Any])
    except InputError:  # Release 0.1 does not know the name.
        return await status(client)
    return found


async def stored_names(client: Client) -> list[bytes]:
    """What the store holds, in canonical order."""
    return sorted(await _dataset(client, commands.NAMES, list[bytes], _NAMES_RETRIES))


async def table_entries(
    client: Client, query: commands.TableQuery, limit: int | None = None
) -> list[dict[str, Any]]:
    """A table's entries by name, or the first `limit` that it sends, a page at a time."""
    entries: list[dict[str, Any]] = []
    while limit is None or len(entries) < limit:
        try:
            page = (await command(client, commands.TABLE, query)).page
        except InputError:
            page = None
        if page is None:
            raise JobError(f"the daemon at {client.address} is too old to list its tables")
        entries += page.entries
        if page.cursor is None:
            break
        query = commands.TableQuery(query.table, query.prefix, page.cursor)
    return sorted(entries[:limit], key=lambda entry: entry.get("name") or entry.get("prefix", ""))


async def survey(client: Client, key: bytes, timeout_s: float) -> commands.SurveyState:
    """The answers to a survey that a command has started, once all are in or the time is up."""
    name, end = commands.SURVEY + tlv.encode(tlv.GENERIC, key), time.monotonic() + timeout_s
    while True:
        state: commands.SurveyState = await _dataset(client, name, commands.SurveyState)
        if not state.waiting or time.monotonic() >= end:
            return state
        await asyncio.sleep(_POLL_S)


async def command(
    client: Client, verb: bytes, arguments: object, lifetime_ms: int = 2 * REQUEST_LIFETIME_MS
) -> commands.Outcome:
    nonce = new_nonce()
    name = verb + names.version(nonce)
    return await _outcome(
        client, make_interest(name, nonce, lifetime_ms, parameters=control.pack(arguments))
    )


async def reload(client: Client) -> commands.Outcome:
    """Have a daemon read its configuration again."""
    try:
        await _dataset(client, commands.SUMMARY, Any)  # Where none answers, the shorter wait.
    except InputError:
        raise JobError(f"the daemon at {client.address} is too old to reload: restart it") from None
    return await command(client, commands.RELOAD, None, RELOAD_PATIENCE_MS)


async def _outcome(client: Client, interest: Interest) -> commands.Outcome:
    try:
        outcome = control.unpack((await client.express(interest)).content, commands.Outcome)
    except DecodeError:
        raise JobError(f"the forwarder at {client.address} is not an ndnlite daemon") from None
    if outcome.exit_status:
        raise (InputError if outcome.exit_status == 2 else JobError)(outcome.error)
    return outcome
