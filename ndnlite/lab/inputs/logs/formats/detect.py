"""Which reader a file is for: the one that the settings name, or else the one that it fits."""

import re
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain
from typing import Final

import polars as pl

from ndnlite.lab.inputs.logs.columns import headings
from ndnlite.lab.inputs.logs.columns.evidence import most
from ndnlite.lab.inputs.logs.formats import (
    access,
    bare,
    binary,
    headed,
    json_lines,
    known,
    matching,
    pairs,
    w3c,
)
from ndnlite.lab.inputs.logs.formats.delimited import Delimited
from ndnlite.lab.inputs.logs.settings import LogSettings
from ndnlite.lab.inputs.logs.source import LINE, TEXT, Section, Source, block_of
from ndnlite.reading.table import is_comment
from ndnlite.reading.text import read_log_text

_Reader = Callable[[Source], Iterator[Section]]

_LOOKED_AT: Final = 100  # Lines.
_MAX_WRAPPINGS: Final = 3
# What Docker Compose, `docker logs -t`, Kubernetes and syslog put before a server's lines.
_PREFIXES: Final = (
    r"(?:<[0-9]+>[0-9]? ?)?(?:[A-Z][a-z]{2} +[0-9]+ [0-9:.]+|[-0-9]{10}T\S+) (?:\S+ ){0,3}?\S+: ",
    r"\s*(?:\S+ +\| )?[-0-9]{10}T\S+ (?:std(?:out|err) F )?",
    r"\s*\S+ +\| ",
    r".{0,200}?\]: ",
)
# Where Docker, Vector, Logstash, journald, Google, Splunk, Loki and Fluent Bit keep the line.
_MESSAGES: Final = ("log", "message", "@message", "msg", "textpayload", "_raw", "line", "body")
# A row that a spreadsheet has taken for one cell, and so has put in quotes.
_ONE_CELL: Final = re.compile(r'"(?!/|https?:)(?=(?:[^ \t,;|]*+[ \t,;|]){2})(?:[^"]|"")*+"')
# The header of a table in which such lines were exported, as from CloudWatch.
_MESSAGE_HEADER: Final = re.compile(
    rf'(?i)(?:[^=:/\[]*[\t,;])?"?(?:{"|".join(_MESSAGES)})"?(?:[\t,;][^=:/\[]*)?'
)


def sections(source: Source, blocks: Iterator[bytes]) -> Iterator[Section]:
    """Those of a file with these bytes. None for an empty file, such as rotation leaves."""
    head, wanted = next(blocks, b""), source.settings.format
    source.start = head
    blocks = chain([head], blocks)
    if wanted == "parquet" or head.startswith(binary.PARQUET_MARK):
        return binary.read_parquet(source, blocks)
    if wanted == "oracle-general" or wanted == "auto" and binary.is_oracle(source.path, head):
        return binary.read_oracle(source, blocks)
    pieces = read_log_text(source.path, blocks)
    first = next(pieces)
    pieces = chain([first], pieces)
    if wanted != "ids" and (start := json_lines.start_of_list(first)) is not None:
        source.take(json_lines.objects_as_lines(source, pieces, start))
    else:
        source.take_text(pieces)
    return _of_lines(source, _MAX_WRAPPINGS)


