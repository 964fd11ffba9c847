"""The pcap format, with each NDN packet as a UDP datagram. No I/O."""

import ipaddress
import struct
from typing import Final

from ndnlite.client.address import DEFAULT_PORT

MAGIC: Final = struct.pack("<I", 0xA1B2C3D4)
# Linux's "cooked" link type: it has a direction, and ndndump reads it.
FILE_HEADER: Final = MAGIC + struct.pack("<HHiIII", 2, 4, 0, 0, 65535, 113)

_RECORD: Final = struct.Struct("<IIII")
_COOKED: Final = struct.Struct(">HHH8sH")
_IPV4: Final = struct.Struct(">BBHIBBH")
_IPV6: Final = struct.Struct(">IHBB")
_UDP: Final = struct.Struct(">HHHH")
_INCOMING, _OUTGOING = 0, 4
_ETHERNET: Final = 1
_PROTOCOL_UDP: Final = 17
_HOP_LIMIT: Final = 64
_NO_ADDRESS: Final = ipaddress.IPv4Address("240.0.0.0")  # Reserved, so no host has one of these.


def _checksum(words: bytes, more: int = 0) -> int:
    """The Internet checksum: a sum of 16-bit words with its carries is a remainder by 65,535."""
    return 0xFFFF - ((int.from_bytes(words + bytes(len(words) % 2)) + more) % 0xFFFF)


def _endpoint(uri: str) -> tuple[bytes, int]:
    host, _, port = uri.partition("://")[2].rpartition(":")
    return ipaddress.ip_address(host.strip("[]").partition("%")[0]).packed, int(port)


class Flow:
    """One face's datagrams. The router's end is always port 6363, where dissectors look for NDN.

    The link-layer address is the face's number. A Unix face is 240.0.0.0 plus that number.
    """

    def __init__(self, face_id: int, uri: str, local_uri: str) -> None:
        self.local_uri = local_uri
        self._link_address = face_id.to_bytes(6) + bytes(2)
        if uri.startswith(("fd://", "unix://")):
            self._far, self._port = (_NO_ADDRESS + face_id % (1 << 27)).packed, DEFAULT_PORT
            self._own = _NO_ADDRESS.packed
        else:
            self._far, self._port = _endpoint(uri)
            self._own = _endpoint(local_uri)[0] if local_uri else bytes(len(self._far))

    def record(self, frame: bytes, outgoing: bool, unix_time_us: int) -> bytes:
        size = _UDP.size + len(frame)
        hosts = self._own + self._far if outgoing else self._far + self._own
        ports = (DEFAULT_PORT, self._port) if outgoing else (self._port, DEFAULT_PORT)
        if len(self._far) == 4:
            checksum = _checksum(hosts, 0x4500 + 20 + size + (_HOP_LIMIT << 8) + _PROTOCOL_UDP)
            ip = _IPV4.pack(0x45, 0, 20 + size, 0, _HOP_LIMIT, _PROTOCOL_UDP, checksum % 0xFFFF)
            ether_type, checksum = 0x0800, 0  # Over IPv4, UDP needs none.
        else:
            ip = _IPV6.pack(6 << 28, size, _PROTOCOL_UDP, _HOP_LIMIT)
            ether_type = 0x86DD
            checksum = _checksum(hosts + frame, sum(ports) + 2 * size + _PROTOCOL_UDP)
        direction = _OUTGOING if outgoing else _INCOMING
        cooked = _COOKED.pack(direction, _ETHERNET, 6, self._link_address, ether_type)
        headers = cooked + ip + hosts + _UDP.pack(*ports, size, checksum)
        length = len(headers) + len(frame)
        return _RECORD.pack(*divmod(unix_time_us, 10**6), length, length) + headers + frame
