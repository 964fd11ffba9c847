"""Whole runs of 50,000 requests on ever larger maps, beside an earlier release if one is named."""

from pathlib import Path
from tempfile import TemporaryDirectory

import networkx as nx
from harness import table

from lab.simulator import whole_run

TIERED = {"name": "tiered, k = 40", "strategy": "tiered", "k": 40}
VARIANTS = [{"name": "lce"}, {"name": "coop, k = 6", "strategy": "coop", "k": 6}, TIERED]
WORKLOAD = {"kind": "zipf", "objects": 45_000, "alpha": 0.8, "rate": 100.0, "requests": 50_000}


def write_map(path, routers):
    graph = nx.barabasi_albert_graph(routers, 2, seed=1)
    path.write_text("".join(f"{a} {b} {1 + (a + b) % 5}\n" for a, b in graph.edges))


def main(options):
    rows = [["routers", "variant", "seconds", "peak MB", "hit ratio"]]
    with TemporaryDirectory() as folder:
        for routers in (200, 2000, 10_000):
            path = Path(folder, f"{routers}.map")
            write_map(path, routers)
            raw = {
                "topology": {"source": str(path), "origins": 3},
                "cache": {"capacity": 100},
                "workload": WORKLOAD | {"warmup_requests": 0},
            }
            runs = [(variant["name"], variant, None) for variant in VARIANTS]
            if options.release and routers <= 2000:
                runs.append(("the same, earlier release", TIERED, options.release))
            for name, variant, checkout in runs:
                *cost, hit_ratio = whole_run(raw | {"variant": [variant]}, checkout)
                rows.append([f"{routers:,}", name, *cost, f"{hit_ratio:.3f}"])
    table(*rows)
