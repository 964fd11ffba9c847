"""Strategy `nrr`."""

import math
from typing import Final
from zlib import crc32

from ndnlite.forwarder.request import Request
from ndnlite.forwarder.strategy import RouterView
from ndnlite.protocol import control
from ndnlite.protocol.packets import Data
from ndnlite.routing import paths
from ndnlite.strategies.directory import MAX_NAME_BYTES, Directory, Report, Reporter
from ndnlite.strategies.hash_routing import HashRouting

MAX_CANDIDATES: Final = 4

# The first number of a probe's tag. Routers stand in tags as the CRC of their names.
_ASK: Final = 1  # Then the edge, and how far it would go, in microseconds.
_GET: Final = 2  # Then the holders to try after this one.
_ANY_DISTANCE_US: Final = 1 << 62


class NearestReplica(HashRouting):
    """Nearest-replica routing (Fayazbakhsh et al., 2013), with a directory in place of an oracle.

    Each router reports what it stores and evicts to the router that the name hashes to. An edge
    that misses probes that router, whose Nack lists the nearest holders, and then probes those.
    """

    def __init__(self, router: RouterView) -> None:
        super().__init__(router)
        self._copies_everywhere = True
        self._origin_delay_ms = math.inf
        self._directory = Directory()
        self._reporter = Reporter(router, self._directory)
        self._listed: dict[bytes, str] = {}  # The directory that was told of each stored name.
        self._by_code = {_code(router.name): router.name}
        self._distances_from: dict[str, dict[str, tuple[int, int]]] = {}
        router.store.on_remove = self._on_remove

    def setup(self, copies: str = "lce", origin_delay_ms: float = math.inf) -> None:
        if copies not in ("lce", "lcd"):
            raise ValueError("copies is 'lce' or 'lcd'")
        if not origin_delay_ms >= 0:
            raise ValueError("origin_delay_ms is 0 or more")
        self._copies_everywhere = copies == "lce"
        self._origin_delay_ms = origin_delay_ms

    def _directory_of(self, name: bytes) -> str:
        return self._owner(name) or self.router.name

    def on_domain_change(self) -> None:
        super().on_domain_change()
        live, common = self.router.links, self.router.common
        if "by code" not in common:
            common["by code"] = {_code(router): router for router in live}
        self._by_code = common["by code"]
        self._distances_from = common.setdefault("distances from", {})
        self._reporter.forget_the_unreachable()
        for name, holder in self._directory.entries():
            if holder not in live:
                self._directory.note(name, holder, False)
        for name, directory in list(self._listed.items()):
            if directory != self._directory_of(name):
                self._on_remove(name)
                self._list(name)

    def _list(self, name: bytes) -> None:
        directory = self._listed[name] = self._directory_of(name)
        self._reporter.report(directory, name, True)

    def _on_remove(self, name: bytes) -> None:
        directory = self._listed.pop(name, "")
        if directory in self.router.links:
            self._reporter.report(directory, name, False)

    def lookup(self, request: Request) -> Data | None:
        router, name, tag = self.router, request.name, request.tag
        if len(tag) == 3 and tag[0] == _ASK:
            if not request.sent_here or tag[1] not in self._by_code:
                return None
            nearest = self._nearest(name, self._by_code[tag[1]], tag[2])
            if nearest[:1] != [router.name]:
                request.reply_tag = tuple([_code(holder) for holder in nearest])
                return None
        elif request.sent_here and name not in router.store and len(name) <= MAX_NAME_BYTES:
            self._reporter.report(self._directory_of(name), name, False)  # It was out of date.
        return router.store.find(request.interest, router.now)

    def _nearest(self, name: bytes, edge: str, reach_us: int) -> list[str]:
        holders = self._directory.holders(name)
        if not holders:
            return []
        far = self._distances_from.get(edge)
        if far is None:
            far = self._distances_from[edge] = paths.distances(self.router.links, [edge])
        near = [(far[holder], holder) for holder in holders if holder in far and holder != edge]
        return [holder for (cost, _), holder in sorted(near) if cost <= reach_us][:MAX_CANDIDATES]

    def on_miss(self, request: Request) -> None:
        router, name = self.router, request.name
        if not request.from_consumer:
            return
        reach_ms = router.origin_distance_ms(name) + self._origin_delay_ms
        reach_us = round(min(reach_ms * 1000, _ANY_DISTANCE_US))
        directory = self._directory_of(name)
        if directory == router.name:
            self._try_next(request, self._nearest(name, router.name, reach_us))
        else:
            request.tag = (_ASK, _code(router.name), reach_us)
            request.probe(directory)

    def on_detour_failed(self, request: Request) -> None:
        codes = request.reply_tag if request.tag[:1] == (_ASK,) else request.tag[1:]
        self._try_next(request, [self._by_code[code] for code in codes if code in self._by_code])

    def _try_next(self, request: Request, holders: list[str]) -> None:
        left = [one for one in holders if one not in request.tried and one != self.router.name]
        request.tag = ()
        if left:
            request.tag = (_GET, *map(_code, left[1:]))
            request.probe(left[0])

    def on_data(self, request: Request, data: Data) -> None:
        if request.reply_tag:
            return
        if not self._copies_everywhere:
            request.reply_tag = (1,)
        name = data.name
        if self.cache(data) and name not in self._listed and len(name) <= MAX_NAME_BYTES:
            self._list(name)

    def on_message(self, message: bytes) -> bytes | None:
        report = control.unpack(message, Report)
        if report.holder not in self.router.links:
            return None  # It will be repeated.
        for name, holds in report.changes:
            self._directory.note(name, report.holder, holds)
        return b""

    def on_reply(self, router: str, message: bytes, content: bytes) -> None:
        self._reporter.on_reply(router, message)

    def on_alarm(self) -> None:
        self._reporter.on_alarm()

    def status(self) -> dict[str, int]:
        return {"directory": len(self._directory)}


def _code(router: str) -> int:
    return crc32(router.encode())
