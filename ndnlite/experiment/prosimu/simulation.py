"""In virtual time, servers that each have content of their own, and whose load is watched."""

from collections.abc import Callable
from functools import partial

from ndnlite.errors import JobError, NdnliteError
from ndnlite.experiment.measurement import Outcome, Progress
from ndnlite.experiment.scenario import Scenario
from ndnlite.experiment.settings import Variant
from ndnlite.experiment.sim.backend import Simulation
from ndnlite.experiment.sim.engine import Actor, SimFace
from ndnlite.experiment.sim.hosts import OriginHost
from ndnlite.node import schemes
from ndnlite.protocol.packets import Interest, Packet


class _Tap(Actor):
    """Shows `watch` each packet on its way to an application."""

    def __init__(self, app: Actor, watch: Callable[[Packet, float], object]) -> None:
        super().__init__(app.engine)
        self._app = app
        self._watch = watch

    def on_packet(self, face: SimFace, packet: Packet, now: float) -> None:
        self._watch(packet, now)
        self._app.on_packet(face, packet, now)


class _ServerSimulation(Simulation):
    def _start(self, router: str) -> None:
        network, scenario, load = self.network, self.scenario, self.measurement.server_load
        assert load is not None

        def on_packet(packet: Packet, _: float) -> None:
            if isinstance(packet, Interest):
                load.on_access(router, packet)

        network.start(router)
        if router in self._hosts:
            watch = partial(load.on_answer, scenario.edges.index(router))
            self._hosts[router].face = network.attach(router, _Tap(self._hosts[router], watch))
        if router in self.measurement.origins:
            server = _Tap(OriginHost(network.engine, self.measurement.origins[router]), on_packet)
            delay_ms = scenario.settings.topology.origin_delay_ms
            network.attach(router, server, delay_ms, scenario.prefixes_of(router))


def simulate_servers(scenario: Scenario, variant: Variant, progress: Progress) -> Outcome:
    try:
        return _ServerSimulation(scenario, variant).run(progress)
    except NdnliteError:
        raise
    except Exception as error:
        raise JobError(f"variant {variant.name!r} failed: {schemes.describe(error)}") from error
