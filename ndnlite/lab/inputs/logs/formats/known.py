"""Formats whose fields have fixed places. Each is a row of data, in nginx's notation."""

import functools
import re
from collections.abc import Iterator, Mapping
from typing import Final, NamedTuple

import polars as pl

from ndnlite.lab.inputs.logs.columns import roles
from ndnlite.lab.inputs.logs.formats import further, matching
from ndnlite.lab.inputs.logs.formats.log_format import Template, read_directive, template
from ndnlite.lab.inputs.logs.settings import ROLES
from ndnlite.lab.inputs.logs.source import Section, Source, block_of, sample_of


class Known(NamedTuple):
    """A format. A variable that is called as a role has that role, and `roles` gives the others.

    The marks by which it is recognised are the text between the variables, and their `shapes`.
    """

    name: str
    row: str
    roles: str = ""  # role=variable, with spaces between.
    shapes: Mapping[str, str] = {}
    separators: str = ""  # The row's own first, then those that a spreadsheet may put for it.
    time_unit: str = ""


_WHOLE: Final = r"(?:-?[0-9]+|-)"
_SHAPES: Final = {"status": r"(?:-?[0-9]{1,3}|-)", "bytes": r"(?:\+?[0-9]+|-)", "ms": _WHOLE}
_STAMP: Final = {"time": r"[^\]]{8,50}"}
_ISO: Final = {"time": r"[-0-9]{10}[Tt][-+:.0-9Zz]+"}
_ANY: Final = " \t,;|"
_ENVOY_END: Final = '$received $bytes $ms $upstream_ms "$forwarded" "$agent" "$id" "$host"'
_PROXY_MANAGER: Final = (
    '$status - $method $scheme $host "$url" [Client $client] $more[Length $bytes]'
)
_IBM: Final = {"time": "[0-9]+", "method": r"(?i:REST\.[A-Z]+\.[A-Z]+)", "size": "[0-9]+"}

FORMATS: Final = (
    Known(
        "s3",
        '$owner $host [$time] $client $requester $id $operation $key "$request" $status $error '
        "$bytes",
        shapes=_STAMP,
    ),
    Known(
        "haproxy",
        '$client [$time] $frontend $backend $timers $status $bytes $captured"$request',
        shapes=_STAMP | {"timers": "[-+0-9/]+", "captured": '[^"]*', "request": '[^"]*"?'},
    ),
    Known(
        "elb",
        "$type$time $balancer $client $target $in_s $target_s $out_s $status $target_status "
        '$received $bytes "$request"',
        shapes=_ISO | {"type": "(?:[a-z0-9]+ )?"},
    ),
    Known("envoy", f'[$time] "$request" $status $flags {_ENVOY_END}', shapes=_ISO),
    Known(  # As Istio sets it up.
        "envoy",
        f'[$time] "$request" $status $flags $details $ending "$failure" {_ENVOY_END} '
        '"$upstream" $cluster $upstream_local $local $client',
        shapes=_ISO,
    ),
    Known("proxy-manager", f"[$time] $verdict $upstream_status {_PROXY_MANAGER}", shapes=_STAMP),
    Known("proxy-manager", f"[$time] {_PROXY_MANAGER}", shapes=_STAMP),
    Known(  # Traffic Server writes it too. A last line that ends with the URL was cut there.
        "squid",
        "$time $elapsed $client ${code/status} $bytes $method $url $user",
        "status=code/status verdict=code/status",
        {"time": r"[0-9]+(?:\.[0-9]+)?", "elapsed": _WHOLE, "bytes": _WHOLE}
        | {"code/status": "[-:0-9A-Za-z_]+/[0-9]+"},
    ),
    Known(
        "bunny",
        "$verdict|$status|$time|$bytes|$zone|$client|$referer|$url|$router|$agent",
        shapes={"verdict": "[-A-Za-z_]+", "time": "[0-9]{10,13}", "zone": "[0-9]+"},
        separators="|\t,;",
    ),
    Known(
        "flussonic",
        "$date $time $status $ms $bytes $url $session $client",
        shapes={"date": "[-0-9]{10}", "time": "[:.0-9]{8,15}", "session": "[-0-9A-Fa-f]{32,40}"},
        separators=_ANY,
    ),
    Known(  # A photo in another encoding, or of another class of size, is another object.
        "tencent-photo",
        "$time $name $size $verdict $terminal $ms",
        shapes={"time": "20[0-9]{12}", "size": "[0-9]+", "verdict": "[01]"}
        | {"name": r"[0-9A-Fa-f]{20,64}[ \t,;|][0-9]+[ \t,;|][0-9A-Za-z]+"},
        separators=_ANY,
        time_unit="date",
    ),
    Known(
        "ibm-object-store",
        "$time $method $name$gap$size$gap$range_start$gap$range_end",
        shapes=_IBM
        | dict.fromkeys(("size", "range_start", "range_end"), "[0-9]*")
        | {"name": "[0-9A-Za-z]+", "gap": r"[ \t,;|]?"},
        separators=_ANY,
        time_unit="ms",
    ),
)
_USUAL_ROLES: Final = [("name", "request"), ("name", "url"), ("size", "bytes")]

