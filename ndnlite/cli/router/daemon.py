"""`ndnlite daemon` and `systemd-unit`."""

import logging
import os
from pathlib import Path
from typing import Any

import click

from ndnlite.client.address import parse_address
from ndnlite.client.heap import settle_heap
from ndnlite.daemon import settings
from ndnlite.daemon.loop import event_loop
from ndnlite.daemon.server import serve
from ndnlite.errors import InputError
from ndnlite.node import capacity
from ndnlite.node.config import RouteConfig, pcap_bytes


def _route(text: str) -> RouteConfig:
    # Both halves may hold "=": a name in its typed components, a Unix path anywhere.
    prefix, equals, _ = text.partition("://")[0].rpartition("=")
    if not equals:
        raise InputError(f"--route {text!r}: write PREFIX=URI, as in /video=udp://127.0.0.1:7000")
    uri = text[len(prefix) + 1 :]
    parse_address(uri)
    try:
        return RouteConfig(prefix=prefix, uri=uri)
    except ValueError as error:
        raise InputError(str(error)) from None


def _capacity(text: str) -> int | str:
    return capacity.written(*capacity.amount_of(text))


@click.command()
@click.option("--config", "path", type=click.Path(path_type=Path), help="A TOML configuration.")
@click.option("--listen", multiple=True, metavar="URI", help="[default: udp://127.0.0.1:6363]")
@click.option("--socket", "socket_path", metavar="PATH", help="Listen on this Unix socket too.")
@click.option("--route", "routes", multiple=True, metavar="PREFIX=URI", help="A static route.")
@click.option("--cs-capacity", type=_capacity, metavar="N", help="Packets in the store, or 10GB.")
@click.option("--metrics", metavar="HOST:PORT", help="Serve Prometheus metrics at /metrics.")
@click.option("--pcap", type=os.path.abspath, metavar="FILE", help="Capture every face's packets.")
@click.option("--pcap-max-bytes", type=pcap_bytes, metavar="SIZE", help="Where the capture stops.")
@click.option(
    "--management",
    type=click.Choice(["local", "owner"]),
    help="Who may do more than register prefixes: any local face, or root and the daemon's user.",
)
@click.option("--check", is_flag=True, help="Check the configuration, and start nothing.")
@click.option("--verbose", "-v", is_flag=True, help="Log every dropped packet with its reason.")
@click.option("--until-stdin-closes", is_flag=True, help="Stop when the parent process has gone.")
def daemon(
    path: Path | None,
    listen: tuple[str, ...],
    socket_path: str | None,
    routes: tuple[str, ...],
    cs_capacity: int | str | None,
    check: bool,
    verbose: bool,
    until_stdin_closes: bool,
    **keys: Any,
) -> None:
    """Run a router. Flags take precedence over the file; routes add to it."""
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s", level=logging.INFO)
    logging.getLogger("ndnlite").setLevel(logging.DEBUG if verbose else logging.INFO)
    for uri in listen:
        parse_address(uri)
    keys["listen"] = list(listen) or None
    overrides = {key: value for key, value in keys.items() if value is not None}
    source = settings.Source(path, overrides, cs_capacity, list(map(_route, routes)), socket_path)
    config = source.read()
    try:
        if check:
            settings.check(settings.prepare(config))
            click.echo(f"{path or 'the configuration'} is valid")
        else:
            settle_heap()
            event_loop.run(serve(config, until_stdin_closes, source))
    except InputError as error:
        raise InputError(source.placed(error)) from None


@click.command()
def systemd_unit() -> None:
    """Print a unit for systemd.

    It runs this installation's daemon without root.
    """
    from ndnlite.daemon import systemd

    click.echo(systemd.unit(), nl=False)
    if folder := systemd.closed_folder():
        advice = "install ndnlite elsewhere, such as in /opt/ndnlite"
        click.echo(f"warning: the unit's user cannot look into {folder}; {advice}", err=True)
