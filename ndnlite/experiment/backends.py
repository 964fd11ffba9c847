"""The back ends by name."""

from ndnlite.errors import InputError
from ndnlite.experiment.measurement import Outcome, Progress
from ndnlite.experiment.real.backend import run_real
from ndnlite.experiment.real.namespaces import MininetTestbed
from ndnlite.experiment.real.testbed import Testbed
from ndnlite.experiment.scenario import Scenario
from ndnlite.experiment.settings import Variant
from ndnlite.experiment.sim.backend import simulate

_TESTBEDS: dict[str, type[Testbed]] = {"local": Testbed, "mininet": MininetTestbed}
BACKENDS = ("sim", *_TESTBEDS)


def measure(scenario: Scenario, variant: Variant, backend: str, progress: Progress) -> Outcome:
    """Run one variant from empty stores to the end of the workload."""
    if backend not in BACKENDS:
        raise InputError(f"unknown back end {backend!r}; choose from {', '.join(BACKENDS)}")
    if backend == "sim":
        return simulate(scenario, variant, progress)
    return run_real(scenario, variant, _TESTBEDS[backend](scenario), progress)
