"""The `ndnlite` command."""

import gc
import os
import sys

import click

from ndnlite._version import VERSION
from ndnlite.cli.lazy import LazyGroup
from ndnlite.errors import NdnliteError

# Command -> "module:attribute" under ndnlite.cli. A module is imported only when its command
# runs, so that a daemon never loads the lab's libraries.
COMMANDS = {
    "demo": "demo:demo",
    "init": "init:init",
    "doctor": "doctor:doctor",
    "run": "run:run",
    "compare": "compare:compare",
    "report": "report:report",
    "daemon": "daemon:daemon",
    "systemd-unit": "daemon:systemd_unit",
    "sendchunks": "chunks:sendchunks",
    "catchchunks": "chunks:catchchunks",
    "http-origin": "http:http_origin",
    "http-edge": "http:http_edge",
    "peek": "probes:peek",
    "ping": "probes:ping",
    "status": "manage:status",
    "reload": "manage:reload",
    "dumpnames": "manage:dumpnames",
    "route": "manage:route",
    "forwarding": "forwarding:forwarding",
    "trace": "trace:trace",
    "topology": "topology:topology",
    "labels": "labels:labels",
    "choose-k": "choose_k:choose_k",
    "model": "model:model",
    "plan": "plan:plan",
}


class _Commands(LazyGroup):
    table = COMMANDS

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except NdnliteError as error:
            click.echo(f"ndnlite: {error}", err=True)
            ctx.exit(error.exit_status)
        except BrokenPipeError:
            # The reader has gone, as with `| head`; keep the final flush from complaining.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            ctx.exit(1)
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            click.echo(f"ndnlite: {place}{error.strerror or error}", err=True)
            ctx.exit(1)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(VERSION, prog_name="ndnlite")
def cli() -> None:
    """An NDN router whose caches cooperate, and the lab around it."""


def main() -> None:
    try:
        cli(prog_name="ndnlite")
    finally:
        gc.freeze()  # A last collection, over all that was imported, would only delay the exit.
