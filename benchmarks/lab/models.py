"""The cache models against `sim`.

    python benchmarks/run.py models cache                           # one LRFU cache
    python benchmarks/run.py models shift                           # the same after a 10% shift
    python benchmarks/run.py models network SCENARIO [VARIANT...]   # add --best for the best gammas

Exits with 1 if the model is off by over 5% for one cache, or 3 points for a network.
"""

import argparse
import sys
import tempfile
import time
import tomllib
from pathlib import Path
from random import Random

import numpy as np

from ndnlite.lab.analysis.models.printed import printed
from ndnlite.lab.analysis.prediction import best_gammas, predict
from ndnlite.lab.scenario.loader import parse_scenario, read_scenario
from ndnlite.lab.study.variants import measure
from ndnlite.models import Popularity, lrfu_hit_ratio
from ndnlite.policies.scored import Lrfu
from ndnlite.reading.settings import read_toml


def timed(function, *arguments):
    wall, cpu = time.perf_counter(), time.process_time()
    result = function(*arguments)
    return result, f"{time.perf_counter() - wall:.1f} s ({time.process_time() - cpu:.1f} s of CPU)"


def simulate(scenario, variant):
    return measure(scenario, variant, "sim", lambda *_: None)


def cache(options: argparse.Namespace) -> bool:
    popularity, worst = Popularity.zipf(45_000, 1), 0.0
    period = {"warmup_requests": options.requests // 2, "requests": options.requests}
    print("slots  gamma    sim  model  error  thesis  objects that its equations store")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "pair.map").write_text("a b 1\n")
        for capacity in 100, 1000:
            for gamma in 0, 1e-5, 1e-4, 1e-3, 0.01, 0.1, 0.5, 1:
                raw = {
                    "topology": {"source": "pair.map", "origins": ["a"], "edges": ["a"]},
                    "cache": {"capacity": capacity, "policy": "lrfu", "gamma": gamma},
                    "workload": {"kind": "zipf", "objects": 45_000, "alpha": 1, **period},
                    "variant": [{"name": "one"}],
                }
                scenario = parse_scenario(raw, "one cache", Path(folder))
                measured = simulate(scenario, scenario.variants[0]).summary["hit_ratio"]
                model = lrfu_hit_ratio(popularity, capacity, gamma, **period)
                thesis, error = printed(popularity, capacity, gamma), model / measured - 1
                worst = max(worst, abs(error))
                print(
                    f"{capacity:5} {gamma:6g} {measured:6.3f} {model:6.3f} {error:+6.1%} "
                    f"{thesis.hit_ratio:7.3f} {thesis.stored:6.1f}",
                    flush=True,
                )
    return worst <= 0.05


def shift(options: argparse.Namespace) -> bool:
    """No workload rotates its ranking as the thesis does, so this drives the policy itself."""
    popularity, warmup = Popularity.zipf(45_000, 1), options.requests // 2
    weights = 1 / np.arange(1, 45_001)
    ranks = np.random.default_rng(1).choice(45_000, 3 * warmup, p=weights / weights.sum())
    ranks[warmup:] = (ranks[warmup:] - 4500) % 45_000
    keys = [b"%d" % rank for rank in ranks.tolist()]
    print("slots  gamma policy  model")
    for capacity in 100, 1000:
        for gamma in 0, 1e-5, 1e-4, 1e-3, 0.1:
            policy, held, hits = Lrfu(capacity, Random(0)), set(), 0
            policy.setup(gamma)
            for count, key in enumerate(keys):
                if key in held:
                    policy.touch(key, 0)
                    hits += count >= warmup
                    continue
                if len(held) == capacity:
                    held.remove(victim := policy.victim())
                    policy.remove(victim)
                held.add(key)
                policy.insert(key, 0)
            model = lrfu_hit_ratio(
                popularity, capacity, gamma, warmup_requests=warmup, requests=2 * warmup, shift=0.1
            )
            print(f"{capacity:5} {gamma:6g} {hits / (2 * warmup):6.3f} {model:6.3f}")
    return True


def network(options: argparse.Namespace) -> bool:
    path, worst = Path(options.arguments[0]), 0.0
    for name in options.arguments[1:] or [None]:
        scenario = read_scenario(path)
        variant = scenario.variant(name)
        model, model_time = timed(best_gammas if options.best else predict, scenario, variant)
        if options.best:
            raw = read_toml(path) | tomllib.loads(model["toml"])
            scenario = parse_scenario(raw, str(path), scenario.base)
            variant = scenario.variants[0]
        outcome, sim_time = timed(simulate, scenario, variant)
        errors = [
            abs(row["hit_ratio"] - model["routers"][router]["hit_ratio"])
            for router, row in outcome.details["routers"].items()
            if row["hit_ratio"] is not None
        ]
        worst = max(worst, abs(model["hit_ratio"] - outcome.summary["hit_ratio"]))
        print(f"{variant.name}: model {model['hit_ratio']:.4f} in {model_time}")
        print(f"  sim {outcome.summary['hit_ratio']:.4f} in {sim_time}")
        print(f"  a router's error: mean {sum(errors) / len(errors):.4f}, most {max(errors):.4f}")
    return worst <= 0.03


if __name__ == "__main__":
    parts = {"cache": cache, "shift": shift, "network": network}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("arguments", nargs="*")
    parser.add_argument("--best", action="store_true")
    parser.add_argument("--requests", type=int, default=60_000)
    chosen = parser.parse_args()
    if chosen.part == "network" and not chosen.arguments:
        parser.error("give a scenario")
    sys.exit(not parts[chosen.part](chosen))
