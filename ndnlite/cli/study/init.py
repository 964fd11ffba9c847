"""`ndnlite init`."""

import shlex
from pathlib import Path

import click

from ndnlite.errors import InputError
from ndnlite.lab import defaults


@click.command()
@click.argument("file", type=click.Path(path_type=Path), default=defaults.NEW_SCENARIO)
def init(file: Path) -> None:
    """Write a commented scenario to start from.

    FILE is scenario.toml by default, or - for standard output. It is never overwritten.
    """
    from ndnlite.lab.scenario.loader import TEMPLATE

    text = TEMPLATE.read_text(encoding="utf-8")
    if str(file) == "-":
        return click.echo(text, nl=False)
    try:
        with file.open("x", encoding="utf-8") as stream:
            stream.write(text)
    except FileExistsError:
        raise InputError(f"{file} exists already; name another file") from None
    except OSError as error:
        raise InputError(f"cannot write {file}: {error.strerror}") from None
    click.echo(f"Wrote {file}. Run it with: ndnlite run {shlex.quote(str(file))}", err=True)
