"""`ndnlite status`, `dumpnames` and `route`."""

import asyncio
import json
import sys
from collections.abc import Awaitable, Callable
from typing import Any, TypeVar

import click

from ndnlite.cli.options import router_option
from ndnlite.cli.tables import print_table
from ndnlite.client import commands, remote
from ndnlite.client.connection import Client
from ndnlite.forwarder import fib
from ndnlite.node.config import DEFAULT_ROUTE_COST, RouteConfig
from ndnlite.protocol import names

T = TypeVar("T")

_ORIGINS = {fib.APP: "application", 65: "client", fib.ROUTING: "routing", fib.STATIC: "static"}
_json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")


def _ask(router: str, call: Callable[[Client], Awaitable[T]]) -> T:
    async def connected() -> T:
        async with await Client.connect(router) as client:
            return await call(client)

    return asyncio.run(connected())


def _print_routes(state: dict[str, Any]) -> None:
    uris = {face["id"]: face["uri"] for face in state["faces"]}
    rows = [
        (r["prefix"], r["face"], uris[r["face"]], r["cost"], _ORIGINS.get(r["origin"], r["origin"]))
        for r in state["routes"]
    ]
    print_table(("prefix", "face", "next hop", "cost", "origin"), rows)


def _face_kind(face: dict[str, Any]) -> str:
    if "neighbour" in face:
        return f"neighbour {face['neighbour'] or '?'} ({'up' if face['up'] else 'down'})"
    return "local" if face["local"] else "remote"


@click.command()
@_json_option
@router_option
def status(as_json: bool, router: str) -> None:
    """Show a daemon's faces, routes, label, CRT and counters."""
    state = _ask(router, remote.status)
    if as_json:
        return click.echo(json.dumps(state, indent=2))
    click.echo(
        f"router {state['name']!r}: strategy {state['strategy']}, policy {state['policy']}, "
        f"{'ready' if state['ready'] else 'not ready'}, "
        f"routers in reach: {state['routing']['routers']}"
    )
    if state["k"]:
        label = "not assigned yet" if state["label"] is None else state["label"]
        click.echo(f"\nlabel: {label} (k = {state['k']})\nCRT:")
        rows = [(row["label"], row["router"], row["distance_ms"]) for row in state["crt"]]
        print_table(("label", "router", "distance ms"), rows)
    click.echo("\nfaces:")
    flows = ("interests_in", "interests_out", "data_in", "data_out")
    print_table(
        ("id", "uri", "kind", "Interests in", "out", "Data in", "out"),
        [(f["id"], f["uri"], _face_kind(f), *(f[key] for key in flows)) for f in state["faces"]],
    )
    click.echo("\nroutes:")
    _print_routes(state)
    for title in ("tables", "counters", "drops"):
        pairs = ", ".join(f"{key} {value}" for key, value in state[title].items())
        click.echo(f"\n{title}: {pairs or 'none'}")


@click.command()
@router_option
def dumpnames(router: str) -> None:
    """List the names in a daemon's store."""
    sys.stdout.writelines(names.to_uri(name) + "\n" for name in _ask(router, remote.stored_names))
    sys.stdout.flush()


@click.group()
def route() -> None:
    """List or edit a daemon's routes."""


@route.command("list")
@_json_option
@router_option
def list_routes(as_json: bool, router: str) -> None:
    """List every route."""
    state = _ask(router, remote.status)
    if as_json:
        click.echo(json.dumps(state["routes"], indent=2))
    else:
        _print_routes(state)


@route.command()
@click.argument("prefix")
@click.argument("uri")
@click.option(
    "--cost",
    type=click.IntRange(0, 2**32 - 1),
    default=DEFAULT_ROUTE_COST,
    help="Lower is preferred.",
)
@click.option(
    "--announce/--no-announce",
    default=None,
    help="Tell the other routers. [default: unless URI is a neighbour]",
)
@router_option
def add(prefix: str, uri: str, cost: int, announce: bool | None, router: str) -> None:
    """Send Interests under PREFIX to URI."""
    names.from_uri(prefix)
    wanted = RouteConfig(prefix=prefix, uri=uri, cost=cost, announce=announce)
    _ask(router, lambda client: remote.command(client, commands.ROUTE_ADD, wanted))


@route.command()
@click.argument("prefix")
@click.argument("uri", required=False)
@router_option
def remove(prefix: str, uri: str | None, router: str) -> None:
    """Remove PREFIX's static routes, or only the one to URI."""
    removal = commands.RouteRemoval(prefix, uri)
    _ask(router, lambda client: remote.command(client, commands.ROUTE_REMOVE, removal))
