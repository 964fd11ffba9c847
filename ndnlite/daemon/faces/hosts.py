"""What this host knows of addresses: names, and which of its own leads where."""

import ipaddress
import socket
from typing import Any

from ndnlite.client.address import Address, address_of
from ndnlite.errors import InputError


def is_loopback(host: str) -> bool:
    return ipaddress.ip_address(host.partition("%")[0]).is_loopback


def resolve(address: Address) -> tuple[int, Any]:
    """The family and the socket address, IPv4 where a name has both and the URI leaves it open."""
    try:
        found = socket.getaddrinfo(address.host, address.port, address.family, socket.SOCK_DGRAM)
    except (OSError, UnicodeError) as error:
        cause = "this host has no such interface" if "%" in address.host else error
        raise InputError(f"{address}: cannot resolve {address.host!r}: {cause}") from None
    family, _, _, _, target = min(found, key=lambda entry: entry[0] != socket.AF_INET)
    if len(target) == 4:
        host = str(target[0])
        if not ipaddress.ip_address(host).is_link_local:
            return family, (host, target[1], 0, 0)  # As packets from there will be marked.
        if not target[3]:
            raise InputError(f"{address}: a link-local address needs its zone: [{host}%eth0]")
    return family, target


def numeric(address: Address) -> Address:
    """The one spelling of an address, with no name in it."""
    return address if address.scheme == "unix" else address_of(address.scheme, resolve(address)[1])


def can_send(own: Address, far: Address) -> bool:
    """Whether a UDP socket that is bound to one numeric address can send to another."""
    return (
        own.scheme == "udp"
        and (":" in own.host) == (":" in far.host)
        and (is_loopback(far.host) or not is_loopback(own.host))
        and own.host.partition("%")[2] in ("", far.host.partition("%")[2])
    )


def source_towards(far: Address) -> str:
    """The address that the kernel's routes choose for a destination, or "". Nothing is sent."""
    try:
        family, target = resolve(far)
        with socket.socket(family, socket.SOCK_DGRAM) as probe:
            probe.connect(target)
            return address_of("udp", probe.getsockname()).host
    except (OSError, InputError):
        return ""
