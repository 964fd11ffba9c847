"""Every run that a scenario file asks for, checked before the first one starts."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Final

from ndnlite.errors import InputError
from ndnlite.experiment import bound, configs, results
from ndnlite.experiment.report.comparison import BOUND, values_text
from ndnlite.experiment.scenario import Scenario, parse_scenario
from ndnlite.experiment.sweep.grid import Grid, spelling, take_grid, with_values
from ndnlite.experiment.sweep.task import Identities, Task

MAX_RUNS: Final = 20_000


@dataclass
class Point:
    """One combination of swept values, with the key of a run for each seed."""

    values: dict[str, Any]
    variants: dict[str, list[str]] = field(default_factory=dict)
    bound: list[str] = field(default_factory=list)


class Plan:
    """A plain scenario is one point with one seed, and has no `grid`."""

    def __init__(self, raw: dict[str, Any], source: str, base: Path, backend: str) -> None:
        raw, self.grid = take_grid(raw, source)
        self.backend = backend
        self.points: list[Point] = []
        self.tasks: dict[str, Task] = {}
        self.seeds: list[int] = []
        self.warnings: list[str] = []
        self.description: dict[str, Any] = {}  # Of the first point, with the first seed.
        self._identities = Identities(backend)
        grid = self.grid or Grid({}, 1)
        if isinstance(grid.repeats, list):
            raw[spelling(raw, "seed")] = grid.repeats[0]
        for values in grid.points():
            changed = with_values(raw, values, source)
            scenario = _checked(changed, source, base, values)
            if not self.points:
                self.seeds = grid.seeds(scenario.settings.seed)
                self.description = results.describe_scenario(scenario)
                _check_count(grid, len(self.seeds), scenario)
            self.warnings += [w for w in results.input_warnings(scenario) if w not in self.warnings]
            self.points.append(self._point(changed, scenario, values))
        self.warnings += self._idle_keys(grid)

    def _point(self, raw: dict[str, Any], scenario: Scenario, values: dict[str, Any]) -> Point:
        point = Point(values)
        for at, variant in enumerate(scenario.variants):
            point.variants[variant.name] = self._add(raw, scenario, at, variant.name, values)
        if scenario.settings.run.bound:
            point.bound = self._add(raw, scenario, None, BOUND, values)
        return point

    def _add(
        self,
        raw: dict[str, Any],
        scenario: Scenario,
        variant: int | None,
        name: str,
        values: dict[str, Any],
    ) -> list[str]:
        identity, files = self._identities.of(scenario, variant)
        keys = []
        for seed in self.seeds:
            task = Task(
                raw | {spelling(raw, "seed"): seed},
                scenario.source,
                scenario.base,
                variant,
                self.backend,
                identity | {"scenario": identity["scenario"] | {"seed": seed}},
                tuple(files),
                f"{name} [{values_text(values | {'seed': seed})}]" if self.grid else name,
            )
            keys.append(task.key)
            self.tasks.setdefault(keys[-1], task)
        return keys

    def _idle_keys(self, grid: Grid) -> list[str]:
        warnings = []
        for key, values in grid.axes.items():
            # Points that differ in this key alone are alike if they have the same runs.
            unlike = {
                repr((point.values | {key: None}, point.variants, point.bound))
                for point in self.points
            }
            if len(values) > 1 and len(unlike) * len(values) == len(self.points):
                warnings.append(f"sweep.{key} changes nothing: another setting takes its place")
        return warnings


def _checked(raw: dict[str, Any], source: str, base: Path, values: dict[str, Any]) -> Scenario:
    try:
        scenario = parse_scenario(raw, source, base)
        configs.check(scenario)
        if scenario.settings.run.bound:
            bound.check_size(scenario)
    except InputError as error:
        raise InputError(f"{error} (at {values_text(values)})" if values else error) from None
    return scenario


def _check_count(grid: Grid, seeds: int, scenario: Scenario) -> None:
    runs = sum(1 for _ in grid.points()) * seeds * len(scenario.variants)
    if runs > MAX_RUNS:
        raise InputError(
            f"{scenario.source}: sweep: makes {runs:,} runs; the limit is {MAX_RUNS:,}"
        )
