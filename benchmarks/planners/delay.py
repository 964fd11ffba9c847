"""The figures of docs/plan-delay.md: run times, and the experiments of Chu et al.

python benchmarks/run.py plan_delay
"""

import dataclasses
import math
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from harness import ROOT

from ndnlite.errors import JobError
from ndnlite.lab.planning.delay.model import DelayProblem, Provider, cumulative_shares
from ndnlite.lab.planning.delay.planner import plan_delay
from ndnlite.lab.planning.delay.read import read_delay

EXAMPLE = ROOT / "emulation" / "plans" / "delay-abilene.toml"


def seconds(*arguments):
    start = time.perf_counter()
    done = subprocess.run([sys.executable, "-P", *arguments], capture_output=True, text=True)
    return time.perf_counter() - start, done


def commands():
    imports_s, _ = seconds("-c", "import scipy.optimize")
    print(f"Whole command, beside {imports_s:.2f} s to start Python and import scipy.optimize")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "case.toml"
        for limit in (3, 1.6, 1.5):
            path.write_text(EXAMPLE.read_text().replace("max_delay = 3", f"max_delay = {limit}"))
            took_s, done = seconds("-m", "ndnlite", "plan", "delay", str(path))
            said = [line for line in done.stdout.splitlines() if line.startswith("mean delay")]
            answer = said[0] if said else done.stderr.strip()
            print(f"  max_delay {limit}: {took_s:.2f} s ({took_s / imports_s:.1f}x), {answer}")


def zipf(name, objects, alpha, max_delay=math.inf):
    return Provider(name, cumulative_shares(np.arange(1.0, objects + 1) ** -alpha), max_delay)


def experiments():
    base = read_delay(EXAMPLE)

    def show(label, objects=800_000, alpha=1.2, limit=3, capacity=1000, p2_rate=2000):
        problem = dataclasses.replace(
            base,
            router_delay=None,  # the paper's model alone
            providers=(zipf("p1", objects, alpha, limit), base.providers[1]),
            capacity=capacity,
            rate=np.array([[1000.0, p2_rate]] * 2),
        )
        try:
            plan = plan_delay(problem)
        except JobError as error:
            print(f"  {label:34} {error}")
            return
        p1 = plan.providers[0]
        print(
            f"  {label:34} p1 local {p1.local_objects:5} network {p1.network_objects:6} "
            f"worst {p1.worst_delay:.4f}  mean {plan.mean_delay:.4f}"
        )

    print("The paper's experiments")
    for key, values in {
        "alpha": (1.1, 1.2, 1.5, 2.0),
        "objects": (100_000, 10_000_000),
        "p2_rate": (100, 500, 1000, 8000),
        "capacity": (500, 2000, 4000, 8000),
        "limit": (4, 3.5, 1.7, 1.67, 1.66, 1.6, 1.55),
    }.items():
        for value in values:
            show(f"{key} {value}", **{key: value})
    for objects in (10_000, 100_000, 800_000, 1_500_000, 2_000_000):
        show(f"alpha 0.8, objects {objects}", objects, 0.8, capacity=6000)
    for rate in (2000, 8000, 32_000, 64_000):
        show(f"alpha 0.8, p2_rate {rate}", alpha=0.8, capacity=6000, p2_rate=rate)


def scale(time_limit_s=5):
    print(
        f"Synthetic: 40 routers of 10,000, 20 edges, 500,000 objects each, {time_limit_s} s limit"
    )
    routers = tuple(f"r{number}" for number in range(40))
    for count, origin_range in ((5, (5, 12)), (20, (5, 12)), (10, (1, 7))):
        rng = np.random.default_rng(1)
        problem = DelayProblem(
            routers=routers,
            edges=routers[:20],
            capacity=10_000,
            providers=tuple(zipf(f"p{j}", 500_000, rng.uniform(0.7, 1.3)) for j in range(count)),
            local_delay=np.ones(20),
            peer_delay=rng.uniform(3, 5, 20),
            origin_delay=rng.uniform(*origin_range, (20, count)),
            rate=rng.uniform(1, 10, (20, count)),
        )
        for label in ("no guarantees", "a third of them binding"):
            start = time.perf_counter()
            plan = plan_delay(problem, time_limit_s)
            print(
                f"  {count} providers, origin delays {origin_range}, {label}: "
                f"{time.perf_counter() - start:.2f} s, gap {plan.gap:.1e}"
            )
            providers = [
                dataclasses.replace(p, max_delay=s.worst_delay * (0.97 if j % 3 == 0 else 1.1))
                for j, (p, s) in enumerate(zip(problem.providers, plan.providers, strict=True))
            ]
            problem = dataclasses.replace(problem, providers=tuple(providers))


if __name__ == "__main__":
    commands()
    experiments()
    scale()
