"""`plan video`: distance from the optimum, the thesis' size, and its results on a synthetic trace.

python benchmarks/run.py plan_video [small] [size] [week] [bandwidth]
"""

import sys
import time

import numpy as np
from harness import ROOT

from ndnlite.lab.planning.video.config import load_case
from ndnlite.lab.planning.video.exact import solve_exact
from ndnlite.lab.planning.video.genetic import Evolution, evolve
from ndnlite.lab.planning.video.planner import PeriodProblem, plan_video
from ndnlite.lab.planning.video.sites import Sites
from ndnlite.lab.scenario.planning import Genetic

EXAMPLE = ROOT / "emulation/plans/video-france.toml"


def small():
    """The 13 sites with 60 videos, against the integer program."""
    for seed in range(11, 17):
        shape = {"requests": 6000, "videos": 60, "users": 500, "seed": seed}
        sizes = {"storage": 6 + 3 * (seed % 3), "sessions": 7 if seed > 13 else 100}
        case = load_case(EXAMPLE, synthetic=shape, **sizes)
        problem = PeriodProblem(
            case, Sites(case.network, case.settings), 0, np.zeros((60, 13), dtype=bool)
        ).problem
        optimum, bound = solve_exact(problem, 20)
        line = f"seed {seed} {sizes}: exact {optimum.cost / bound - 1:.2%} above its bound"
        runs = {"genetic": case.settings.genetic}
        if seed <= 13:
            runs["without improvement"] = Genetic(improve=False)
        for name, settings in runs.items():
            cost = [*evolve(problem, settings, [seed], Evolution())][-1].best_costs[-1]
            line += f", {name} {cost / bound - 1:.2%}"
        print(line, flush=True)


def run(name, **overrides):
    wall, cpu = time.monotonic(), time.process_time()
    plan = plan_video(load_case(EXAMPLE, **overrides))
    wall, cpu = time.monotonic() - wall, time.process_time() - cpu
    costs = plan.periods[0].best_costs
    print(
        f"{name}: wall {wall:.0f} s, CPU {cpu:.0f} s; the first period took {len(costs) - 1} "
        f"generations, which saved {1 - costs[-1] / costs[0]:.1%}"
    )
    for strategy, outcome in plan.actual.items():
        print(
            f"  {strategy:13} predicted {plan.predicted_cost.get(strategy, np.nan):.4f}"
            f"  actual {outcome.normalized_cost:.4f}  hits {outcome.hit_ratio:.3f}"
            f"  {outcome.link_sessions}  bandwidth {outcome.bandwidth.mean_share:.1%}"
            f", at the peak {outcome.bandwidth.peak_share:.1%}",
            flush=True,
        )


def size():
    run("history")
    run("perfect", prediction="perfect")


def week():
    """Seven days, with short runs of the genetic algorithm."""
    short = {"population": 8, "demes": 2, "generations": 12}
    run("history, daily", periods=7, genetic=short)
    run("history, weekly", period_hours=168, genetic=short)
    run("perfect, daily", periods=7, prediction="perfect", genetic=short)
    for mistake in ("video", "user"):
        wrong = {"prediction": "perfect", "accuracy": 0.5, "mistake": mistake}
        run(f"half of the {mistake}s wrong, daily", periods=7, genetic=short, **wrong)


def bandwidth():
    """The thesis' figure 4.8, for one day."""
    run("perfect", prediction="perfect", genetic={"population": 4, "demes": 1, "generations": 4})


if __name__ == "__main__":
    parts = {part.__name__: part for part in (small, size, week, bandwidth)}
    for part in sys.argv[1:] or parts:
        parts[part]()
