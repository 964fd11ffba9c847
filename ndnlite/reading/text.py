"""Text files however they were saved: compressed or not, in any usual encoding and line end."""

import codecs
import functools
import gzip
import io
import logging
import os
import re
import sys
import zlib
from collections.abc import Callable, Generator, Iterator
from itertools import chain
from pathlib import Path
from typing import IO, Final, cast

from ndnlite.errors import InputError, LineError, line_error
from ndnlite.notices import Notice

MAX_TEXT_BYTES: Final = 32 * 2**20
MAX_STREAM_BYTES: Final = 64 * 2**30
MAX_LINE_CHARACTERS: Final = 2**16
MAX_BLANK_LINES: Final = 2**21  # Twice the rows of a spreadsheet, which may all be saved.
CODE_PAGE_VARIABLE: Final = "NDNLITE_CODE_PAGE"

_BLOCK_BYTES: Final = 2**16
_PACKINGS: Final = {
    "gzip": re.compile(rb"\x1f\x8b"),
    "bzip2": re.compile(rb"BZh[1-9](1AY&SY|\x17rE8P\x90)"),
    "xz": re.compile(rb"\xfd7zXZ\0"),
    "zstd": re.compile(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18"),
}
_ESCAPE: Final = "ndnlite-percent"
_CONTROLS: Final = re.compile(r"[\x00-\x08\x0e-\x19]")
# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS: Final = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_NOT_TEXT: Final = {
    b"PK\x03\x04": "a zip archive or a workbook; unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "an Office document; save the sheet as CSV",
    b"PAR1": "a Parquet file; export it as CSV",
    b"%PDF-": "a PDF document, not text",
}
# A letter in UTF-8, a run of accents that no Western word has, or a byte that Windows-1252 lacks.
_NOT_WESTERN: Final = re.compile(rb"\xc3[\x80-\xbf]|[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]")
_DECLARATION: Final = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)["']""")

_log = logging.getLogger(__name__)


def read_text(path: Path, max_bytes: int = MAX_TEXT_BYTES) -> str:
    """The whole file, with every line end as a newline. The limit holds unpacked too."""
    return "".join(_pieces(path, read_blocks(path, max_bytes)))


def read_lines(path: Path, max_bytes: int = MAX_STREAM_BYTES) -> Generator[str, None, None]:
    """The file's lines without their ends, blank ones included, in bounded memory."""
    rest = ""
    count = blank = 0
    for piece in _pieces(path, read_blocks(path, max_bytes)):
        lines = (rest + piece).split("\n")
        longest = max(lines, key=len)
        if len(longest) > MAX_LINE_CHARACTERS:
            line = count + lines.index(longest) + 1
            raise line_error(path, line, f"longer than {MAX_LINE_CHARACTERS:,} characters")
        rest = lines.pop()
        count, blank = count + len(lines), blank + lines.count("")
        check_blank_lines(path, blank, count)
        yield from lines
    if rest:
        yield rest


def read_log_text(path: Path, blocks: Iterator[bytes]) -> Iterator[str]:
    """The text of a file that a server wrote, where damage costs a line and not the file.

    A byte outside the encoding becomes `%E9`, and the zero bytes that a crash leaves are dropped.
    """
    return _pieces(path, blocks, lenient=True)


def check_blank_lines(path: Path, blank: int, lines: int) -> None:
    """A small compressed file can hold billions, which would take hours to skip."""
    if blank > MAX_BLANK_LINES + 10 * (lines - blank):
        raise InputError(
            f"{path}: {blank:,} of its first {lines:,} lines are blank or comments, "
            "which is too many for a file of rows"
        )


