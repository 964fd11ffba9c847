"""What a user can say about a log. None of it needs a scenario."""

import re
from typing import Annotated, Final, Literal

from msgspec import Meta, Struct

from ndnlite.reading.values import shown

MAX_FILES: Final = 100_000
MAX_CLIENT_PREFIXES: Final = 1_000_000

Format = Literal[
    "auto", "common", "combined", "haproxy", "elb", "s3", "squid", "w3c", "jsonl",
    "table", "time-id-size", "twitter", "ids",
]  # fmt: skip
TimeUnit = Literal["auto", "date", "ns", "us", "ms", "s", "min", "h", "d"]
DateOrder = Literal["auto", "dmy", "mdy"]
Query = Literal["keep", "drop"]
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


ROLES: Final = ColumnSettings.__struct_fields__


class LogSettings(Struct):
    """Which files make a log, and how they are to be read."""

    file: str | Annotated[list[str], Meta(min_length=1, max_length=MAX_FILES)]
    prefix: str | None = None
    date_order: DateOrder = "auto"
    format: Format = "auto"
    columns: ColumnSettings | None = None
    time_unit: TimeUnit = "auto"
    query: Query = "keep"
    segments: Annotated[str, Meta(min_length=1, max_length=1000)] = "auto"
    clients: str | Annotated[dict[str, str | int], Meta(max_length=100_000)] | None = None
    max_requests: Annotated[int, Meta(ge=1)] | None = None
    max_broken: Annotated[float, Meta(ge=0, le=1)] = 0.05

    def __post_init__(self) -> None:
        if self.segments.lower() in ("auto", "none"):
            self.segments = self.segments.lower()
            return
        try:
            pattern = re.compile(self.segments)
        except (re.error, OverflowError, RecursionError) as error:
            cause = f"{shown(self.segments)} is no regular expression: {error}"
            raise ValueError(f"segments: {cause}") from None
        if "index" not in pattern.groupindex and pattern.groups != 1:
            raise ValueError(
                "segments: the pattern needs one group around the segment's number, "
                r"as in 'part(\d+)\.bin', or a group that is named: (?P<index>\d+)"
            )

    def given_columns(self) -> dict[str, str | int]:
        given = {role: getattr(self.columns, role, None) for role in ROLES}
        return {role: choice for role, choice in given.items() if choice is not None}
