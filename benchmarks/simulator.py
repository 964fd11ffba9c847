"""`sim` in requests per CPU second, beside Icarus if one is named."""

import json
import subprocess
import time
from pathlib import Path

from cases import WORKLOADS, case
from harness import table

from ndnlite.lab.scenario.loader import parse_scenario
from ndnlite.lab.study.variants import measure

VARIANTS = [
    {"name": "lce"},
    {"name": "coop, k = 6", "strategy": "coop", "k": 6},
    {"name": "tiered, k = 40", "strategy": "tiered", "k": 40},
]


def speed(scenario, variant):
    """Requests per CPU second, warm-up and set-up included, and the hit ratio."""
    started = time.process_time()
    summary = measure(scenario, variant, "sim", lambda *_: None).summary
    cpu_s = time.process_time() - started
    return scenario.workload.expected_requests / cpu_s, summary["hit_ratio"]


def run_icarus(python, scenario, **more):
    """Its CPU seconds, its hit ratio and its mean latency in milliseconds."""
    job = more | {
        "links": [(link.a, link.b, link.delay_ms) for link in scenario.topology.links],
        "edges": scenario.edges,
        "origin": scenario.origins[0],
        "origin_delay_ms": scenario.settings.topology.origin_delay_ms,
        "capacity": scenario.settings.cache.capacity,
        "workload": scenario.workload.settings[0],
    }
    command = [python, "-I", Path(__file__).with_name("icarus_peer.py")]
    output = subprocess.check_output(command, input=json.dumps(job), text=True)
    return json.loads(output.splitlines()[-1])


def icarus(python, scenario):
    cpu_s, hit_ratio, _ = run_icarus(python, scenario)
    return scenario.workload.expected_requests / cpu_s, hit_ratio


def main(options):
    for title in WORKLOADS:
        scenario = parse_scenario(case(title, options) | {"variant": VARIANTS}, title, Path())
        found = {variant.name: speed(scenario, variant) for variant in scenario.variants}
        if options.icarus and title == "Zipf":
            found["Icarus, LCE"] = icarus(options.icarus, scenario)
        lce = found["lce"][0]
        table(
            [
                f"{title} on {scenario.topology.name}",
                "requests per CPU second",
                "against `lce`",
                "hit ratio",
            ],
            *([name, rate, rate / lce, f"{hits:.3f}"] for name, (rate, hits) in found.items()),
        )
