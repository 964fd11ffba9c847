"""`ndnlite peek` and `ndnlite ping`, with the flags and output of ndnpeek and ndnping."""

import asyncio
import base64
import datetime
import itertools
import random
import signal
import sys
from collections.abc import Iterator
from typing import IO

import click

from ndnlite.apps.ping import INTERVAL_MS, PingStatistics, ping_name
from ndnlite.cli.options import milliseconds_option, router_option
from ndnlite.client import probes
from ndnlite.client.connection import new_nonce
from ndnlite.client.transfer import stop_signals
from ndnlite.errors import InputError, JobError
from ndnlite.protocol import link, names, tlv
from ndnlite.protocol.packets import DEFAULT_LIFETIME_MS, Data, Interest, Nack, make_interest


@click.command()
@click.argument("name")
@router_option
@click.option("-p", "--payload", is_flag=True, help="Print the content, not the whole packet.")
@milliseconds_option("-w", "--timeout", default=None, low=0, help="Wait at most this long.")
@click.option("-v", "--verbose", is_flag=True, help="Describe the exchange on standard error.")
@click.option("-P", "--prefix", is_flag=True, help="Set CanBePrefix.")
@click.option("-f", "--fresh", is_flag=True, help="Set MustBeFresh.")
@click.option("-F", "--fwhint", multiple=True, metavar="NAME", help="Add a ForwardingHint name.")
@milliseconds_option(
    "-l", "--lifetime", default=DEFAULT_LIFETIME_MS, low=0, help="InterestLifetime."
)
@click.option("-H", "--hop-limit", type=click.IntRange(0, 255), metavar="N", help="Set HopLimit.")
@click.option("-A", "--app-params", metavar="BASE64", help="Set ApplicationParameters.")
@click.option("--app-params-file", type=click.File("rb"), help="Set them from a file.")
def peek(
    name: str,
    router: str,
    payload: bool,
    timeout: int | None,
    verbose: bool,
    prefix: bool,
    fresh: bool,
    fwhint: tuple[str, ...],
    lifetime: int,
    hop_limit: int | None,
    app_params: str | None,
    app_params_file: IO[bytes] | None,
) -> None:
    """Fetch one Data packet of NAME to standard output."""
    interest = make_interest(
        names.from_uri(name),
        new_nonce(),
        lifetime,
        prefix,
        fresh,
        -1 if hop_limit is None else hop_limit,
        tuple(names.from_uri(hint) for hint in fwhint),
        _parameters(app_params, app_params_file),
    )
    if verbose:
        click.echo(f"INTEREST: {_describe(interest)}", err=True)
    reply = asyncio.run(probes.peek(router, interest, timeout))
    packet = reply.packet
    uri = names.to_uri(interest.name)
    if packet is None:
        if verbose:
            click.echo("TIMEOUT", err=True)
        raise JobError(f"{uri}: timeout, no answer in {reply.rtt_ms:.0f} ms")
    if isinstance(packet, Nack):
        heading = f"NACK: {packet.reason_text}"
        reason = tlv.encode_integer(link.NACK_REASON, packet.reason) if packet.reason else b""
        result = f"{packet.reason_text}\n".encode() if payload else tlv.encode(link.NACK, reason)
    else:
        heading = f"DATA: {names.to_uri(packet.name)}"
        result = packet.content if payload else packet.wire
    if verbose:
        click.echo(f"{heading}\nRTT: {int(reply.rtt_ms)} ms", err=True)
    sys.stdout.buffer.write(result)
    sys.stdout.buffer.flush()
    if isinstance(packet, Nack):
        raise JobError(f"{uri}: Nack, reason {packet.reason_text}")


