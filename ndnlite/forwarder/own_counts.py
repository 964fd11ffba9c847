"""The figures that a scheme counts for itself."""

import math
from typing import Final

from ndnlite.forwarder.mistakes import Mistakes, shown

MAX_NAMES: Final = 64
MAX_NAME_CHARACTERS: Final = 60


class OwnCounts:
    """One router's totals, by the names that its strategy and policies gave them."""

    def __init__(self, mistakes: Mistakes) -> None:
        self.totals: dict[str, float] = {}
        self._mistakes = mistakes

    def add(self, name: str, amount: float) -> None:
        fault = "" if name in self.totals else self._fault_of(name)
        if not fault and not math.isfinite(amount):
            fault = "the amount is not a finite number"
        if fault:
            self._mistakes.add(fault, f"count({shown(name)}, {shown(amount)}) is left out: {fault}")
        else:
            plain = amount if type(amount) is int else float(amount)  # It may be numpy's.
            self.totals[name] = self.totals.get(name, 0) + plain

    def _fault_of(self, name: object) -> str:
        if not isinstance(name, str) or not name.isprintable() or not name:
            return "a name is printable text"
        if len(name) > MAX_NAME_CHARACTERS:
            return f"a name has at most {MAX_NAME_CHARACTERS} characters"
        return f"a router keeps {MAX_NAMES} names" if len(self.totals) >= MAX_NAMES else ""
