"""A router's tables, served one packet's worth at a time."""

from itertools import count
from typing import Final

from cachetools import TTLCache

from ndnlite.client.commands import TablePage, TableQuery
from ndnlite.errors import InputError, JobError
from ndnlite.node.router import Router
from ndnlite.node.tables import TABLES, Entry, Listing
from ndnlite.protocol import control

MAX_LISTINGS: Final = 8
KEPT_S: Final = 30.0  # After a listing's last page was asked for.
PAGE_BYTES: Final = 7000
KEYS_PER_PAGE: Final = 1024  # That are looked at, so that a rare prefix stalls no packet.
_MAX_URI_CHARACTERS: Final = 2000


class TablePages:
    """Keeps the keys of the listings that are being read, so that a page repeats or skips none."""

    def __init__(self, router: Router) -> None:
        self._router = router
        self._listings: TTLCache[int, Listing] = TTLCache(MAX_LISTINGS, KEPT_S)
        self._serials = count(1)

    def page(self, query: TableQuery, now: float) -> TablePage:
        if query.table not in TABLES:
            raise InputError(f"the tables are {', '.join(TABLES)}")
        if query.cursor is None:
            serial, start, skip = next(self._serials), 0, 0
            listing: Listing | None = Listing(self._router, query.table)
        else:
            serial, start, skip = query.cursor
            listing = self._listings.get(serial)
        if listing is None:
            raise JobError("the router has forgotten this listing; ask again")
        self._listings[serial] = listing
        listing.read_keys(start + KEYS_PER_PAGE + 1)
        entries: list[Entry] = []
        room, end = PAGE_BYTES, min(start + KEYS_PER_PAGE, len(listing.keys))
        for at in range(start, end):
            found = listing.entries(listing.keys[at], now, query.prefix)
            for index, entry in enumerate(map(_shortened, found[skip:]), skip):
                room -= len(control.pack(entry))
                if room < 0 and entries:
                    return TablePage(entries, (serial, at, index))
                entries.append(entry)
            skip = 0
        if end < len(listing.keys):
            return TablePage(entries, (serial, end, 0))
        del self._listings[serial]
        return TablePage(entries, None)


def _shortened(entry: Entry) -> Entry:
    for key in ("name", "prefix"):
        if len(entry.get(key, "")) > _MAX_URI_CHARACTERS:
            entry[key] = entry[key][:_MAX_URI_CHARACTERS] + "..."
    return entry
