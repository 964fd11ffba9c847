"""Starts every benchmark. See docs/performance.md.

    python benchmarks/run.py [PART...] [OPTIONS]
    python benchmarks/run.py PROGRAM [ITS OWN ARGUMENTS]

Python puts this folder on its path, and not the checkout, so the installed package is measured.
"""

import argparse
import importlib
import runpy
import sys

# Each part has a `main(options)`, and several can run in a row.
PARTS = {
    "footprint": "router.footprint",
    "forwarding": "router.forwarding",
    "simulator": "lab.simulator",
    "transfer": "router.transfer",
    "copies": "router.copies",
    "growth": "router.growth",
    "flood": "router.flood",
    "demo": "lab.demo",
    "clone": "lab.clone",
    "gateway": "gateway.downloads",
    "hits": "gateway.hits",
    "video": "gateway.video",
    "maps": "lab.maps",
    "flows": "lab.flows",
    "release": "release",
    "week": "lab.week",
    "tiered": "schemes.tiered",
    "bill": "schemes.bill",
    "faults": "router.faults",
    "policies": "schemes.policies",
    "strategies": "schemes.strategies",
}
DEFAULT_PARTS = ["footprint", "forwarding", "simulator", "transfer", "growth", "flood"]
# Each program reads its own arguments, so it runs alone.
PROGRAMS = {
    "advise": "lab.advise",
    "big_log": "lab.big_log",
    "coop_share": "schemes.coop_share",
    "fuzz": "router.fuzz",
    "labels": "schemes.labels",
    "models": "lab.models",
    "nfd_compare": "nfd.compare",
    "plan_delay": "planners.delay",
    "plan_push": "planners.push",
    "plan_stb": "planners.stb",
    "plan_tenants": "planners.tenants",
    "plan_video": "planners.video",
    "sampling": "lab.sampling",
    "thesis": "thesis.page",
    "trace_memory": "lab.trace_memory",
}


def read_options():
    parser = argparse.ArgumentParser(
        description=f"Runs parts in a row, or one of these programs: {', '.join(PROGRAMS)}."
    )
    longer = [part for part in PARTS if part not in DEFAULT_PARTS]
    parser.add_argument("parts", nargs="*", help=f"by default {DEFAULT_PARTS}; also {longer}")
    parser.add_argument("--nfd", metavar="PROGRAM", help="an installed nfd, with nfdc beside it")
    parser.add_argument("--relay", metavar="FILE", help="a relay in C, as source or program")
    parser.add_argument("--load", metavar="FILE", help="a source or program in place of load.c")
    parser.add_argument("--demos", metavar="N", type=int, default=5, help="how many in a row")
    parser.add_argument("--release", metavar="FOLDER", help="a checkout of an earlier release")
    parser.add_argument("--icarus", metavar="PYTHON", help="a Python that can import icarus")
    parser.add_argument("--ebone", metavar="FILE", help="Rocketfuel's 1755/latencies.intra")
    parser.add_argument("--sprint", metavar="FILE", help="Rocketfuel's 1239/latencies.intra")
    parser.add_argument("--traces", metavar="FOLDER", help="with nasa.csv.gz and the others")
    parser.add_argument(
        "--tables", nargs="+", metavar="NAME", help="only these of `tiered` or `bill`"
    )
    parser.add_argument("--arms", nargs="+", metavar="NAME", help="only these of `video`")
    parser.add_argument("--seed", type=int, default=1, help="for the audience of `video`")
    options = parser.parse_args()
    for part in options.parts:
        if part in PROGRAMS:
            parser.error(f"{part} runs alone: name it first, and then its own arguments")
        if part not in PARTS:
            parser.error(f"there is no benchmark {part!r}")
    return options


def run_parts(options):
    from harness import BUILD, Unavailable, machine  # `fuzz` must be the first to import ndnlite.

    print(f"On {machine()}.\n")
    for part in options.parts or DEFAULT_PARTS:
        print(f"## {part} ({BUILD})\n", flush=True)
        try:
            importlib.import_module(PARTS[part]).main(options)
        except Unavailable as reason:
            print(f"Skipped: {reason}.\n")


if __name__ == "__main__":
    if sys.argv[1:] and sys.argv[1] in PROGRAMS:
        runpy.run_module(PROGRAMS[sys.argv.pop(1)], run_name="__main__", alter_sys=True)
    else:
        run_parts(read_options())
