"""How long objects take to arrive, on a map whose links have rates.

A small packet stands for each object. Routers decide on that packet, and the object's bytes follow
it as a flow, over all the links that it crossed at once, as the segments of a real transfer do.
"""

import math
from collections.abc import Iterator
from functools import partial
from typing import Final

from ndnlite.apps.load import WARM_UP, Wait, Whole
from ndnlite.lab.backends.durations import Durations
from ndnlite.lab.backends.sim.apps import ConsumerApp
from ndnlite.lab.backends.sim.engine import Node, SimFace, Tracer
from ndnlite.lab.backends.sim.flows import Flows, Pipe
from ndnlite.lab.backends.sim.playback import Playback
from ndnlite.lab.scenario.model import Scenario
from ndnlite.lab.summary import Summary
from ndnlite.protocol.packets import Data

PEAK_S: Final = 300.0  # A link's peak is its load in the busiest such time.


class _Transfer:
    """One copy of an object, from where it was found or forked off to where its packet ended."""

    def __init__(self, data: Data, source: "_Source | None") -> None:
        self.name, self.size = data.name, data.stands_for()
        self.source = source  # Set while the copy that it reads is itself arriving.
        self.path: list[Pipe] = []
        self.routers: list[Node] = []
        self.readers: list[_Transfer] = []  # Those whose source it is.
        self.waits: list[Wait] = []
        self.bottleneck = -1  # A place in `path`.
        self.alone_at = math.inf  # When it would have all, if it drew on its source's links itself.
        self.ready_at = 0.0
        self.parts = 1 + (source is not None)  # Its flow and its source, until each has ended.
        if source is not None:
            source[0].readers.append(self)


_Source = tuple[_Transfer, int]  # With the number of its links that lead to the router.


class Transfers(Tracer):
    """Follows each Data packet from link to link, and times the flow that it stands for."""

    def __init__(self, scenario: Scenario) -> None:
        self.playback = Playback(scenario)
        self.peaks: dict[tuple[str, str], float] = {}  # Bytes offered in PEAK_S.
        self._measuring_since = math.inf
        self._offered: dict[tuple[str, str], tuple[float, float]] = {}  # In the latest such time.
        self._pipes = {
            ends: Pipe(link.bandwidth_mbps * 125_000)
            for link in scenario.topology.links
            for ends in ((link.a, link.b), (link.b, link.a))
            if link.bandwidth_mbps
        }
        self._flows = Flows()
        self._completions = Durations()
        self._arriving: dict[tuple[Node, bytes], _Source] = {}
        self._pieces_left: dict[Whole, tuple[int, float]] = {}  # And when the latest arrived.
        self._passing: _Transfer | None = None  # Has reached a router, and not left it yet.

    def begin(self, now: float) -> None:
        self._measuring_since = now

    def on_arrival(self, face: SimFace, data: Data, note: object) -> None:
        if data.stands_for() >= 0:
            own = self._passing = note if isinstance(note, _Transfer) else _Transfer(data, None)
            own.routers.append(face.node)
            self._arriving[face.node, data.name] = own, len(own.path)

    def on_handled(self, now: float) -> None:
        if self._passing is not None:  # The router only stored it, or had no use for it.
            self._start(self._passing, now)
            self._passing = None

    def on_send(self, face: SimFace, data: Data, carried: bool, now: float) -> object:
        waits = list(_waits(face, data))
        if data.stands_for() < 0:  # The packet is the object, and the links have timed it.
            self._complete(waits, now)
            return None
        own = self._passing
        if own is not None and own.name == data.name:
            self._passing = None
        else:
            self._flows.advance(now)
            own = _Transfer(data, self._arriving.get((face.node, data.name)))
        if face.app is not None or not carried:
            own.waits = waits
            self._start(own, now)
        elif (ends := (face.node.router.view.name, face.uri)) in self._pipes:
            own.path.append(self._pipes[ends])
            self._offer(ends, own.size, now)
        return own

    def _offer(self, ends: tuple[str, str], size: int, now: float) -> None:
        if now >= self._measuring_since:
            window = (now - self._measuring_since) // PEAK_S
            latest, total = self._offered.get(ends, (window, 0.0))
            total = size + (total if latest == window else 0.0)
            self._offered[ends] = window, total
            self.peaks[ends] = max(self.peaks.get(ends, 0.0), total)

    def _start(self, own: _Transfer, now: float) -> None:
        if own.source is not None:
            source, links = own.source
            share = min((pipe.share for pipe in source.path[:links]), default=math.inf)
            own.alone_at = now + own.size / share
        if own.path:
            self._flows.start(tuple(own.path), own.size, now, partial(self._on_flow_end, own))
        else:
            self._on_part_end(own, now)

    def _on_flow_end(self, own: _Transfer, now: float, bottleneck: Pipe) -> None:
        own.bottleneck = own.path.index(bottleneck)
        self._on_part_end(own, now)

    def _on_part_end(self, first: _Transfer, now: float) -> None:
        ended = [(first, now)]
        while ended:
            own, at = ended.pop()
            if at >= own.ready_at and own is not first:
                own.bottleneck = -1  # Its source has held it back.
            own.ready_at, own.parts = max(own.ready_at, at), own.parts - 1
            if own.parts:
                continue
            self._complete(own.waits, own.ready_at)
            for router in own.routers:
                if self._arriving.get((router, own.name), (None,))[0] is own:
                    del self._arriving[router, own.name]
            for reader in own.readers:
                assert reader.source is not None
                # A slow link beyond the fork does not hold up those who do not cross it.
                spared = own.bottleneck >= reader.source[1]
                ended.append((reader, min(own.ready_at, reader.alone_at if spared else math.inf)))
                reader.source = None

    def _complete(self, waits: list[Wait], now: float) -> None:
        for wait in waits:
            ended_at, whole = now, wait.whole
            if whole is not None:
                left, ended_at = self._pieces_left.pop(whole, (whole.pieces, now))
                wait, ended_at = whole.wait, max(ended_at, now)
                if left > 1:
                    self._pieces_left[whole] = left - 1, ended_at
                    continue
            if wait.period != WARM_UP:
                self._completions.add(ended_at - wait.since)
            self.playback.on_complete(wait, ended_at)

    def finish(self) -> Summary:
        self._flows.advance(math.inf)
        found: Summary = {"completion_ms": self._completions.figures_ms()}
        return found | self.playback.finish()


def _waits(face: SimFace, data: Data) -> Iterator[Wait]:
    """The requests that a packet is about to answer."""
    wait = face.app.consumers.waiting.get(data.name) if isinstance(face.app, ConsumerApp) else None
    while wait is not None:
        yield wait
        wait = wait.next
