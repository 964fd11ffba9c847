"""`ndnlite plan tenants`."""

from pathlib import Path
from typing import TYPE_CHECKING, Literal

import click

from ndnlite.cli.pictures import save_plot
from ndnlite.cli.plan import (
    note,
    period_options,
    planner_options,
    print_json,
    print_table,
    time_limit_option,
)
from ndnlite.cli.plan_accuracy import show_accuracy
from ndnlite.cli.plan_routers import Exporter, export_options, finish
from ndnlite.lab import defaults

if TYPE_CHECKING:
    from ndnlite.lab.planning.tenants.planner import TenantPlan


@click.command()
@planner_options
@time_limit_option(defaults.TENANTS_TIME_LIMIT_S)
@click.option(
    "--solver",
    type=click.Choice(["auto", "exact", "fast"]),
    default=defaults.TENANTS_SOLVER,
    show_default=True,
    help="The integer program, or column generation with a bound; auto goes by size.",
)
@period_options
@click.option(
    "--write-trace",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="Write the demand as trace.csv and catalog.csv, and plan nothing.",
)
@click.option("--accuracy", is_flag=True, help="Show how well history predicts; plan nothing.")
@export_options
def tenants(
    file: Path,
    as_json: bool,
    plot: Path | None,
    time_limit_s: float,
    solver: Literal["auto", "exact", "fast"],
    prediction: str | None,
    periods: int | None,
    details: bool,
    write_trace: Path | None,
    accuracy: bool,
    exporter: Exporter | None,
) -> None:
    """Place tenants' films in leased caches.

    Plans period by period, after Claeys et al. The time limit is for each period.
    """
    from ndnlite.lab.planning.tenants.config import load_case
    from ndnlite.lab.planning.tenants.document import document
    from ndnlite.lab.planning.tenants.files import write_demand
    from ndnlite.lab.planning.tenants.planner import plan_tenants

    if (write_trace or accuracy) and exporter:
        raise click.UsageError(
            "nothing is planned with this option, so there is nothing to --export"
        )
    case = load_case(file, prediction=prediction, periods=periods)
    if accuracy:
        return show_accuracy(case, as_json, plot)
    if write_trace:
        for path in write_demand(case, write_trace):
            click.echo(f"wrote {path}", err=True)
        return
    plan = plan_tenants(case, solver, time_limit_s, progress=note)
    if as_json:
        print_json(document(plan, details))
    else:
        _print(plan)
    finish("tenants", case, plan.periods, exporter)
    if plot:
        from ndnlite.lab.planning.tenants.plot import draw

        save_plot(lambda: draw(plan), plot)


def _print(plan: "TenantPlan") -> None:
    case, last = plan.case, plan.periods[-1]
    click.echo(
        f"{len(case.network.routers)} routers, {len(case.catalog.titles):,} films, "
        f"{len(case.trace):,} {'synthetic ' if case.synthetic else ''}requests; "
        f"{case.settings.prediction} prediction, alpha {case.settings.alpha:g}\n"
    )
    print_table(
        ["day", "solver", "gap", "predicted hits", "actual hits", "new copies", "from origin"],
        [
            [
                f"{period.start_s / 86400:g}",
                period.solver,
                f"{period.gap:.2%}",
                f"{period.predicted_hit_ratio:.3f}",
                f"{period.actual.hit_ratio:.3f}" if period.actual else "-",
                period.migration.copies,
                period.migration.from_origin,
            ]
            for period in plan.periods
        ],
        left=2,
    )
    click.echo()
    unit, scale, form = ("GB", 1e9, ".1f") if case.catalog.in_bytes else ("packets", 1, ".0f")
    print_table(
        ["tenant", f"lease {unit}", "used at the end", "actual hits", "LRU hits"],
        [
            [
                name,
                format(lease / scale, form).replace("inf", "none"),
                format(last.stored[name] / scale, form),
                *(f"{t.tenant_hit_ratio[name]:.3f}" if t else "-" for t in (plan.actual, plan.lru)),
            ]
            for name, lease in zip(case.providers, case.leases, strict=True)
        ],
    )
    if plan.actual and plan.lru:
        played = [period.migration for period in plan.periods if period.actual]
        seconds = len(played) * case.period_s
        isp_mbps = sum(migration.isp_mbit for migration in played) / seconds
        ingress_mbps = sum(migration.ingress_mbit for migration in played) / seconds
        rows = [
            [label, format(getattr(plan.actual, key), form), format(getattr(plan.lru, key), form)]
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
        rows.append(["migration on ISP links, mean Mbit/s", f"{isp_mbps:.1f}", "-"])
        rows.append(["migration on ingress, mean Mbit/s", f"{ingress_mbps:.1f}", "-"])
        click.echo()
        print_table(["on the trace", "plan", "LRU"], rows)
