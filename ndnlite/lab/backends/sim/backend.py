"""Running one variant in virtual time."""

import contextlib
import gc
import logging
import math
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Final

from ndnlite.apps.load import ORIGIN_COST
from ndnlite.errors import JobError, NdnliteError
from ndnlite.lab.backends.contract import Outcome, Progress, Setup
from ndnlite.lab.backends.convergence import converged
from ndnlite.lab.backends.measurement import Measurement, has_flows
from ndnlite.lab.backends.rollout import Rollout
from ndnlite.lab.backends.sim.apps import ConsumerApp, OriginApp, Player
from ndnlite.lab.backends.sim.capture import Captures
from ndnlite.lab.backends.sim.network import SimNetwork
from ndnlite.lab.backends.sim.transfers import PEAK_S, Transfers
from ndnlite.lab.scenario.faults import Change
from ndnlite.lab.scenario.timetable import stops
from ndnlite.node import schemes
from ndnlite.node.config import DEFAULT_PCAP_BYTES
from ndnlite.node.status import describe
from ndnlite.notices import Notice
from ndnlite.protocol import names
from ndnlite.strategies.planned import Planned

_CONVERGE_LIMIT_S: Final = 900.0
_WARM_UP_STEPS: Final = 50


class Stop(Exception):
    """Ends a run before its workload has."""


class Simulation:
    """One variant's run in virtual time, from routers that start empty to its figures."""

    def __init__(self, setup: Setup, framed: bool = False) -> None:
        scenario = self.scenario = setup.scenario
        routing = scenario.settings.routing
        self.measurement = Measurement(scenario, setup.rollout)
        self.network = SimNetwork(
            setup.configs,
            scenario.topology.links,
            scenario.settings.seed,
            framed,
            b"a key that guards nothing" if routing.authenticate else b"",
        )
        engine = self.network.engine
        engine.tally, self.measurement.sees_hits = self.measurement.tally, True
        self._consumers = {
            edge: ConsumerApp(engine, consumers)
            for edge, consumers in zip(scenario.edges, self.measurement.consumers, strict=True)
        }
        self._transfers = None
        self._player: Player | None = None
        self._shown_until_s = 0.0
        if has_flows(scenario) and scenario.settings.run.sample is None:
            self._transfers = engine.tracer = Transfers(scenario)
            for edge, app in enumerate(self._consumers.values()):
                app.on_request = partial(self._transfers.playback.on_request, edge)
        for router in scenario.topology.routers:
            self._start(router)
        if routing.precomputed:
            self.network.preload()

    def _start(self, router: str) -> None:
        network, scenario = self.network, self.scenario
        load = self.measurement.server_load
        network.start(router)
        if router in self._consumers:
            if load is not None:
                self._consumers[router].watch = partial(
                    load.on_answer, scenario.edges.index(router)
                )
            self._consumers[router].face = network.attach(router, self._consumers[router])
        if router in self.measurement.origins:
            app = OriginApp(network.engine, self.measurement.origins[router])
            if load is not None:
                app.watch = partial(load.on_access, router)
            if scenario.settings.topology.provider_delay_ms:
                app.further_ms = scenario.further_ms
            delay_ms = min(scenario.origin_delays_ms)
            network.attach(router, app, delay_ms, scenario.prefixes_of(router), ORIGIN_COST)

    def converge(self) -> None:
        prefixes = [names.to_uri(prefix) for prefix in self.scenario.announced]
        network = self.network

        def busy() -> bool:
            return not converged(list(network.statuses().values()), prefixes, len(network.nodes))

        if not network.run_while(busy, _CONVERGE_LIMIT_S, 0.5):
            raise JobError(f"routes and labels did not settle in {_CONVERGE_LIMIT_S:g} virtual s")

    def _install(self, rollout: Rollout, routers: Iterable[str]) -> None:
        for router in routers:
            node = self.network.nodes[router]
            strategy = node.router.forwarder.strategy
            assert isinstance(strategy, Planned)
            strategy.install(rollout.share(router), self.network.engine.now)
            self.network.engine.flush(node)

    def _fill(self, rollout: Rollout) -> None:
        network, engine = self.network, self.network.engine
        rollout.begin_fill(network.statuses(), engine.now)
        self._install(rollout, network.nodes)
        network.run_while(lambda: rollout.is_fetching(network.statuses(), engine.now), math.inf)
        asked = self.measurement.unmeasured_origin_requests()
        rollout.end_fill(network.statuses(), engine.now, asked)

    def _apply(self, change: Change) -> None:
        if change.kind == "router_down":
            status = describe(self.network.nodes[change.router].router)
            self.measurement.counts.retire(change.router, status)
            self.network.kill(change.router)
        elif change.kind == "router_up":
            self._start(change.router)
            if rollout := self.measurement.rollout:
                self._install(rollout, [change.router])
        else:
            self.network.set_loss(change.router, change.other, change.loss)
        self.measurement.cut_off(change.cut_off)

    def _drain(self) -> None:
        self.network.run_while(lambda: not self.measurement.is_idle(), math.inf, 0.01)
        self.network.run_while(self.network.engine.in_flight, 1.0, 0.01)

    def workload_time(self, now: float) -> float:
        """The workload's clock, which stands while the last requests of the warm-up are served."""
        return min(now - self._player.offset_s, self._shown_until_s) if self._player else 0.0

    def run(self, progress: Progress, stop_s: float = math.inf) -> Outcome:
        """Raises Stop once the workload's clock shows `stop_s`."""
        workload, network = self.scenario.workload, self.network
        progress("routing", 0.0)
        self.converge()
        if rollout := self.measurement.rollout:
            progress("placing", 0.0)
            self._fill(rollout)
        consumers, traffic = list(self._consumers.values()), self.measurement.tally.traffic
        player = self._player = Player(network.engine, consumers, workload.requests(), traffic)

        def play_until(end_s: float) -> None:
            player.play_until(min(end_s, stop_s))
            if stop_s <= end_s:
                raise Stop

        self._shown_until_s = workload.warmup_s
        for step in range(1, _WARM_UP_STEPS + 1):
            end_s = workload.warmup_s * (step / _WARM_UP_STEPS)
            play_until(end_s)
            progress("warming up", end_s / workload.end_s)
        self._drain()
        player.offset_s = network.engine.now - workload.warmup_s
        self._shown_until_s = math.inf
        self.measurement.begin(network.statuses())
        if self._transfers:
            self._transfers.begin(network.engine.now)
        for end_s, period, change in stops(self.scenario):
            self.measurement.tally.period = period
            while rollout and rollout.next_start_s < end_s:
                play_until(rollout.next_start_s)
                rollout.advance()
                self._install(rollout, network.nodes)
            play_until(end_s)
            if change is not None:
                self._apply(change)
            progress("measuring", end_s / workload.end_s)
        if stop_s < math.inf:
            play_until(stop_s)
        self._drain()
        stored = {
            name: sorted(node.router.view.store.names()) for name, node in network.nodes.items()
        }
        if self._transfers is None:
            return self.measurement.finish(network.statuses(), stored)
        peaks = {ends: size / PEAK_S for ends, size in self._transfers.peaks.items()}
        outcome = self.measurement.finish(network.statuses(), stored, peaks)
        outcome.summary |= self._transfers.finish()
        return outcome


