"""Running a scenario, from its file to its report."""

import contextlib
import dataclasses
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Final, Literal

from msgspec.structs import replace

from ndnlite._version import VERSION
from ndnlite.errors import InputError
from ndnlite.forwarder.prices import read_prices
from ndnlite.lab import defaults
from ndnlite.lab.analysis.observed import about_the_log
from ndnlite.lab.backends import registry
from ndnlite.lab.cluster import dask_client
from ndnlite.lab.inputs.prosimu.conf import output_folder
from ndnlite.lab.processes import cores
from ndnlite.lab.results import estimates, files, records
from ndnlite.lab.results.folder import open_folder
from ndnlite.lab.results.report.painter import Painter
from ndnlite.lab.scenario.loader import parse_scenario, read_scenario
from ndnlite.lab.scenario.machines import SshSettings
from ndnlite.lab.scenario.model import Scenario
from ndnlite.lab.scenario.settings import Settings
from ndnlite.lab.study.plain import PlainStudy
from ndnlite.lab.study.sampled import read_share
from ndnlite.lab.study.scratch import Scratch
from ndnlite.lab.study.sweep import SweepStudy
from ndnlite.lab.study.watcher import Watcher
from ndnlite.lab.study.workers.cores import MAX_JOBS
from ndnlite.lab.study.workers.executors import Executor

if TYPE_CHECKING:
    import networkx

_UNNAMED: Final = "scenario"  # A dict's name in messages, and that of its default folder.

Complete = Callable[[dict[str, Any]], None]


def default_out(scenario_path: Path) -> Path:
    return output_folder(scenario_path) or defaults.RESULTS / scenario_path.stem


def run(
    scenario_path: str | Path | Mapping[str, Any],
    backend: str = defaults.BACKEND,
    out: str | Path | Literal[False] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    *,
    topology: "str | Path | networkx.Graph[Any] | None" = None,
    sample: float | str | None = None,
    hosts: str | Path | None = None,
    pcap: bool = False,
    prices: str | None = None,
    watcher: Watcher | None = None,
) -> dict[str, Any]:
    """Run a scenario, write its results and report to `out`, and return its summary.

    The scenario is a file, or a dict with the same keys whose paths start at the working
    directory. `jobs` local processes, or the Dask cluster at `scheduler`, share the simulations;
    by default, all cores do. `topology` is a map in place of the scenario's own. With a `sample`
    such as 0.01, that share of the objects is simulated and the results are estimates.
    `hosts` is a file that lists the machines for `ssh`, in place of the scenario's. With `pcap`,
    routers capture their packets. `prices`, such as "origin=1,link=0.05", replace those
    of the scenario that they name. A class may stand for its name, and a networkx graph for a
    map's. With `out=False`, no results are kept and no report is drawn.
    """
    if hosts is not None and backend != "ssh":
        raise InputError(f"--hosts is for --backend ssh, not {backend}")
    with Scratch() as scratch:
        other_map = None if topology is None else str(scratch.with_maps_saved(topology))
        if isinstance(scenario_path, Mapping):
            contents = scratch.with_maps_saved(scenario_path)
            scenario = parse_scenario(contents, _UNNAMED, Path(), other_map)
            folder = defaults.RESULTS / _UNNAMED
        else:
            scenario = read_scenario(Path(scenario_path), other_map)
            folder = default_out(Path(scenario_path))
        scenario = _with_options(scenario, hosts, sample, prices, pcap)
        if out is not None:
            folder = scratch.path / "results" if out is False else Path(out)
        saves = out is not False
        return run_scenario(
            scenario, backend, folder, jobs, scheduler, watcher=watcher, saves=saves
        )


