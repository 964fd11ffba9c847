"""`ndnlite plan tenants --accuracy`."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ndnlite.cli.pictures import save_plot
from ndnlite.cli.plan import print_json, print_table

if TYPE_CHECKING:
    from ndnlite.lab.planning.case import Case


def show_accuracy(case: "Case", as_json: bool, plot: Path | None) -> None:
    from ndnlite.lab.planning.tenants.accuracy import TOP_SHARES, accuracies, draw

    found = accuracies(case)
    if as_json:
        tables = {key: [asdict(row) for row in rows] for key, rows in found.items()}
        print_json({"top_shares": TOP_SHARES, **tables})
    for rows in () if as_json else found.values():
        print_table(
            ["days of history", "hours ahead", *(f"top {s:.0%}" for s in TOP_SHARES), "unseen"],
            (
                [f"{row.history_days:g}", row.period_hours]
                + [f"{share:.1%}" for share in (*row.accuracy, row.unseen)]
                for row in rows
            ),
            left=0,
        )
        click.echo()
    if plot:
        save_plot(lambda: draw(found), plot)
