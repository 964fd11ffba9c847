"""`ndnlite doctor`."""

import platform

import click

from ndnlite._version import VERSION
from ndnlite.cli.options import json_option
from ndnlite.cli.tables import print_table
from ndnlite.lab.backends.doctor import document, examine
from ndnlite.lab.documents import document_text

_WORDS = {True: "yes", False: "no", None: "unknown"}


@click.command()
@json_option
def doctor(as_json: bool) -> None:
    """Say what works here, and how to get the rest."""
    findings, python = examine(), platform.python_version()
    if as_json:
        return click.echo(document_text(document(findings), indent=1))
    click.echo(f"ndnlite {VERSION}, Python {python}, {platform.system()} {platform.machine()}\n")
    print_table(["part", "works", "note"], [(f.name, _WORDS[f.works], f.detail) for f in findings])
