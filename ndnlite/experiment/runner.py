"""Running a scenario's variants one after another."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from ndnlite.experiment import backends, bound, configs, results
from ndnlite.experiment.scenario import Scenario, read_scenario


def run_scenario(
    scenario: Scenario,
    backend: str,
    out: Path,
    progress: Callable[[str, str, float], None] = lambda variant, phase, share: None,
) -> dict[str, Any]:
    """Write the results to `out`, and return what `summary.json` holds."""
    configs.check(scenario)
    summary: dict[str, Any] = {"format": results.FORMAT, "backend": backend, "variants": {}}
    if scenario.settings.run.bound:
        first = configs.router_configs(scenario, scenario.variants[0]).values()
        summary["bound"] = bound.clairvoyant(scenario, sum(c.cache.capacity for c in first))
    results.write_json(out / "scenario.json", results.describe_scenario(scenario))
    for variant in scenario.variants:
        outcome = backends.measure(scenario, variant, backend, partial(progress, variant.name))
        results.save_variant(out, variant.name, outcome)
        summary["variants"][variant.name] = outcome.summary
    results.write_json(out / "summary.json", summary)
    return summary


DEMO = Path(__file__).with_name("demo.toml")
MAX_JOBS = 256


class Watcher:
    def warn(self, text: str) -> None: ...

    def progress(self, doing: str, share: float) -> None: ...


def default_out(scenario_path: Path) -> Path:
    return Path("results") / scenario_path.stem


def run(
    scenario_path: Path,
    backend: str = "sim",
    out: Path | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    *,
    watcher: Watcher | None = None,
) -> dict[str, Any]:
    tell = (watcher or Watcher()).progress
    return run_scenario(
        read_scenario(scenario_path),
        backend,
        out or default_out(scenario_path),
        lambda variant, phase, share: tell(f"{variant}: {phase}", share),
    )