Match = tuple[Known, Template]


@functools.cache
def _templates() -> list[Match]:
    found = []
    for known in FORMATS:
        own = known.separators[:1]
        for separator in known.separators or [""]:
            gap = matching.literal(separator)
            end = rf"(?:[\s{gap}]|$)" if known.row[-1].isalnum() else ""
            row = known.row.replace(own, separator) if own else known.row
            last = {row.rpartition("$")[2]: rf"[^\s{gap}]*"}  # Further fields may follow it.
            found.append((known, template(row, last | _SHAPES | dict(known.shapes), end)))
    return found


def best(lines: pl.DataFrame, wanted: str) -> tuple[int, Match] | None:
    """The format that most of the lines have, and how many do."""
    tried = [match for match in _templates() if wanted in ("auto", match[0].name)]
    texts = lines["text"].str.head(1000).to_list()
    counts = [_count_fitting(lines, texts, shape.patterns[1]) for _, shape in tried]
    return (max(counts), tried[counts.index(max(counts))]) if tried else None


def _count_fitting(lines: pl.DataFrame, starts: list[str], pattern: str) -> int:
    """polars takes long to prepare a pattern, so `re` rules most out by their first two fields."""
    start = re.compile(pattern.partition("(?P<c2>")[0])
    return matching.count_matching(lines, pattern) if any(map(start.match, starts)) else 0


def read(source: Source, known: Known, shape: Template) -> Iterator[Section]:
    names, cells = _cells(shape)
    given = [(role, role) for role in ROLES] + _USUAL_ROLES
    given += [pair.partition("=")[::2] for pair in known.roles.split()]
    places = {role: names.index(name) for role, name in given if name in names}
    rows = _sample(source, shape)
    if "captured" in names:  # HAProxy's request is not closed where the line is too long for it.
        cells[places["name"]] = cells[places["name"]].str.strip_suffix('"')
        found = further.in_captures(rows, cells[names.index("captured")])
        places |= {role: len(names) + at for at, role in enumerate(found) if role in ROLES}
        names, cells = names + list(found), cells + list(found.values())
    columns = roles.fixed(
        source,
        names,
        places,
        sample_of(rows, cells),
        further=len(shape.names),
        request_lines="request" in names,
        whole_sizes="range_end" in names,
        units={"time": known.time_unit} if known.time_unit else {},
    )
    yield matching.section(source, known.name, shape.patterns, columns, cells)


def read_own(source: Source, directive: str) -> Iterator[Section]:
    """By the setting `log_format`. The variables are headings, like those of a table."""
    shape = read_directive(directive)
    names, cells = _cells(shape)
    rows = _sample(source, shape)
    if not len(rows):
        cause = "neither this line nor those after it fit log_format (--log-format)"
        raise source.error(source.first_line, cause)
    # nginx's $hostname is the machine's own, and says nothing of the site that was asked.
    names = ["machine" if name == "hostname" else name for name in names]
    columns = roles.choose(source, source.first_line, names, sample_of(rows, cells))
    yield matching.section(source, "log_format", shape.patterns, columns, cells)


def fits_own(lines: pl.DataFrame, directive: str) -> int:
    return matching.count_matching(lines, read_directive(directive).patterns[1])


def _cells(shape: Template) -> tuple[list[str], list[pl.Expr]]:
    return list(shape.names), [pl.col(f"c{place}") for place in range(len(shape.names))]


def _sample(source: Source, shape: Template) -> pl.DataFrame:
    groups = matching.groups_of(shape.patterns)
    return matching.split(block_of(source.sample), shape.patterns, groups)[0]
