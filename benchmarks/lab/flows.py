"""What split content and links with rates add to a run's CPU time."""

import dataclasses
import time
from pathlib import Path

from harness import table

from ndnlite.lab.scenario.loader import parse_scenario
from ndnlite.lab.study.variants import measure

RAW = {
    "topology": {"source": "sndlib/germany50", "origins": 10, "edges": 40},
    "cache": {"total_capacity": "1%"},
    "workload": {
        "kind": "zipf",
        "objects": 300_000,
        "size": "1MB",
        "rate": 100,
        "requests": 30_000,
    },
    "variant": [{"name": "lce"}],
}


def timed(content, mbps):
    began = time.process_time()
    raw = RAW | {"topology": RAW["topology"] | {"content": content}}
    scenario = parse_scenario(raw, "flows", Path())
    links = tuple(dataclasses.replace(own, bandwidth_mbps=mbps) for own in scenario.topology.links)
    topology = dataclasses.replace(scenario.topology, links=links)
    scenario = dataclasses.replace(scenario, topology=topology)
    summary = measure(scenario, scenario.variants[0], "sim", lambda *_: None).summary
    return time.process_time() - began, summary["messages"], summary["completion_ms"]["mean"]


def main(options):
    cases = {
        "every origin has all": ("all", None),
        "split": ("split", None),
        "split, links of 1 Gbit/s": ("split", 1000),
        "split, overloaded links of 20 Mbit/s": ("split", 20),
    }
    found = {name: timed(*given) for name, given in cases.items()}
    first_s, first_messages, _ = next(iter(found.values()))
    table(
        ["run", "CPU time", "CPU time for each message", "mean transfer ms"],
        *(
            [name, cpu_s / first_s, cpu_s / first_s * first_messages / messages, mean_ms]
            for name, (cpu_s, messages, mean_ms) in found.items()
        ),
    )
