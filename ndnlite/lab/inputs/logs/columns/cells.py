"""What the cells of a web log mean: methods, statuses, byte ranges and addresses."""

import ipaddress
import re
from typing import Final

EMPTY: Final = ("", "-")  # Servers write a dash for a field that has no value.
WHOLE: Final = (200, 203)
PARTIAL: Final = 206
NOT_MODIFIED: Final = 304
NO_STATUS: Final = -1

_OTHER_METHODS: Final = re.compile(
    r"(?i)post|put.*|head|delete|del|options|connect|patch|trace|purge|rest\.[a-z]+\.\w+"
    r"|set|add|replace|cas|append|prepend|incr|decr|write|w"
)
_STATUS: Final = re.compile(r"(?:\w+/)?([0-9]{1,3})(?:[.,][0-9]+)?(?: .*)?")
_RANGE: Final = re.compile(
    r"(?i)(?:bytes(?:=| |%3D|%20))?([0-9]{0,18})-([0-9]{0,18})(?:/([0-9]{1,18}|\*))?"
)
_PORT: Final = re.compile(r"\[(.*)\](?::[0-9]+)?|([0-9.]+):[0-9]+")

_OCTET: Final = r"(?:25[0-5]|2[0-4][0-9]|1[0-9][0-9]|[1-9][0-9]|[0-9])"
IPV4: Final = re.compile(rf"{_OCTET}\.{_OCTET}\.{_OCTET}\.{_OCTET}")

Address = ipaddress.IPv4Address | ipaddress.IPv6Address


def is_read(method: str) -> bool:
    """GET, and what key-value stores and disks call it."""
    word = method.lower()
    return word in ("", "r", "read") or word.startswith(("get", "rest.get.object"))


def is_method(text: str) -> bool:
    return bool(text and is_read(text) or _OTHER_METHODS.fullmatch(text))


def status_code(text: str) -> int:
    """Of `200`, `200 OK` or Squid's `TCP_MISS/200`; 0 for other text."""
    match = _STATUS.fullmatch(text)
    return int(match[1]) if match else 0 if text else NO_STATUS


def split_request(line: str) -> tuple[str, str]:
    """The method and the URL of `GET /a HTTP/1.1`. Old clients leave spaces in the URL."""
    method, _, rest = line.replace("\t", " ").partition(" ")
    version = max(rest.rfind(" HTTP/"), rest.rfind(" http/"))
    return method if rest else "-", (rest[:version] if version >= 0 else rest).strip()


def byte_range(text: str) -> tuple[int, int] | None:
    """The first and last byte of a Range or Content-Range, with -1 for an open end."""
    match = _RANGE.fullmatch(text)
    if not match or not (match[1] or match[2]):
        return None
    first, last = int(match[1] or -1), int(match[2] or -1)
    if 0 <= last < first:
        return None
    return (0, -1) if first == 0 and str(last + 1) == match[3] else (first, last)


def bare_client(text: str) -> str:
    """Without a port, which changes with each connection, or the proxies that follow a comma."""
    text = text.partition(",")[0].strip()
    match = _PORT.fullmatch(text) if ":" in text else None
    return "" if text in EMPTY else (match[1] or match[2] or "") if match else text


def address(text: str) -> Address | None:
    if "." not in text and ":" not in text:
        return None
    try:
        found = ipaddress.ip_address(bare_client(text))
    except ValueError:
        return None
    return getattr(found, "ipv4_mapped", None) or found
