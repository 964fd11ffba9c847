"""The questions about the store whose answers must wait: its names, and news of purges."""

import asyncio
import contextlib
from typing import Final

import cbor2

from ndnlite.client import commands
from ndnlite.forwarder.tables.cs import SLICE, ContentStore
from ndnlite.node.router import Router

_NEWS_BYTES: Final = 6000
_SWEEP_PAUSE_S: Final = 0.01
_OPEN_ARRAY, _CLOSE_ARRAY = b"\x9f", b"\xff"  # CBOR's array of unknown length.


async def packed_names(store: ContentStore) -> bytearray:
    """The stored names as a list in CBOR. Packets go first between slices of them."""
    while store.is_sweeping():  # What has been purged is not to be listed.
        await asyncio.sleep(_SWEEP_PAUSE_S)
    packed, found = bytearray(_OPEN_ARRAY), store.names_under(b"", 4 * SLICE)
    while found:
        packed += b"".join(map(cbor2.dumps, found))
        await asyncio.sleep(0)
        found = store.names_under(b"", 4 * SLICE, found[-1])
    packed += _CLOSE_ARRAY
    return packed


class PurgeFollowers:
    """Tells local applications, such as a gateway, what the router purges."""

    def __init__(self, router: Router) -> None:
        self._router = router
        self._changed = asyncio.Event()
        router.control.purges.on_purge = self._wake

    def _wake(self) -> None:
        self._changed.set()
        self._changed.clear()

    async def news(self, cursor: commands.Cursor | None) -> commands.PurgeNews:
        run, purged = self._router.control.link_state.hello.boot, self._router.view.store.purged
        if cursor is None or cursor[0] != run:
            return commands.PurgeNews((run, purged.serial), [] if cursor is None else [b""])
        if cursor[1] == purged.serial:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(commands.NEWS_WAIT_S):
                    await self._changed.wait()
        news, room = commands.PurgeNews(cursor, []), _NEWS_BYTES
        for serial, prefix in purged.since(cursor[1]):
            room -= len(prefix) + 4
            if room < 0:
                break
            news.cursor = run, serial
            news.prefixes.append(prefix)
        return news
