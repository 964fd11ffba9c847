"""Finding stored names by a prefix, in time that does not grow with their number."""

from collections.abc import Container
from typing import Final

from ndnlite.protocol import tlv

# Longer prefixes are not indexed, so one name cannot take much room. They find only themselves.
MAX_COMPONENTS: Final = 16
MAX_PREFIX_BYTES: Final = 512


def _cuts(name: bytes) -> list[int]:
    """Where the indexed prefixes of a name end, the shortest first."""
    cuts: list[int] = []
    at = 0
    while at < len(name) and len(cuts) < MAX_COMPONENTS:
        at = tlv.read(name, at, len(name))[2]
        if at == len(name) or at > MAX_PREFIX_BYTES:
            break
        cuts.append(at)
    return cuts


class PrefixIndex:
    """The tree of names, as a table from each prefix to its children."""

    def __init__(self, stored: Container[bytes]) -> None:
        self._stored = stored
        # An only child is kept bare: a table for each would double the memory.
        self._children: dict[bytes, bytes | dict[bytes, None]] = {}

    def add(self, name: bytes) -> None:
        for cut in reversed(_cuts(name)):
            parent = name[:cut]
            children = self._children.get(parent)
            if children is None:
                self._children[parent] = name
                name = parent
                continue
            if isinstance(children, dict):
                children[name] = None
            elif children != name:
                self._children[parent] = {children: None, name: None}
            return

    def remove(self, name: bytes) -> None:
        """Call once the name has left the store."""
        for cut in reversed(_cuts(name)):
            if name in self._children or name in self._stored:
                return
            parent = name[:cut]
            children = self._children[parent]
            if isinstance(children, dict) and len(children) > 1:
                del children[name]
                return
            del self._children[parent]
            name = parent

    def under(self, prefix: bytes, limit: int) -> list[bytes]:
        """Up to `limit` stored names that start with `prefix`, from the newest branches."""
        found: list[bytes] = []
        self._gather(prefix, limit, found)
        return found

    def _gather(self, name: bytes, limit: int, found: list[bytes]) -> None:
        if name in self._stored:
            found.append(name)
        children = self._children.get(name) if len(found) < limit else None
        if isinstance(children, bytes):
            self._gather(children, limit, found)
        elif children is not None:
            for child in reversed(children):
                self._gather(child, limit, found)
                if len(found) >= limit:
                    return
