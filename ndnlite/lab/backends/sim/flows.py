"""Flows of bytes that share the rates of links max-min fairly, as real transfers roughly do."""

import math
from collections.abc import Callable, Iterable
from heapq import heappop, heappush
from itertools import count
from operator import attrgetter
from typing import Final

EXACT_BUNDLES: Final = 32  # Among more, rates are brought up to date after several changes.

_CHANGES_PER_BUNDLE: Final = 1 / 16

Done = Callable[[float, "Pipe"], None]  # Takes the time, and the link that held the flow back.


class Pipe:
    """One direction of a link that has a rate."""

    def __init__(self, bytes_per_s: float) -> None:
        self.bytes_per_s = bytes_per_s
        self.flows = 0
        self.bundles: dict[_Bundle, None] = {}

    @property
    def share(self) -> float:
        """The least that each of its flows may have."""
        return self.bytes_per_s / max(self.flows, 1)


class _Bundle:
    """The flows on one path. They all have one rate, so one count of bytes serves for all."""

    def __init__(self, path: tuple[Pipe, ...], now: float) -> None:
        self.path = path
        self.ends: list[tuple[float, int, Done]] = []  # A heap, by the `sent` at which each ends.
        self.sent = 0.0
        self.rate = 0.0
        self.bottleneck = path[0]
        self.due = math.inf
        self._at = now

    def catch_up(self, now: float) -> None:
        self.sent, self._at = self.sent + self.rate * (now - self._at), now

    def set_rate(self, rate: float, bottleneck: Pipe, now: float) -> None:
        self.catch_up(now)
        self.rate, self.bottleneck = rate, bottleneck
        self.due = now + max(self.ends[0][0] - self.sent, 0.0) / rate


class Flows:
    """Says when each flow ends. It needs no timer: `advance` works that out after the event."""

    def __init__(self) -> None:
        self._bundles: dict[tuple[Pipe, ...], _Bundle] = {}
        self._serials = count()
        self._changes_left = 0  # Until rates must be worked out again.
        self._due = math.inf

    def start(self, path: tuple[Pipe, ...], size: float, now: float, done: Done) -> None:
        self.advance(now)
        bundle = self._bundles.get(path)
        if bundle is None:
            bundle = self._bundles[path] = _Bundle(path, now)
        bundle.catch_up(now)
        heappush(bundle.ends, (bundle.sent + size, next(self._serials), done))
        for pipe in path:
            pipe.flows += 1
            pipe.bundles[bundle] = None
        self._on_change(bundle, now)

    def advance(self, now: float) -> None:
        """End the flows that are over by `now`. Infinity ends all."""
        while self._bundles and self._due <= now:
            bundle = min(self._bundles.values(), key=attrgetter("due"))
            at, done = bundle.due, heappop(bundle.ends)[2]
            for pipe in bundle.path:
                pipe.flows -= 1
                if not bundle.ends:
                    pipe.bundles.pop(bundle, None)
            if not bundle.ends:
                del self._bundles[bundle.path]
            done(at, bundle.bottleneck)
            self._on_change(bundle, at)

    def _on_change(self, bundle: _Bundle, now: float) -> None:
        if self._changes_left:
            self._changes_left -= 1
            if bundle.rate and bundle.ends:
                bundle.set_rate(bundle.rate, bundle.bottleneck, now)
            elif bundle.ends:
                narrowest = min(bundle.path, key=attrgetter("share"))
                bundle.set_rate(narrowest.share, narrowest, now)
        else:
            # Changes that were put off may be anywhere.
            many = len(self._bundles) > EXACT_BUNDLES
            pipes = (pipe for path in self._bundles for pipe in path) if many else bundle.path
            shared = _share_out(_joined(pipes), now)
            self._changes_left = int(shared * _CHANGES_PER_BUNDLE) if many else 0
        self._due = min((own.due for own in self._bundles.values()), default=math.inf)


def _joined(start: Iterable[Pipe]) -> list[Pipe]:
    """These links, and all that flows join them to, but for idle ones."""
    pipes = [pipe for pipe in dict.fromkeys(start) if pipe.flows]
    seen: set[object] = set(pipes)
    for pipe in pipes:  # The list grows.
        for bundle in pipe.bundles:
            if bundle not in seen:
                seen.add(bundle)
                pipes += [other for other in dict.fromkeys(bundle.path) if other not in seen]
                seen.update(bundle.path)
    return pipes


def _share_out(pipes: list[Pipe], now: float) -> int:
    """Progressive filling: the link with the least for each flow fixes its flows' rates, and the
    others share what is left. Returns the number of bundles."""
    room = {pipe: pipe.bytes_per_s for pipe in pipes}
    flows = {pipe: pipe.flows for pipe in pipes}
    queue = sorted((pipe.share, place, pipe) for place, pipe in enumerate(pipes))
    fixed: set[_Bundle] = set()
    while queue:
        rate, place, pipe = heappop(queue)
        if flows[pipe] and room[pipe] / flows[pipe] > rate:  # A share only ever grows.
            heappush(queue, (room[pipe] / flows[pipe], place, pipe))
        elif flows[pipe]:
            for bundle in pipe.bundles:
                if bundle not in fixed:
                    fixed.add(bundle)
                    bundle.set_rate(rate, pipe, now)
                    for other in bundle.path:
                        room[other] -= rate * len(bundle.ends)
                        flows[other] -= len(bundle.ends)
    return len(fixed)
