"""A sweep: each variant at each point with each seed, resumed where earlier runs are stored."""

import dataclasses
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, Final

from msgspec.structs import replace

from ndnlite.errors import InputError
from ndnlite.lab.backends import registry
from ndnlite.lab.results import files, records, statistics, tables
from ndnlite.lab.results.bound import below_bound
from ndnlite.lab.results.folder import Folder
from ndnlite.lab.scenario.inputs import each_point, naming_point
from ndnlite.lab.scenario.model import Scenario, Sweep, at_point
from ndnlite.lab.scenario.warnings import input_notices
from ndnlite.lab.study.identity import Identities
from ndnlite.lab.study.task import Task, tasks_of
from ndnlite.lab.study.watcher import Watcher
from ndnlite.lab.study.workers.executors import Executor
from ndnlite.lab.summary import as_stored
from ndnlite.notices import Notice

MAX_RUNS: Final = 20_000

Summaries = dict[str, dict[str, Any]]  # By the key of the run.


@dataclass
class PointRuns:
    """One combination of swept values, with the key of a run for each seed."""

    values: dict[str, Any]
    variants: dict[str, list[str]] = field(default_factory=dict)
    bound: list[str] = field(default_factory=list)

    def summary(self, done: Summaries) -> dict[str, Any]:
        baselines = [done[key] for key in next(iter(self.variants.values()))]

        def over_seeds(keys: list[str]) -> dict[str, Any]:
            return statistics.intervals([done[key] for key in keys], baselines)

        return {
            "values": self.values,
            "variants": {name: over_seeds(keys) for name, keys in self.variants.items()},
            "runs": self.variants,
        } | ({"bound": over_seeds(self.bound), "bound_runs": self.bound} if self.bound else {})


class SweepStudy:
    """Making one checks every run."""

    def __init__(self, scenario: Scenario, sweep: Sweep, backend: str) -> None:
        runs = len(sweep.points) * len(sweep.seeds) * len(scenario.variants)
        if runs > MAX_RUNS:
            raise InputError(
                f"{scenario.source}: sweep: makes {runs:,} runs; the limit is {MAX_RUNS:,}"
            )
        self._sweep = sweep
        self.points: list[PointRuns] = []
        self.tasks: dict[str, Task] = {}
        warnings: dict[str, Notice] = {}
        identities = Identities(backend)
        for values, at_values in each_point(scenario):
            point = PointRuns(values)
            with naming_point(values):
                tasks = tasks_of(at_values, identities)
            for task in tasks:
                keys = [self._add(task, values, seed) for seed in sweep.seeds]
                if task.variant is None:
                    point.bound = keys
                else:
                    point.variants[task.title] = keys
            self.points.append(point)
            found = input_notices(at_values) + registry.warnings(backend, at_values)
            warnings |= {str(warning): warning for warning in found}
        self.warnings = [*warnings.values(), *self._idle_keys()]

    def _add(self, task: Task, values: dict[str, Any], seed: int) -> str:
        seeded = dataclasses.replace(
            task,
            settings=replace(task.settings, seed=seed),
            identity=task.identity | {"scenario": task.identity["scenario"] | {"seed": seed}},
            title=at_point(task.title, values | {"seed": seed}),
        )
        key = seeded.key
        self.tasks.setdefault(key, seeded)
        return key

    def _idle_keys(self) -> list[Notice]:
        warnings = []
        for key, values in self._sweep.axes.items():
            # Points that differ in this key alone are alike if they have the same runs.
            unlike = {
                repr((point.values | {key: None}, point.variants, point.bound))
                for point in self.points
            }
            if len(values) > 1 and len(unlike) * len(values) == len(self.points):
                wording = "sweep.{key} changes nothing: another setting takes its place"
                warnings.append(Notice("idle-key", wording, key=key))
        return warnings

    def _below_bound(self, done: Summaries) -> Iterator[Notice]:
        """For each variant, the first of its runs that is."""
        for name in self.points[0].variants:
            found = (
                Notice(own.code, "{run}: " + own.wording, run=self.tasks[key].title, **own.values)
                for point in self.points
                for key, bound in zip(point.variants.get(name, ()), point.bound, strict=False)
                if (own := below_bound(done[key], done[bound]))
            )
            yield from islice(found, 1)

    def run(self, executor: Executor, folder: Folder, summary: dict[str, Any]) -> set[str]:
        """Adds to `summary`, and returns the earlier files that belong to the new results."""
        done = _resume(self.tasks, folder, executor.watcher)
        left = [
            dataclasses.replace(task, scratch=folder.scratch)
            for key, task in self.tasks.items()
            if key not in done
        ]
        with closing(executor.run(left, len(done))) as finished:
            for task, outcome in finished:
                done[task.key] = as_stored(outcome.summary)
                record = {"format": files.FORMAT, **task.identity}
                record |= {"summary": done[task.key], "details": outcome.details}
                record |= {"logs": outcome.logs} if outcome.logs else {}
                for name in records.save_captures(folder, files.run_folder(task.key), outcome):
                    folder.publish(name)
                folder.write_json(files.run_file(task.key), record)
                folder.publish(files.run_file(task.key))
        seeds = self._sweep.seeds
        summary["variants"] = {
            at_point(name, point.values): statistics.averaged([done[key] for key in keys], seeds)
            for point in self.points
            for name, keys in point.variants.items()
        }
        for notice in self._below_bound(done):
            self.warnings.append(notice)
            executor.watcher.warn(str(notice))
        points = [point.summary(done) for point in self.points]
        summary["sweep"] = {"keys": list(self._sweep.axes), "seeds": seeds, "points": points}
        folder.write_csv(files.RUNS_TABLE, tables.run_rows(summary, done.__getitem__))
        folder.write_csv(files.INTERVALS_TABLE, tables.interval_rows(summary["sweep"]))
        own = set(map(files.run_folder, self.tasks))
        captures = {name for name in folder.earlier() if name.rpartition("/")[0] in own}
        return captures | set(map(files.run_file, self.tasks))


def _resume(tasks: dict[str, Task], folder: Folder, watcher: Watcher) -> Summaries:
    done = {}
    for key, task in tasks.items():
        path = folder.path / files.run_file(key)
        if not path.exists():
            continue
        try:
            stored = files.read_json(path)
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
        watcher.note(f"{len(done)} of {len(tasks)} runs are already in {folder.path}")
    if unsound := sum(not run.get("timing", {}).get("sound", True) for run in done.values()):
        watcher.warn(
            f"the timing of {unsound} of them was not sound; "
            f"to measure again, delete {folder.path / 'runs'}"
        )
    return done
