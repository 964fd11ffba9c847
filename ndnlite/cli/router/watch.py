"""`ndnlite status --watch`, and what it shares with the plain status."""

import asyncio
import json
import shutil
import sys
import time
from collections.abc import AsyncIterator

import click

from ndnlite.cli.tables import print_table
from ndnlite.client import remote
from ndnlite.client.connection import Client
from ndnlite.client.rates import FLOWS, Rates, Status, hit_ratio
from ndnlite.errors import JobError

_LINES_ABOVE_FACES = 9


def headline(state: Status) -> str:
    return (
        f"router {state['name']!r}: strategy {state['strategy']}, policy {state['policy']}, "
        f"{'ready' if state['ready'] else 'not ready'}, "
        f"routers in reach: {state['routing']['routers']}"
    )


def face_kind(face: Status) -> str:
    if "neighbour" in face:
        return f"neighbour {face['neighbour'] or '?'} ({'up' if face['up'] else 'down'})"
    return "local" if face["local"] else "remote"


async def _readings(router: str, interval_s: float) -> AsyncIterator[tuple[Status, Rates]]:
    """A router that has answered once is waited for when it goes."""
    answered, told = False, ""
    while True:
        try:
            async with await Client.connect(router) as client:
                before, then = await remote.summary(client), time.monotonic()
                answered, told = True, ""
                while True:
                    await asyncio.sleep(interval_s)
                    after, now = await remote.summary(client), time.monotonic()
                    if after["started_ms"] == before["started_ms"]:
                        yield after, Rates.between(before, after, now - then)
                    before, then = after, now
        except JobError as error:
            if not answered:
                raise
            if not told:
                click.echo(told := f"waiting for the router: {error}", err=True)
            await asyncio.sleep(interval_s)


def _percent(ratio: float | None) -> str:
    return "-" if ratio is None else f"{ratio:.1%}"


def _number(rate: float) -> str:
    return f"{rate:,.0f}" if rate >= 10 or not rate else f"{rate:.1f}"


def _show(state: Status, rates: Rates, most_faces: int) -> None:
    rate, tables = {key: _number(value) for key, value in rates.counters.items()}, state["tables"]
    drops = ", ".join(f"{reason} {_number(value)}" for reason, value in rates.drops.items())
    click.echo(
        f"{time.strftime('%H:%M:%S')} {headline(state)}\n"
        f"hit ratio: {_percent(hit_ratio(rates.counters))} now, "
        f"{_percent(hit_ratio(state['counters']))} since the start\n"
        f"Interests/s: {rate['interests_in']} in, {rate['interests_out']} out;  "
        f"Data/s: {rate['data_in']} in, {rate['data_out']} out;  "
        f"Nacks/s: {rate['nacks_in']} in, {rate['nacks_out']} out\n"
        f"drops/s: {drops or 'none'}\n"
        f"store: {tables['cs']:,} packets, {tables['cs_bytes'] / 1e6:,.1f} MB;  "
        f"PIT: {tables['pit']:,};  FIB: {tables['fib']:,}\n"
    )
    faces = [face for face in state["faces"] if face["id"] in rates.faces]
    busiest = sorted(faces, key=lambda face: -sum(rates.faces[face["id"]].values()))
    rows = []
    for face in sorted(busiest[:most_faces], key=lambda face: face["id"]):
        own = rates.faces[face["id"]]
        megabits = [f"{own[key] * 8e-6:.2f}" for key in ("bytes_in", "bytes_out")]
        packets = [_number(own[key]) for key in FLOWS[:4]]
        rows.append([face["id"], face["uri"], face_kind(face), *packets, *megabits])
    flows = ("Interests/s in", "out", "Data/s in", "out", "Mbit/s in", "out")
    print_table(("id", "uri", "kind", *flows), rows, left=3)
    if len(faces) > most_faces:
        click.echo(f"and {len(faces) - most_faces} quieter faces")


async def watch(router: str, interval_s: float, count: int | None, as_json: bool) -> None:
    shown = 0
    async for state, rates in _readings(router, interval_s):
        if as_json:
            figures = {"per_second": rates.counters, "drops_per_second": rates.drops}
            figures |= {"tables": state["tables"]}
            ratio = hit_ratio(rates.counters)
            click.echo(json.dumps({"time": time.time(), "hit_ratio": ratio, **figures}))
        elif sys.stdout.isatty():
            click.clear()
            _show(state, rates, max(1, shutil.get_terminal_size().lines - _LINES_ABOVE_FACES))
        else:
            _show(state, rates, len(state["faces"]))
            click.echo()
        shown += 1
        if shown == count:
            return
