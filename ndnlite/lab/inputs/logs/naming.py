"""From a URL, a key or an NDN URI to a name. Any text has one, and different objects differ."""

import re
from hashlib import blake2b
from typing import Final
from urllib.parse import unquote_to_bytes
from zlib import crc32

from ndnlite.errors import InputError
from ndnlite.lab.inputs.logs.settings import LogSettings
from ndnlite.protocol import names, tlv

MAX_NAME_BYTES: Final = 2000
PIECE_SEGMENTS: Final = 256  # As far as `tiered` and `learned` follow a viewer.
PART_MARK: Final = "\n"  # Between a URL and the part of it that was asked for.
SEGMENT_ENDINGS: Final = "ts|m4s|m4f|cmf[vat]|fmp4"
# These endings also serve for whole films and songs, so the name must say that it is a piece.
MEDIA_ENDINGS: Final = "mp4|m4[av]|aac|ac3|ec3|mp3|webm|(?:web)?vtt|dash"

_URL: Final = re.compile(r"(?is)https?://(?:[^/?@]*@)?([^/?]*?)(?::80|:443)?((?:[/?].*)?)")
_TYPED: Final = re.compile(r"[-a-z0-9]{1,13}=[^=&]*$")
_NDN: Final = re.compile(r"(?i)(ndn|ccnx):")
_SEGMENT_FILE: Final = re.compile(rf"(?i)([^/]*)\.({SEGMENT_ENDINGS})")
_MEDIA_FILE: Final = re.compile(rf"(?i)([^/]*)\.({MEDIA_ENDINGS})")
_PIECE: Final = re.compile(r"(?i)(?:seg(?:ment)?|chunk|frag(?:ment)?|sequence)[-_.]?([0-9]+)")
_NUMBER_APART: Final = re.compile(r"(?:^|[-_.=])([0-9]+)$")
_NUMBER_LAST: Final = re.compile(r"(?<![0-9])([0-9]+)$")
_INIT: Final = re.compile(r"(?i)(?<![a-z])init")
_MEDIA_ENDS: Final = "sfvat4c3mhSFVATCMH"  # Rules most names out at a glance.
_MAX_DIGITS: Final = 18


def key_of(name: bytes) -> bytes:
    """Eight bytes that stand for a name."""
    return blake2b(name, digest_size=8).digest()


def keys_of(many: list[bytes]) -> bytes:
    """Their keys, joined. Copying a hash takes half the time of setting up a new one."""
    fresh, keys = blake2b(digest_size=8).copy, []
    for name in many:
        own = fresh()
        own.update(name)
        keys.append(own.digest())
    return b"".join(keys)


def marks(parent: bytes, last: bytes, title: bytes) -> tuple[int, int]:
    """Hashes of the object's title, and of its piece, for where a title is too long to keep whole.

    A piece is PIECE_SEGMENTS in a row. What is in no title stands for its own title and piece, and
    a name that merely ends in a number for its own piece.
    """
    if title and last[0] == tlv.SEGMENT:
        number = int.from_bytes(last[2:]) // PIECE_SEGMENTS
        return crc32(title), crc32(b"%b%d" % (title, number))
    own = crc32(parent + last)
    return crc32(title) if title else own, own


def part_text(first: int, last: int) -> str:
    """Ranges that cut an object into equal slices are its segments, as `coop` needs them."""
    length = last - first + 1
    if first >= 0 and last >= 0 and first % length == 0:
        return f"bytes_{length}/seg={first // length}"
    return f"bytes_{first if first >= 0 else ''}-{last if last >= 0 else ''}"


def _index_in_file(file_name: str) -> tuple[int, int] | None:
    """Where the number stands in the name of an HLS or DASH segment."""
    sure = _SEGMENT_FILE.fullmatch(file_name)
    file = sure or _MEDIA_FILE.fullmatch(file_name)
    if not file or len(stem := file[1]) > 255 or _INIT.search(stem):
        return None
    piece = _PIECE.search(stem)
    if not sure and not piece:
        return None
    number = _NUMBER_APART.search(stem) or piece or _NUMBER_LAST.search(stem)
    return number and number.span(1)


