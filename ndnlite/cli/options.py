"""Options that several commands share."""

from collections.abc import Callable
from typing import Any, Final, TypeVar

import click

from ndnlite.client.address import DEFAULT_ROUTER, default_router

MAX_MILLISECONDS: Final = 10**12

_Command = TypeVar("_Command", bound=Callable[..., Any])

router_option = click.option(
    "--router",
    metavar="URI",
    default=default_router,
    help="The router to talk to: udp://host:port, tcp://host:port or unix://path.  "
    f"[default: $NDN_CLIENT_TRANSPORT, then {DEFAULT_ROUTER}]",
)


def milliseconds_option(
    *flags: str, default: int | None, help: str, low: int = 1
) -> Callable[[_Command], _Command]:
    """A time in whole milliseconds, the unit of ndn-tools."""
    return click.option(
        *flags,
        type=click.IntRange(low, MAX_MILLISECONDS),
        default=default,
        show_default=default is not None,
        metavar="MS",
        help=help,
    )
