"""The strategies that leave the path to the origin, in `sim` and in Icarus."""

from harness import Unavailable, shared, table
from simulator import run_icarus

from ndnlite.lab.scenario.loader import parse_scenario
from ndnlite.lab.study.variants import measure
from ndnlite.reading.settings import read_toml

PAIRS = [
    ({"strategy": "hash"}, {"name": "HR_SYMM"}),
    ({"strategy": "hash-asymmetric"}, {"name": "HR_ASYMM"}),
    ({"strategy": "hash-multicast"}, {"name": "HR_MULTICAST"}),
    ({"strategy": "nrr", "copies": "lce"}, {"name": "NRR", "metacaching": "LCE"}),
    ({"strategy": "nrr", "copies": "lcd"}, {"name": "NRR", "metacaching": "LCD"}),
]


def compare(python, path, ours, theirs):
    name = ", ".join(ours.values())
    raw = read_toml(path) | {"variant": [ours | {"name": name}]}
    if ours["strategy"] == "nrr":  # It is slow, on both sides.
        raw["workload"] |= {"warmup_requests": 30_000, "requests": 30_000}
    scenario = parse_scenario(raw, path.name, path.parent)
    summary = measure(scenario, scenario.variants[0], "sim", lambda *_: None).summary
    _, hit_ratio, latency_ms = run_icarus(python, scenario, strategy=theirs)
    return [
        name,
        f"{summary['hit_ratio']:.3f}",
        f"{hit_ratio:.3f}",
        summary["latency_ms"]["mean"],
        latency_ms,
        summary["messages"] / summary["requests"],
    ]


def main(options):
    if not options.icarus:
        raise Unavailable("it needs --icarus")
    path = shared("cases/zipf-ebone.toml")
    table(
        ["strategy", "hit ratio", "Icarus", "latency, ms", "Icarus", "messages a request"],
        *(compare(options.icarus, path, *pair) for pair in PAIRS),
    )
