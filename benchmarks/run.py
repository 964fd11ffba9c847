"""The router's and the simulator's benchmarks. See docs/performance.md."""

import argparse
import importlib

from harness import BUILD, Unavailable, machine

PARTS = ["footprint", "forwarding", "simulator", "transfer", "growth", "flood"]
LONG = [
    "demo",
    "clone",
    "gateway",
    "video",
    "maps",
    "release",
    "week",
    "tiered",
    "faults",
    "policies",
    "strategies",
]

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"by default {PARTS}; also {LONG}")
    parser.add_argument("--nfd", metavar="PROGRAM", help="an installed nfd, with nfdc beside it")
    parser.add_argument("--relay", metavar="FILE", help="a relay in C, as source or program")
    parser.add_argument("--load", metavar="FILE", help="a source or program in place of load.c")
    parser.add_argument("--demos", metavar="N", type=int, default=5, help="how many in a row")
    parser.add_argument("--release", metavar="FOLDER", help="a checkout of an earlier release")
    parser.add_argument("--icarus", metavar="PYTHON", help="a Python that can import icarus")
    parser.add_argument("--ebone", metavar="FILE", help="Rocketfuel's 1755/latencies.intra")
    parser.add_argument("--sprint", metavar="FILE", help="Rocketfuel's 1239/latencies.intra")
    parser.add_argument("--traces", metavar="FOLDER", help="with nasa.csv.gz and the others")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS + LONG):
        parser.error(f"there is no benchmark {unknown.pop()!r}")
    print(f"On {machine()}.\n")
    for part in options.parts or PARTS:
        print(f"## {part} ({BUILD})\n", flush=True)
        try:
            importlib.import_module(part).main(options)
        except Unavailable as reason:
            print(f"Skipped: {reason}.\n")
