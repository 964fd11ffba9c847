"""The files that a log's `file` setting names."""

import glob
import os
import re
from itertools import islice
from pathlib import Path

from ndnlite.errors import InputError
from ndnlite.lab.inputs.logs.settings import MAX_FILES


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