def _with_options(
    scenario: Scenario,
    hosts: str | Path | None,
    sample: float | str | None,
    prices: str | None,
    pcap: bool,
) -> Scenario:
    if hosts is not None:
        scenario = _on_machines(scenario, Path(hosts))
    if sample is not None:
        share = read_share(sample)
        scenario = _changed(scenario, lambda old: replace(old, run=replace(old.run, sample=share)))
    if prices is not None:
        scenario = _priced(scenario, prices)
    if pcap:
        scenario = _changed(scenario, lambda old: replace(old, run=replace(old.run, pcap=True)))
    return scenario


def _priced(scenario: Scenario, prices: str) -> Scenario:
    for axis in scenario.sweep.axes if scenario.sweep else ():
        if axis.lower().startswith("prices"):
            raise InputError(f"{scenario.source}: sweep: it varies {axis}, so leave out --prices")
    return _changed(scenario, lambda old: replace(old, prices=read_prices(prices, old.prices)))


def _on_machines(scenario: Scenario, hosts: Path) -> Scenario:
    def changed(settings: Settings) -> Settings:
        ssh = replace(settings.ssh or SshSettings(), machines=str(hosts.absolute()))
        return replace(settings, ssh=ssh)

    return _changed(scenario, changed)


def _changed(scenario: Scenario, changed: Callable[[Settings], Settings]) -> Scenario:
    if sweep := scenario.sweep:
        points = [dataclasses.replace(p, settings=changed(p.settings)) for p in sweep.points]
        sweep = dataclasses.replace(sweep, points=points)
    return dataclasses.replace(scenario, settings=changed(scenario.settings), sweep=sweep)


def run_scenario(
    scenario: Scenario,
    backend: str,
    out: Path,
    jobs: int | None = None,
    scheduler: str | None = None,
    *,
    watcher: Watcher | None = None,
    complete: Complete | None = None,
    on_commit: Callable[[], object] = lambda: None,
    saves: bool = True,
) -> dict[str, Any]:
    """`complete` may add to the summary before it is written. `on_commit` is called as soon as the
    new results have taken the place of the old. Unless it `saves` them, there is no report."""
    watcher = watcher or Watcher()
    if jobs is not None and not 1 <= jobs <= MAX_JOBS:
        raise InputError(f"jobs must be from 1 to {MAX_JOBS}, not {jobs}")
    registry.check(backend, scenario)
    sweep = scenario.sweep
    study = PlainStudy(scenario, backend) if sweep is None else SweepStudy(scenario, sweep, backend)
    for warning in study.warnings:
        watcher.warn(str(warning))
    several = jobs is not None and jobs > 1
    if backend != "sim" and (several or scheduler is not None):
        watcher.warn(
            f"--jobs and --scheduler are for sim; {backend} runs in real time, so its runs "
            "take place one at a time, from here"
        )
    elif several and scheduler is not None:
        watcher.warn("--jobs has no effect with --scheduler")
    if backend != "sim":
        jobs, scheduler = 1, None
    cluster = contextlib.nullcontext() if scheduler is None else dask_client(scheduler=scheduler)
    # Real routers need the cores to themselves, and `jobs = 1` asks for one process.
    painter = Painter((jobs or cores()) if backend == "sim" and saves else 1)
    with painter, cluster as client, open_folder(out) as folder:
        folder.discards = not saves
        folder.refuse_others(files.FILES)
        folder.write_json(files.SCENARIO, records.describe_scenario(scenario))
        summary: dict[str, Any] = {"format": files.FORMAT, "backend": backend, "version": VERSION}
        reused = study.run(Executor(watcher, jobs, client), folder, summary)
        if statement := estimates.statement(summary["variants"].values()):
            summary["estimates"] = statement
        summary["warnings"] = list(map(str, study.warnings))
        summary |= about_the_log(scenario)
        if complete is not None:
            complete(summary)
        if not saves:
            return summary
        folder.write_json(files.SUMMARY, summary)
        watcher.progress("drawing the report", 1.0)
        painter.write_report(folder)
        folder.commit(keep=reused.__contains__)
        on_commit()
    return summary
