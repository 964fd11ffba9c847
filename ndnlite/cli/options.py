"""Options that several commands share."""

from collections.abc import Callable
from functools import reduce
from pathlib import Path
from typing import Any, Final

import click

from ndnlite.client.address import DEFAULT_ROUTER, default_router

MAX_MILLISECONDS: Final = 10**12

Decorator = Callable[[Any], Any]

json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")

router_option = click.option(
    "--router",
    metavar="URI",
    default=default_router,
    help="The router to talk to: udp://host:port, tcp://host:port or unix://path.  "
    f"[default: $NDN_CLIENT_TRANSPORT, then {DEFAULT_ROUTER}]",
)


def stacked(*options: Decorator) -> Decorator:
    """One decorator that adds all the options, in this order."""
    return lambda command: reduce(lambda inner, add: add(inner), reversed(options), command)


def milliseconds_option(*flags: str, default: int | None, help: str, low: int = 1) -> Decorator:
    """A time in whole milliseconds, the unit of ndn-tools."""
    return click.option(
        *flags,
        type=click.IntRange(low, MAX_MILLISECONDS),
        default=default,
        show_default=default is not None,
        metavar="MS",
        help=help,
    )


def _key_file(reader: str) -> Callable[[click.Context, click.Parameter, str | None], Any]:
    def read(_context: click.Context, _option: click.Parameter, path: str | None) -> Any:
        if path is None:
            return None
        from ndnlite.client import key_files  # Only now, since cryptography takes long to load.

        return getattr(key_files, reader)(Path(path))

    return read


key_option = click.option(
    "--key",
    metavar="FILE",
    callback=_key_file("read_key"),
    help="Sign with this key from `ndnlite keygen`. FILE.cert must be beside it.",
)
trust_option = click.option(
    "--trust",
    metavar="CERT",
    callback=_key_file("read_certificate"),
    help="Take only what the key of this certificate has signed.",
)
