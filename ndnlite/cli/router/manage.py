"""`ndnlite status`, `reload`, `dumpnames` and `route`."""

import asyncio
import contextlib
import json
import math
import sys
from collections.abc import Awaitable, Callable
from typing import Any, TypeVar

import click

from ndnlite.cli.options import json_option, router_option
from ndnlite.cli.router.watch import face_kind, headline, watch
from ndnlite.cli.tables import print_table
from ndnlite.client import commands, remote
from ndnlite.client.connection import Client
from ndnlite.client.rates import INTERVAL_S
from ndnlite.forwarder.tables import fib
from ndnlite.node.config import DEFAULT_ROUTE_COST, RouteConfig
from ndnlite.protocol import names

T = TypeVar("T")

_ORIGINS = {fib.APP: "application", 65: "client", fib.ROUTING: "routing", fib.STATIC: "static"}


def ask(router: str, call: Callable[[Client], Awaitable[T]]) -> T:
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


@click.command()
@json_option
@click.option("--watch", "live", is_flag=True, help="Show rates and the hit ratio, until Ctrl-C.")
@click.option(
    "--interval",
    type=click.FloatRange(0.05, 3600),
    default=INTERVAL_S,
    show_default=True,
    help="Seconds between the readings of --watch.",
)
@click.option("--count", type=click.IntRange(1), help="End --watch after this many readings.")
@router_option
def status(as_json: bool, live: bool, interval: float, count: int | None, router: str) -> None:
    """Show a daemon's faces, routes, label, CRT and counters."""
    if live:
        if math.isnan(interval):
            raise click.BadParameter("nan is not a time", param_hint="--interval")
        with contextlib.suppress(KeyboardInterrupt):
            asyncio.run(watch(router, interval, count, as_json))
        return None
    state = ask(router, remote.status)
    if as_json:
        return click.echo(json.dumps(state, indent=2))
    click.echo(headline(state))
    for warning in state.get("warnings", ()):
        click.echo(f"warning: {warning}")
    if state["k"]:
        label = "not assigned yet" if state["label"] is None else state["label"]
        click.echo(f"\nlabel: {label} (k = {state['k']})\nCRT:")
        rows = [(row["label"], row["router"], row["distance_ms"]) for row in state["crt"]]
        print_table(("label", "router", "distance ms"), rows)
    click.echo("\nfaces:")
    flows = ("interests_in", "interests_out", "data_in", "data_out")
    print_table(
        ("id", "uri", "kind", "Interests in", "out", "Data in", "out"),
        [(f["id"], f["uri"], face_kind(f), *(f[key] for key in flows)) for f in state["faces"]],
    )
    click.echo("\nroutes:")
    _print_routes(state)
    for title in ("tables", "counters", "drops"):
        pairs = ", ".join(f"{key} {value}" for key, value in state[title].items())
        click.echo(f"\n{title}: {pairs or 'none'}")
    if capture := state.get("capture"):
        click.echo("\ncapture: " + ", ".join(f"{key} {value}" for key, value in capture.items()))


@click.command()
@router_option
def reload(router: str) -> None:
    """Have a daemon read its configuration again. It keeps its store."""
    outcome = ask(router, remote.reload)
    click.echo("\n".join(outcome.changes) or "there was nothing to change")
    if outcome.masked:
        click.echo(f"overridden by the daemon's flags: {', '.join(outcome.masked)}")
    if outcome.restart:
        click.echo(f"not applied until a restart: {', '.join(outcome.restart)}")


@click.command()
@router_option
def dumpnames(router: str) -> None:
    """List the names in a daemon's store."""
    sys.stdout.writelines(names.to_uri(name) + "\n" for name in ask(router, remote.stored_names))
    sys.stdout.flush()


@click.group()
def route() -> None:
    """List or edit a daemon's routes."""


@route.command("list")
@json_option
@router_option
def list_routes(as_json: bool, router: str) -> None:
    """List every route."""
    state = ask(router, remote.status)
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
@click.option("--no-inherit", is_flag=True, help="Longer prefixes do not fall back on this route.")
@click.option("--capture", is_flag=True, help="Do not fall back on the routes of shorter prefixes.")
@router_option
def add(prefix: str, no_inherit: bool, router: str, **terms: Any) -> None:
    """Send Interests under PREFIX to URI."""
    names.from_uri(prefix)
    wanted = RouteConfig(prefix=prefix, child_inherit=not no_inherit, **terms)
    ask(router, lambda client: remote.command(client, commands.ROUTE_ADD, wanted))


@route.command()
@click.argument("prefix")
@click.argument("uri", required=False)
@router_option
def remove(prefix: str, uri: str | None, router: str) -> None:
    """Remove PREFIX's static routes, or only the one to URI."""
    removal = commands.RouteRemoval(prefix, uri)
    ask(router, lambda client: remote.command(client, commands.ROUTE_REMOVE, removal))
