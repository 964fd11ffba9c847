"""From each request's URL to its object. The rules and the naming see each distinct URL once."""

from functools import partial
from itertools import islice
from typing import Final

import numpy as np
import polars as pl

from ndnlite.lab.inputs.logs import naming
from ndnlite.lab.inputs.logs.memo import Memo
from ndnlite.lab.inputs.logs.name_columns import NameColumns
from ndnlite.lab.inputs.logs.source import Reading
from ndnlite.lab.inputs.logs.storage.catalogue import MAX_TITLES, Catalogue
from ndnlite.lab.inputs.logs.storage.spool import Records
from ndnlite.objects.rules import UrlRules, multiplying_parameters
from ndnlite.protocol import names
from ndnlite.reading.values import listed

MAX_REMEMBERED_URLS: Final = 2**20
_EXAMINED_URLS: Final = 10_000  # Those with a query, for parameters that multiply the objects.
_MAX_EXAMINED_CHARACTERS: Final = 2000
_FIELDS: Final = [
    ("key", "<u8"),
    ("name", "<u8"),
    ("title", "<u4"),
    ("piece", "<u4"),
    ("rule", "<u4"),
]
_ENTRY: Final = np.dtype([*_FIELDS, ("shortened", "<u4")])
_ANY_LIFETIME_S: Final = 0.123456  # Stands for one that the log gives.


class Urls:
    """Fills in what a request's URL says of it, and enters new names in the `catalogue`."""

    def __init__(self, reading: Reading) -> None:
        self._reading, self._settings = reading, reading.settings
        self._prefix = names.from_uri(self._settings.prefix or "/")
        self.catalogue = Catalogue(self._prefix)
        self._rules = UrlRules(self._settings)
        self._memos: dict[bool, tuple[Memo, Memo]] = {}
        self._classes: dict[object, int] = {}
        self._queries: dict[str, None] = {}
        self._token_kinds: dict[str, None] = {}
        self._shortened_rows = 0

    def fill(self, records: Records, urls: pl.Series, ndn_names: bool) -> None:
        if ndn_names not in self._memos:
            columns = NameColumns(naming.Namer(self._settings, ndn_names), self._prefix)
            by_key = Memo(partial(self._named, columns), _ENTRY, MAX_REMEMBERED_URLS)
            by_url = Memo(partial(self._shortened, by_key), _ENTRY, MAX_REMEMBERED_URLS // 2)
            self._memos[ndn_names] = by_key, by_url
        by_key, by_url = self._memos[ndn_names]
        queried = urls.str.contains(r"\?|hmac=")
        if queried.any():
            entries, flags = np.empty(len(urls), _ENTRY), queried.to_numpy()
            entries[flags], entries[~flags] = (
                by_url(urls.filter(queried)),
                by_key(urls.filter(~queried)),
            )
        else:
            entries = by_key(urls)
        for field, _ in _FIELDS:
            records[field] = entries[field]
        self._shortened_rows += int(entries["shortened"].sum())

    def close(self) -> None:
        """Say what was left out of the names, and what perhaps should be."""
        self._memos.clear()
        if self._shortened_rows:
            self._reading.note(
                "left-out",
                "rows whose tokens ({kinds}) were left out of the object's name, as they would "
                'not be with query = "keep" (--query)',
                self._shortened_rows,
                kinds=", ".join(self._token_kinds),
            )
        wanted = self._settings.query if isinstance(self._settings.query, list) else ()
        if found := [name for name in multiplying_parameters(self._queries) if name not in wanted]:
            self._reading.note(
                "multiplying-parameters",
                "the query parameters {parameters} make many objects of one; if they do not "
                'change the answer, list those that do, as in query = ["id"] (--query id), or set '
                'query = "drop"',
                parameters=listed(found),
            )

    def _shortened(self, by_key: Memo, urls: pl.Series) -> Records:
        keys, flags = [], []
        for text in urls.to_list():
            url, mark, part = text.partition(naming.PART_MARK)
            key, kinds = self._rules.split(url)
            keys.append((key or "/") + mark + part)
            flags.append(bool(kinds))
            for kind in kinds:
                self._token_kinds[kind] = None
        queries = (key.partition(naming.PART_MARK)[0] for key in keys if "?" in key)
        short = (key for key in queries if len(key) < _MAX_EXAMINED_CHARACTERS)
        self._queries |= dict.fromkeys(islice(short, _EXAMINED_URLS - len(self._queries)))
        entries = by_key(pl.Series(keys, dtype=pl.String))
        entries["shortened"] = flags
        return entries

    def _named(self, columns: NameColumns, keys: pl.Series) -> Records:
        rows, catalogue = columns(keys), self.catalogue
        titled = rows.filter(pl.col("title") != b"").unique(
            ["title_mark", "segment"], maintain_order=True
        )
        for mark, title, segment in titled.select("title_mark", "title", "segment").iter_rows():
            if len(catalogue.titles) == MAX_TITLES:
                break
            catalogue.titles[mark] = title
            if segment:
                catalogue.videos.add(mark)
        entries, full = np.zeros(len(keys), _ENTRY), rows["name"].to_list()
        entries["key"] = np.frombuffer(naming.keys_of(full), "<u8")
        entries["name"] = catalogue.add(full)
        entries["title"], entries["piece"] = rows["title_mark"], rows["piece_mark"]
        if self._settings.rule:
            entries["rule"] = list(map(self._class_of, keys.to_list()))
        return entries

    def _class_of(self, text: str) -> int:
        """URLs are alike if the rules make the same of whatever the log may say of them."""
        url, caching = text.partition(naming.PART_MARK)[0], self._rules.caching
        outcomes = caching(url), caching(url, True, _ANY_LIFETIME_S), caching(url, False)
        if outcomes not in self._classes:
            self._classes[outcomes] = len(self._classes)
            self.catalogue.ruled_urls.append(url)
        return self._classes[outcomes]
