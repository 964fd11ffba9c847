"""Options that several commands share."""

import click

from ndnlite.daemon.address import DEFAULT_ROUTER, default_router

router_option = click.option(
    "--router",
    metavar="URI",
    default=default_router,
    help="The router to talk to: udp://host:port, tcp://host:port or unix://path.  "
    f"[default: $NDN_CLIENT_TRANSPORT, then {DEFAULT_ROUTER}]",
)
