"""The names of many URLs at once. The rules are `naming`'s, and see each folder and file once.

Most URLs share their folder, or their file's name, with others. Their names are put together from
those two, in columns. The few whose folder has a say in how the rest is read are named one by one.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, Final
from zlib import crc32

import numpy as np
import polars as pl

from ndnlite.lab.inputs.logs import naming
from ndnlite.protocol import names, tlv
from ndnlite.protocol.titles import ends_in_number, title_of

_MAX_SHORT_BYTES: Final = 250  # Of a folder or a file, such that the two always fit into a name.
_REMEMBERED: Final = 2**16
# A file's name that is a component as it stands: no escape, no type, no query and no segment.
_PLAIN_FILE: Final = r"^[-0-9A-Za-z_~][-.0-9A-Za-z_~]*$"
_MEDIA_FILE: Final = rf"(?i)\.(?:{naming.SEGMENT_ENDINGS}|{naming.MEDIA_ENDINGS})$"
_HEADERS: Final = pl.Series([b"%c%c" % (tlv.GENERIC, size) for size in range(_MAX_SHORT_BYTES + 1)])
_NUMBERED: Final = names.generic("0")
_PARTS: Final = {"parent": pl.Binary, "last": pl.Binary, "like": pl.Binary}
_MARKS: Final = {
    "title": pl.Binary,
    "title_mark": pl.UInt32,
    "piece_mark": pl.UInt32,
    "segment": pl.Boolean,
}


def _by_distinct(
    texts: pl.Series, function: Callable[[Any], tuple[Any, ...]], schema: dict[str, Any]
) -> pl.DataFrame:
    """A row for each text, which `function` makes once for each distinct one."""
    hashes = texts.hash().to_numpy()
    distinct, places = np.unique(hashes, return_inverse=True)
    examples = np.empty(len(distinct), np.int64)
    examples[places] = np.arange(len(hashes))
    found = list(zip(*map(function, texts.gather(examples).to_list()), strict=True))
    return pl.DataFrame(dict(zip(schema, found, strict=False)) or None, schema)[places]


def _with_like(parent: bytes, last: bytes) -> tuple[bytes, bytes, bytes]:
    """With a component that has the same title and piece as `last`; empty if it has no title."""
    if last[0] == tlv.SEGMENT and 2 < len(last) <= 10:
        first = int.from_bytes(last[2:]) // naming.PIECE_SEGMENTS * naming.PIECE_SEGMENTS
        return parent, last, tlv.encode(tlv.SEGMENT, first.to_bytes(8))
    return parent, last, _NUMBERED if ends_in_number(last) else b""


def _marks(name: bytes | None) -> tuple[bytes, int | None, int | None, bool]:
    """None for a mark that is the object's own."""
    if name is None:
        return b"", None, None, False
    parent = names.parent(name)
    title = title_of(parent, last := name[len(parent) :])
    shared, piece = naming.marks(parent, last, title)
    segment = last[0] == tlv.SEGMENT
    return title, shared if title else None, piece if title and segment else None, segment


class NameColumns:
    """Gives the `name`, `title`, `title_mark` and `piece_mark` of URLs, as `naming` would, and
    whether each is a numbered `segment`."""

    def __init__(self, namer: naming.Namer, prefix: bytes) -> None:
        """`namer` has no prefix of its own."""
        self._namer, self._prefix = namer, prefix
        self._folder = lru_cache(_REMEMBERED)(lambda folder: (namer.parent_of(folder),))
        self._marks = lru_cache(_REMEMBERED // 4)(_marks)
        self._file = lru_cache(_REMEMBERED)(lambda file: _with_like(*namer.split("/" + file)))

    def __call__(self, texts: pl.Series) -> pl.DataFrame:
        parent, last, like = pl.col("parent"), pl.col("last"), pl.col("like")
        rows = self._parts(texts)
        if self._prefix:
            inside = (parent + last).bin.starts_with(self._prefix)
            rows = rows.with_columns(
                pl.when(inside).then(parent).otherwise(self._prefix + parent).alias("parent")
            )
        rows = rows.with_columns(name=parent + last)
        own = np.fromiter(map(crc32, rows["name"].to_list()), np.uint32, len(rows))
        alike = rows.select(pl.when(like != b"").then(parent + like)).to_series()
        marks = _by_distinct(alike, self._marks, _MARKS).hstack(rows.select("name"))
        return marks.with_columns(pl.col("title_mark", "piece_mark").fill_null(pl.Series(own)))

    def _parts(self, texts: pl.Series) -> pl.DataFrame:
        folder, file = pl.col("folder"), pl.col("file")
        rows = pl.DataFrame({"text": texts, "file": texts.str.split("/").list.last()})
        rows = rows.with_row_index("row").with_columns(folder=pl.col("text").str.strip_suffix(file))
        short = rows.select(
            (folder.str.len_bytes() <= _MAX_SHORT_BYTES)
            & file.str.len_bytes().is_between(1, _MAX_SHORT_BYTES)
            & ((folder != "") | ~file.str.contains(":", literal=True))
        ).to_series()
        usual, odd = rows.filter(short), rows.filter(~short)
        usual = usual.hstack(_by_distinct(usual["folder"], self._folder, {"start": pl.Binary}))
        odd = pl.concat([odd, usual.filter(pl.col("start").is_null()).drop("start")])
        usual = usual.drop_nulls("start")
        is_plain = usual["file"].str.contains(_PLAIN_FILE) & ~usual["file"].str.contains(
            _MEDIA_FILE
        )
        plain, other = usual.filter(is_plain), usual.filter(~is_plain)
        plain = plain.select(
            "row",
            parent="start",
            last=_HEADERS.gather(plain["file"].str.len_bytes()) + plain["file"].cast(pl.Binary),
            like=pl.when(file.str.contains("^[^.]*[0-9]$")).then(_NUMBERED).otherwise(b""),
        )
        other = other.hstack(_by_distinct(other["file"], self._file, _PARTS))
        other = other.select(
            "row", (pl.col("start") + pl.col("parent")).alias("parent"), "last", "like"
        )
        alone = _by_distinct(odd["text"], lambda text: _with_like(*self._namer.split(text)), _PARTS)
        return pl.concat([plain, other, odd.select("row").hstack(alone)]).sort("row")
