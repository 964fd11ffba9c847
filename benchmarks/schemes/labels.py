"""The label algorithms against the optimum, against random, and at scale.

    python benchmarks/run.py labels optimum [MAP...]   # local-search against exact, 40 routers
    python benchmarks/run.py labels random [MAP...]    # cost and fairness against random
    python benchmarks/run.py labels scale              # 2,500 sites, k = 6

Exits with 1 if local-search is over 3% above the optimum, or takes a minute at scale.
"""

import argparse
import sys
import time

import numpy as np

from ndnlite.lab.analysis.labels.algorithms import compare, label
from ndnlite.lab.analysis.labels.exact import Limits
from ndnlite.lab.analysis.labels.sites import load_sites
from ndnlite.labels.distances import Distances

HEURISTICS = ("approx", "domatic", "intuitive", "fair", "local-search")


def synthetic(kind: str, sites: int, seed: int) -> Distances:
    """Sites spread evenly, or in cities, with an access delay each and paths up to 50% longer."""
    rng = np.random.default_rng(seed)
    points = rng.uniform(0, 100, (sites, 2))
    if kind == "cities":
        sizes = 1 / np.arange(1, 51)
        cities = rng.uniform(0, 100, (50, 2))[rng.choice(50, sites, p=sizes / sizes.sum())]
        points = cities + rng.normal(0, 2, (sites, 2))
    ms = np.hypot(*(points[:, None, axis] - points[:, axis] for axis in (0, 1)))
    if kind == "cities":
        access = rng.exponential(1, sites)
        ms = np.triu(ms * rng.uniform(1, 1.5, ms.shape) + access + access[:, None], 1)
        ms += ms.T
    return Distances([str(site) for site in range(sites)], 1000 * ms)


def optimum(options: argparse.Namespace) -> bool:
    print("map, k: local-search above exact's best, and above its proven bound (worst seed)")
    worst = 0.0
    for source in [*options.maps, "sndlib/germany50", "sndlib/cost266", "sndlib/pioro40"]:
        distances = load_sites(source).distances
        if len(distances) > 40:
            distances = load_sites(source, 40).distances
        for k in options.k or (3, 4, 6):
            exact = label(distances, k, "exact", limits=Limits(options.time_limit)).figures()
            # Seed 1 is where exact starts from.
            cost = max(
                label(distances, k, "local-search", seed).figures()["cost"] for seed in (2, 3)
            )
            above = cost / exact["proven_bound"] - 1
            worst = max(worst, above)
            print(f"{source} ({len(distances)}), {k}: {cost / exact['cost'] - 1:.2%}, {above:.2%}")
    return worst <= 0.03


def against_random(options: argparse.Namespace) -> bool:
    cases = {
        f"{kind}, 250 sites": [synthetic(kind, 250, seed) for seed in range(options.instances)]
        for kind in ("even", "cities")
    }
    cases |= {source: [load_sites(source).distances] for source in options.maps}
    for name, instances in cases.items():
        print(f"{name}, k = 6: cost, maximum and spread against random")
        ratios = [
            [list(row["against_random"].values()) for row in compare(one, 6, algorithms=HEURISTICS)]
            for one in instances
        ]
        for algorithm, means in zip(HEURISTICS, np.mean(ratios, axis=0), strict=True):
            print(f"  {algorithm:<14}" + "".join(f"{mean - 1:+7.0%}" for mean in means))
    return True


def scale(options: argparse.Namespace) -> bool:
    sites = synthetic("cities", 2500, 1)
    for algorithm in ("random", *HEURISTICS):
        fresh = Distances(sites.names, sites.us)  # So that each pays for sorting the rows.
        wall, cpu = time.perf_counter(), time.process_time()
        figures = label(fresh, 6, algorithm).figures()
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        above = figures["cost"] / figures["lower_bound"] - 1
        print(f"{algorithm:<14}{above:6.1%} above the bound, {wall:5.1f} s, {cpu:5.1f} s of CPU")
    return wall < 60


if __name__ == "__main__":
    parts = {"optimum": optimum, "random": against_random, "scale": scale}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("maps", nargs="*")
    parser.add_argument("-k", type=int, action="append")
    parser.add_argument("--time-limit", type=float, default=20)
    parser.add_argument("--instances", type=int, default=5)
    arguments = parser.parse_args()
    sys.exit(not parts[arguments.part](arguments))
