"""HTTP header fields: reading their values, and which of them a gateway passes on."""

import calendar
import re
from collections.abc import Iterable
from email.utils import parsedate_tz
from typing import Final

Fields = list[tuple[str, str]]

MAX_SECONDS: Final = 1 << 31  # RFC 9111, section 1.2.2.

_TOKEN: Final = re.compile(r"[!#$%&'*+.^_`|~0-9A-Za-z-]+")
_CONTROL: Final = re.compile(r"[\x00-\x08\x0a-\x1f\x7f]")
_MEMBER: Final = re.compile(r'(?:"(?:\\.|[^"\\])*+"|[^,])++')
# Servers also divide directives by semicolons or spaces, and mean them all the same.
_DIRECTIVE: Final = re.compile(r'([^\s,;="]+)(?:\s*=\s*("(?:\\.|[^"\\])*+"|[^\s,;]*))?')
# The three forms of RFC 9110, section 5.6.7.
_DATE: Final = re.compile(
    r"(?i)[a-z]+, +[0-9]{1,2}[ -][a-z]{3}[ -][0-9]{2,4} [0-9:]{8} GMT"
    r"|[a-z]{3} [a-z]{3} +[0-9]{1,2} [0-9:]{8} [0-9]{4}"
)
_NOT_PASSED_ON: Final = frozenset(
    # Those of one connection.
    ["connection", "keep-alive", "proxy-connection", "te", "trailer", "transfer-encoding"]
    + ["upgrade"]
    # Those that an edge writes itself.
    + ["accept-ranges", "age", "content-length", "content-range"]
    # Cookies and credentials.
    + ["set-cookie", "set-cookie2", "authentication-info", "proxy-authenticate"]
    + ["proxy-authentication-info"]
    # Those that speak of the server's host, and would be taken to speak of the edge's.
    + ["alt-svc", "strict-transport-security"]
)


def decoded(raw: Iterable[tuple[bytes, bytes]]) -> Fields:
    return [(name.decode("latin-1"), _text(value).strip(" \t")) for name, value in raw]


def _text(value: bytes) -> str:
    try:
        return value.decode()
    except UnicodeDecodeError:
        return value.decode("latin-1")


def values(fields: Fields, name: str) -> list[str]:
    """Of every line with this name, which is given in lower case."""
    return [value for key, value in fields if key.lower() == name]


def first(fields: Fields, name: str) -> str | None:
    return next(iter(values(fields, name)), None)


def members(fields: Fields, name: str) -> list[str]:
    """The items of a field that is a list. A comma between quotes divides nothing."""
    found = [item.strip() for value in values(fields, name) for item in _MEMBER.findall(value)]
    return [item for item in found if item]


def directives(fields: Fields) -> dict[str, str]:
    """Cache-Control, with the first argument of each directive."""
    found: dict[str, str] = {}
    for value in values(fields, "cache-control"):
        for name, argument in _DIRECTIVE.findall(value):
            found.setdefault(name.lower(), argument.strip('"'))
    return found


def seconds(text: str) -> int | None:
    if not text.isascii() or not text.isdigit():
        return None
    return min(int(text.lstrip("0")[:11] or 0), MAX_SECONDS)


def date(fields: Fields, name: str) -> int | None:
    """Seconds since 1970; None if the field is absent or is no date."""
    text = first(fields, name) or ""
    parts = parsedate_tz(text) if _DATE.fullmatch(text) else None
    return None if parts is None else calendar.timegm(parts[:6])


def end_to_end(fields: Fields) -> Fields:
    """The fields of a response that reach the client. None of them can start a line of its own."""
    dropped = _NOT_PASSED_ON | {name.lower() for name in members(fields, "connection")}
    return [
        (name, _CONTROL.sub(" ", value))
        for name, value in fields
        if _TOKEN.fullmatch(name) and name.lower() not in dropped
    ]
