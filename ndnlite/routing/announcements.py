"""The prefixes that this router announces, dealt out to its advertisement and its pages."""

from collections.abc import Iterable
from typing import Final

from ndnlite.errors import JobError
from ndnlite.routing.database import MAX_ADVERT_BYTES, MAX_PAGES

MAX_ANNOUNCED: Final = 20_000
PAGE_BYTES: Final = MAX_ADVERT_BYTES - 160  # The rest is for a router's name and two numbers.

_OVERHEAD: Final = 3  # Of a byte string in CBOR.
_SPARE_PAGES: Final = 8  # For what new links push out of the advertisement.


class Announcements:
    """A prefix stays where it was put, so that one registration floods one page. Page 0 is the
    advertisement, which is all that a router of release 0.1 reads."""

    def __init__(self) -> None:
        self._page_of: dict[bytes, int] = {}
        self._pages: list[dict[bytes, None]] = [{}]
        self._used = [0]
        self._advert_room = PAGE_BYTES
        self._changed: set[int] = set()

    def __contains__(self, prefix: bytes) -> bool:
        return prefix in self._page_of

    def add(self, prefix: bytes) -> None:
        if len(prefix) + _OVERHEAD > PAGE_BYTES:
            raise JobError(f"a prefix of over {PAGE_BYTES - _OVERHEAD} bytes cannot be announced")
        if len(self._page_of) >= MAX_ANNOUNCED:
            raise JobError(f"a router announces at most {MAX_ANNOUNCED:,} prefixes")
        last = MAX_PAGES - _SPARE_PAGES
        # While the spare pages are in use the advertisement takes no more, so they never fill.
        if not self._place(prefix, 1 if any(self._used[last + 1 :]) else 0, last):
            megabytes = last * PAGE_BYTES / 1e6
            raise JobError(f"a router announces at most {megabytes:.1f} MB of prefixes")

    def _place(self, prefix: bytes, first: int, last: int) -> bool:
        size = len(prefix) + _OVERHEAD
        for number in range(first, last + 1):
            self._grow_to(number)
            if self._used[number] + size <= (PAGE_BYTES if number else self._advert_room):
                self._page_of[prefix] = number
                self._pages[number][prefix] = None
                self._used[number] += size
                self._changed.add(number)
                return True
        return False

    def _grow_to(self, number: int) -> None:
        while len(self._pages) <= number:
            self._pages.append({})
            self._used.append(0)

    def remove(self, prefix: bytes) -> None:
        number = self._page_of.pop(prefix)
        del self._pages[number][prefix]
        self._used[number] -= len(prefix) + _OVERHEAD
        self._changed.add(number)

    def touch(self, number: int) -> None:
        """Have a page sent again, even an empty one."""
        self._grow_to(number)
        self._changed.add(number)

    def for_advert(self, room: int) -> list[bytes]:
        """The prefixes of the advertisement, after moving to pages what `room` cannot hold."""
        self._advert_room = min(room, PAGE_BYTES)
        while self._used[0] > max(room, 0):
            prefix = next(reversed(self._pages[0]))
            self.remove(prefix)
            self._place(prefix, 1, MAX_PAGES)
        return list(self._pages[0])

    def changed_pages(self) -> list[tuple[int, list[bytes]]]:
        changed, self._changed = sorted(self._changed - {0}), set()
        return [(number, list(self._pages[number])) for number in changed]


def check_fit(prefixes: Iterable[bytes]) -> None:
    """Raise JobError unless one router can announce all these different prefixes."""
    trial = Announcements()
    for prefix in prefixes:
        trial.add(prefix)
