"""Whole simulated runs by CPU time, beside Icarus and an earlier release if named."""

import contextlib
import json
import os
import resource
import select
import subprocess
import time
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import tomli_w
from harness import NDNLITE, memory_mb, running, table

from lab.cases import case
from ndnlite.lab.scenario.loader import parse_scenario
from ndnlite.lab.study.variants import measure

ROUNDS = 7  # A shared machine's speed changes within a round, so a single one says little.
ICARUS = "Zipf, Icarus' LCE"
VARIANTS = [
    {"name": "lce"},
    {"name": "coop, k = 6", "strategy": "coop", "k": 6},
    {"name": "tiered, k = 40", "strategy": "tiered", "k": 40},
]


def speed(scenario, variant):
    """Requests per CPU second, warm-up and set-up included, and the hit ratio."""
    started = time.process_time()
    summary = measure(scenario, variant, "sim", lambda *_: None).summary
    cpu_s = time.process_time() - started
    return scenario.workload.expected_requests / cpu_s, summary["hit_ratio"]


def run_icarus(python, scenario, **more):
    """Its CPU seconds, its hit ratio and its mean latency in milliseconds."""
    job = more | {
        "links": [(link.a, link.b, link.delay_ms) for link in scenario.topology.links],
        "edges": scenario.edges,
        "origin": scenario.origins[0],
        "origin_delay_ms": scenario.settings.topology.origin_delay_ms,
        "capacity": scenario.settings.cache.capacity,
        "workload": scenario.workload.settings[0],
    }
    command = [python, "-I", Path(__file__).with_name("icarus_peer.py")]
    output = subprocess.check_output(command, input=json.dumps(job), text=True)
    return json.loads(output.splitlines()[-1])


def children_cpu_s():
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return used.ru_utime + used.ru_stime


def whole_run(raw, checkout=None, clock=time.perf_counter, more=()):
    """The seconds and peak megabytes of `ndnlite run`, from its start to its report."""
    env = os.environ | ({"PYTHONPATH": os.path.abspath(checkout)} if checkout else {})
    with TemporaryDirectory() as folder:
        path = Path(folder, "case.toml")
        path.write_text(tomli_w.dumps(raw))
        started, command = clock(), [*NDNLITE, "run", path, "--out", Path(folder, "out"), *more]
        with running(command, env=env) as process:
            # The kernel's own peak for a child would start from this process' size.
            peak_mb, ended = 0.0, os.pidfd_open(process.pid)
            while not select.select([ended], [], [], 0.1)[0]:
                with contextlib.suppress(StopIteration):  # It is just ending.
                    peak_mb = memory_mb(process.pid, "VmHWM")
            os.close(ended)
            status = process.wait()
        seconds = clock() - started
        (summary,) = json.loads(Path(folder, "out/summary.json").read_text())["variants"].values()
    assert not status and summary["delivered"] == summary["requests"]
    return seconds, peak_mb, summary["hit_ratio"]


def whole_icarus(python, raw):
    scenario = parse_scenario(raw, "Zipf", Path())
    started = children_cpu_s()
    hit_ratio = run_icarus(python, scenario)[1]
    return children_cpu_s() - started, None, hit_ratio


def main(options):
    # In one process, so that no helper's time can go uncounted.
    by_cpu = partial(whole_run, clock=children_cpu_s, more=["--jobs", "1"])
    zipf = case("Zipf", options)
    lce = zipf | {"variant": VARIANTS[:1]}
    ten = lce | {"workload": zipf["workload"] | {"warmup_requests": 0, "requests": 10}}
    runs = {f"Zipf, {one['name']}": partial(by_cpu, zipf | {"variant": [one]}) for one in VARIANTS}
    runs["ten requests"] = partial(by_cpu, ten)
    if options.release:
        runs["Zipf, lce, earlier release"] = partial(by_cpu, lce, options.release)
        runs["ten requests, earlier release"] = partial(by_cpu, ten, options.release)
    if options.icarus:
        runs[ICARUS] = partial(whole_icarus, options.icarus, lce)
    rounds = [{name: run() for name, run in runs.items()} for _ in range(ROUNDS)]
    total_s = {name: sum(each[name][0] for each in rounds) for name in runs}
    rows = [
        ["a whole run", "mean CPU seconds", "times as fast as Icarus", "each round", "hit ratio"]
    ]
    for name in runs:
        overall, ratios = "", []
        if options.icarus and name.startswith("Zipf"):
            overall = f"{total_s[ICARUS] / total_s[name]:.2f}"
            ratios = [f"{each[ICARUS][0] / each[name][0]:.2f}" for each in rounds]
        hit_ratio = f"{rounds[0][name][2]:.3f}"
        rows.append([name, total_s[name] / ROUNDS, overall, ", ".join(ratios), hit_ratio])
    table(*rows)
