"""A folder of results, read back for drawing."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Final

from ndnlite.lab.inputs.maps.topology import Link, Topology
from ndnlite.lab.results import files
from ndnlite.lab.results.points import Point, points
from ndnlite.lab.results.warnings import said_once

MAX_DRAWN: Final = 12  # More colours cannot be told apart.


@dataclass(frozen=True)
class Run:
    """One variant's stored figures."""

    name: str
    summary: dict[str, Any]
    details: dict[str, Any]


@dataclass(frozen=True)
class Stored:
    """Of a sweep, `runs` and `description` are those of its first point and seed."""

    summary: dict[str, Any]
    description: dict[str, Any]
    runs: list[Run]
    warnings: tuple[list[str], list[str]]  # The variants': about timing, and the others.
    explained: dict[str, Any] | None  # What `ndnlite explain --out` left here.

    @property
    def settings(self) -> dict[str, Any]:
        settings: dict[str, Any] = self.description["scenario"]
        return settings

    @property
    def names(self) -> list[str]:
        return [run.name for run in self.runs]

    @cached_property
    def points(self) -> list[Point]:
        return points(self.summary)

    @property
    def sized(self) -> bool:
        """Whether the objects have sizes of their own."""
        return "gbps" in self.runs[0].summary

    def role(self, router: str) -> str:
        """Either "origin" or "edge", or nothing for a router that is neither."""
        ends = self.settings["topology"]
        return "origin" if router in ends["origins"] else "edge" * (router in ends["edges"])

    def topology(self) -> Topology:
        plain = self.description["topology"]
        return Topology(
            plain["name"],
            tuple(plain["routers"]),
            tuple(Link(**link) for link in plain["links"]),
            {router: (x, y) for router, (x, y) in plain["positions"].items()},
            geographic=plain["geographic"],
        )


def variant_warnings(
    summary: dict[str, Any], locate: Callable[[str], Path]
) -> tuple[list[str], list[str]]:
    return said_once(summary, lambda key: files.read_run(locate, key)["summary"])


def load(locate: Callable[[str], Path]) -> Stored:
    """`locate` gives the path of each file of the results."""
    summary = files.read_json(locate(files.SUMMARY))
    description = files.read_json(locate(files.SCENARIO))
    warnings = variant_warnings(summary, locate)
    explained = files.read_json(path) if (path := locate(files.EXPLAINED)).is_file() else None
    if "sweep" not in summary:
        runs = [
            Run(name, figures, files.read_json(locate(files.details_file(name))))
            for name, figures in list(summary["variants"].items())[:MAX_DRAWN]
        ]
        return Stored(summary, description, runs, warnings, explained)

    def first(keys: list[str]) -> tuple[dict[str, Any], dict[str, Any]]:
        record = files.read_run(locate, keys[0])
        return record["summary"], record["details"]

    point = summary["sweep"]["points"][0]
    runs = [Run(name, *first(keys)) for name, keys in list(point["runs"].items())[:MAX_DRAWN]]
    return Stored(summary, description, runs, warnings, explained)
