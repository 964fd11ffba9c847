"""Finding stored names by a prefix, in time that hardly grows with their number."""

from bisect import bisect_left
from typing import Final

_PAGE: Final = 512  # Names. A page that reaches twice this is cut in two.


def _after(prefix: bytes) -> bytes:
    """Sorts after every name with the prefix, since no component's type starts with 0xFF."""
    return prefix + b"\xff"


class PrefixIndex:
    """Names in canonical order, in pages, so that no change moves more than a page."""

    def __init__(self, names: list[bytes]) -> None:
        names = sorted(names)
        self._pages = [names[at : at + _PAGE] for at in range(0, len(names), _PAGE)] or [[]]
        # For each page but the last, a name that is after none of the next and before none of its.
        self._bounds = [page[-1] for page in self._pages[:-1]]

    def add(self, name: bytes) -> None:
        at = bisect_left(self._bounds, name)
        page = self._pages[at]
        page.insert(bisect_left(page, name), name)
        if len(page) >= 2 * _PAGE:
            self._pages[at : at + 1] = [page[:_PAGE], page[_PAGE:]]
            self._bounds.insert(at, page[_PAGE - 1])

    def remove(self, name: bytes) -> None:
        at = bisect_left(self._bounds, name)
        page = self._pages[at]
        page.pop(bisect_left(page, name))
        if not page and self._bounds:
            self._pages.pop(at)
            self._bounds.pop(min(at, len(self._bounds) - 1))

    def under(self, prefix: bytes, limit: int, before: bytes | None = None) -> list[bytes]:
        """Up to `limit` names with the prefix, the last first: so the highest version leads.

        To go on from there, give the last of them as `before`.
        """
        end = _after(prefix) if before is None else before
        at = bisect_left(self._bounds, end)
        place = bisect_left(self._pages[at], end)
        found: list[bytes] = []
        while len(found) < limit and (place or at):
            if not place:
                at -= 1
                place = len(self._pages[at])
            place -= 1
            name = self._pages[at][place]
            if not name.startswith(prefix):
                break
            found.append(name)
        return found
