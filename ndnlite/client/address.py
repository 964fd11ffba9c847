"""Where a router listens: udp://host:port, tcp://host:port or unix://path."""

import contextlib
import os
import re
import socket
import sys
from dataclasses import dataclass, field
from typing import Any, Final

from ndnlite.errors import InputError

DEFAULT_PORT: Final = 6363
DEFAULT_WEBSOCKET_PORT: Final = 9696
DEFAULT_ROUTER: Final = f"udp://127.0.0.1:{DEFAULT_PORT}"
MAX_UNIX_PATH_BYTES: Final = 107  # sockaddr_un, less its closing NUL.
UDP_BUFFER_BYTES: Final = 4 << 20

_HOST_AND_PORT: Final = re.compile(
    r"(?:\[(?P<six>[0-9a-fA-F.]*:[0-9a-fA-F:.]*(?:%[\w.-]{1,30})?)\]"
    r"|(?P<host>(?:[\w-]{1,63}\.)*[\w-]{1,63}\.?))(?::(?P<port>[0-9]{1,9}))?/?",
    re.ASCII,
)
_FAMILIES: Final = {"4": socket.AF_INET, "6": socket.AF_INET6}
_UNIX_BUFFER_BYTES: Final = 512 << 10  # Linux doubles it.
_IP_MTU_DISCOVER: Final = 10
_IP_PMTUDISC_DONT: Final = 0


@dataclass(frozen=True)
class Address:
    """The place of a router's socket, parsed from a URI.

    `scheme` is "udp", "tcp" or "ws", with `host` and `port`, or "unix", with `path`.

    `family` is the one in which a host's name is looked up, or 0 for either.
    """

    scheme: str
    host: str = ""
    port: int = 0
    path: str = ""
    family: int = field(default=0, compare=False)

    def __str__(self) -> str:
        if self.scheme == "unix":
            return f"unix://{self.path}"
        host = f"[{self.host}]" if ":" in self.host else self.host
        version = ""
        if self.family and not _literal_family(self.host):
            version = "4" if self.family == socket.AF_INET else "6"
        return f"{self.scheme}{version}://{host}:{self.port}"


def _literal_family(host: str) -> int:
    if ":" in host:
        return socket.AF_INET6
    return socket.AF_INET if re.fullmatch(r"[0-9.]+", host) else 0


def parse_address(uri: str) -> Address:
    """Parse a face URI. As in NFD, udp4, udp6, tcp4 and tcp6 choose the family."""
    scheme, separator, rest = uri.strip().partition("://")
    scheme = scheme.lower()
    if not separator or not re.fullmatch(r"(udp|tcp)[46]?|unix|ws", scheme):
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
    port = int(match["port"] or (DEFAULT_WEBSOCKET_PORT if scheme == "ws" else DEFAULT_PORT))
    if port > 0xFFFF:
        raise InputError(f"bad URI {uri!r}: a port is at most 65535")
    host = re.sub(r"%25(?=[a-zA-Z])", "%", match["six"] or match["host"])  # RFC 6874's zones.
    family = _FAMILIES.get(scheme[-1], 0)
    if family and _literal_family(host) not in (0, family):
        raise InputError(f"bad URI {uri!r}: {host} is not an IPv{scheme[-1]} address")
    return Address(scheme[:3], host, port, family=family)


def address_of(scheme: str, socket_address: Any) -> Address:
    """What the socket module calls an address, with its IPv6 zone if it has one."""
    host, port = socket_address[:2]
    if len(socket_address) == 4 and socket_address[3] and "%" not in host:
        try:
            host += "%" + socket.if_indextoname(socket_address[3])
        except OSError:
            host += f"%{socket_address[3]}"
    return Address(scheme, host, port)


def udp_socket(family: int) -> socket.socket:
    """A UDP socket that never blocks, with room for a burst of packets."""
    sock = socket.socket(family, socket.SOCK_DGRAM)
    sock.setblocking(False)
    for option in (socket.SO_RCVBUF, socket.SO_SNDBUF):
        with contextlib.suppress(OSError):  # Linux grants what it can; others refuse.
            sock.setsockopt(socket.SOL_SOCKET, option, UDP_BUFFER_BYTES)
    if sys.platform == "linux" and family == socket.AF_INET:
        # Clear Don't Fragment, as NFD does. Or a tunnel that sends no ICMP would lose every
        # packet that is too large for it but not for the first link.
        sock.setsockopt(socket.IPPROTO_IP, _IP_MTU_DISCOVER, _IP_PMTUDISC_DONT)
    return sock


def widen_unix(sock: socket.socket) -> None:
    """Let a Unix socket hold a window of segments. Unlike TCP's, its buffer never grows."""
    if sock.family == socket.AF_UNIX:
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _UNIX_BUFFER_BYTES)


def default_router() -> str:
    """The URI that tools use without --router."""
    return os.environ.get("NDN_CLIENT_TRANSPORT", "").strip() or DEFAULT_ROUTER