def _of_lines(source: Source, wrappings: int) -> Iterator[Section]:
    if not source.sample:
        return iter(())
    settings, wanted = source.settings, source.settings.format
    rows = [line for line in source.sample if not is_comment(line[1])][:_LOOKED_AT]
    lines = block_of(rows)
    if wanted != "ids" and wrappings and most(_ONE_CELL.fullmatch(text) for _, text in rows):
        source.take(block.with_columns(matching.unquoted(TEXT, '""')) for block in source.blocks())
        return _of_lines(source, wrappings - 1)
    if wanted == "w3c" or wanted == "auto" and not settings.log_format and w3c.recognises(source):
        return w3c.read(source)
    own_json = settings.log_format and _server_reader(lines, settings)
    if wanted == "jsonl" or rows and not own_json and json_lines.recognises([t for _, t in rows]):
        json_lines.take_leading_time(source)
        paths, sample = json_lines.sample_table(source)
        names = [".".join(path) for path in paths]
        place = _message_place(names, sample, settings) if wrappings else None
        if place is not None:
            # Docker keeps a server's error log in the same file.
            streams = [at for at, name in enumerate(names) if name == "stream"]
            streams *= any(row[at] == "stdout" for row in sample for at in streams)
            frames = json_lines.frames(source, source.blocks(), paths, [place, *streams])
            wanted_rows = [pl.col(f"c{at}") != "stderr" for at in streams] or [pl.lit(True)]
            source.take(_messages(frame.filter(wanted_rows), place) for frame in frames)
            return _of_lines(source, wrappings - 1)
        if wanted in ("auto", "jsonl"):
            return json_lines.read(source, paths, sample)
    exported = rows and _MESSAGE_HEADER.fullmatch(rows[0][1]) and wrappings
    if not exported and (found := _prefixed_reader(lines, settings)):
        if found[0]:
            source.take(matching.without_prefix(source.blocks(), found[0]))
        return found[1](source)
    if wanted in ("pairs", "ltsv"):
        raise source.error(source.first_line, f"this is no row of a log in the {wanted} format")
    header = headed.find_header(source) if wanted in ("auto", "table") or exported else None
    if header is None:
        return bare.read(source)
    table = Delimited(source, header.line + 1, header.between, len(header.names), header.names)
    sample = headed.sample_under(source, header)
    if wrappings and (place := _message_place(header.names, sample, settings)) is not None:
        source.take(_messages(frame, place) for frame in table.frames([place]))
        return _of_lines(source, wrappings - 1)
    return headed.read(source, header, table, sample)


def _prefixed_reader(lines: pl.DataFrame, settings: LogSettings) -> tuple[str, _Reader] | None:
    """A server's format, and what stands before each of its rows."""
    for prefix in _PREFIXES:
        if most(re.match(prefix, text[:300]) for text in lines["text"].to_list()):
            [inner] = matching.without_prefix(iter([lines]), prefix)
            if read := _server_reader(inner, settings):
                return prefix, read
    if read := _server_reader(lines, settings, insist=True):
        return "", read
    style = pairs.style_of(lines, settings.format)
    return ("", partial(pairs.read, style=style)) if style else None


def _server_reader(
    lines: pl.DataFrame, settings: LogSettings, insist: bool = False
) -> _Reader | None:
    """For a format with fixed fields that a quarter of the lines have. With `insist`, also for
    the one that the settings name, so that its reader says what is wrong."""
    wanted, found = settings.format, list[tuple[int, _Reader]]()
    if directive := settings.log_format:
        found.append(
            (known.fits_own(lines, directive), partial(known.read_own, directive=directive))
        )
    else:
        if best := known.best(lines, wanted):
            found.append((best[0], partial(known.read, known=best[1][0], shape=best[1][1])))
        if wanted in ("auto", "common", "combined"):
            found.append((access.count_fitting(lines), access.read))
    count, read = max(found, key=lambda one: one[0], default=(0, None))
    named = insist and (wanted != "auto" or directive)
    return read if named or count and 4 * count >= len(lines) else None


def _message_place(names: list[str], sample: list[list[str]], settings: LogSettings) -> int | None:
    """The column in which a shipper has kept the server's lines, unless it has parsed them."""
    if settings.given_columns().get("name") in names:
        return None
    if headings.matches("name", names, headings.NESTED) and headings.matches("status", names):
        return None
    for place, name in enumerate(names):
        if name.lower().rpartition(".")[2] in _MESSAGES:
            texts = [row[place].strip() for row in sample if row[place:]][:_LOOKED_AT]
            lines = block_of(list(enumerate(texts)))
            if texts and (json_lines.recognises(texts) or _prefixed_reader(lines, settings)):
                return place
    return None


def _messages(frame: pl.DataFrame, place: int) -> pl.DataFrame:
    return frame.select(LINE, text=pl.col(f"c{place}")).with_columns(TEXT.str.strip_chars("\r\n"))
