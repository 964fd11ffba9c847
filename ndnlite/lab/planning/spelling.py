"""A warning for names in a demand file that are probably one name, typed in two ways."""

import logging
import unicodedata
from collections.abc import Iterable
from pathlib import Path

_log = logging.getLogger(__name__)


def warn_of_lookalikes(path: Path, kind: str, names: Iterable[str]) -> None:
    """Warn of the first such pair. They stay apart, since names are case-sensitive in NDN."""
    seen: dict[str, str] = {}
    for name in names:
        first = seen.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip("."), name)
        if first != name:
            _log.warning("%s: %a and %a look alike, but count as two %s", path, first, name, kind)
            return
