"""Options that several commands share."""

from collections.abc import Callable
from functools import reduce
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
