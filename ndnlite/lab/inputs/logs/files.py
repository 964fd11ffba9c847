"""The files that a log's `file` setting names, those in archives, and the sites in their names."""

import glob
import os
import re
import zipfile
import zlib
from collections.abc import Collection, Iterator
from functools import partial
from itertools import islice
from lzma import LZMAError
from pathlib import Path
from typing import Final

from ndnlite.errors import InputError
from ndnlite.lab.inputs.logs.settings import MAX_FILES
from ndnlite.reading.text import MAX_STREAM_BYTES, read_blocks

_WORKBOOK_PARTS: Final = frozenset({"[Content_Types].xml", "mimetype"})
_DATE: Final = re.compile(r"(?:19|20)[0-9]{2}(?:[-_.]?[0-9]{2}){2}(?:[-_.T]?[0-9]{2})*")
_ENDING: Final = re.compile(
    r"(?i)[._](log|txt|csv|tsv|n?d?jsonl?|ltsv|parquet|bin|gz|zst|xz|bz2|zip)(?![a-z]).*"
)
_FILLER_WORDS: Final = frozenset({"access", "log", "logs", "requests"})


def find_files(given: str | list[str], base: Path) -> list[Path]:
    """Each file once, however often it is named. A pattern's are in order of their numbers."""
    found: dict[str, Path] = {}
    for text in [given] if isinstance(given, str) else given:
        for path in _named(text, base):
            if os.path.exists(path) and not path.is_file():
                advice = f'; for the files in it, write "{text.rstrip("/")}/*"' * path.is_dir()
                raise InputError(f"{path}: a log must be a regular file{advice}")
            found.setdefault(os.path.realpath(path) if os.path.exists(path) else text, path)
        if len(found) > MAX_FILES:
            raise InputError(f"{base / text}: a log has at most {MAX_FILES:,} files")
    return list(found.values())


def _named(text: str, base: Path) -> list[Path]:
    spellings = [os.path.expanduser(text), text.replace("\\", "/")]
    for name in spellings:
        if os.path.exists(base / name):
            return [base / name]
    if not re.search(r"[*?[]", text) or "\0" in text:
        return [base / spellings[1]]  # Reading it will say what is wrong.
    for pattern in spellings:
        names = list(islice(glob.iglob(pattern, root_dir=base, recursive=True), MAX_FILES + 1))
        if paths := [base / name for name in sorted(names, key=_order) if (base / name).is_file()]:
            return paths
    raise InputError(f"{base / text}: no file matches this pattern")


def _order(name: str) -> str:
    """part-2 comes before part-10."""
    return re.sub(r"[0-9]+", lambda number: number[0].zfill(20), name)


def contents(path: Path) -> Iterator[tuple[Path, Iterator[bytes]]]:
    """The file's unpacked bytes, or those of each file in it if it is a zip archive."""
    try:
        with path.open("rb") as file:
            zipped = file.read(4) == b"PK\x03\x04"
    except (OSError, ValueError):
        zipped = False  # Reading it will say what is wrong.
    if not zipped:
        yield path, read_blocks(path)
        return
    try:
        archive = zipfile.ZipFile(path)
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError) as error:
        raise InputError(f"{path}: the zip archive is damaged or cut short ({error})") from None
    with archive:
        if _WORKBOOK_PARTS.intersection(archive.namelist()):
            raise InputError(f"{path}: this is a workbook; save the sheet as CSV")
        hidden = re.compile(r"(^|/)(__MACOSX/|\.[^./]|$)")  # And folders.
        members = [one for one in archive.infolist() if not hidden.search(one.filename)]
        if len(members) > MAX_FILES or sum(one.file_size for one in members) > MAX_STREAM_BYTES:
            limits = f"{MAX_FILES:,} files and {MAX_STREAM_BYTES >> 30} GiB"
            raise InputError(f"{path}: an archive may hold at most {limits}")
        for member in sorted(members, key=lambda one: _order(one.filename)):
            label = Path(f"{path}/{member.filename}")
            yield label, _member(label, archive, member)


def _member(label: Path, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Iterator[bytes]:
    try:
        if member.flag_bits & 1:
            raise InputError(f"{label}: it is encrypted; unpack the archive first")
        yield from read_blocks(label, member=partial(archive.open, member))
    except (zipfile.BadZipFile, zlib.error, LZMAError, EOFError, NotImplementedError) as error:
        raise InputError(f"{label}: it cannot be unpacked ({error})") from None


def site_of(path: Path, rule: str, routers: Collection[str]) -> str:
    """The site that a file's path names, by the setting `site_from`; empty if it names none.

    `access-berlin.log.2.gz` is of `berlin`. A word that is a router on the map wins over the rest.
    """
    if rule == "folder":
        return path.absolute().parent.name
    if rule != "file":
        found = re.search(rule, str(path))
        return found and found[1] or ""
    stem = _DATE.sub("", _ENDING.sub("", path.name))
    parts = re.findall(r"([-_. ]*)([^-_. ]+)", stem)
    site = "".join(gap + word for gap, word in parts if word.lower() not in _FILLER_WORDS)
    site, on_map = site.strip("-_. "), {router.casefold() for router in routers}
    words = [word for _, word in parts if word.casefold() in on_map]
    return words[0] if len(words) == 1 and site.casefold() not in on_map else site
