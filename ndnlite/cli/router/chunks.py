"""`ndnlite keygen`, `sendchunks` and `catchchunks`."""

import asyncio
import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from random import Random

import click

from ndnlite.apps.fetch import MAX_AHEAD_SEGMENTS, TIMEOUT_MS, DiscoveryError, Fetch, FetchOptions
from ndnlite.apps.manifest import Signer, Verifier
from ndnlite.apps.publish import FRESHNESS_MS, SEGMENT_BYTES, Publication, prefix_of
from ndnlite.apps.window import MAX_WINDOW
from ndnlite.cli.options import key_option, milliseconds_option, router_option, trust_option
from ndnlite.client import transfer
from ndnlite.client.address import parse_address
from ndnlite.client.attachment import once_router_is_up
from ndnlite.client.heap import settle_heap
from ndnlite.errors import JobError
from ndnlite.protocol import names
from ndnlite.protocol.packets import DEFAULT_LIFETIME_MS

_PATH = click.Path(dir_okay=False, allow_dash=True, readable=False)


def _log(text: str) -> None:
    click.echo(text, err=True)


def _path(argument: str | None) -> Path | None:
    return None if argument in (None, "-") else Path(argument or "")


@click.command()
@click.argument("name")
@click.argument("file", type=click.Path(path_type=Path))
def keygen(name: str, file: Path) -> None:
    """Make a key for NAME in FILE, and its certificate in FILE.cert.

    Keep FILE secret and give it to --key. Hand FILE.cert to those who use --trust.
    """
    from ndnlite.client.key_files import write_new_key

    click.echo(names.to_uri(write_new_key(names.from_uri(name), file).certificate.data.name))


@click.command()
@click.argument("name")
@click.argument("file", type=_PATH, required=False)
@key_option
@router_option
@click.option(
    "-s",
    "--size",
    type=click.IntRange(min=1),
    metavar="BYTES",
    help=f"Content per segment.  [default: {SEGMENT_BYTES}]",
)
@milliseconds_option("-f", "--freshness", default=FRESHNESS_MS, low=0, help="FreshnessPeriod.")
@click.option("-q", "--quiet", is_flag=True, help="Print only the published name.")
def sendchunks(
    name: str,
    file: str | None,
    key: Signer | None,
    router: str,
    size: int | None,
    freshness: int,
    quiet: bool,
) -> None:
    """Publish FILE, or standard input, under NAME.

    The segments are NAME/v=<version>/seg=<n>. Prints the versioned name once the router has the
    route, then serves until interrupted.
    """
    parsed = names.from_uri(name)
    prefix_of(parsed)  # Bad arguments are reported before standard input is used up.
    parse_address(router)
    log = (lambda _: None) if quiet else _log
    if _path(file) is None and sys.stdin.isatty():
        log("Reading standard input; end it with Ctrl-D.")

    def on_ready() -> None:
        click.echo(names.to_uri(publication.name))
        log(
            f"Serving {publication.size_bytes:,} bytes in {publication.segments:,} segment(s) "
            f"through {router}; Ctrl-C stops."
        )

    async def serve() -> None:
        with transfer.stop_signals() as stop:
            await transfer.Publisher(publication, router, log).run(on_ready, stop)

    with transfer.open_source(_path(file), sys.stdin.buffer) as source:
        time_ms = int(time.time() * 1000)
        publication = Publication(
            parsed, time_ms, source.size_bytes, source.read, size, freshness, key
        )
        settle_heap()
        asyncio.run(serve())


