"""`ndnlite http-origin` and `ndnlite http-edge`."""

import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, get_args

import click
from click.core import ParameterSource

from ndnlite.cli.options import milliseconds_option, router_option
from ndnlite.errors import InputError, require
from ndnlite.gateway import limits
from ndnlite.gateway.settings import EdgeSettings, GatewaySettings, OriginSettings, load
from ndnlite.objects.rules import QueryMode
from ndnlite.protocol import names

_Command = TypeVar("_Command", bound=Callable[..., Any])
_Settings = TypeVar("_Settings", bound=GatewaySettings)


def _common_options(command: _Command) -> _Command:
    options = [
        click.option(
            "--config",
            type=click.Path(path_type=Path, readable=False),
            metavar="FILE",
            help="A TOML file with these settings. Flags override it.",
        ),
        router_option,
        click.option(
            "--rules",
            metavar="FILE",
            help="Take `query` and `rule` from this scenario, or from a file with only those.",
        ),
        click.option(
            "--query",
            metavar="MODE",
            help="What of a query names the object: keep-tokens (all but CMCD), auto (without "
            "signed-URL tokens too), keep, drop, or a list such as v,lang.  [default: keep-tokens]",
        ),
        click.option("--metrics", metavar="HOST:PORT", help="Serve Prometheus metrics."),
        click.option(
            "--drain",
            "drain_s",
            metavar="SECONDS",
            help=f"After SIGTERM, the time for transfers to finish.  [default: {limits.DRAIN_S:g}]",
        ),
        click.option("--check", is_flag=True, help="Only check the settings."),
        click.option(
            "--until-stdin-closes", is_flag=True, help="Stop when the parent process has gone."
        ),
    ]
    for option in reversed(options):
        command = option(command)
    return command


def _settings(kind: type[_Settings], config: Path | None, values: dict[str, Any]) -> _Settings:
    require("httptools", "http")
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s", level=logging.INFO)
    source_of = click.get_current_context().get_parameter_source
    flags = {key: v for key, v in values.items() if source_of(key) is ParameterSource.COMMANDLINE}
    if "timeout" in flags:
        flags["timeout_s"] = flags.pop("timeout") / 1000
    if "query" in flags and flags["query"].lower() not in get_args(QueryMode):
        flags["query"] = [name.strip() for name in flags["query"].split(",")]
    if "hosts" in flags:
        pairs = [text.partition("=") for text in flags["hosts"]]
        flags["hosts"] = {host: name for host, _, name in pairs}
        if len(flags["hosts"]) < len(pairs) or not all(mark for _, mark, _ in pairs):
            raise InputError("--host: write HOST=NAME, once for each host")
    return load(kind, config, flags)


@click.command("http-origin")
@click.argument("name", required=False)
@click.argument("url", required=False)
@click.option("--host", metavar="HOST", help="The Host that the server sees.  [default: the URL's]")
@click.option("--key", metavar="FILE", help="Sign with this key from `ndnlite keygen`.")
@click.option(
    "--spool",
    metavar="SIZE",
    default=limits.SPOOL,
    show_default=True,
    help="Room in TMPDIR for bodies that were read from the server.",
)
@milliseconds_option(
    "-w",
    "--timeout",
    default=int(limits.SERVER_TIMEOUT_S * 1000),
    help="Give up when the server sends nothing for this long.",
)
@click.option(
    "--stale-if-error",
    "stale_if_error_s",
    metavar="SECONDS",
    help="Unless a response says: how long after it expires it stands in if the server fails.",
)
@click.option(
    "--stale-while-revalidate",
    "stale_while_revalidate_s",
    metavar="SECONDS",
    help="Unless a response says: how long after it expires it is served while it is validated.",
)
@click.option("--read-only", is_flag=True, help="Refuse POST, PUT and other unsafe methods.")
@_common_options
def http_origin(config: Path | None, check: bool, until_stdin_closes: bool, **values: Any) -> None:
    """Serve a web server's folder under NAME.

    URL is the folder, such as http://127.0.0.1:8000/films/. Prints NAME once the router has the
    route, then serves until interrupted.
    """
    settings = _settings(OriginSettings, config, values)
    from ndnlite.gateway.origin.producer import HttpOrigin
    from ndnlite.gateway.processes import run_origin

    def on_ready(origin: HttpOrigin) -> None:
        click.echo(names.to_uri(origin.prefix))
        click.echo(f"Serving {origin.site} through {settings.router}; Ctrl-C stops.", err=True)

    if check:
        HttpOrigin(settings)
    else:
        run_origin(settings, on_ready, until_stdin_closes)


@click.command("http-edge")
@click.argument("name", required=False)
@click.option(
    "--listen",
    metavar="HOST:PORT",
    default=limits.LISTEN,
    show_default=True,
    help="A port alone is on loopback. Port 0 takes a free one.",
)
@click.option(
    "--host",
    "hosts",
    multiple=True,
    metavar="HOST=NAME",
    help="Serve this host from its own name. Other hosts get NAME, if that is given.",
)
@click.option("--trust", metavar="CERT", help="Serve only what this certificate's key has signed.")
@click.option("--tls-cert", metavar="FILE", help="Serve HTTPS with this certificate chain, in PEM.")
@click.option("--tls-key", metavar="FILE", help="Its key, unless that is in the same file.")
@click.option(
    "--access-log",
    metavar="FILE",
    help="Append a line for each request.  [default: standard output]",
)
@click.option("--site", help="This edge's place, for the log.  [default: its router's name]")
@click.option(
    "--header",
    "headers",
    multiple=True,
    metavar="'NAME: VALUE'",
    help="Set a field in every answer, such as Access-Control-Allow-Origin.",
)
@click.option(
    "--forward-header",
    "forward_headers",
    multiple=True,
    metavar="NAME",
    help="Pass this request field on to the server. It is no part of the key.",
)
@click.option(
    "--pass-through",
    multiple=True,
    metavar="PATTERN",
    help="Paths such as '/api/*' that go to the server with their cookies, and are never stored.",
)
@click.option(
    "--memory",
    metavar="SIZE",
    default=limits.MEMORY,
    show_default=True,
    help="Room in each worker for bodies in demand. With 0, all come from the router.",
)
@click.option("--workers", metavar="N", help="Processes that share the port.  [default: 1]")
@milliseconds_option(
    "-w",
    "--timeout",
    default=int(limits.EDGE_TIMEOUT_S * 1000),
    help="Give up when the routers deliver nothing for this long.",
)
@_common_options
def http_edge(config: Path | None, check: bool, until_stdin_closes: bool, **values: Any) -> None:
    """Serve NAME to HTTP clients.

    Answers with what an http-origin serves under NAME. Prints its address, on standard output
    unless the access log goes there, then serves until interrupted.
    """
    settings = _settings(EdgeSettings, config, values)
    from ndnlite.gateway.edge.server import HttpEdge
    from ndnlite.gateway.processes import run_edge

    def on_ready(edge: HttpEdge) -> None:
        if settings.access_log != "-":
            click.echo(edge.url)
        served = dict.fromkeys(filter(None, [settings.name, *settings.hosts.values()]))
        click.echo(f"Serving {', '.join(served)} at {edge.url} until Ctrl-C.", err=True)

    if check:
        HttpEdge(settings)
    else:
        run_edge(settings, on_ready, until_stdin_closes)
