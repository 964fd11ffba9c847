"""Which reader a file is for: the one that `format` names, or else the one that its lines fit."""

from collections.abc import Iterator
from typing import Final

from ndnlite.lab.inputs.logs.formats import access, bare, headed, json_lines, squid, w3c
from ndnlite.lab.inputs.logs.source import Section, Source
from ndnlite.reading.table import is_comment

_READERS: Final = (
    (("w3c",), w3c.recognises, w3c.read),
    (("jsonl",), json_lines.recognises, json_lines.read),
    (("common", "combined", "haproxy", "elb", "s3"), access.recognises, access.read),
    (("squid",), squid.recognises, squid.read),
)


def sections(source: Source) -> Iterator[Section]:
    """None for an empty file, such as rotation leaves."""
    if not source.sample:
        return iter(())
    wanted = source.settings.format
    lines = [line for _, line in source.sample if not is_comment(line)][:100] or [""]
    for formats, recognises, read in _READERS:
        if wanted in formats or wanted == "auto" and recognises(source, lines):
            return read(source)
    header = headed.find_header(source) if wanted in ("auto", "table") else None
    return bare.read(source) if header is None else headed.read(source, header)
