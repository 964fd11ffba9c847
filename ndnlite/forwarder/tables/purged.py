"""The prefixes that have been purged at one router."""

from ndnlite.protocol import tlv
from ndnlite.protocol.packets import Data


class PurgedPrefixes:
    """Tells whether a name has been purged since a given moment.

    Moments are serial numbers: a router counts the purges that it carries out. Whoever adds a
    prefix bounds the table, with `forget`.
    """

    def __init__(self) -> None:
        self.serial = 0
        self.stamp = 0  # The serial as neighbours are told it, with a mark of this run.
        self.forgotten = 0  # The purges up to this one are taken to cover every name.
        self._latest: dict[bytes, int] = {}

    def add(self, prefix: bytes) -> int:
        self.serial += 1
        self._latest[prefix] = self.serial
        return self.serial

    def forget(self, prefix: bytes, serial: int) -> None:
        self.forgotten = serial
        if self._latest.get(prefix) == serial:
            del self._latest[prefix]

    def latest(self, name: bytes) -> int:
        """The last purge that may have covered a name, or 0."""
        found, at = self.forgotten, 0
        while True:
            found = max(found, self._latest.get(name[:at], 0))
            if at == len(name):
                return found
            at = tlv.read(name, at, len(name))[2]

    def covers(self, data: Data) -> bool:
        """Whether a copy has been purged since this router took it in."""
        if data.purge_serial != self.serial:
            if self.latest(data.name) > data.purge_serial:
                return True
            data.purge_serial = self.serial
        return False

    def since(self, serial: int) -> list[tuple[int, bytes]]:
        """The serials and prefixes, in order, that one who has seen up to `serial` lacks."""
        if serial < self.forgotten:
            return [(self.serial, b"")]
        return sorted([(last, prefix) for prefix, last in self._latest.items() if last > serial])