def _parameters(encoded: str | None, file: IO[bytes] | None) -> bytes | None:
    if file is not None:
        if encoded is not None:
            raise InputError("give --app-params or --app-params-file, not both")
        content = file.read(tlv.MAX_PACKET_BYTES + 1)
        if len(content) > tlv.MAX_PACKET_BYTES:
            raise InputError(f"--app-params-file: over {tlv.MAX_PACKET_BYTES} bytes")
        return content
    if encoded is None:
        return None
    try:
        return base64.b64decode("".join(encoded.split()), validate=True)
    except ValueError as error:
        raise InputError(f"--app-params is not base64: {error}") from None


def _describe(interest: Interest) -> str:
    fields = {
        "CanBePrefix": interest.can_be_prefix,
        "MustBeFresh": interest.must_be_fresh,
        f"Lifetime={interest.lifetime_ms}": interest.lifetime_ms != DEFAULT_LIFETIME_MS,
        f"HopLimit={interest.hop_limit}": interest.hop_limit >= 0,
    }
    query = "&".join(text for text, present in fields.items() if present)
    return names.to_uri(interest.name) + (query and f"?{query}")


@click.command()
@click.argument("prefix")
@router_option
@milliseconds_option("-i", "--interval", default=INTERVAL_MS, help="Time between pings.")
@milliseconds_option("-o", "--timeout", default=DEFAULT_LIFETIME_MS, help="Wait for each reply.")
@click.option("-c", "--count", type=click.IntRange(min=1), metavar="N", help="Stop after N pings.")
@click.option(
    "-n",
    "--start",
    type=click.IntRange(0, 2**64 - 1),
    metavar="N",
    help="The first sequence number.  [default: random]",
)
@click.option("-p", "--identifier", help="Letters and digits to put before the sequence number.")
@click.option("-a", "--cache", is_flag=True, help="Let caches answer with stale Data.")
@click.option("-t", "--timestamp", is_flag=True, help="Start each line with the time in UTC.")
def ping(
    prefix: str,
    router: str,
    interval: int,
    timeout: int,
    count: int | None,
    start: int | None,
    identifier: str | None,
    cache: bool,
    timestamp: bool,
) -> None:
    """Measure round trips with Interests for PREFIX/ping/<number>.

    A router answers under /ndnlite.isp/<its name>.
    """
    if identifier is not None and not (identifier.isascii() and identifier.isalnum()):
        raise InputError(f"--identifier {identifier!r}: use letters and digits only")
    name = names.from_uri(prefix)
    uri = names.to_uri(name)
    first = random.getrandbits(64) if start is None else start
    statistics = PingStatistics()

    def interests() -> Iterator[tuple[int, Interest]]:
        for index in itertools.count() if count is None else range(count):
            sequence = (first + index) % 2**64
            target = ping_name(name, identifier or "", sequence)
            yield sequence, make_interest(target, new_nonce(), timeout, must_be_fresh=not cache)

    def report(sequence: int, reply: probes.Reply) -> None:
        where, took = f"from {uri}: seq={sequence}", f"time={reply.rtt_ms:g} ms"
        if isinstance(reply.packet, Data):
            statistics.add_reply(reply.rtt_ms)
            line = f"content {where} {took}"
        elif isinstance(reply.packet, Nack):
            statistics.nacked += 1
            line = f"nack {where} {took} reason={reply.packet.reason_text}"
        else:
            statistics.lost += 1
            line = f"timeout {where}"
        now = datetime.datetime.now(datetime.UTC)
        click.echo(f"{now:%Y%m%dT%H%M%S.%f} - {line}" if timestamp else line)

    async def run() -> None:
        loop = asyncio.get_running_loop()
        loop.add_signal_handler(signal.SIGQUIT, lambda: click.echo(statistics.interim()))
        with stop_signals() as stop:
            click.echo(f"PING {uri}")
            await probes.ping(router, interests(), interval, report, stop)

    try:
        asyncio.run(run())
    finally:
        if statistics.sent:
            click.echo(f"\n--- {uri} ping statistics ---\n{statistics.final()}")
    if statistics.received < statistics.sent or not statistics.sent:
        sys.exit(1)
