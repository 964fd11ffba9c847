"""Keys from the oldest to the newest.

An OrderedDict does the same, but compiled code reaches it only through slow, generic calls.
"""

from collections.abc import Iterator

from ndnlite.policies.name_table import NameTable


class OrderItem:
    """One key of an `Order`, with its neighbours in that doubly linked list."""

    __slots__ = ("key", "newer", "note", "older")

    def __init__(self) -> None:
        self.key = b""
        self.note = ""
        self.older: OrderItem | None = None
        self.newer: OrderItem | None = None


class Order:
    """Keys from the oldest to the newest, each with a note. Every operation takes constant time.

    A user with a table of its own can keep the links there, and use only `attach`, `detach`
    and `oldest_link`. That spares a second table.
    """

    def __init__(self) -> None:
        self._links: NameTable[OrderItem] = NameTable()
        self._ends = OrderItem()  # Between the newest and the oldest.
        self._ends.older = self._ends.newer = self._ends
        self._spare: OrderItem | None = None

    def __len__(self) -> int:
        return len(self._links)

    def __contains__(self, key: bytes) -> bool:
        return key in self._links

    def __iter__(self) -> Iterator[bytes]:
        link = self._ends.newer
        while link is not None and link is not self._ends:
            yield link.key
            link = link.newer

    def keys(self) -> list[bytes]:
        """In no particular order, which is much quicker."""
        return self._links.names()

    def oldest(self) -> bytes:
        return self.oldest_link().key

    def oldest_link(self) -> OrderItem:
        link = self._ends.newer
        if link is None or link is self._ends:
            raise KeyError("there are no keys")
        return link

    def note_of(self, key: bytes) -> str | None:
        link = self._links.get(key)
        return None if link is None else link.note

    def put(self, key: bytes, note: str = "") -> None:
        """Make a key the newest, whether or not it was there."""
        link = self._links.get(key)
        if link is None:
            link = self._spare or OrderItem()
            link.key, self._spare = key, None
            self._links.put(key, link)
        else:
            self.detach(link)
        link.note = note
        self.attach(link)

    def attach(self, link: OrderItem) -> None:
        """As the newest."""
        ends = self._ends
        newest = ends.older
        assert newest is not None
        link.older, link.newer = newest, ends
        newest.newer = ends.older = link

    def detach(self, link: OrderItem) -> None:
        older, newer = link.older, link.newer
        assert older is not None and newer is not None
        older.newer, newer.older = newer, older
        link.older = link.newer = None

    def remove(self, key: bytes) -> None:
        link = self._ends.newer
        if link is None or link.key is not key:  # Mostly it is the oldest that goes.
            link = self._links[key]
        self._links.remove(key)
        self.detach(link)
        self._spare = link
