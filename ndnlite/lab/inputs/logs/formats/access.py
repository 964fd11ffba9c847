"""Access logs with a quoted request: Apache and nginx, and HAProxy, ELB and S3 likewise."""

import re
from collections.abc import Iterator
from typing import Final

from ndnlite.lab.inputs.logs.columns.roles import fixed
from ndnlite.lab.inputs.logs.formats.sites import Field, further_column
from ndnlite.lab.inputs.logs.source import Row, Section, Source
from ndnlite.reading.table import is_comment

_STAMP: Final = r"\[(?P<time>[^\]]{8,50})\]"
_REQUEST: Final = r'"(?P<name>[^"]*+|.*?)"'
_STATUS: Final = r'"?(?P<status>(?P<partial>206)|[0-9]{3}|-)"?'
# A range may be in any later field.
_SIZE: Final = r'"?(?P<size>[0-9]+|-)"?(?!\S)(?(partial)(?:.*(?P<range>bytes[= ][-0-9/]+))?)'
# A virtual host may come first, and proxies may follow the client.
_START: Final = (
    r"(?:(?P<host>[^\s,]++) (?=[^-\s]\S*+ \S++ \S++ \[))?(?P<client>[^\s,]++)[ ,][^\[]*+" + _STAMP
)
_COMMON: Final = rf'{_START}[^"]*+(?:"[^" ]*+" ++(?="\S+ [/h]))*+{_REQUEST} +{_STATUS} +{_SIZE}'
_SYSLOG: Final = r".{0,200}?\S: "
# What Docker Compose, `docker logs -t` and Kubernetes put before a container's lines.
_CONTAINER: Final = r"(?:\S++ ++\| )?(?:[-0-9]{10}T\S++ (?:std(?:out|err) F )?)?"
_PATTERNS: Final = (
    (
        "s3",
        rf"\S+ (?P<host>\S+) {_STAMP} (?P<client>\S+) (?:\S+ ){{4}}{_REQUEST} (?P<status>\S+) \S+ "
        r"(?P<size>\S+)",
    ),
    (
        "haproxy",
        rf"(?:{_SYSLOG})?(?P<client>\S+) {_STAMP} \S+ \S+ [-+0-9/]+ (?P<status>-?[0-9]+) "
        r'\+?(?P<size>[0-9]+) [^"]*"(?P<name>[^"]*)',
    ),
    (
        "elb",
        r"(?:[a-z0-9]+ )?(?P<time>[-0-9]{10}T\S+) \S+ (?P<client>\S+) (?:\S+ ){4}"
        rf"(?P<status>[0-9]+|-) \S+ \S+ (?P<size>[0-9]+) {_REQUEST}",
    ),
    ("common", r"(?:<[0-9]+>)?(?:[A-Z][a-z]{2} +[0-9]+ |[-0-9]{10}T)" + _SYSLOG + _COMMON),
    ("common", r"\s*" + _CONTAINER + _COMMON),
    ("common", rf"{_START} +{_STATUS} +{_REQUEST} +{_SIZE}"),
)
_COMBINED: Final = re.compile(r'" +\S+ +\S+ +".*" +"')
_FIELDS: Final = {"name": "request", "size": "bytes"}


def _best(source: Source, lines: list[str]) -> tuple[int, str, re.Pattern[str]]:
    """How many of the lines the best pattern matches, its format, and the pattern."""
    wanted = source.settings.format.replace("combined", "common")
    tried = [(name, re.compile(text)) for name, text in _PATTERNS if wanted in ("auto", name)]
    counts = [sum(bool(pattern.match(line)) for line in lines) for _, pattern in tried]
    return max(counts), *tried[counts.index(max(counts))]


def recognises(source: Source, lines: list[str]) -> bool:
    return 4 * _best(source, lines)[0] >= len(lines)


def read(source: Source) -> Iterator[Section]:
    first = [line for _, line in source.sample[:100]]
    _, name, pattern = _best(source, first)
    if name == "common" and any(map(_COMBINED.search, first)):
        name = "combined"
    places = {role: number - 1 for role, number in pattern.groupindex.items()}
    headings = [_FIELDS.get(role, role) for role in places]
    places.pop("partial", None)
    found = [match for _, line in source.sample if (match := pattern.match(line))]
    field = None
    if name in ("common", "combined") and (
        further := further_column(source, found, places, len(headings))
    ):
        headings.append(further[0])
        field = further[1]
    columns = fixed(source, headings, places, request_lines=True)
    # These two are read wherever they turn up, but not claimed where the first rows lack them.
    for role in ("host", "range"):
        if columns.headings.get(role) == role and not any(match[role] for match in found):
            del columns.headings[role]
    yield Section(name, columns, _rows(source, name, pattern, field))


def _rows(
    source: Source, name: str, pattern: re.Pattern[str], field: Field | None
) -> Iterator[Row]:
    for number, line in source.lines():
        if match := pattern.match(line):
            yield number, (*match.groups(""), field(match)) if field else match.groups("")
        elif line.strip() and not is_comment(line):
            source.misfit(number, f"this is no row of a log in the {name} format")
