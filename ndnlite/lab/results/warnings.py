"""The variants' warnings, each said once however many variants and seeds have it."""

import re
from typing import Any, Final

from ndnlite.lab.backends.real.pacing import WARNINGS as TIMING_WARNINGS

_SEED: Final = re.compile(r"seed (-?\d+): ")
_TIMING: Final = {
    wording: re.compile(r"(\d+(?:\.\d+)?%?)".join(map(re.escape, wording.split("{}"))))
    for wording in TIMING_WARNINGS
}


class _Warning:
    def __init__(self, wording: str) -> None:
        self.wording = wording
        self.figures: list[str] = []  # Only a warning about timing has them.
        self.seeds: dict[str, list[str]] = {}  # By variant.

    def __str__(self) -> str:
        who = ", ".join(
            f"{name} (seed{'s' * (len(seeds) > 1)} {', '.join(seeds)})" if seeds else name
            for name, seeds in self.seeds.items()
        )
        if not self.figures:
            return f"{who}: {self.wording}"
        low, high = (end(self.figures, key=lambda f: float(f.rstrip("%"))) for end in (min, max))
        return f"{who}: {self.wording.format(low if low == high else f'{low} to {high}')}"


def said_once(summary: dict[str, Any]) -> tuple[list[str], list[str]]:
    """Those about timing, and the others."""
    found: dict[str, _Warning] = {}
    for name, variant in summary["variants"].items():
        for text in variant["warnings"]:
            seed = _SEED.match(text)
            wording, figure = _parted(text[seed.end() :] if seed else text)
            warning = found.setdefault(wording, _Warning(wording))
            warning.figures += [figure] if figure else []
            seeds = warning.seeds.setdefault(name, [])
            if seed and seed[1] not in seeds:
                seeds.append(seed[1])
    timing = [str(warning) for warning in found.values() if warning.figures]
    return timing, [str(warning) for warning in found.values() if not warning.figures]


def _parted(text: str) -> tuple[str, str]:
    """A warning's wording and, if it is about timing, its figure."""
    for wording, pattern in _TIMING.items():
        if match := pattern.fullmatch(text):
            return wording, match[1]
    return text, ""
