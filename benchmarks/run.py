"""The router's and the simulator's benchmarks. See docs/performance.md."""

import argparse
import importlib

from harness import BUILD, Unavailable

PARTS = ["footprint", "forwarding", "simulator", "transfer", "growth", "flood"]
LONG = ["release", "week", "tiered", "faults", "policies", "strategies"]

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"by default {PARTS}; also {LONG}")
    parser.add_argument("--nfd", metavar="PROGRAM", help="an installed nfd, with nfdc beside it")
    parser.add_argument("--release", metavar="FOLDER", help="a checkout of an earlier release")
    parser.add_argument("--icarus", metavar="PYTHON", help="a Python that can import icarus")
    parser.add_argument("--ebone", metavar="FILE", help="Rocketfuel's 1755/latencies.intra")
    parser.add_argument("--sprint", metavar="FILE", help="Rocketfuel's 1239/latencies.intra")
    parser.add_argument("--traces", metavar="FOLDER", help="with nasa.csv.gz and the others")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS + LONG):
        parser.error(f"there is no benchmark {unknown.pop()!r}")
    for part in options.parts or PARTS:
        print(f"## {part} ({BUILD})\n", flush=True)
        try:
            importlib.import_module(part).main(options)
        except Unavailable as reason:
            print(f"Skipped: {reason}.\n")
