"""The strategies that real packets force to differ, in `sim` and in Icarus."""

from collections import Counter
from pathlib import Path
from random import Random

from harness import Unavailable, table
from lab.cases import case
from lab.simulator import run_icarus

from ndnlite.lab.scenario.loader import parse_scenario
from ndnlite.lab.study.variants import measure, router_configs
from ndnlite.node.assembly import build_forwarder

PAIRS = [
    ({"strategy": "hash-asymmetric"}, {"name": "HR_ASYMM"}),
    ({"strategy": "hash-multicast"}, {"name": "HR_MULTICAST"}),
    ({"strategy": "nrr", "copies": "lce"}, {"name": "NRR", "metacaching": "LCE"}),
    ({"strategy": "nrr", "copies": "lcd"}, {"name": "NRR", "metacaching": "LCD"}),
]


def our_owners(scenario):
    """The router that owns each object under our hash, from the most requested one down."""
    configs = router_configs(scenario, scenario.variants[0])
    strategy = build_forwarder(configs[scenario.origins[0]], Random(0)).strategy
    view = strategy.router
    view.links, view.common = {router: {} for router in configs}, {}
    view.capacities = dict.fromkeys(configs, view.store.capacity)
    strategy.on_domain_change()
    counts = Counter(name for _, _, name in scenario.workload.requests())
    owners = [strategy._owner(name) for name, _ in counts.most_common()]
    never_asked = scenario.workload.settings[0]["objects"] - len(owners)
    return owners + Random(0).choices(list(configs), k=never_asked)


def compare(options, ours, theirs):
    python = options.icarus
    name = ", ".join(ours.values())
    raw = case("Zipf", options) | {"variant": [ours | {"name": name}]}
    if ours["strategy"] == "nrr":  # It is slow, on both sides.
        raw["workload"] |= {"warmup_requests": 30_000, "requests": 30_000}
    scenario = parse_scenario(raw, "Zipf", Path())
    summary = measure(scenario, scenario.variants[0], "sim", lambda *_: None).summary
    _, hit_ratio, latency_ms = run_icarus(python, scenario, strategy=theirs)
    same = ""
    if ours["strategy"] == "hash-asymmetric":
        _, given, _ = run_icarus(python, scenario, strategy=theirs, owners=our_owners(scenario))
        same = f"; {given:.3f} with our owners"
    return [
        name,
        f"{summary['hit_ratio']:.3f}",
        f"{hit_ratio:.3f}{same}",
        summary["latency_ms"]["mean"],
        latency_ms,
        summary["messages"] / summary["requests"],
    ]


def main(options):
    if not options.icarus:
        raise Unavailable("it needs --icarus")
    table(
        ["strategy", "hit ratio", "Icarus", "latency, ms", "Icarus", "messages a request"],
        *(compare(options, *pair) for pair in PAIRS),
    )