def simulate(setup: Setup, progress: Progress) -> Outcome:
    with simulating(setup.variant):
        # In a function of its own, so that the network is rubbish when `simulating` collects it.
        return _run_and_capture(setup, progress)


def _run_and_capture(setup: Setup, progress: Progress) -> Outcome:
    simulation, run = Simulation(setup), setup.scenario.settings.run
    if not run.pcap or setup.scratch is None:
        return simulation.run(progress)
    limit_bytes = int(run.pcap_max_bytes or DEFAULT_PCAP_BYTES)
    captures = Captures(simulation.network.engine, [*setup.configs], setup.scratch, limit_bytes)
    simulation.network.observe(captures)
    outcome = simulation.run(progress)
    outcome.captures = captures.finish()
    if captures.full:
        wording = "the captures of {routers} routers stopped at pcap_max_bytes"
        outcome.summary["warnings"].append(Notice("pcap", wording, routers=len(captures.full)))
    return outcome


@contextlib.contextmanager
def simulating(variant: str) -> Iterator[None]:
    """Sets this process up for a simulation, and turns a scheme's exception into a JobError."""
    thresholds = gc.get_threshold()
    gc.set_threshold(50_000, 20, 100)  # Packets make no cycles; collecting only costs time.
    frozen = gc.get_freeze_count()
    if not frozen:
        gc.freeze()  # Nor need it look at what was there before.
    # A router's warnings belong in a daemon's own log; here they would have no name or time.
    routing_log = logging.getLogger("ndnlite.routing")
    level = routing_log.level
    routing_log.setLevel(level or logging.ERROR)
    try:
        yield
    except NdnliteError:
        raise
    except Exception as error:
        raise JobError(f"variant {variant!r} failed: {schemes.describe(error)}") from error
    finally:
        routing_log.setLevel(level)
        gc.set_threshold(*thresholds)
        gc.collect()  # Routers and links do, and a sweep runs many networks in one process.
        if not frozen:
            gc.unfreeze()
