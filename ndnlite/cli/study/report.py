"""`ndnlite report`."""

from pathlib import Path

import click


@click.command()
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@click.option(
    "--paper",
    is_flag=True,
    help="Write LaTeX tables, and figures for a column of 3.3 inches, to DIR/paper instead.",
)
@click.option(
    "--figure",
    "figures",
    metavar="NAME",
    multiple=True,
    help="For --paper: a column of results.csv such as hit_ratio, or latency, timeline, delivery "
    "or costs. Repeat it for more.  [default: the main figures]",
)
@click.option(
    "--axis",
    metavar="KEY",
    help="For --paper: what goes along the bottom, a swept key or a column of results.csv.  "
    "[default: the first swept key]",
)
@click.option("--axis-name", metavar="TEXT", help="For --paper: your own words below that axis.")
@click.option(
    "--at",
    metavar="KEY=VALUE",
    multiple=True,
    help="For --paper: the value of a swept key that is not on the axis.  [default: its first]",
)
def report(
    folder: Path,
    paper: bool,
    figures: tuple[str, ...],
    axis: str | None,
    axis_name: str | None,
    at: tuple[str, ...],
) -> None:
    """Draw the page and the figures again from the results in DIR."""
    if not paper:
        if figures or axis or axis_name or at:
            raise click.UsageError("--figure, --axis, --axis-name and --at are for --paper")
        from ndnlite.lab.results.report.page import rebuild

        click.echo(rebuild(folder))
        return
    from ndnlite.lab.results.report.paper import Choice, write_paper

    written, has_intervals = write_paper(folder, Choice(figures, axis, axis_name, at))
    for path in written:
        click.echo(path)
    if not has_intervals:
        advice = "One seed gives no intervals. For those, run with `seeds = 5` under [sweep]."
        click.echo(advice, err=True)
