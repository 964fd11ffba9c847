"""`ndnlite report`."""

from pathlib import Path

import click


@click.command()
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
def report(folder: Path) -> None:
    """Draw the page and the figures again from the results in DIR."""
    from ndnlite.lab.results.report.page import rebuild

    click.echo(rebuild(folder))
