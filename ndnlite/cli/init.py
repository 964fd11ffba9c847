"""`ndnlite init`."""

import importlib.resources
import shlex
from pathlib import Path

import click

from ndnlite.errors import InputError


@click.command()
@click.argument("file", type=click.Path(path_type=Path), default="scenario.toml")
def init(file: Path) -> None:
    """Write a commented scenario to start from.

    FILE is scenario.toml by default, or - for standard output. It is never overwritten.
    """
    template = importlib.resources.files("ndnlite.experiment") / "template.toml"
    text = template.read_text(encoding="utf-8")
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
