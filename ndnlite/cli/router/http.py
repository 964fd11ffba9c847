"""`ndnlite http-origin` and `ndnlite http-edge`."""

import asyncio
import contextlib
import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from ndnlite.cli.options import milliseconds_option, router_option
from ndnlite.daemon.process import allow_open_files, stop_event
from ndnlite.errors import InputError, require
from ndnlite.gateway import limits
from ndnlite.gateway.edge.access_log import AccessLog
from ndnlite.gateway.rules import fields
from ndnlite.protocol import names
from ndnlite.reading.values import SIZE_BYTES, quantity

_OPEN_FILES = 4096

_parent_option = click.option(
    "--until-stdin-closes", is_flag=True, help="Stop when the parent process has gone."
)


def _serve(
    gateway: contextlib.AbstractAsyncContextManager[Any],
    on_ready: Callable[[], None],
    until_stdin_closes: bool,
) -> None:
    async def run() -> None:
        stop = stop_event(until_stdin_closes)
        async with gateway:
            on_ready()
            await stop.wait()

    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s", level=logging.INFO)
    allow_open_files(_OPEN_FILES)
    asyncio.run(run())


@click.command("http-origin")
@click.argument("name")
@click.argument("url")
@router_option
@click.option(
    "--spool",
    metavar="SIZE",
    default=f"{limits.SPOOL_BYTES // 10**9}GB",
    show_default=True,
    help="Room in TMPDIR for bodies that were read from the server.",
)
@milliseconds_option(
    "-w",
    "--timeout",
    default=int(limits.SERVER_TIMEOUT_S * 1000),
    help="Give up when the server sends nothing for this long.",
)
@_parent_option
def http_origin(
    name: str, url: str, router: str, spool: str, timeout: int, until_stdin_closes: bool
) -> None:
    """Serve a web server's folder under NAME.

    URL is the folder, such as http://127.0.0.1:8000/films/. Prints NAME once the router has the
    route, then serves until interrupted.
    """
    require("aiohttp", "http")
    from ndnlite.gateway.origin.producer import HttpOrigin

    try:
        spool_bytes = int(quantity(spool, SIZE_BYTES, "b", "b"))
    except ValueError:
        raise InputError(f"--spool: {spool!r} is not a size, such as 500MB") from None
    origin = HttpOrigin(name, url, router, spool_bytes, timeout / 1000)

    def on_ready() -> None:
        click.echo(names.to_uri(origin.prefix))
        click.echo(f"Serving {origin.site} through {router}; Ctrl-C stops.", err=True)

    _serve(origin, on_ready, until_stdin_closes)


@click.command("http-edge")
@click.argument("name")
@click.option(
    "--listen",
    metavar="HOST:PORT",
    default=limits.LISTEN,
    show_default=True,
    help="A port alone is on loopback. Port 0 takes a free one.",
)
@router_option
@click.option(
    "--access-log",
    type=click.Path(dir_okay=False, allow_dash=True, readable=False),
    default="-",
    metavar="FILE",
    help="Append a line for each request.  [default: standard output]",
)
@click.option(
    "--header",
    "headers",
    multiple=True,
    metavar="'NAME: VALUE'",
    help="Set a field in every answer, such as Access-Control-Allow-Origin.",
)
@milliseconds_option(
    "-w",
    "--timeout",
    default=int(limits.EDGE_TIMEOUT_S * 1000),
    help="Give up when the routers deliver nothing for this long.",
)
@_parent_option
def http_edge(
    name: str,
    listen: str,
    router: str,
    access_log: str,
    headers: tuple[str, ...],
    timeout: int,
    until_stdin_closes: bool,
) -> None:
    """Serve NAME to HTTP clients.

    Answers GET and HEAD with what an http-origin serves under NAME. Prints its address, on
    standard output unless the access log goes there, then serves until interrupted.
    """
    require("aiohttp", "http")
    from ndnlite.gateway.edge.server import HttpEdge

    def on_ready() -> None:
        if access_log != "-":
            click.echo(edge.url)
        click.echo(f"Serving {names.to_uri(edge.prefix)} at {edge.url} until Ctrl-C.", err=True)

    extra = [_field(text) for text in headers]
    edge = HttpEdge(name, listen, router, lambda record: log.add(record), extra, timeout / 1000)
    with contextlib.closing(AccessLog(None if access_log == "-" else Path(access_log))) as log:
        _serve(edge, on_ready, until_stdin_closes)


def _field(text: str) -> tuple[str, str]:
    name, colon, value = text.partition(":")
    field = (name, value.strip())
    if not colon or fields.end_to_end([field]) != [field]:
        raise InputError(f"--header: {text!r} is not 'NAME: VALUE', or is not one that can be set")
    return field
