"""Where a router listens: udp://host:port, tcp://host:port or unix://path."""

import os
import re
from dataclasses import dataclass
from typing import Final

from ndnlite.errors import InputError

DEFAULT_PORT: Final = 6363
DEFAULT_ROUTER: Final = f"udp://127.0.0.1:{DEFAULT_PORT}"
MAX_UNIX_PATH_BYTES: Final = 107  # sockaddr_un, less its closing NUL.

_HOST_AND_PORT: Final = re.compile(
    r"(?:\[(?P<six>[0-9a-fA-F.]*:[0-9a-fA-F:.]*(?:%[\w.-]{1,30})?)\]"
    r"|(?P<host>(?:[\w-]{1,63}\.)*[\w-]{1,63}\.?))(?::(?P<port>[0-9]{1,9}))?/?",
    re.ASCII,
)


@dataclass(frozen=True)
class Address:
    """`scheme` is "udp" or "tcp", with `host` and `port`, or "unix", with `path`."""

    scheme: str
    host: str = ""
    port: int = 0
    path: str = ""

    def __str__(self) -> str:
        if self.scheme == "unix":
            return f"unix://{self.path}"
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{self.scheme}://{host}:{self.port}"


def parse_address(uri: str) -> Address:
    """Parse a face URI. NFD's spellings udp4, udp6, tcp4 and tcp6 are accepted too."""
    scheme, separator, rest = uri.strip().partition("://")
    scheme = scheme.lower()
    if not separator or not re.fullmatch(r"(udp|tcp)[46]?|unix", scheme):
        raise InputError(f"bad URI {uri!r}: write udp://host:port, tcp://host:port or unix://path")
    if scheme == "unix":
        if "\0" in rest or not 0 < len(os.fsencode(rest)) <= MAX_UNIX_PATH_BYTES:
            raise InputError(
                f"bad URI {uri!r}: a socket's path has 1 to {MAX_UNIX_PATH_BYTES} bytes"
            )
        return Address("unix", path=rest)
    match = _HOST_AND_PORT.fullmatch(rest)
    if match is None:
        raise InputError(f"bad URI {uri!r}: expected host:port, with an IPv6 address in brackets")
    port = int(match["port"] or DEFAULT_PORT)
    if port > 0xFFFF:
        raise InputError(f"bad URI {uri!r}: a port is at most 65535")
    return Address(scheme[:3], match["six"] or match["host"], port)


def default_router() -> str:
    """The URI that tools use without --router."""
    return os.environ.get("NDN_CLIENT_TRANSPORT", "").strip() or DEFAULT_ROUTER
