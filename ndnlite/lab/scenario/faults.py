"""A scenario's events, and the state of the network that follows from them."""

from dataclasses import dataclass, field

from ndnlite.errors import InputError
from ndnlite.lab.scenario.model import Scenario
from ndnlite.routing import paths

CutOff = dict[
    str, frozenset[str]
]  # For each edge that lacks any, the origins that it cannot reach.


@dataclass(frozen=True)
class Change:
    """One step for a back end. A link that is down is one that loses everything."""

    time_s: float  # From the start of the measured period.
    kind: str  # "router_down", "router_up" or "link".
    router: str
    other: str = ""
    loss: float = 0.0
    cut_off: CutOff = field(default_factory=dict)  # After this step.


class Faults:
    """Checks a scenario's failures and repairs, and turns them into `changes` in order of time."""

    def __init__(self, scenario: Scenario) -> None:
        self.changes: list[Change] = []
        self._scenario = scenario
        self._dead: set[str] = set()
        self._down: set[frozenset[str]] = set()
        self._loss = {frozenset((link.a, link.b)): link.loss for link in scenario.topology.links}
        events = sorted(enumerate(scenario.settings.event), key=lambda pair: pair[1].time_s)
        measured_s = scenario.workload.end_s - scenario.workload.warmup_s
        for number, event in events:
            key = f"event[{number}]"
            if event.time_s >= measured_s:
                raise InputError(
                    f"{scenario.source}: {key}: the measured period ends after {measured_s:g} s"
                )
            if event.link is None:
                router = scenario.check_router(event.router, key)
                self._on_router(event.time_s, event.kind, router, key)
            else:
                a, b = (scenario.check_router(end, key) for end in event.link)
                self._on_link(event.time_s, event.kind, (a, b), event.loss, key)

    @property
    def breaks_something(self) -> bool:
        return any(change.kind != "link" or change.loss == 1 for change in self.changes)

    def _on_router(self, time_s: float, kind: str, router: str, key: str) -> None:
        if (router in self._dead) == (kind == "router_down"):
            state = kind.removeprefix("router_")
            raise InputError(f"{self._scenario.source}: {key}: {router!r} is already {state}")
        self._dead ^= {router}
        self.changes.append(Change(time_s, kind, router, cut_off=self._cut_off()))

    def _on_link(
        self, time_s: float, kind: str, ends: tuple[str, str], loss: float | None, key: str
    ) -> None:
        link = frozenset(ends)
        if link not in self._loss:
            place = f"{self._scenario.source}: {key}"
            raise InputError(f"{place}: there is no link between {ends[0]!r} and {ends[1]!r}")
        if loss is not None:
            self._loss[link] = loss
        else:
            (self._down.add if kind == "link_down" else self._down.discard)(link)
        self.changes.append(Change(time_s, "link", *ends, self._loss_of(link), self._cut_off()))

    def _loss_of(self, link: frozenset[str]) -> float:
        return 1.0 if link in self._down else self._loss[link]

    def _cut_off(self) -> CutOff:
        broken = {link for link in self._loss if self._loss_of(link) == 1}
        return cut_off_edges(self._scenario, self._dead, broken)


def cut_off_edges(scenario: Scenario, dead: set[str], broken: set[frozenset[str]]) -> CutOff:
    """What the edges cannot reach without these routers and links."""
    links = {
        a: {b: 1 for b in row if b not in dead and frozenset((a, b)) not in broken}
        for a, row in scenario.links.items()
    }
    origins = frozenset(scenario.origins)
    lost: CutOff = {}
    for origin in origins - dead:
        if origin not in lost:
            part = paths.distances(links, [origin])
            lost |= dict.fromkeys(part, origins.difference(part))
    return {edge: own for edge in scenario.edges if (own := lost.get(edge, origins))}
