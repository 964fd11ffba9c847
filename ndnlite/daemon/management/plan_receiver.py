"""Taking a share of a plan from `ndnlite plan apply` or from a run, part by part."""

import hashlib
import zlib

from ndnlite.client import commands
from ndnlite.errors import InputError, JobError
from ndnlite.node.router import Router
from ndnlite.protocol import control, names
from ndnlite.reading.settings import suggest
from ndnlite.strategies.planned import Planned
from ndnlite.strategies.shares import RequestCounts, Share, check_fit


class PlanReceiver:
    """Collects the parts of this router's share of a plan, and installs it.

    Holds one share at a time. Every command may be repeated.
    """

    def __init__(self, router: Router) -> None:
        self._router = router
        self._buffer = bytearray()
        self.demand = RequestCounts()
        self._collected_by = b""

    def handle(self, name: bytes, parameters: bytes | None, now: float) -> None:
        strategy, view = self._router.forwarder.strategy, self._router.view
        if not isinstance(strategy, Planned):
            raise InputError(
                f"router {view.name!r} runs strategy {self._router.config.strategy!r}; "
                'start it with strategy = "planned"'
            )
        if name.startswith(commands.PLAN_PART):
            part = control.unpack(parameters, commands.PlanPart)
            if part.offset > len(self._buffer):
                raise JobError("a part of the plan is missing; is another being applied?")
            self._buffer[part.offset :] = part.content
        elif name.startswith(commands.PLAN_CHECK):
            share = self._share(control.unpack(parameters, bytes))
            check_fit(view.name, share.items, view.store)
            holders = {holder for item in share.items for holder in item.holders}
            if unknown := sorted(holders - set(view.routers)):
                raise InputError(
                    f"router {view.name!r} has heard of no router {unknown[0]!r}"
                    + suggest(unknown[0], view.routers)
                )
        elif name.startswith(commands.PLAN_START):
            strategy.install(self._share(control.unpack(parameters, bytes)), now)
        elif name.startswith(commands.PLAN_COLLECT):
            if name != self._collected_by:
                self.demand, self._collected_by = strategy.take_demand(), name
        else:
            raise InputError("unknown command")

    def _share(self, digest: bytes) -> Share:
        if hashlib.sha256(self._buffer).digest() != digest:
            raise JobError("the plan did not arrive whole; is another being applied?")
        try:
            packed = zlib.decompressobj().decompress(self._buffer, commands.MAX_SHARE_BYTES)
        except zlib.error as error:
            raise InputError(f"the plan is damaged: {error}") from None
        share = control.unpack(packed, Share)
        for item in share.items:
            names.check(item.name)
        return share
