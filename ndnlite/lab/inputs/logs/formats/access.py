"""The common and combined logs of Apache and nginx, with the fields that operators add to them."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Final

import polars as pl

from ndnlite.lab.inputs.logs.columns import cells, roles
from ndnlite.lab.inputs.logs.columns.doubts import setting
from ndnlite.lab.inputs.logs.columns.evidence import DOMAIN, most
from ndnlite.lab.inputs.logs.formats import further, matching
from ndnlite.lab.inputs.logs.formats.matching import QUOTED
from ndnlite.lab.inputs.logs.source import TEXT, Section, Source, block_of, sample_of

_USUAL: Final = (
    r" (?P<between>[!-Z\\-~]+ [!-Z\\-~]+) \[(?P<time>[ -\\^-~]+)\] "
    r'"(?P<verb>[A-Z]+) (?P<url>[!#-~]+) HTTP/[.0-9]+" (?P<status>[0-9]{3}) (?P<size>[0-9]+|-)'
)
_WORD: Final = r"[!-+.-Z\\-~][!-+\--Z\\-~]*"  # No comma, no bracket, and no dash at its start.
# A virtual host may come first, and proxies may follow the client.
_START: Final = (
    r"\s*(?:(?P<host>[^\s,]+) (?P<after_host>[^-\s,][^\s,]*)\S* \S+ \S+ "
    r"|(?P<client>[^\s,]+)[ ,](?P<between>[^\[]*))\[(?P<time>[^\]]{8,50})\]"
)
_REQUEST: Final = r'"(?P<request>[^"]*|.*?)"'
_STATUS: Final = r'"?(?P<status>[0-9]{3}|-)"?'
_SIZE: Final = r'"?(?P<size>[0-9]+|-)"?'
_LENIENT: Final = (
    rf'{_START}(?P<before>[^"]*(?:"[^" ]*" +)*){_REQUEST} +{_STATUS} +{_SIZE}',
    rf"{_START} +{_STATUS} +{_REQUEST} +{_SIZE}",
)
_ROWS: Final = (
    rf"(?P<client>{_WORD}){_USUAL}",
    rf"(?P<host>{_WORD}) (?P<client>{_WORD}){_USUAL}",
    *_LENIENT,
)
_END: Final = r"(?:[ \t]|$)"
_END_WITH_TAIL: Final = r"(?:[ \t](?P<tail>.*))?$"
_REFERER_AND_AGENT: Final = rf"^ *{QUOTED} +{QUOTED}"

_HOST, _TAIL = pl.col("host"), pl.col("tail")
_CLIENT: Final = pl.coalesce("after_host", "client")
_PARTIAL: Final = pl.when(pl.col("status") == "206").then(TEXT)
_FIELDS: Final = {
    "host": _HOST,
    "client": _CLIENT,
    "time": pl.col("time"),
    "request": pl.coalesce("url", "request"),
    "status": pl.col("status"),
    "partial": pl.col("status"),  # It only keeps the numbers of the columns after it.
    "bytes": pl.col("size"),
    "range": _PARTIAL.str.extract(r'" .*(bytes[= ][-0-9/]+)'),  # It may be in any later field.
}
_ROLES: Final = {"host": 0, "client": 1, "time": 2, "name": 3, "status": 4, "size": 6, "range": 7}


def count_fitting(lines: pl.DataFrame) -> int:
    return matching.count_matching(lines, f"(?:{'|'.join(_LENIENT)}){_END}")


def read(source: Source) -> Iterator[Section]:
    patterns = [row + _END_WITH_TAIL for row in _ROWS]
    rows = matching.split(block_of(source.sample), patterns, matching.groups_of(patterns))[0]
    combined = bool(rows["tail"].head(100).str.contains(_REFERER_AND_AGENT).any())
    added = _TAIL.str.replace(_REFERER_AND_AGENT if combined else "^", "")
    fields, places = dict(_FIELDS), dict(_ROLES)
    _find_host(source, rows, fields, places)
    known = len(fields)
    more = further.after_row(rows, added)
    names, exprs = [*fields, *more], [*fields.values(), *more.values()]
    # A label that repeats a fixed field's name, as `time=` does, is told apart from it.
    names[known:] = [f"{name}=" if name in fields else name for name in more]
    columns = roles.fixed(
        source, names, places, sample_of(rows, exprs), further=known, request_lines=True
    )
    # These two are read wherever they turn up, but not claimed where the first rows lack them.
    unseen = [role for role in ("host", "range") if not rows.select(fields[role].count()).item()]
    headings = {r: h for r, h in columns.headings.items() if r != h or r not in unseen}
    columns = replace(columns, headings=headings)
    if "tail" not in matching.groups_used(exprs, columns):
        patterns = [row + _END for row in _ROWS]
    section = matching.section(
        source, "combined" if combined else "common", patterns, columns, exprs
    )
    yield replace(section, padded=max(columns.places.values()) >= known)


def _find_host(
    source: Source, rows: pl.DataFrame, fields: further.Fields, places: dict[str, int]
) -> None:
    """Add the field that holds the host, if one does, and put the roles in `places` right."""
    place = len(fields)
    hosted = rows.filter(_HOST.is_not_null()).select(_HOST, _CLIENT).rows()
    if hosted:
        if most(_is_address(first) for first, _ in hosted):
            _after_address(source, hosted, places, place)
            fields["first field"] = pl.coalesce(_HOST, _CLIENT)
        return
    added = _TAIL.str.replace(rf"^(?: *{QUOTED}){{0,2}}", "")
    for cell in (
        # Only in a row that has a field left for the user, whose name may hold a dot as well.
        pl.col("between").str.extract(rf'(?i)^\s*"?({DOMAIN})"?\s+\S+\s*$'),
        further.word(pl.col("before"), DOMAIN),
        added.str.extract(rf'(?i)(?:^|\s)"?(?:v|http_)?host(?:=|: ?)"?({DOMAIN})(?:[\s"]|$)'),
    ):
        if further.mostly(rows, cell):
            fields["domain"], places["host"] = cell, place
            return
    cell = further.word(added, DOMAIN)
    if not further.mostly(rows, cell):
        return
    fields["domain"] = cell
    domains = rows.select(cell, TEXT).drop_nulls().rows()
    # It could also name the user, who must stay out of names. A referer shows that it does not.
    if any(f"://{domain}/" in line for domain, line in domains):
        places["host"] = place
    elif len(dict(domains)) > 1 and "host" not in source.settings.given_columns():
        source.reading.note(
            "unused-domain",
            "a domain name after the size is not used; if it is the site that was asked, set "
            "{setting}, or equal paths of different sites count as one object",
            setting=setting("host", "domain"),
        )


def _after_address(
    source: Source, rows: list[tuple[str, ...]], places: dict[str, int], first: int
) -> None:
    """The first field is no virtual host. The second is one, or else a proxy or the client."""
    firsts, seconds = zip(*rows, strict=True)
    if not most(cells.address(text) is not None for text in seconds):
        places["host"], places["client"] = places["client"], first
        return
    del places["host"]
    which = "second"
    if len(set(firsts)) > len(set(seconds)):
        which, places["client"] = "first", first
    if not {"host", "client"} & source.settings.given_columns().keys():
        source.reading.note(
            "two-addresses",
            "rows begin with two addresses; the {which} was taken for the client, and neither "
            "for the host. If the first is the site that was asked, set {setting}",
            which=which,
            setting=setting("host", "host"),
        )


def _is_address(text: str) -> bool:
    """Apache's virtual host may be an address too, but then it has a port."""
    return cells.bare_client(text) == text and cells.address(text) is not None