def _escaped(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return "".join(f"%{byte:02X}" for byte in error.object[error.start : error.end]), error.end


codecs.register_error(_ESCAPE, _escaped)


def _unpacker(file: io.BufferedReader, packing: str) -> tuple[io.BufferedIOBase, type[Exception]]:
    """The unpacked stream, and what it raises for damaged data besides OSError and EOFError.

    Libraries are imported when needed, so that a daemon does not load them to read its settings.
    """
    if packing == "gzip":
        return gzip.GzipFile(fileobj=file), zlib.error
    if packing == "bzip2":
        import bz2

        return bz2.BZ2File(file), OSError
    if packing == "xz":
        import lzma

        return lzma.LZMAFile(file), lzma.LZMAError
    if sys.version_info >= (3, 14):
        from compression import zstd
    else:
        from backports import zstd
    return zstd.ZstdFile(file), zstd.ZstdError


def _unpacked(path: Path, file: io.BufferedReader, packing: str) -> Iterator[bytes]:
    stream, damage = _unpacker(file, packing) if packing else (file, OSError)
    try:
        while block := stream.read(_BLOCK_BYTES):
            yield block
    except (damage, OSError, EOFError) as error:
        if not packing:
            raise
        raise InputError(f"{path}: the {packing} data is damaged or cut short ({error})") from None


def read_blocks(
    path: Path, max_bytes: int = MAX_STREAM_BYTES, member: Callable[[], IO[bytes]] | None = None
) -> Iterator[bytes]:
    """The file's bytes, unpacked. `member` opens one that lies in an archive."""
    limit = f"{max_bytes / 2**30:g} GiB" if max_bytes >= 2**30 else f"{max_bytes / 2**20:g} MiB"
    try:
        with cast(io.BufferedReader, member() if member else open(path, "rb")) as file:
            if not member and os.fstat(file.fileno()).st_size > max_bytes:
                raise InputError(f"{path}: larger than the limit of {limit}")
            packing = next((name for name, at in _PACKINGS.items() if at.match(file.peek(10))), "")
            total = 0
            for block in _unpacked(path, file, packing):
                total += len(block)
                if total > max_bytes:
                    when = " once unpacked" if packing else ""
                    raise InputError(f"{path}: larger than the limit of {limit}{when}")
                yield block
    except OSError as error:
        raise InputError(f"{path}: {(error.strerror or str(error)).lower()}") from None
    except ValueError as error:
        raise InputError(f"{str(path)!r}: not a file name ({error})") from None


def _marked_encoding(head: bytes) -> str | None:
    """The encoding that the first bytes give away, if they do."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero in every other byte of digits and punctuation.
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 and min(even, odd) < max(even, odd) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    if declared := _DECLARATION.match(head):
        name = declared[1].decode().lower()
        # Editors change the encoding and leave "utf-8" standing, so only a code page is believed.
        if re.fullmatch(r"(windows-|cp)125[0-8]|iso-8859-([1-9]|1[013-6])|latin-?1", name):
            return name
    return None


def _code_page(path: Path, line: int, block: bytes, lenient: bool) -> str:
    """The encoding of a file whose first bytes beyond ASCII, in this block, are not UTF-8."""
    if b"\0" in block and not lenient:
        raise InputError(f"{path}: this is not a text file (it holds zero bytes)")
    if chosen := os.environ.get(CODE_PAGE_VARIABLE):
        try:
            b"a".decode(chosen)
        except (LookupError, ValueError):
            raise InputError(f"{CODE_PAGE_VARIABLE}: {chosen!r} is not a code page") from None
        return chosen
    if doubt := _NOT_WESTERN.search(block):
        if lenient:
            _report_escapes(path)
            return "utf-8"
        line += block.count(b"\n", 0, doubt.start())
        raise LineError(
            f"{path}: line {line}: the file is neither all UTF-8 nor Windows-1252; save it as "
            f"UTF-8, or name its code page, as in {CODE_PAGE_VARIABLE}=cp1251"
        )
    _report_guess(path)
    return "cp1252"


@functools.lru_cache(maxsize=64)
def _report_guess(path: Path) -> None:
    """Cached, so that a file that is read many times is reported once."""
    wording = "{path}: not UTF-8, so read as Windows-1252 (Western European)"
    _log.warning(Notice("guessed-encoding", wording, path=path))


@functools.lru_cache(maxsize=64)
def _report_escapes(path: Path) -> None:
    wording = (
        "{path}: bytes that are not UTF-8 were kept as in %E9; if the file has a code page, "
        "name it, as in {variable}=cp1251"
    )
    _log.warning(Notice("escaped-bytes", wording, path=path, variable=CODE_PAGE_VARIABLE))


def _is_binary(head: str) -> bool:
    """Long runs of zeros do not count: a log that is truncated while in use begins with one."""
    text = re.sub(r"\0{16,}", "", head)
    return len(_CONTROLS.findall(text)) > max(2, len(text) / 50)


def _pieces(path: Path, blocks: Iterator[bytes], lenient: bool = False) -> Iterator[str]:
    """Decoded blocks, with line ends made uniform."""
    head = next(blocks, b"")
    for magic, what in _NOT_TEXT.items():
        if head.startswith(magic):
            raise InputError(f"{path}: this is {what}")
    marked = _marked_encoding(head)
    encoding = marked or "utf-8"
    if lenient and _is_binary(head.decode(encoding, "replace")):
        raise InputError(f"{path}: this is not a text file (it holds control bytes)")
    errors = _ESCAPE if lenient else "strict"
    decoder = codecs.getincrementaldecoder(encoding)(errors if marked else "strict")
    undecided = marked is None  # Stays true for as long as all has been ASCII.
    line = 1
    held = ""
    for block in chain([head], blocks, [b""]):
        try:
            try:
                text = decoder.decode(block, not block)
            except UnicodeDecodeError as error:
                if undecided and error.object[: error.start].isascii():
                    encoding = _code_page(path, line, error.object, lenient)
                elif not lenient:
                    raise
                else:
                    _report_escapes(path)
                decoder = codecs.getincrementaldecoder(encoding)(errors)
                text = decoder.decode(error.object)
        except UnicodeDecodeError as error:
            line += error.object[: error.start].count(b"\n")
            raise LineError(
                f"{path}: line {line}: byte 0x{error.object[error.start]:02x} is not "
                f"{encoding.removesuffix('-sig')} text; save the file as UTF-8"
            ) from None
        undecided = undecided and text.isascii()
        if "\0" in text and not lenient:
            raise InputError(f"{path}: this is not a text file (it holds zero bytes)")
        # A block can end between the two halves of CRLF.
        text, held = held + text, ""
        if block and text.endswith("\r"):
            text, held = text[:-1], "\r"
        # Files that were joined carry a byte-order mark in the middle; DOS ends one with Ctrl-Z.
        text = text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text
        for mark in "\ufeff\x1a\0":
            text = text.replace(mark, "") if mark in text else text
        line += 0 if lenient else text.count("\n")
        yield text
