"""`ndnlite init`."""

import shlex
from pathlib import Path

import click

from ndnlite.cli.new_files import write_new
from ndnlite.lab import defaults


@click.command()
@click.argument("file", type=click.Path(path_type=Path), required=False)
@click.option("--example", metavar="NAME", help="Copy out a ready scenario, such as thesis/vod.")
@click.option("--list", "listing", is_flag=True, help="List the ready scenarios.")
def init(file: Path | None, example: str | None, listing: bool) -> None:
    """Write a commented scenario to start from.

    FILE is scenario.toml by default, or - for standard output. It is never overwritten.
    """
    from ndnlite.lab.scenario import examples
    from ndnlite.lab.scenario.loader import TEMPLATE

    if listing:
        for name, path in examples.examples().items():
            click.echo(f"{name:24} {examples.purpose(path)}")
        return None
    source = TEMPLATE if example is None else examples.find_example(example)
    file = file or Path(defaults.NEW_SCENARIO)
    if str(file) == "-":
        return click.echo(source.read_text(encoding="utf-8"), nl=False)
    files = examples.files_of(source, file)
    write_new(files)
    command = "run"
    if source.parent.name == "plans" and "[[variant]]" not in files[file]:
        command = f"plan {source.stem.partition('-')[0]}"
    written = ", ".join(map(str, files))
    click.echo(
        f"Wrote {written}. Run it with: ndnlite {command} {shlex.quote(str(file))}", err=True
    )
