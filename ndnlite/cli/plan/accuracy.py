"""`ndnlite plan tenants --accuracy`."""

from dataclasses import asdict
from typing import TYPE_CHECKING

import click

from ndnlite.cli.pictures import save_plot
from ndnlite.cli.plan.group import Job, print_table

if TYPE_CHECKING:
    from ndnlite.lab.planning.case import Case


def show_accuracy(case: "Case", job: Job) -> None:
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
