"""`ndnlite import`."""

from pathlib import Path

import click

from ndnlite.cli.new_files import write_new

_FOLDER = click.Path(path_type=Path, file_okay=False)


@click.group("import")
def import_() -> None:
    """Turn another tool's experiment into scenarios."""


@import_.command()
@click.argument("config", type=click.Path(path_type=Path))
@click.option("--out", type=_FOLDER, default=Path(), help="The folder to write to; this one.")
@click.option("--icarus", "checkout", type=_FOLDER, help="Icarus' checkout, for its real maps.")
def icarus(config: Path, out: Path, checkout: Path | None) -> None:
    """Write the scenarios for an Icarus configuration.

    This RUNS the file, as Icarus does.

    It prints the scenarios' paths, one for each map, and names what it cannot carry over.
    No file is overwritten.
    """
    from ndnlite.lab.inputs.icarus.scenarios import import_config

    click.echo(f"Running {config}, which is a Python program.", err=True)
    imported = import_config(config, checkout)
    out.mkdir(parents=True, exist_ok=True)
    write_new({out / name: text for name, text in imported.files.items()})
    for note in imported.notes:
        click.echo(f"warning: {note}", err=True)
    click.echo(f"Carried over {imported.carried} of {imported.experiments} experiments.", err=True)
    for name in imported.scenarios:
        click.echo(out / name)
