"""The back ends by name, with what each needs and assumes.

The real ones are imported when they are used, which spares `sim` a tenth of its start.
"""

import dataclasses
from typing import TYPE_CHECKING, Final

from msgspec.structs import replace

from ndnlite.errors import InputError, JobError
from ndnlite.lab.backends.contract import Outcome, Progress, Setup
from ndnlite.lab.backends.real import kernel_limits
from ndnlite.lab.backends.sim.backend import simulate
from ndnlite.lab.scenario import machines
from ndnlite.lab.scenario.model import Scenario
from ndnlite.notices import Notice

if TYPE_CHECKING:
    from ndnlite.lab.backends.real.testbed import Testbed

PRECOMPUTE_ABOVE_ROUTERS: Final = 64
TESTBEDS: Final = ("local", "mininet")
BACKENDS: Final = ("sim", *TESTBEDS, "ssh")


def check(backend: str, scenario: Scenario) -> None:
    """Find what a back end lacks, before anything runs."""
    if backend not in BACKENDS:
        raise InputError(f"unknown back end {backend!r}; choose from {', '.join(BACKENDS)}")
    if backend == "ssh":
        settings = scenario.settings.ssh or machines.SshSettings()
        machines.list_machines(settings, scenario.source, scenario.base)
        machines.config_path(settings, scenario.source, scenario.base)
        from ndnlite.lab.backends.ssh.login import load_asyncssh

        load_asyncssh()
    elif backend == "mininet":
        from ndnlite.lab.backends.real.namespaces import obstacles

        if lacking := obstacles():
            raise JobError(f"the mininet back end needs {' and '.join(lacking)}")


def warnings(backend: str, scenario: Scenario) -> list[Notice]:
    """What on this machine may spoil a run, though it can start."""
    return kernel_limits.too_low(scenario.topology) if backend == "mininet" else []


def with_defaults(backend: str, scenario: Scenario) -> Scenario:
    """The scenario with the `[routing]` keys whose defaults depend on the back end."""
    routing = scenario.settings.routing
    large = len(scenario.links) > PRECOMPUTE_ABOVE_ROUTERS
    wanted = large if routing.precomputed is None else routing.precomputed
    possible = backend == "sim" and routing.distance == "configured"
    routing = replace(routing, precomputed=wanted and possible)
    if backend == "ssh":  # On a real network, strangers may send packets and anything may fail.
        routing = replace(
            routing,
            authenticate=routing.authenticate is not False,
            hello_interval_s=1.0 if routing.hello_interval_s is None else routing.hello_interval_s,
        )
    return dataclasses.replace(scenario, settings=replace(scenario.settings, routing=routing))


def run(backend: str, setup: Setup, progress: Progress) -> Outcome:
    if backend == "sim":
        return simulate(setup, progress)
    if backend == "ssh":
        from ndnlite.lab.backends.ssh.backend import run_over_ssh

        return run_over_ssh(setup, progress)
    from ndnlite.lab.backends.real.backend import run_real

    return run_real(setup, testbed(backend, setup.scenario), progress)


def testbed(backend: str, scenario: Scenario) -> "Testbed":
    from ndnlite.lab.backends.real.namespaces import MininetTestbed
    from ndnlite.lab.backends.real.testbed import Testbed

    return MininetTestbed(scenario) if backend == "mininet" else Testbed(scenario)
