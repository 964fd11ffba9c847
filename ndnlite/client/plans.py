"""Giving running daemons their shares of a plan.

A share is sent in parts, and then checked or started as a whole. So several daemons can all be
asked first, and a transfer that breaks off leaves the old plan in force.
"""

import contextlib
import hashlib
import zlib
from collections.abc import Sequence
from typing import Final

from ndnlite.client import commands, remote
from ndnlite.client.connection import Client
from ndnlite.errors import InputError, errors_in
from ndnlite.node.plan_file import Plan
from ndnlite.protocol import control
from ndnlite.strategies.shares import RequestCounts, Share

_PART_BYTES: Final = 7000


async def upload(client: Client, share: Share) -> bytes:
    """Returns the digest by which later commands name the share."""
    plain = control.pack(share)
    if len(plain) > commands.MAX_SHARE_BYTES:
        raise InputError(
            f"a router's share of the plan is over {commands.MAX_SHARE_BYTES >> 20} MB"
        )
    packed = zlib.compress(plain)
    for offset in range(0, len(packed), _PART_BYTES):
        await remote.command(
            client,
            commands.PLAN_PART,
            commands.PlanPart(offset, packed[offset : offset + _PART_BYTES]),
        )
    return hashlib.sha256(packed).digest()


async def collect(uri: str) -> tuple[str, RequestCounts]:
    """A daemon's name, and what its users were sent since the last call."""
    async with await Client.connect(uri) as client:
        router = (await remote.status(client))["name"]
        await remote.command(client, commands.PLAN_COLLECT, None)
        return router, control.unpack(
            await client.fetch_dataset(commands.PLAN_DEMAND), RequestCounts
        )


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
            with errors_in(plan.source):
                ready[router] = client, await upload(client, share)
                await remote.command(client, commands.PLAN_CHECK, ready[router][1])
            packets[router] = sum(i.segments or 1 for i in share.items if router in i.holders)
        for client, digest in ready.values():
            await remote.command(client, commands.PLAN_START, digest)
        return packets
