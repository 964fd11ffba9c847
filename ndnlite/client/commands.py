"""The names and the contents of ndnlite's own management commands."""

from typing import Annotated, Any, Final

from msgspec import Meta, Struct

from ndnlite.node.config import Fraction
from ndnlite.node.surveys import MAX_TIMEOUT_S
from ndnlite.protocol import names

PREFIX: Final = names.LOCALHOST + names.generic("ndnlite")
STATUS: Final = PREFIX + names.generic("status")
SUMMARY: Final = PREFIX + names.generic("summary")  # The status without its long lists.
NAMES: Final = PREFIX + names.generic("names")
TABLE: Final = PREFIX + names.generic("table")
ROUTE_ADD: Final = PREFIX + names.generic("route-add")
ROUTE_REMOVE: Final = PREFIX + names.generic("route-remove")
SET_LOSS: Final = PREFIX + names.generic("set-loss")
RELOAD: Final = PREFIX + names.generic("reload")
PURGE: Final = PREFIX + names.generic("purge")
PURGE_NEWS: Final = PREFIX + names.generic("purge-news")
SURVEY: Final = PREFIX + names.generic("survey")  # And its key: what routers have answered.
PLAN: Final = PREFIX + names.generic("plan")
PLAN_PART: Final = PLAN + names.generic("part")
PLAN_CHECK: Final = PLAN + names.generic("check")
PLAN_START: Final = PLAN + names.generic("start")
PLAN_COLLECT: Final = PLAN + names.generic("collect")  # Ends a period of counting.
PLAN_DEMAND: Final = PLAN + names.generic("demand")  # The counts of that period.
MAX_SHARE_BYTES: Final = 128 << 20
NEWS_WAIT_S: Final = 1.0  # How long a daemon holds a request for news of purges.

Cursor = tuple[int, int]  # A run of a router, and how many purges it had carried out.


class RouteRemoval(Struct):
    """Asks a daemon to remove a static route."""

    prefix: str
    uri: str | None = None  # Every static route of the prefix, if absent.


class LossChange(Struct):
    """Asks a daemon to drop a share of the packets that one face sends."""

    uri: str
    loss: Fraction


class Purge(Struct):
    """Asks a daemon to withdraw a prefix from its domain, and to collect confirmations."""

    prefix: bytes
    timeout_s: Annotated[float, Meta(ge=0, le=MAX_TIMEOUT_S)]


class PurgeNews(Struct):
    """The prefixes that a daemon has purged since a cursor, and the cursor that follows them."""

    cursor: Cursor
    prefixes: list[bytes]


class SurveyState(Struct):
    """The routers' answers to a daemon's question so far, and who has not answered."""

    answers: dict[str, bytes]
    waiting: list[str]


_Place = Annotated[int, Meta(ge=0)]
TableCursor = tuple[int, _Place, _Place]  # A listing, a key of it, and an entry of that key.


class TableQuery(Struct):
    """Asks a daemon for a page of a table's entries: the first, or the one at `cursor`."""

    table: str
    prefix: bytes = b""
    cursor: TableCursor | None = None


class TablePage(Struct):
    """Some entries of a table, and where the next page starts, if there is one."""

    entries: list[dict[str, Any]]
    cursor: TableCursor | None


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
    survey: bytes = b""  # The key of the survey that the command has started.
    news: PurgeNews | None = None
    page: TablePage | None = None
