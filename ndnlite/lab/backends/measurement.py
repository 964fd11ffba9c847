"""The consumers, origins and counters with which every back end measures one variant."""

from functools import partial
from typing import Final

from ndnlite.apps.load import ORIGIN_CACHE_BYTES, Consumers, Origin, Provider, Tally
from ndnlite.lab.backends.caveats import overloaded_links, unfilled_stores
from ndnlite.lab.backends.contract import Outcome, Status
from ndnlite.lab.backends.counts import RouterCounts
from ndnlite.lab.backends.details import details
from ndnlite.lab.backends.hops import count_hops, path_figures
from ndnlite.lab.backends.rollout import COUNTS, Rollout
from ndnlite.lab.backends.server_load import ServerLoad
from ndnlite.lab.backends.summary import by_provider, summarise, tell_hits_from_merges
from ndnlite.lab.backends.traffic import byte_figures, traffic_of
from ndnlite.lab.inputs.prosimu.traffic import TrafficSettings
from ndnlite.lab.scenario.faults import CutOff
from ndnlite.lab.scenario.model import Scenario
from ndnlite.lab.scenario.planning import Planning
from ndnlite.lab.summary import Guarantee
from ndnlite.notices import Notice
from ndnlite.protocol import names

MAX_ROUTER_WARNINGS: Final = 20


def has_flows(scenario: Scenario) -> bool:
    """Whether objects take longer to arrive than the packets that stand for them."""
    return scenario.workload.sized and any(link.bandwidth_mbps for link in scenario.topology.links)


class Measurement:
    """Holds the consumers and the origins, and the routers' counts across their restarts."""

    def __init__(self, scenario: Scenario, rollout: Rollout | None = None) -> None:
        run, retry_s = scenario.settings.run, scenario.retry_s()
        self.tally = Tally(run.periods)
        self.tally.traffic = traffic_of(scenario.workload)
        if scenario.workload.sized or scenario.workload.expires:
            self.tally.object_of = scenario.workload.object_of
        self.tally.ledger = scenario.ledger
        self.rollout = rollout
        self.sees_hits = False  # Whether the back end calls `Tally.on_store_hit`.
        providers = run.providers or (rollout.plan.file.providers if rollout else {})
        self._guarantees = (scenario.settings.planning or Planning()).max_delay_ms
        if rollout:
            file = rollout.plan.file
            self._guarantees = self._guarantees | file.max_delay_ms
            providers = {key: file.providers[key] for key in file.max_delay_ms} | providers
        self.tally.providers = {key: Provider(names.from_uri(p)) for key, p in providers.items()}
        cache_bytes = ORIGIN_CACHE_BYTES // len(scenario.origins)
        self.origins = {
            name: Origin(self.tally, run.payload_bytes, cache_bytes) for name in scenario.origins
        }
        self.consumers = [Consumers(self.tally, run.payload_bytes, retry_s) for _ in scenario.edges]
        count_hops(scenario, self.tally)
        watched = isinstance(scenario.settings.workload, TrafficSettings)
        self.server_load = ServerLoad(self.tally) if watched else None
        self._scenario = scenario
        self._first: dict[str, Status] = {}
        self.counts = RouterCounts(scenario.topology.routers)

    def is_idle(self) -> bool:
        return not any(consumers.waiting for consumers in self.consumers)

    def unmeasured_origin_requests(self) -> int:
        return sum(origin.unmeasured for origin in self.origins.values())

    def begin(self, statuses: dict[str, Status]) -> None:
        """The warm-up is over, and none of its requests is under way."""
        self.tally.period = 0
        self.counts.begin(statuses)
        self._first = {router: {"tables": own["tables"]} for router, own in statuses.items()}

    def cut_off(self, lost: CutOff) -> None:
        def all_lost(origins: frozenset[str], name: bytes) -> bool:
            return origins.issuperset(self._scenario.origins_of(name))

        for edge, consumers in zip(self._scenario.edges, self.consumers, strict=True):
            consumers.set_cut_off(partial(all_lost, lost[edge]) if edge in lost else None)

    def _verdict(self, provider: str, limit_ms: float) -> Guarantee:
        """A guarantee limits the mean delay at every edge, one way: half of the latency."""
        own, delays_ms = self.tally.providers[provider], {}
        for edge, consumers in zip(self._scenario.edges, self.consumers, strict=True):
            if counted := consumers.delivered.get(own.prefix):
                delays_ms[edge] = round(1000 * counted[1] / counted[0] / 2, 4)
        worst = max(delays_ms, key=delays_ms.__getitem__, default=None)
        delay_ms = max(delays_ms.values(), default=0.0)
        met = delay_ms <= limit_ms and own.delivered == own.requests
        return {"max_delay_ms": limit_ms, "delay_ms": delay_ms, "edge": worst, "kept": met}

    def finish(
        self,
        statuses: dict[str, Status],
        stored: dict[str, list[bytes]],
        peaks: dict[tuple[str, str], float] | None = None,
    ) -> Outcome:
        """`peaks` are as for `overloaded_links`."""
        for router, status in statuses.items():
            self.counts.retire(router, status)
        if not self.sees_hits:
            tell_hits_from_merges(self.tally, self.counts)
        summary = summarise(self.tally, self.counts, self.origins, stored)
        summary |= byte_figures(self._scenario, self.tally, self.counts)
        summary |= path_figures(self.tally)
        if own := self.counts.own():
            summary["own"] = own
        if not has_flows(self._scenario):
            summary["completion_ms"] = dict(summary["latency_ms"])
        summary["warnings"] += overloaded_links(self._scenario, self.counts, peaks or {})
        if self.rollout is None:  # A plan fills the stores as far as it means to.
            summary["warnings"] += unfilled_stores(
                self._first, statuses, summary["origin_requests"]
            )
        told = (text for status in statuses.values() for text in status.get("warnings", ()))
        for text in list(dict.fromkeys(told))[:MAX_ROUTER_WARNINGS]:
            summary["warnings"].append(Notice("router", "{text}", text=text))
        if load := self.server_load:
            summary["servers"] = {at: load.figures(at, n) for at, n in summary["origins"].items()}
        if self.tally.providers:
            summary["providers"] = by_provider(self.tally)
        for provider, limit_ms in self._guarantees.items():
            summary["providers"][provider]["guarantee"] = self._verdict(provider, limit_ms)
        if self.rollout is not None:
            counts = {key: self.counts.total("plan", key) for key in COUNTS}
            self.rollout.report(summary, statuses, counts)
        more = details(self._scenario, self.tally, self.counts, statuses, stored)
        return Outcome(summary, more, statuses, stored)
