"""Running a scenario's variants one after another."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from ndnlite.experiment import backends, bound, configs, results
from ndnlite.experiment.scenario import Scenario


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