def _generic(octets: bytes) -> bytes:
    if len(octets) < 253:
        return b"%c%c%b" % (tlv.GENERIC, len(octets), octets)
    return tlv.encode(tlv.GENERIC, octets)


def _component(text: str, ndn: bool) -> bytes:
    """`seg=3` is typed. `v=abc`, and a stray %, are plain text."""
    if "=" in text and _TYPED.match(text) or ndn and "..." in text:
        try:
            typed = names.from_uri("/" + text)
        except InputError:
            pass
        else:
            if ndn or typed[0] > tlv.PARAMETERS_DIGEST and names.to_uri(typed)[1:] == text:
                return typed
    return _generic(unquote_to_bytes(text) if "%" in text else text.encode(errors="replace"))


class Namer:
    """Gives a name as its parent and its last component, since segments share the first."""

    def __init__(self, settings: LogSettings, ndn_names: bool) -> None:
        self._ndn_names = ndn_names
        self._segments = settings.segments != "none"
        own = settings.segments not in ("auto", "none")
        self._pattern = re.compile(settings.segments) if own else None

    def parent_of(self, folder: str) -> bytes | None:
        """What the names in a folder, such as `/a/b/`, begin with. None if the folder has a say
        in how the rest is read."""
        if self._pattern or "?" in folder or PART_MARK in folder or folder.endswith("//"):
            return None
        if folder[:1] != "/" and ":" in folder and (self._ndn_names or not _URL.match(folder)):
            return None
        return self.split(folder + "x")[0]

    def split(self, text: str) -> tuple[bytes, bytes]:
        text, _, part = text.partition(PART_MARK)
        text, ndn = self._path(text)
        if self._segments and (span := self._index(text)):
            start, stop = span
            title = f"{text[:start]}~{text[stop:]}".replace("?", "/?", 1)
            text = f"{title}/seg={int(text[start:stop])}"
        if part:
            text = f"{text}/{part}"
        head, _, tail = (text.rstrip("/") if ndn else text).rpartition("/")
        parts = filter(None, head.split("/")) if ndn else head.split("/")[1:]
        parent, last = b"".join(_component(one, ndn) for one in parts), _component(tail, ndn)
        return _shortened(parent, last) if len(parent + last) > MAX_NAME_BYTES else (parent, last)

    def _path(self, text: str) -> tuple[str, bool]:
        """The text from a slash on, with any host first, and whether it is an NDN URI."""
        ndn = self._ndn_names
        if text[0] != "/" and ":" in text:
            if url := _URL.fullmatch(text):
                path = "" if url[2] == "/" else "/" + url[2].removeprefix("/") if url[2] else ""
                return f"/{url[1].lower()}{path}", False
            if scheme := _NDN.match(text):
                text, ndn = text[scheme.end() :], True
        if ndn and text.startswith("//"):
            text = text[2:].partition("/")[2]  # The authority means nothing in NDN.
        return text if text.startswith("/") else "/" + text, ndn

    def _index(self, text: str) -> tuple[int, int] | None:
        if self._pattern is None:
            folder, _, file = text.partition("?")[0].rpartition("/")
            span = _index_in_file(file) if file[-1:] in _MEDIA_ENDS and "." in file else None
            if span is None:
                return None
            start, stop = len(folder) + 1 + span[0], len(folder) + 1 + span[1]
        elif match := self._pattern.search(text):
            start, stop = match.span(self._pattern.groupindex.get("index", 1))
        else:
            return None
        return (
            (start, stop) if text[start:stop].isdecimal() and stop - start <= _MAX_DIGITS else None
        )


def _shortened(parent: bytes, last: bytes) -> tuple[bytes, bytes]:
    """A name that would not fit a packet keeps its start and its index; the rest is hashed."""
    index = last if last[0] == tlv.SEGMENT and len(last) <= 10 else b""
    whole = parent if index else parent + last
    first = names.split(whole)[0]
    start = first if len(first) < 256 else b""
    hashed = _generic(blake2b(whole, digest_size=16).hexdigest().encode())
    return (start + hashed, index) if index else (start, hashed)
