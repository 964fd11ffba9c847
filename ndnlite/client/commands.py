"""The names and the contents of ndnlite's own management commands."""

from typing import Annotated, Final

from msgspec import Meta, Struct

from ndnlite.node.config import Fraction
from ndnlite.protocol import names

PREFIX: Final = names.LOCALHOST + names.generic("ndnlite")
STATUS: Final = PREFIX + names.generic("status")
SUMMARY: Final = PREFIX + names.generic("summary")  # The status without its long lists.
NAMES: Final = PREFIX + names.generic("names")
ROUTE_ADD: Final = PREFIX + names.generic("route-add")
ROUTE_REMOVE: Final = PREFIX + names.generic("route-remove")
SET_LOSS: Final = PREFIX + names.generic("set-loss")
RELOAD: Final = PREFIX + names.generic("reload")
PLAN: Final = PREFIX + names.generic("plan")
PLAN_PART: Final = PLAN + names.generic("part")
PLAN_CHECK: Final = PLAN + names.generic("check")
PLAN_START: Final = PLAN + names.generic("start")
PLAN_COLLECT: Final = PLAN + names.generic("collect")  # Ends a period of counting.
PLAN_DEMAND: Final = PLAN + names.generic("demand")  # The counts of that period.
MAX_SHARE_BYTES: Final = 128 << 20


class RouteRemoval(Struct):
    """Asks a daemon to remove a static route."""

    prefix: str
    uri: str | None = None  # Every static route of the prefix, if absent.


class LossChange(Struct):
    """Asks a daemon to drop a share of the packets that one face sends."""

    uri: str
    loss: Fraction


class PlanPart(Struct):
    """One piece of a router's share of a plan, which is too large for one packet."""

    offset: Annotated[int, Meta(ge=0, le=MAX_SHARE_BYTES)]
    content: bytes


class Outcome(Struct, omit_defaults=True):
    """A daemon's answer to a management command."""

    exit_status: int = 0
    error: str = ""
    changes: list[str] = []  # What a reload has done,
    restart: list[str] = []  # the keys that it could not apply,
    masked: list[str] = []  # and those that the daemon's flags override.
