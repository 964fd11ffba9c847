"""The names and the contents of ndnlite's own management commands."""

from typing import Final

from msgspec import Struct

from ndnlite.node.config import Fraction
from ndnlite.protocol import names

PREFIX: Final = names.LOCALHOST + names.generic("ndnlite")
STATUS: Final = PREFIX + names.generic("status")
NAMES: Final = PREFIX + names.generic("names")
ROUTE_ADD: Final = PREFIX + names.generic("route-add")
ROUTE_REMOVE: Final = PREFIX + names.generic("route-remove")
SET_LOSS: Final = PREFIX + names.generic("set-loss")


class RouteRemoval(Struct):
    prefix: str
    uri: str | None = None  # Every static route of the prefix, if absent.


class LossChange(Struct):
    uri: str
    loss: Fraction


class Outcome(Struct):
    exit_status: int = 0
    error: str = ""
