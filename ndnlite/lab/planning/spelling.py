"""Names as people type them."""

import logging
import unicodedata
from collections.abc import Container, Iterable, Sequence
from pathlib import Path

from ndnlite.errors import InputError
from ndnlite.notices import Notice
from ndnlite.reading.settings import suggest
from ndnlite.reading.values import shown

_log = logging.getLogger(__name__)


def _fold(name: str) -> str:
    return unicodedata.normalize("NFKC", name.strip()).casefold()


class Names:
    """Numbers for known names, which may be typed in another letter case."""

    def __init__(self, names: Sequence[str], what: str) -> None:
        self._names, self._what = names, what
        self._exact = {name: number for number, name in enumerate(names)}
        self._folded: dict[str, list[int]] = {}
        for number, name in enumerate(names):
            self._folded.setdefault(_fold(name), []).append(number)

    def number(self, name: str, place: str) -> int:
        alike = [self._exact[name]] if name in self._exact else self._folded.get(_fold(name), [])
        if len(alike) != 1:
            hint = suggest(name, self._names[:5000])
            raise InputError(f"{place}: {shown(name)} is not {self._what}{hint}")
        return alike[0]

    def spelling(self, name: str, place: str) -> str:
        return self._names[self.number(name, place)]


def unused(name: str, taken: Container[str]) -> str:
    return unused(name + "_", taken) if name in taken else name


def refuse_repeats(names: Sequence[str], key: str) -> None:
    seen = set()
    for name in names:
        if _fold(name) in seen:
            raise InputError(f"{key}: {shown(name)} is given twice")
        seen.add(_fold(name))


def warn_of_lookalikes(path: Path, kind: str, names: Iterable[str]) -> None:
    """Warn of the first such pair. They stay apart, since names are case-sensitive in NDN."""
    seen: dict[str, str] = {}
    for name in names:
        if (first := seen.setdefault(_fold(name).rstrip("."), name)) != name:
            wording = "{path}: {a!a} and {b!a} look alike, but count as two {kind}"
            _log.warning(Notice("look-alike", wording, path=path, a=first, b=name, kind=kind))
            return
