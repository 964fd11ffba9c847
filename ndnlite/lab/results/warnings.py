"""The variants' warnings, each said once however many variants and seeds have it."""

from collections.abc import Callable, Iterator
from typing import Any

from ndnlite.lab.backends.real.pacing import DISTORTIONS
from ndnlite.lab.summary import stored_warnings
from ndnlite.notices import Notice

RunSummary = Callable[[str], dict[str, Any]]  # Of a sweep's run, by its key.


def _warnings(summary: dict[str, Any], run: RunSummary) -> Iterator[tuple[str, str, Notice]]:
    """Each with its variant and, in a sweep, its seed."""
    sweep = summary.get("sweep", {"points": []})
    keys = [own for point in sweep["points"] for own in point["runs"].values()]
    for at, (name, figures) in enumerate(summary["variants"].items()):
        if not keys:
            yield from ((name, "", notice) for notice in stored_warnings(figures))
        elif figures["warnings"]:
            for seed, key in zip(sweep["seeds"], keys[at], strict=True):
                yield from ((name, str(seed), notice) for notice in stored_warnings(run(key)))


def said_once(summary: dict[str, Any], run: RunSummary) -> tuple[list[str], list[str]]:
    """Those about timing, with the range of their figure, and the others."""
    found: dict[str, tuple[list[Any], dict[str, dict[str, None]]]] = {}
    for name, seed, notice in _warnings(summary, run):
        timed = notice.code in DISTORTIONS
        figures, seeds = found.setdefault(notice.code if timed else str(notice), ([], {}))
        figures += [notice.values["figure"]] if timed else []
        seeds.setdefault(name, {})[seed] = None
    timing: list[str] = []
    others: list[str] = []
    for text, (figures, seeds) in found.items():
        who = ", ".join(
            name if "" in own else f"{name} (seed{'s' * (len(own) > 1)} {', '.join(own)})"
            for name, own in seeds.items()
        )
        if figures:
            wording, form = DISTORTIONS[text]
            ends = dict.fromkeys(format(end(figures), form) for end in (min, max))
            text = wording.format(" to ".join(ends))
        (timing if figures else others).append(f"{who}: {text}")
    return timing, others
