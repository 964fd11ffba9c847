"""`plan tenants` at the paper's size: solver speed, then the paper's tables on a synthetic trace.

python benchmarks/run.py plan_tenants [solvers] [leases] [parameters]
"""

import sys
import time
from dataclasses import replace

import numpy as np
from harness import ROOT

from ndnlite.errors import JobError
from ndnlite.lab.planning.demand import BYTES_PER_MBIT
from ndnlite.lab.planning.tenants.check import violations
from ndnlite.lab.planning.tenants.config import load_case
from ndnlite.lab.planning.tenants.planner import period_problem, plan_tenants
from ndnlite.lab.planning.tenants.solve import solve

EXAMPLE = ROOT / "emulation/plans/tenants-geant.toml"


def tenants(count, lease_share):
    return [{"name": f"t{number}", "lease_share": lease_share} for number in range(count)]


def solvers():
    case = load_case(EXAMPLE)
    lengths_s = np.random.default_rng(1).uniform(3000, 7800, len(case.catalog.titles))
    mixed = replace(
        case,
        catalog=replace(case.catalog, duration_s=lengths_s, size_bytes=lengths_s * BYTES_PER_MBIT),
    )
    perfect = load_case(EXAMPLE, prediction="perfect")
    narrow = load_case(EXAMPLE, alpha=0.1, capacity={"ingress_mbps": 560})
    for name, variant, solver in [
        ("history", case, "fast"),
        ("perfect", perfect, "fast"),
        ("perfect", perfect, "exact"),
        ("every film its own size", mixed, "fast"),
        ("alpha 0.1, ingress 560 Mbit/s", narrow, "fast"),
    ]:
        held = np.zeros((len(case.catalog.titles), case.network.origin), dtype=bool)
        problem = period_problem(variant, 0, held)
        wall, cpu = time.monotonic(), time.process_time()
        try:
            placement = solve(problem, solver, 60)
        except JobError as error:
            print(f"{name:30} {solver:5} {error}")
            continue
        wall, cpu = time.monotonic() - wall, time.process_time() - cpu
        assert not violations(problem, placement)
        peak_mbps = problem.demand.link_peaks(variant.network, placement.server)[0].max()
        print(
            f"{name:30} {solver:5} wall {wall:5.1f} s  CPU {cpu:5.1f} s  gap {placement.gap:.3%}"
            f"  objective {placement.objective:,.0f}  peak {peak_mbps:.0f} Mbit/s"
        )


def row(name, traffic, rest=""):
    print(
        f"{name:22} hits {traffic.hit_ratio:.3f}  ISP {traffic.isp_mbps:3.0f}"
        f"  ingress {traffic.ingress_mbps:3.0f}  max peak {traffic.max_peak_mbps:4.0f}"
        f"  mean peak {traffic.mean_peak_mbps:4.1f}  links used {traffic.links_used:.0%}"
        f"  unfairness {traffic.unfairness:.0%}{rest}",
        flush=True,
    )


def run(name, **overrides):
    plan = plan_tenants(load_case(EXAMPLE, **overrides), "fast")
    seconds = len(plan.periods) * plan.case.period_s
    isp = sum(period.migration.isp_mbit for period in plan.periods) / seconds
    ingress = sum(period.migration.ingress_mbit for period in plan.periods) / seconds
    gap = max(period.gap for period in plan.periods)
    row(name, plan.actual, f"  migration {isp:.1f} + {ingress:.1f}  worst gap {gap:.2%}")
    return plan


def leases():
    for share in (0.05, 0.1, 0.2):
        for prediction in ("history", "perfect"):
            plan = run(f"{share:.0%} {prediction}", tenant=tenants(2, share), prediction=prediction)
        row(f"{share:.0%} LRU", plan.lru)


def parameters():
    run("alpha 0.9", alpha=0.9)
    run("every 6 hours", period_hours=6)
    run("migration weight 1", migration_weight=1)
    for count in (1, 5):
        run(f"{count} tenants", tenant=tenants(count, 0.05))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (solvers, leases, parameters)}
    for part in sys.argv[1:] or parts:
        parts[part]()
