"""Keys from the oldest to the newest.

An OrderedDict does the same, but compiled code reaches it only through generic calls, which cost
a fifth of a forwarded packet.
"""

from collections.abc import Iterator


class _Link:
    __slots__ = ("key", "newer", "note", "older")

    def __init__(self) -> None:
        self.key = b""
        self.note = ""
        self.older = self
        self.newer = self


class Order:
    """Each key may carry a note. Every operation takes constant time."""

    def __init__(self) -> None:
        self._links: dict[bytes, _Link] = {}
        self._ends = _Link()  # Between the newest and the oldest.
        self._spare: _Link | None = None

    def __len__(self) -> int:
        return len(self._links)

    def __contains__(self, key: bytes) -> bool:
        return key in self._links

    def __iter__(self) -> Iterator[bytes]:
        link = self._ends.newer
        while link is not self._ends:
            yield link.key
            link = link.newer

    def oldest(self) -> bytes:
        if not len(self._links):
            raise KeyError("there are no keys")
        return self._ends.newer.key

    def note_of(self, key: bytes) -> str | None:
        link = self._links.get(key)
        return None if link is None else link.note

    def put(self, key: bytes, note: str = "") -> None:
        """Make a key the newest, whether or not it was there."""
        fresh = self._spare
        if fresh is None:
            fresh = self._spare = _Link()
        link = self._links.setdefault(key, fresh)
        if link is fresh:
            link.key, self._spare = key, None
        else:
            _unlink(link)
        ends = self._ends
        newest = ends.older
        link.note, link.older, link.newer = note, newest, ends
        newest.newer = ends.older = link

    def remove(self, key: bytes) -> None:
        link = self._ends.newer
        if link.key is not key:  # Mostly it is the oldest that goes.
            link = self._links[key]
        del self._links[key]
        _unlink(link)
        self._spare = link


def _unlink(link: _Link) -> None:
    older, newer = link.older, link.newer
    older.newer, newer.older = newer, older
