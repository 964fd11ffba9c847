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
    "demo": "study.demo:demo",
    "init": "study.init:init",
    "import": "study.importing:import_",
    "explain": "study.explain:explain",
    "doctor": "study.doctor:doctor",
    "run": "study.run:run",
    "compare": "study.compare:compare",
    "advise": "study.advise:advise",
    "report": "study.report:report",
    "daemon": "router.daemon:daemon",
    "systemd-unit": "router.daemon:systemd_unit",
    "keygen": "router.chunks:keygen",
    "sendchunks": "router.chunks:sendchunks",
    "catchchunks": "router.chunks:catchchunks",
    "http-origin": "router.http:http_origin",
    "http-edge": "router.http:http_edge",
    "peek": "router.probes:peek",
    "ping": "router.probes:ping",
    "status": "router.manage:status",
    "tables": "router.tables:tables",
    "reload": "router.manage:reload",
    "purge": "router.purge:purge",
    "dumpnames": "router.manage:dumpnames",
    "route": "router.manage:route",
    "forwarding": "router.forwarding:forwarding",
    "trace": "inspect.trace:trace",
    "topology": "inspect.topology:topology",
    "labels": "inspect.labels:labels",
    "choose-k": "inspect.choose_k:choose_k",
    "model": "inspect.model:model",
    "plan": "plan.group:plan",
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
