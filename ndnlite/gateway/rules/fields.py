"""HTTP header fields: reading their values, and which of them a gateway passes on.

A value holds one character for each byte, as Latin-1 does, so that every byte passes unchanged.
"""

import re
from collections.abc import Collection, Iterable
from typing import Final

from ndnlite.objects import freshness

Fields = list[tuple[str, str]]

TOKEN: Final = re.compile(r"[!#$%&'*+.^_`|~0-9A-Za-z-]+")
SAFE_METHODS: Final = frozenset(["GET", "HEAD", "OPTIONS", "QUERY", "PROPFIND", "REPORT", "SEARCH"])
REFUSED_METHODS: Final = frozenset(["CONNECT", "TRACE"])
# A request with none of these gets the whole response.
SELECTIVE: Final = frozenset(
    ["range", "if-range", "if-match", "if-none-match", "if-modified-since", "if-unmodified-since"]
)
OF_ONE_CONNECTION: Final = frozenset(
    ["connection", "keep-alive", "proxy-connection", "te", "trailer", "transfer-encoding"]
    + ["upgrade", "content-length", "proxy-authenticate", "proxy-authentication-info"]
    + ["proxy-authorization"]
)
# A request on behalf of a cache has none of the client's fields of these names.
NOT_FOR_A_CACHE: Final = (
    OF_ONE_CONNECTION | SELECTIVE | {"accept-encoding", "cache-control", "pragma", "expect", "host"}
)
CREDENTIALS: Final = frozenset(["authorization", "cookie"])
COOKIES: Final = frozenset(["set-cookie", "set-cookie2", "authentication-info"])

# These speak of the server's host, and would be taken to speak of the edge's.
_OF_THE_HOST: Final = frozenset(["alt-svc", "strict-transport-security"])
_NOT_STORED: Final = COOKIES | {"accept-ranges", "age"}
_CONTROL: Final = re.compile(r"[\x00-\x08\x0a-\x1f\x7f]")
_MEMBER: Final = re.compile(r'(?:"(?:\\.|[^"\\])*+"|[^,])++')


def decoded(name: bytes, value: bytes) -> tuple[str, str]:
    return name.decode("latin-1"), value.decode("latin-1").strip(" \t")


def encoded(fields: Iterable[tuple[str, str]]) -> bytes:
    """The lines of a header."""
    text = "".join([f"{name}: {value}\r\n" for name, value in fields])
    try:
        return text.encode("latin-1")
    except UnicodeEncodeError:  # An origin gateway of an earlier release has decoded UTF-8.
        return text.encode()


def values(fields: Fields, name: str) -> list[str]:
    """Of every line with this name, which is given in lower case."""
    return [value for key, value in fields if key.lower() == name]


def first(fields: Fields, name: str) -> str | None:
    return next(iter(values(fields, name)), None)


def members(fields: Fields, name: str) -> list[str]:
    """The items of a field that is a list. A comma between quotes divides nothing."""
    found = [item.strip(" \t") for value in values(fields, name) for item in _MEMBER.findall(value)]
    return [item for item in found if item]


def by_name(fields: Fields) -> dict[str, str]:
    """By the name in lower case, with the lines of one name joined."""
    found: dict[str, str] = {}
    for name, value in fields:
        name = name.lower()
        found[name] = f"{found[name]}, {value}" if name in found else value
    return found


def date(fields: Fields, name: str) -> int | None:
    """Seconds since 1970; None if the field is absent or is no date."""
    return freshness.http_date(first(fields, name) or "")


def without(fields: Fields, names: Collection[str]) -> Fields:
    return [pair for pair in fields if pair[0].lower() not in names]


def end_to_end(fields: Fields) -> Fields:
    """The fields that go on to the next connection. None of them can start a line of its own."""
    dropped = OF_ONE_CONNECTION | {name.lower() for name in members(fields, "connection")}
    return [
        (name, _CONTROL.sub(" ", value))
        for name, value in without(fields, dropped)
        if TOKEN.fullmatch(name)
    ]


def of_response(fields: Fields, passed_through: bool) -> Fields:
    """The fields of a response that reach the client. A cache writes the age and the ranges
    itself, and hands on no cookie."""
    dropped = _OF_THE_HOST if passed_through else _OF_THE_HOST | _NOT_STORED
    return without(end_to_end(fields), dropped)
