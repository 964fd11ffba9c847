"""The bodies that an edge keeps whole, because they are in demand."""

from typing import Final

from cachetools import TTLCache

# After this long the routers are asked again. So their stores still see what is popular, and an
# edge adds next to nothing to the storage that a study has counted.
HOLD_S: Final = 10.0
MAX_BODY_BYTES: Final = 16_000_000

_OVERHEAD_BYTES: Final = 1000


class HotBodies:
    """Bodies by their versioned name, in `capacity_bytes`. Those under way take as much again."""

    def __init__(self, capacity_bytes: int) -> None:
        self.hold_s = HOLD_S if capacity_bytes else 0.0
        self._capacity_bytes = capacity_bytes
        self._bodies: TTLCache[bytes, bytes] = TTLCache(
            capacity_bytes, HOLD_S, getsizeof=lambda body: len(body) + _OVERHEAD_BYTES
        )
        self._expected: dict[bytes, int] = {}
        self._expected_bytes = 0

    def get(self, name: bytes) -> bytes | None:
        try:
            return self._bodies[name]
        except KeyError:
            return None

    def size_bytes(self) -> int:
        return int(self._bodies.currsize)

    def expect(self, name: bytes, length: int) -> bool:
        """Whether the caller is to collect this body. If so, it must call `settle`."""
        if length + _OVERHEAD_BYTES > min(MAX_BODY_BYTES, self._capacity_bytes // 4):
            return False
        if name in self._expected or self._expected_bytes + length > self._capacity_bytes:
            return False
        self._expected[name] = length
        self._expected_bytes += length
        return True

    def settle(self, name: bytes, pieces: list[bytes]) -> None:
        """Keep the body if all of it has come."""
        length = self._expected.pop(name, None)
        self._expected_bytes -= length or 0
        if sum(map(len, pieces)) == length:
            self._bodies[name] = b"".join(pieces)

    def purge(self, prefix: bytes) -> None:
        for name in [name for name in self._bodies if name.startswith(prefix)]:
            self._bodies.pop(name, None)
        for name in [name for name in self._expected if name.startswith(prefix)]:
            self.settle(name, [])
