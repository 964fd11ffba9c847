"""`ndnlite plan tenants`."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ndnlite.cli.pictures import save_plot
from ndnlite.cli.plan.group import FOLDER, PERIOD_OPTIONS, Job, note, planner, print_table
from ndnlite.lab import defaults

if TYPE_CHECKING:
    from ndnlite.lab.planning.case import Case
    from ndnlite.lab.planning.tenants.planner import TenantPlan
    from ndnlite.lab.planning.tenants.solve import Solver


@planner(*PERIOD_OPTIONS, default_s=defaults.TENANTS_TIME_LIMIT_S)
@click.option(
    "--solver",
    type=click.Choice(["auto", "exact", "fast"]),
    default=defaults.TENANTS_SOLVER,
    show_default=True,
    help="The integer program, or column generation with a bound; auto goes by size.",
)
@click.option(
    "--write-trace",
    type=FOLDER,
    metavar="DIR",
    help="Write the demand as trace.csv and catalog.csv, and plan nothing.",
)
@click.option("--accuracy", is_flag=True, help="Show how well history predicts; plan nothing.")
def tenants(job: Job, solver: "Solver", write_trace: Path | None, accuracy: bool) -> None:
    """Place tenants' films in leased caches.

    Plans period by period, after Claeys et al. The time limit is for each period.
    """
    from ndnlite.lab.planning.tenants.config import load_case
    from ndnlite.lab.planning.tenants.files import write_demand
    from ndnlite.lab.planning.tenants.planner import plan_tenants

    if (write_trace or accuracy) and job.export:
        cause = "nothing is planned with this option, so there is nothing to --export"
        raise click.UsageError(cause)
    case = load_case(job.file, prediction=job.prediction, periods=job.periods)
    if accuracy:
        _show_accuracy(case, job)
    elif write_trace:
        for path in write_demand(case, write_trace):
            note(f"wrote {path}")
    else:
        plan = plan_tenants(case, solver, job.time_limit_s, progress=note)
        job.show(lambda: plan.document(job.details), lambda: _print(plan))
        job.finish_case(plan, case, plan.periods)


def _show_accuracy(case: "Case", job: Job) -> None:
    from ndnlite.lab.planning.tenants.accuracy import TOP_SHARES, accuracies, draw

    found = accuracies(case)
    tables = {key: [asdict(row) for row in rows] for key, rows in found.items()}

    def print_tables() -> None:
        header = ["days of history", "hours ahead", *(f"top {s:.0%}" for s in TOP_SHARES), "unseen"]
        for rows in found.values():
            cells = (
                [f"{row.history_days:g}", row.period_hours]
                + [f"{share:.1%}" for share in (*row.accuracy, row.unseen)]
                for row in rows
            )
            print_table(header, cells, left=0)
            click.echo()

    job.show(lambda: {"top_shares": TOP_SHARES, **tables}, print_tables)
    if job.plot:
        save_plot(lambda: draw(found), job.plot)


def _cell(number: float, form: str = ".1f") -> str:
    """A small log's gigabytes and Mbit/s would all read 0.0."""
    return format(number, ".2g" if form == ".1f" and 0 < number < 0.1 else form)


def _print(plan: "TenantPlan") -> None:
    case, last = plan.case, plan.periods[-1]
    click.echo(
        f"{len(case.network.routers)} routers, {len(case.catalog.titles):,} films, "
        f"{len(case.trace):,} {'synthetic ' if case.synthetic else ''}requests; "
        f"{case.settings.prediction} prediction, alpha {case.settings.alpha:g}\n"
    )
    rows: list[list[object]] = []
    for period in plan.periods:
        actual = f"{period.actual.hit_ratio:.3f}" if period.actual else "-"
        solved = f"{period.start_s / 86400:g}", period.solver, f"{period.gap:.2%}"
        moved = period.migration.copies, period.migration.from_origin
        rows.append([*solved, f"{period.predicted_hit_ratio:.3f}", actual, *moved])
    header = ["day", "solver", "gap", "predicted hits", "actual hits", "new copies", "from origin"]
    print_table(header, rows, left=2)
    click.echo()
    unit, scale, form = ("GB", 1e9, ".1f") if case.catalog.in_bytes else ("packets", 1, ".0f")
    rows = []
    for name, lease in zip(case.providers, case.leases, strict=True):
        room = (_cell(n / scale, form).replace("inf", "none") for n in (lease, last.stored[name]))
        hits = (f"{t.tenant_hit_ratio[name]:.3f}" if t else "-" for t in (plan.actual, plan.lru))
        rows.append([name, *room, *hits])
    print_table(["tenant", f"lease {unit}", "used at the end", "actual hits", "LRU hits"], rows)
    if plan.actual and plan.lru:
        played = [period.migration for period in plan.periods if period.actual]
        seconds = len(played) * case.period_s
        isp_mbps = sum(migration.isp_mbit for migration in played) / seconds
        ingress_mbps = sum(migration.ingress_mbit for migration in played) / seconds
        rows = [
            [label, _cell(getattr(plan.actual, key), form), _cell(getattr(plan.lru, key), form)]
            for label, key, form in (
                ("hit ratio", "hit_ratio", ".3f"),
                ("ISP links, mean Mbit/s", "isp_mbps", ".1f"),
                ("ingress links, mean Mbit/s", "ingress_mbps", ".1f"),
                ("highest link peak, Mbit/s", "max_peak_mbps", ".1f"),
                ("mean link peak, Mbit/s", "mean_peak_mbps", ".1f"),
                ("links used", "links_used", ".0%"),
                ("unfairness degree", "unfairness", ".0%"),
            )
        ]
        rows.append(["migration on ISP links, mean Mbit/s", _cell(isp_mbps), "-"])
        rows.append(["migration on ingress, mean Mbit/s", _cell(ingress_mbps), "-"])
        click.echo()
        print_table(["on the trace", "plan", "LRU"], rows)
