"""The host and the client in a common log whose format the operator has added fields to."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import Final

from ndnlite.lab.inputs.logs.columns import cells
from ndnlite.lab.inputs.logs.columns.roles import setting
from ndnlite.lab.inputs.logs.source import Source

Field = Callable[[re.Match[str]], str]  # Finds a cell in a row that the format's pattern matched.

_DOMAIN: Final = r'((?:[-a-z0-9]++\.)++[a-z][-a-z0-9]++(?::[0-9]++)?)(?![^\s"])'
_BARE: Final = re.compile(r'(?i)(?<![^\s"])' + _DOMAIN)
_LABELLED: Final = re.compile(r'(?i)\s"?(?:v|http_)?host(?:=|: ?)"?' + _DOMAIN)
_REFERER_AND_AGENT: Final = re.compile(r'(?: +"(?:[^"\\]|\\.)*+"){0,2}')


def further_column(
    source: Source, sample: Sequence[re.Match[str]], places: dict[str, int], place: int
) -> tuple[str, Field] | None:
    """The heading and the cell of a column at `place`. The roles in `places` are put right."""
    hosted = [row for row in sample if row["host"]]
    if hosted and _mostly([_is_address(row["host"]) for row in hosted]):
        _after_address(source, hosted, places, place)
        return "first field", lambda row: row["host"] or row["client"]
    if hosted:
        return None
    for field in (_before_user, _before_request, partial(_at_end, _LABELLED)):
        if _mostly([bool(field(row)) for row in sample]):
            places["host"] = place
            return "domain", field
    field = partial(_at_end, _BARE)
    domains = list(map(field, sample))
    if not _mostly(list(map(bool, domains))):
        return None
    # It could also name the user, who must stay out of names. A referer shows that it does not.
    if any(one and f"://{one}/" in row.string for one, row in zip(domains, sample, strict=True)):
        places["host"] = place
    elif len(set(domains)) > 1 and "host" not in source.settings.given_columns():
        source.reading.note(
            "unused-domain",
            "a domain name after the size is not used; if it is the site that was asked, set "
            "{setting}, or equal paths of different sites count as one object",
            setting=setting("host", "domain"),
        )
    return "domain", field


def _after_address(
    source: Source, rows: list[re.Match[str]], places: dict[str, int], first: int
) -> None:
    """The first field is no virtual host. The second is one, or else a proxy or the client."""
    if not _mostly([cells.address(row["client"]) is not None for row in rows]):
        places["host"], places["client"] = places["client"], first
        return
    del places["host"]
    which = "second"
    if len({row["host"] for row in rows}) > len({row["client"] for row in rows}):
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


def _mostly(flags: list[bool]) -> bool:
    return 2 * sum(flags) > len(flags)


def _domain(pattern: re.Pattern[str], text: str) -> str:
    found = pattern.search(text)
    return found[1] if found else ""


def _before_user(row: re.Match[str]) -> str:
    """Only in a row that has a field left for the user, whose name may hold a dot as well."""
    between = row.string[row.end("client") : row.start("time") - 1].split()
    return _domain(_BARE, between[0]) if len(between) == 2 else ""


def _before_request(row: re.Match[str]) -> str:
    return _domain(_BARE, row.string[row.end("time") : row.start("name")])


def _at_end(pattern: re.Pattern[str], row: re.Match[str]) -> str:
    return _domain(
        pattern, _REFERER_AND_AGENT.sub("", row.string[row.end("size") :].lstrip('"'), 1)
    )
