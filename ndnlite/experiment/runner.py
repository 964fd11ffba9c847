"""Running a scenario or a sweep, from its file to its report."""

import contextlib
import logging
from pathlib import Path
from typing import Any, Final

from ndnlite.errors import InputError
from ndnlite.experiment import backends, results
from ndnlite.experiment.measurement import Outcome
from ndnlite.experiment.prosimu.conf import output_folder, read_experiment
from ndnlite.experiment.prosimu.outputs import save_outputs
from ndnlite.experiment.results import Folder
from ndnlite.experiment.sweep import collation, executors
from ndnlite.experiment.sweep.plan import Plan
from ndnlite.experiment.sweep.task import Task
from ndnlite.planning.cluster import dask_client

DEMO: Final = Path(__file__).with_name("demo.toml")
MAX_JOBS: Final = 256

_log = logging.getLogger(__name__)


class Watcher:
    """Is told how a run goes. This one logs, and shows no progress."""

    def warn(self, text: str) -> None:
        _log.warning("%s", text)

    def note(self, text: str) -> None:
        _log.info("%s", text)

    def progress(self, doing: str, share: float) -> None:
        """Called very often. `share` is of all the work, from 0 to 1."""


def default_out(scenario_path: Path) -> Path:
    return output_folder(scenario_path) or Path("results") / scenario_path.stem


def run(
    scenario_path: str | Path,
    backend: str = "sim",
    out: str | Path | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    *,
    hosts: str | Path | None = None,
    watcher: Watcher | None = None,
) -> dict[str, Any]:
    """Run a scenario file, write its results and report to `out`, and return its summary.

    `jobs` local processes, or the Dask cluster at `scheduler`, share the simulations. `hosts` is
    a file that lists the machines for `ssh`, in place of the scenario's.
    """
    path = Path(scenario_path)
    raw = read_experiment(path)
    if hosts is not None:
        if backend != "ssh":
            raise InputError(f"--hosts is for --backend ssh, not {backend}")
        raw = backends.with_hosts(raw, Path(hosts))
    folder = default_out(path) if out is None else Path(out)
    base = path.resolve().parent
    return run_settings(raw, str(path), base, backend, folder, jobs, scheduler, watcher=watcher)


def run_settings(
    raw: dict[str, Any],
    source: str,
    base: Path,
    backend: str,
    out: Path,
    jobs: int = 1,
    scheduler: str | None = None,
    *,
    watcher: Watcher | None = None,
) -> dict[str, Any]:
    """As `run`, for the contents of a file named `source` whose paths start at `base`."""
    watcher = watcher or Watcher()
    if backend not in backends.BACKENDS:
        choices = ", ".join(backends.BACKENDS)
        raise InputError(f"unknown back end {backend!r}; choose from {choices}")
    if not 1 <= jobs <= MAX_JOBS:
        raise InputError(f"jobs must be from 1 to {MAX_JOBS}, not {jobs}")
    plan = Plan(raw, source, base.resolve(), backend)
    backends.check(backend, raw, source, base)
    for warning in plan.warnings:
        watcher.warn(warning)
    if backend != "sim" and (jobs > 1 or scheduler is not None):
        watcher.warn(
            f"--jobs and --scheduler are for sim; {backend} runs in real time, so its runs "
            "take place one at a time, from here"
        )
        jobs, scheduler = 1, None
    elif jobs > 1 and scheduler is not None:
        watcher.warn("--jobs has no effect with --scheduler")
    # The cluster is joined first, so that a wrong address does not cost earlier results.
    cluster = contextlib.nullcontext() if scheduler is None else dask_client(scheduler=scheduler)
    with cluster as client, results.open_folder(out) as folder:
        folder.refuse_others(results.FILES)
        folder.clear(keep=map(results.run_file, plan.tasks) if plan.grid else ())
        folder.write_json(results.SCENARIO, plan.description)
        done = _resume(plan, folder, watcher) if plan.grid else {}
        _execute(plan, done, folder, jobs, client, watcher)
        summary = collation.summarise(plan, done)
        folder.write_csv("results.csv", collation.run_rows(plan, done))
        if plan.grid:
            folder.write_csv("intervals.csv", collation.interval_rows(summary["sweep"]))
        folder.write_json(results.SUMMARY, summary)
        watcher.progress("drawing the report", 1.0)
        from ndnlite.experiment.report.page import write_report  # matplotlib loads slowly.

        write_report(folder)
    return summary


def _resume(plan: Plan, folder: Folder, watcher: Watcher) -> collation.Summaries:
    done = {}
    for key, task in plan.tasks.items():
        path = folder.path / results.run_file(key)
        if not path.exists():
            continue
        try:
            stored = results.read_json(path)
            if not (
                task.identity.items() <= stored.items() and {"summary", "details"} <= {*stored}
            ):
                raise InputError(f"{path}: not the run that its name stands for")
            if stored["summary"].get("machines_lost"):
                raise InputError(f"{path}: a machine was lost during this run")
            done[key] = stored["summary"]
        except InputError as error:
            watcher.warn(f"{error}; running it again")
    if done:
        watcher.note(f"{len(done)} of {len(plan.tasks)} runs are already in {folder.path}")
    if unsound := sum(not run.get("timing", {}).get("sound", True) for run in done.values()):
        watcher.warn(
            f"the timing of {unsound} of them was not sound; "
            f"to measure again, delete {folder.path / 'runs'}"
        )
    return done


def _execute(
    plan: Plan,
    done: collation.Summaries,
    folder: Folder,
    jobs: int,
    client: Any,
    watcher: Watcher,
) -> None:
    tasks = [task for key, task in plan.tasks.items() if key not in done]
    shares: dict[int, float] = {}

    def report(task: Task, phase: str, share: float) -> None:
        shares[id(task)] = share
        watcher.progress(
            f"{task.title}: {phase}", (len(done) + sum(shares.values())) / len(plan.tasks)
        )

    if client is not None:
        finished = executors.on_cluster(tasks, client, report)
    elif jobs > 1 and len(tasks) > 1:
        finished = executors.on_processes(tasks, jobs, report)
    else:
        finished = executors.in_this_process(tasks, report)
    with contextlib.closing(finished):
        for task, outcome in finished:
            _save(plan, folder, task, outcome)
            done[task.key] = outcome.summary
            shares.pop(id(task), None)


def _save(plan: Plan, folder: Folder, task: Task, outcome: Outcome) -> None:
    key = task.key
    if plan.grid:
        record = {"summary": outcome.summary, "details": outcome.details}
        record |= {"logs": outcome.logs} if outcome.logs else {}
        folder.write_json(
            results.run_file(key), {"format": results.FORMAT, **task.identity, **record}
        )
        return
    for name, keys in plan.points[0].variants.items():
        if key in keys:  # Variants that differ only in name share a run.
            results.save_variant(folder, name, outcome)
            save_outputs(folder, name, outcome)
