"""How far a sampled run is from the whole run, and how often its intervals hold the whole's value.

    python benchmarks/run.py sampling [--ebone FILE] [--seeds 2 3] [--workloads Zipf VoD]
    python benchmarks/run.py sampling --ebone FILE --traces FOLDER --seeds 11 12 13

Each seed gives another sample. A generated workload changes with it, and is run whole again. The
traces are `time,router,name`, and their first quarter warms the stores up. Exits with 1 if a hit
ratio of a generated workload is more than 2 points off.
"""

import argparse
import gzip
import sys
import time
from pathlib import Path

from harness import BUILD

from lab.cases import WORKLOADS, case
from ndnlite.lab.scenario.loader import parse_scenario
from ndnlite.lab.study import sampled, variants

MAX_POINTS = 2.0
VARIANTS = {"lce": {}, "hash": {}, "coop": {"k": 4}, "tiered": {"k": 40}}


def trace_case(path, options):
    times = [
        float(row.partition(b",")[0]) for row in gzip.decompress(path.read_bytes()).split()[1:]
    ]
    warmup_s = times[len(times) // 4] - times[0]
    return {
        "topology": {"source": str(Path(options.ebone).resolve()), "routers": 40},
        "cache": {"capacity": 100},
        "workload": {"kind": "trace", "file": str(path.resolve()), "warmup_s": warmup_s},
    }


def summaries(contents, seed, share, schemes):
    """Of each scheme, and the CPU seconds that they took together."""
    start_s = time.process_time()
    listed = [{"name": name, "strategy": name} | VARIANTS[name] for name in schemes]
    more = {"seed": seed, "run": {"sample": share}, "variant": listed}
    scenario = parse_scenario(contents | more, "benchmark", Path())
    sample = sampled.sample_of(scenario)
    outcomes = (
        sampled.measure(scenario, variant, sample, "sim", lambda *_: None)
        if sample
        else variants.measure(scenario, variant, "sim", lambda *_: None)
        for variant in scenario.variants
    )
    return [outcome.summary for outcome in outcomes], time.process_time() - start_s


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ebone", metavar="FILE", help="Rocketfuel's 1755/latencies.intra")
    parser.add_argument("--traces", type=Path, metavar="FOLDER", help="in place of the workloads")
    parser.add_argument("--workloads", nargs="+", choices=WORKLOADS, default=list(WORKLOADS))
    parser.add_argument("--schemes", nargs="+", choices=VARIANTS, default=list(VARIANTS))
    parser.add_argument("--seeds", nargs="+", type=int, default=[2])
    parser.add_argument("--sample", type=float, default=0.1)
    options = parser.parse_args()
    if options.traces and not options.ebone:
        parser.error("the traces name the routers of --ebone")
    cases = {name: case(name, options) for name in options.workloads}
    if options.traces:
        paths = sorted(options.traces.glob("*.csv.gz"))
        cases = {path.name.partition(".")[0]: trace_case(path, options) for path in paths}
    errors, hits_held, latencies_held = [], 0, 0
    for name, contents in cases.items():
        wholes = None
        for seed in options.seeds:
            if wholes is None or not options.traces:
                wholes, whole_s = summaries(contents, seed, 1, options.schemes)
            estimates, sample_s = summaries(contents, seed, options.sample, options.schemes)
            print(f"{name}, seed {seed}: {whole_s:.0f} CPU s whole, {sample_s:.0f} sampled")
            for scheme, whole, own in zip(options.schemes, wholes, estimates, strict=True):
                hits, ms = (
                    own["estimate"]["intervals"][k] for k in ("hit_ratio", "latency_mean_ms")
                )
                ratio, mean_ms = whole["hit_ratio"], whole["latency_ms"]["mean"]
                errors.append(100 * abs(own["hit_ratio"] - ratio))
                hits_held += hits["low"] <= ratio <= hits["high"]
                latencies_held += ms["low"] <= mean_ms <= ms["high"]
                print(
                    f"  {scheme:6} hits {ratio:.2%}, estimated {own['hit_ratio']:.2%} "
                    f"({hits['low']:.2%} to {hits['high']:.2%}); {mean_ms:.1f} ms, estimated "
                    f"{own['latency_ms']['mean']:.1f} ({ms['low']:.1f} to {ms['high']:.1f})",
                    flush=True,
                )
    print(
        f"{BUILD}: {sum(errors) / len(errors):.2f} points off on average and {max(errors):.2f} at "
        f"most. Of {len(errors)} intervals, {hits_held} held the hit ratio and {latencies_held} "
        "the mean latency."
    )
    return int(not options.traces and max(errors) > MAX_POINTS)


if __name__ == "__main__":
    sys.exit(main())
