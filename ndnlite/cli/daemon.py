"""`ndnlite daemon`."""

import logging
from pathlib import Path

import click
from msgspec.structs import replace

from ndnlite.client.address import parse_address
from ndnlite.daemon import loop
from ndnlite.daemon.server import serve
from ndnlite.errors import InputError
from ndnlite.node.config import RouteConfig, RouterConfig, read_config


def _route(text: str) -> RouteConfig:
    # Both halves may hold "=": a name in its typed components, a Unix path anywhere.
    prefix, equals, _ = text.partition("://")[0].rpartition("=")
    if not equals:
        raise InputError(f"--route {text!r}: write PREFIX=URI, as in /video=udp://127.0.0.1:7000")
    uri = text[len(prefix) + 1 :]
    parse_address(uri)
    return RouteConfig(prefix=prefix, uri=uri)


@click.command()
@click.option("--config", "path", type=click.Path(path_type=Path), help="A TOML configuration.")
@click.option("--listen", multiple=True, metavar="URI", help="[default: udp://127.0.0.1:6363]")
@click.option("--route", "routes", multiple=True, metavar="PREFIX=URI", help="A static route.")
@click.option("--cs-capacity", type=click.IntRange(0, 100_000_000), help="Packets in the store.")
@click.option("--verbose", "-v", is_flag=True, help="Log every dropped packet with its reason.")
@click.option("--until-stdin-closes", is_flag=True, help="Stop when the parent process has gone.")
def daemon(
    path: Path | None,
    listen: tuple[str, ...],
    routes: tuple[str, ...],
    cs_capacity: int | None,
    verbose: bool,
    until_stdin_closes: bool,
) -> None:
    """Run a router. Flags take precedence over the file; routes add to it."""
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s", level=logging.INFO)
    logging.getLogger("ndnlite").setLevel(logging.DEBUG if verbose else logging.INFO)
    config = read_config(path) if path else RouterConfig()
    for uri in listen:
        parse_address(uri)
    try:
        config.listen = list(listen) or config.listen
        config.route = config.route + [_route(text) for text in routes]
        if cs_capacity is not None:
            config.cache = replace(config.cache, capacity=cs_capacity)
    except ValueError as error:
        raise InputError(str(error)) from None
    try:
        loop.run(serve(config, until_stdin_closes))
    except InputError as error:
        raise InputError(f"{path}: {error}" if path else str(error)) from None