@click.command()
@click.argument("name")
@click.option("-o", "--output", type=_PATH, metavar="FILE", help="[default: standard output]")
@trust_option
@router_option
@click.option("-f", "--fresh", is_flag=True, help="Set MustBeFresh on every segment.")
@milliseconds_option("-l", "--lifetime", default=DEFAULT_LIFETIME_MS, help="InterestLifetime.")
@milliseconds_option(
    "-w", "--timeout", default=TIMEOUT_MS, help="Give up when a segment is unanswered this long."
)
@click.option(
    "--max-window",
    type=click.IntRange(1, MAX_AHEAD_SEGMENTS),
    default=MAX_WINDOW,
    show_default=True,
    metavar="N",
    help="The most Interests in flight.",
)
@click.option("-D", "--no-version-discovery", is_flag=True, help="Fetch NAME/seg=<n> as it is.")
@click.option("-q", "--quiet", is_flag=True, help="Show no progress and no summary.")
def catchchunks(
    name: str,
    output: str | None,
    trust: Verifier | None,
    router: str,
    fresh: bool,
    lifetime: int,
    timeout: int,
    max_window: int,
    no_version_discovery: bool,
    quiet: bool,
) -> None:
    """Fetch a published file.

    Takes the latest version of NAME, or the version that NAME ends in.
    """
    options = FetchOptions(
        lifetime, timeout, max_window, fresh, not no_version_discovery, trust=trust
    )
    parsed = names.from_uri(name)
    fetch = Fetch(parsed, Random(), options)
    path = _path(output)

    async def run() -> None:
        # Only a file needs cleaning up. A write to a stalled pipe must stay interruptible.
        never = contextlib.nullcontext(asyncio.get_running_loop().create_future())
        with (
            transfer.stop_signals() if path else never as stop,
            transfer.open_output(path) if path else contextlib.nullcontext() as file,
            _progress(not quiet and (path is not None or not sys.stdout.isatty())) as show,
        ):
            out = file or sys.stdout.buffer

            def write(content: bytes) -> None:
                out.write(content)
                show(fetch)

            async def attempt() -> None:
                nonlocal fetch
                fetch = Fetch(parsed, Random(), options)  # Its timeouts start with the router.
                await transfer.run_fetch(fetch, router, write, stop)

            await once_router_is_up(attempt)
            out.flush()

    settle_heap()
    started = time.monotonic()
    try:
        asyncio.run(run())
    except DiscoveryError as error:
        advice = f"If its producer has no version discovery, -D fetches {name.rstrip('/')}/seg=<n>."
        raise JobError(f"{error}\n{advice}") from None
    except JobError as error:
        if not fetch.delivered_bytes:
            raise
        fate = f"{path} was not written" if path else "the output is incomplete"
        raise JobError(f"{error} (after {fetch.delivered_bytes:,} bytes; {fate})") from None
    if not quiet:
        _log(_summary(fetch, time.monotonic() - started))


def _summary(fetch: Fetch, elapsed_s: float) -> str:
    text = (
        f"{names.to_uri(fetch.name)}: {fetch.delivered_bytes:,} bytes in "
        f"{fetch.delivered_segments:,} segment(s), {elapsed_s:.2f} s, "
        f"{fetch.delivered_bytes / elapsed_s / 1e6:.1f} MB/s, "
        f"{fetch.retransmissions:,} retransmission(s)"
    )
    if fetch.congestion_marks:
        text += f", {fetch.congestion_marks:,} congestion mark(s)"
    if fetch.unverified_segments:
        text += f"\n{fetch.unverified_segments:,} signed segment(s) not verified: see --trust."
    return text


@contextlib.contextmanager
def _progress(wanted: bool) -> Iterator[Callable[[Fetch], None]]:
    if not wanted or not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich import console, progress

    with progress.Progress(
        progress.BarColumn(),
        progress.DownloadColumn(),
        progress.TransferSpeedColumn(),
        progress.TimeRemainingColumn(),
        console=console.Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task("", total=None)

        def show(fetch: Fetch) -> None:
            share = fetch.delivered_segments / fetch.segments if fetch.segments else 0
            total = fetch.delivered_bytes / share if share else None
            bar.update(task, completed=fetch.delivered_bytes, total=total)

        yield show
