"""Both ends of giving a running daemon its share of a plan.

A share is sent in parts, and then checked or started as a whole. So several daemons can all be
asked first, and a transfer that breaks off leaves the old plan in force.
"""

import contextlib
import hashlib
import zlib
from collections.abc import Sequence
from typing import Annotated, Final

from msgspec import Meta, Struct

from ndnlite.daemon import commands, remote
from ndnlite.daemon.client import Client
from ndnlite.errors import InputError, JobError
from ndnlite.node.plan_file import Plan
from ndnlite.node.router import Router
from ndnlite.protocol import control, names
from ndnlite.reading.settings import suggest
from ndnlite.strategies.planned import Planned
from ndnlite.strategies.shares import Share, check_fit

PREFIX: Final = commands.PREFIX + names.generic("plan")
PART: Final = PREFIX + names.generic("part")
CHECK: Final = PREFIX + names.generic("check")
START: Final = PREFIX + names.generic("start")
MAX_SHARE_BYTES: Final = 128 << 20
_PART_BYTES: Final = 7000


class _Part(Struct):
    offset: Annotated[int, Meta(ge=0, le=MAX_SHARE_BYTES)]
    content: bytes


class Receiver:
    """Holds one share at a time. Every command may be repeated."""

    def __init__(self, router: Router) -> None:
        self._router = router
        self._buffer = bytearray()

    def handle(self, name: bytes, parameters: bytes | None, now: float) -> None:
        strategy, view = self._router.forwarder.strategy, self._router.view
        if not isinstance(strategy, Planned):
            raise InputError(
                f"router {view.name!r} runs strategy {self._router.config.strategy!r}; "
                'start it with strategy = "planned"'
            )
        if name.startswith(PART):
            part = control.unpack(parameters, _Part)
            if part.offset > len(self._buffer):
                raise JobError("a part of the plan is missing; is another being applied?")
            self._buffer[part.offset :] = part.content
        elif name.startswith(CHECK):
            share = self._share(control.unpack(parameters, bytes))
            check_fit(view.name, share.items, view.store)
            holders = {holder for item in share.items for holder in item.holders}
            if unknown := sorted(holders - set(view.routers)):
                raise InputError(
                    f"router {view.name!r} has heard of no router {unknown[0]!r}"
                    + suggest(unknown[0], view.routers)
                )
        elif name.startswith(START):
            strategy.install(self._share(control.unpack(parameters, bytes)), now)
        else:
            raise InputError("unknown command")

    def _share(self, digest: bytes) -> Share:
        if hashlib.sha256(self._buffer).digest() != digest:
            raise JobError("the plan did not arrive whole; is another being applied?")
        try:
            packed = zlib.decompressobj().decompress(self._buffer, MAX_SHARE_BYTES)
        except zlib.error as error:
            raise InputError(f"the plan is damaged: {error}") from None
        share = control.unpack(packed, Share)
        for item in share.items:
            names.check(item.name)
        return share


async def upload(client: Client, share: Share) -> bytes:
    """Returns the digest by which CHECK and START name the share."""
    plain = control.pack(share)
    if len(plain) > MAX_SHARE_BYTES:
        raise InputError(f"a router's share of the plan is over {MAX_SHARE_BYTES >> 20} MB")
    packed = zlib.compress(plain)
    for offset in range(0, len(packed), _PART_BYTES):
        await remote.command(client, PART, _Part(offset, packed[offset : offset + _PART_BYTES]))
    return hashlib.sha256(packed).digest()


async def apply(plan: Plan, period: int, uris: Sequence[str]) -> dict[str, int]:
    """Start a period on every daemon, if all accept it. Returns the packets that each must hold."""
    async with contextlib.AsyncExitStack() as stack:
        ready: dict[str, tuple[Client, bytes]] = {}
        packets = {}
        for uri in uris:
            client = await stack.enter_async_context(await Client.connect(uri))
            router = (await remote.status(client))["name"]
            if router in ready:
                raise InputError(f"two of the daemons are named {router!r}")
            share = plan.share(router, period)
            try:
                ready[router] = client, await upload(client, share)
                await remote.command(client, CHECK, ready[router][1])
            except InputError as error:
                raise InputError(f"{plan.source}: {error}") from None
            packets[router] = sum(i.segments or 1 for i in share.items if router in i.holders)
        for client, digest in ready.values():
            await remote.command(client, START, digest)
        return packets
