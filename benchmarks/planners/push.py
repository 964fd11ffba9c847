"""The table "When to push" of docs/planning.md: every planner beside `tiered`.

python benchmarks/run.py plan_push [steady] [releases]
"""

import sys

from harness import ROOT

from ndnlite.lab.scenario.loader import parse_scenario
from ndnlite.lab.study.variants import measure
from ndnlite.reading.settings import read_toml

EXAMPLE = ROOT / "emulation" / "plans" / "push-or-cache.toml"
DEMANDS = {"steady": {}, "releases": {"half_life_hours": 72}}


def compare(demand):
    raw = read_toml(EXAMPLE)
    raw["workload"] |= DEMANDS[demand]
    scenario = parse_scenario(raw, EXAMPLE.name, EXAMPLE.parent)
    for variant in scenario.variants:
        found = measure(scenario, variant, "sim", lambda *_: None).summary
        predicted = found.get("plan", {}).get("predicted_hit_ratio") or float("nan")
        print(
            f"{demand:8} {variant.name:8} hits {found['hit_ratio']:.1%}  predicted {predicted:.1%}"
            f"  origin {found['origin_bytes'] / 1e12:.2f} TB"
            f"  internal {found['link_bytes'] / 1e12:.2f} TB  messages {found['messages']:,}",
            flush=True,
        )


if __name__ == "__main__":
    for name in sys.argv[1:] or DEMANDS:
        compare(name)
