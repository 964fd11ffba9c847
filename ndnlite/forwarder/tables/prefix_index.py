"""A table by name that also finds names by a prefix, and never stops to grow or to sort."""

from bisect import bisect_left
from typing import Final, Generic, TypeVar

SPLIT_AT: Final = 12_000  # A table of up to this many names is one page.

_PAGE: Final = 1024  # Names. A page is cut at twice this, and joined to another at an eighth.
_bisect: Final = bisect_left  # Compiled code finds a constant without a lookup by name.

V = TypeVar("V")


class _Page(Generic[V]):
    """The names of one range. They are sorted only while prefixes are being looked up there."""

    def __init__(self, values: dict[bytes, V]) -> None:
        self.values = values
        self.order: list[bytes] | None = None
        self.changes = 0

    def sorted_names(self) -> list[bytes]:
        self.changes = 0
        if self.order is None:
            self.order = sorted(self.values)
        return self.order

    def note(self, name: bytes, was_added: bool) -> None:
        order = self.order
        self.changes += 1
        if order is None or self.changes > len(order):
            self.order = None
        elif was_added:
            order.insert(_bisect(order, name), name)
        else:
            order.pop(_bisect(order, name))


class PrefixIndex(Generic[V]):
    """A dictionary by name, cut into pages by ranges of canonical order.

    No step works on more than a page or two, where one dict of a million names would take 100 ms
    to copy itself, and longer to sort.
    """

    def __init__(self) -> None:
        self.split_at = SPLIT_AT  # A simulation, which cannot stall, may raise it.
        self._size = 0
        self._pages: list[_Page[V]] = [_Page({})]
        self._bounds: list[bytes] = []  # The last name that each page but the last may have.
        self._page = self._pages[0]  # The latest that was used, and its place.
        self._at = 0

    def __len__(self) -> int:
        return self._size

    def _page_of(self, name: bytes) -> _Page[V]:
        bounds, at = self._bounds, self._at
        if bounds and ((at < len(bounds) and name > bounds[at]) or (at and name <= bounds[at - 1])):
            self._turn_to(_bisect(bounds, name))
        return self._page

    def _turn_to(self, at: int) -> None:
        self._at, self._page = at, self._pages[at]

    def get(self, name: bytes) -> V | None:
        return self._page_of(name).values.get(name)

    def add(self, name: bytes, value: V) -> None:
        """The name must be new."""
        page = self._page_of(name)
        page.values[name] = value
        self._size += 1
        if page.order is not None:
            page.note(name, True)
        if len(page.values) > (2 * _PAGE if self._bounds else self.split_at):
            self._cut(page, self._at)

    def _cut(self, page: _Page[V], at: int) -> None:
        names, values = page.sorted_names(), page.values
        count = len(names) // _PAGE
        parts = [
            names[len(names) * n // count : len(names) * (n + 1) // count] for n in range(count)
        ]
        self._pages[at : at + 1] = [_Page({name: values[name] for name in part}) for part in parts]
        self._bounds[at:at] = [part[-1] for part in parts[:-1]]
        self._turn_to(at)

    def remove(self, name: bytes) -> None:
        page = self._page_of(name)
        del page.values[name]
        self._size -= 1
        if page.order is not None:
            page.note(name, False)
        if self._bounds and len(page.values) < _PAGE // 8:
            self._join(min(self._at, len(self._bounds) - 1))

    def _join(self, at: int) -> None:
        """Make one page of this one and the next."""
        joined = _Page(self._pages[at].values | self._pages[at + 1].values)
        self._pages[at : at + 2] = [joined]
        self._bounds.pop(at)
        self._turn_to(at)
        if len(joined.values) > 2 * _PAGE:
            self._cut(joined, at)

    def names(self) -> list[bytes]:
        return [name for page in self._pages for name in page.values]

    def under(self, prefix: bytes, limit: int, before: bytes | None = None) -> list[bytes]:
        """Up to `limit` names with the prefix, the last first: so the highest version leads.

        To go on from there, give the last of them as `before`.
        """
        end = prefix + b"\xff" if before is None else before  # No component starts with 0xFF.
        at: int = _bisect(self._bounds, end)
        order = self._pages[at].sorted_names()
        place: int = _bisect(order, end)
        found: list[bytes] = []
        while len(found) < limit and (place or at):
            if not place:
                at -= 1
                order = self._pages[at].sorted_names()
                place = len(order)
            place -= 1
            if not order[place].startswith(prefix):
                break
            found.append(order[place])
        return found
