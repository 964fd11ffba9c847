"""What a user can say about a log. None of it needs a scenario."""

import re
from typing import Annotated, Final, Literal

from msgspec import Meta, Struct

from ndnlite.objects.rules import RuleSettings
from ndnlite.reading.values import shown

MAX_FILES: Final = 100_000
MAX_CLIENT_PREFIXES: Final = 1_000_000

Format = Literal[
    "auto", "common", "combined", "haproxy", "elb", "s3", "squid", "w3c", "jsonl", "table",
    "time-id-size", "twitter", "ids", "envoy", "bunny", "flussonic", "proxy-manager", "pairs",
    "ltsv", "parquet", "oracle-general", "tencent-photo", "ibm-object-store",
]  # fmt: skip
TimeUnit = Literal["auto", "date", "ns", "us", "ms", "s", "min", "h", "d"]
DateOrder = Literal["auto", "dmy", "mdy"]
# A heading, a column's number from 1, or "" for a column that is not to be used.
_Choice = str | Annotated[int, Meta(ge=1, le=10_000)] | None


class ColumnSettings(Struct, omit_defaults=True):
    """Which column the user chooses for each role, where the headings should not decide."""

    time: _Choice = None
    date: _Choice = None
    name: _Choice = None
    host: _Choice = None
    query: _Choice = None
    router: _Choice = None
    client: _Choice = None
    size: _Choice = None
    method: _Choice = None
    status: _Choice = None
    range: _Choice = None
    range_start: _Choice = None
    range_end: _Choice = None
    duration: _Choice = None  # How long was watched, for the planners' own files.
    forwarded: _Choice = None  # X-Forwarded-For, which stands in for the client.
    object_size: _Choice = None  # Of the whole object, where `size` is what was sent.
    verdict: _Choice = None  # The cache's own: HIT, MISS, PASS and the like.
    ttl: _Choice = None
    cache_control: _Choice = None
    expires: _Choice = None


ROLES: Final = ColumnSettings.__struct_fields__


class LogSettings(RuleSettings):
    """Which files make a log, and how they are to be read."""

    file: str | Annotated[list[str], Meta(min_length=1, max_length=MAX_FILES)]
    prefix: str | None = None
    date_order: DateOrder = "auto"
    format: Format = "auto"
    columns: ColumnSettings | None = None
    time_unit: TimeUnit = "auto"
    segments: Annotated[str, Meta(min_length=1, max_length=1000)] = "auto"
    clients: str | Annotated[dict[str, str | int], Meta(max_length=100_000)] | None = None
    max_requests: Annotated[int, Meta(ge=1)] | None = None
    max_broken: Annotated[float, Meta(ge=0, le=1)] = 0.05
    log_format: Annotated[str, Meta(min_length=1, max_length=10_000)] | None = None
    site_from: Annotated[str, Meta(min_length=1, max_length=1000)] | None = None

    def __post_init__(self) -> None:
        if self.log_format and self.format != "auto":
            raise ValueError("give format or log_format, not both")
        if self.site_from and self.site_from.lower() in ("file", "folder"):
            self.site_from = self.site_from.lower()
        elif self.site_from and _compiled("site_from", self.site_from).groups != 1:
            raise ValueError(
                'site_from: give "file", "folder", or a pattern with one group around the site, '
                r"as in 'edge-(\w+)\.log'"
            )
        if self.segments.lower() in ("auto", "none"):
            self.segments = self.segments.lower()
            return
        pattern = _compiled("segments", self.segments)
        if "index" not in pattern.groupindex and pattern.groups != 1:
            raise ValueError(
                "segments: the pattern needs one group around the segment's number, "
                r"as in 'part(\d+)\.bin', or a group that is named: (?P<index>\d+)"
            )

    def given_columns(self) -> dict[str, str | int]:
        given = {role: getattr(self.columns, role, None) for role in ROLES}
        return {role: choice for role, choice in given.items() if choice is not None}


def _compiled(key: str, pattern: str) -> re.Pattern[str]:
    try:
        return re.compile(pattern)
    except (re.error, OverflowError, RecursionError) as error:
        raise ValueError(f"{key}: {shown(pattern)} is no regular expression: {error}") from None
