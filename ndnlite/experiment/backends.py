"""The back ends by name."""

from pathlib import Path
from typing import Any

from ndnlite.errors import InputError, JobError
from ndnlite.experiment.measurement import Outcome, Progress
from ndnlite.experiment.real.backend import run_real
from ndnlite.experiment.real.namespaces import MininetTestbed, obstacles
from ndnlite.experiment.real.testbed import Testbed
from ndnlite.experiment.scenario import Scenario
from ndnlite.experiment.settings import Variant
from ndnlite.experiment.sim.backend import simulate
from ndnlite.experiment.ssh import machines
from ndnlite.experiment.ssh.backend import run_over_ssh
from ndnlite.experiment.ssh.session import load_asyncssh
from ndnlite.reading.settings import convert

_TESTBEDS: dict[str, type[Testbed]] = {"local": Testbed, "mininet": MininetTestbed}
BACKENDS = ("sim", *_TESTBEDS, "ssh")


def _ssh_key(raw: dict[str, Any]) -> str:
    return next((key for key in raw if key.lower() == "ssh"), "ssh")


def with_hosts(raw: dict[str, Any], hosts: Path) -> dict[str, Any]:
    """A scenario's contents, with the machines of a file in place of its own."""
    table = raw.get(_ssh_key(raw), {})
    if isinstance(table, dict):
        table = {key: value for key, value in table.items() if key.lower() != "machines"}
        table["machines"] = str(hosts.absolute())
    return raw | {_ssh_key(raw): table}


def check(backend: str, raw: dict[str, Any], source: str, base: Path) -> None:
    """Find what a back end lacks, before earlier results are replaced."""
    if backend == "ssh":
        settings = convert(raw.get(_ssh_key(raw), {}), machines.SshSettings, source, "ssh")
        machines.list_machines(settings, source, base)
        machines.config_path(settings, source, base)
        load_asyncssh()
    elif backend == "mininet" and (lacking := obstacles()):
        raise JobError(f"the mininet back end needs {' and '.join(lacking)}")


def measure(scenario: Scenario, variant: Variant, backend: str, progress: Progress) -> Outcome:
    """Run one variant from empty stores to the end of the workload."""
    if backend not in BACKENDS:
        raise InputError(f"unknown back end {backend!r}; choose from {', '.join(BACKENDS)}")
    if backend == "sim":
        return simulate(scenario, variant, progress)
    if backend == "ssh":
        return run_over_ssh(scenario, variant, progress)
    return run_real(scenario, variant, _TESTBEDS[backend](scenario), progress)
