"""A scenario without a sweep: each variant runs once, and all that it measured is stored."""

from contextlib import closing
from dataclasses import replace
from typing import Any

from ndnlite.lab.backends import registry
from ndnlite.lab.results import files, records, tables
from ndnlite.lab.results.bound import below_bound
from ndnlite.lab.results.folder import Folder
from ndnlite.lab.scenario.model import Scenario
from ndnlite.lab.scenario.warnings import input_notices
from ndnlite.lab.study import sampled
from ndnlite.lab.study.identity import Identities
from ndnlite.lab.study.task import tasks_of
from ndnlite.lab.study.workers.executors import Executor
from ndnlite.lab.summary import as_stored


class PlainStudy:
    """Making one checks every variant."""

    def __init__(self, scenario: Scenario, backend: str) -> None:
        self._scenario = scenario
        self._tasks = tasks_of(scenario, Identities(backend))
        self._sample = sampled.sample_of(scenario)
        self.warnings = input_notices(scenario) + registry.warnings(backend, scenario)

    def run(self, executor: Executor, folder: Folder, summary: dict[str, Any]) -> set[str]:
        """Adds to `summary`, and returns the earlier files that belong to the new results."""
        distinct = {task.key: task for task in reversed(self._tasks)}  # Twins share a run.
        first = [
            replace(t, scratch=folder.scratch, sample=self._sample)
            for t in self._tasks
            if distinct[t.key] is t
        ]
        done = {}
        with closing(executor.run(first, scenario=self._scenario)) as finished:
            for task, outcome in finished:
                done[task.key] = outcome.summary
                for twin in self._tasks:
                    if twin.variant is not None and twin.identity == task.identity:
                        records.save_variant(folder, twin.title, outcome)
        summary |= {"seed": self._scenario.settings.seed, "variants": {}}
        bound = next((done[task.key] for task in self._tasks if task.variant is None), None)
        for task in self._tasks:
            own = done[task.key].copy()
            if task.variant is None:
                summary["bound"] = as_stored(own)
                continue
            if bound and (notice := below_bound(own, bound)):
                own["warnings"] = [*own["warnings"], notice]
            summary["variants"][task.title] = as_stored(own)
        folder.write_csv(files.RUNS_TABLE, tables.run_rows(summary, done.__getitem__))
        return set()
