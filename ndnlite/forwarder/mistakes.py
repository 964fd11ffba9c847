"""What a scheme got wrong, kept for its author. The router carries on, the same on any back end."""

import logging
from functools import lru_cache
from typing import Final

from ndnlite.protocol.header import MAX_TAG_NUMBERS

MAX_KINDS: Final = 16
_MAX_SHOWN_CHARACTERS: Final = 60

_log: Final = logging.getLogger("ndnlite.scheme")


class Mistakes:
    """The first mistake of each kind, for up to MAX_KINDS kinds."""

    def __init__(self) -> None:
        self._texts: dict[str, str] = {}
        self._strangers: dict[str, str] = {}

    def add(self, kind: str, text: str) -> None:
        if kind not in self._texts and len(self._texts) < MAX_KINDS:
            self._texts[kind] = text
            _log_once(text)

    def add_stranger(self, router: str, call: str) -> None:
        """A scheme has named a router that is not known, at least not yet."""
        if router not in self._strangers and len(self._strangers) < MAX_KINDS // 4:
            text = f"the strategy gave {call} the name {shown(router)}, which no router has"
            self._strangers[router] = text
            _log_once(text)

    def texts(self, routers: list[str]) -> list[str]:
        """A router that has been heard of since was no mistake."""
        unknown = [text for router, text in self._strangers.items() if router not in routers]
        return list(self._texts.values()) + unknown


@lru_cache(maxsize=256)
def _log_once(text: str) -> None:
    # Every router of a simulation makes the same mistake.
    _log.warning("%s", text)


def shown(value: object) -> str:
    text = repr(value)
    return text if len(text) <= _MAX_SHOWN_CHARACTERS else text[:_MAX_SHOWN_CHARACTERS] + "..."


def tag_fault(tag: object) -> str:
    """Why a link could not carry a tag, or "" if it can."""
    if not isinstance(tag, (tuple, list)):
        return "it is not a tuple"
    if len(tag) > MAX_TAG_NUMBERS:
        return f"it has more than {MAX_TAG_NUMBERS} numbers"
    for number in tag:
        if not isinstance(number, int):
            return "it holds something other than an int"
        if not -(1 << 63) <= number < 1 << 63:
            return "a number does not fit in 64 bits with a sign"
    return ""
