"""Titles, the packets that they consist of, and the requests for them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ndnlite.lab.solver import Floats, Ints
from ndnlite.protocol import names, tlv

DAY_S = 86_400.0
BYTES_PER_MBIT = 125_000
MAX_REQUESTS = 5_000_000

_PIECE = re.compile(rb"(?i)(?:(?<![a-z])(?:seg(?:ment)?|chunk|frag(?:ment)?)[-_.]?|_s)[0-9]+\Z")


def title_of(name: bytes) -> bytes:
    """The video that a name is a segment of, or else the name. /films/film7 is no segment."""
    parent = names.parent(name)
    is_segment = name[len(parent)] == tlv.SEGMENT or _PIECE.search(name[len(parent) + 2 :])
    return parent if parent and is_segment else name


@dataclass(frozen=True, eq=False)
class Catalog:
    """The titles that can be placed, with their sizes and providers.

    A title is placed as a whole, and a request is for one of its packets.
    """

    titles: tuple[str, ...]
    provider: Ints  # [title]
    duration_s: Floats  # [title]: of one request
    names: Sequence[bytes]  # [packet], in the order in which they become known
    title: Ints  # [packet]
    size_bytes: Floats  # [packet]
    known_s: Floats  # [packet]: from when a planner may know of it
    in_bytes: bool = True  # What stores count, if not packets.

    def before(self, time_s: float) -> "Catalog":
        """A title of which nothing is known by then has no packets."""
        known = slice(int(self.known_s.searchsorted(time_s)))
        packets = self.names[known], self.title[known], self.size_bytes[known], self.known_s[known]
        return Catalog(self.titles, self.provider, self.duration_s, *packets, self.in_bytes)

    @property
    def packet_weight(self) -> Floats:
        return self.size_bytes if self.in_bytes else np.ones(len(self.title))

    @cached_property
    def weight(self) -> Floats:
        """[title]: how much of a store a copy takes."""
        return np.maximum(np.bincount(self.title, self.packet_weight, len(self.titles)).round(), 1)

    @cached_property
    def size_mbit(self) -> Floats:
        return np.bincount(self.title, self.size_bytes, len(self.titles)) / BYTES_PER_MBIT

    @cached_property
    def bitrate_mbps(self) -> Floats:
        pieces = np.bincount(self.title, minlength=len(self.titles))
        return self.size_mbit / np.maximum(pieces, 1) / self.duration_s

    def packets(self) -> dict[str, list[bytes]]:
        found: dict[str, list[bytes]] = {}
        for title, name in zip(self.title.tolist(), self.names, strict=True):
            found.setdefault(self.titles[title], []).append(name)
        return found


def whole_titles(titles: Sequence[str], provider: Ints, seconds: Floats, mbps: Floats) -> Catalog:
    """A catalog that is known from the start, with one packet for each title."""
    packets = [names.generic(title) for title in titles], np.arange(len(titles))
    known_s = np.full(len(titles), -np.inf)
    return Catalog(
        (*titles,), provider, seconds, *packets, seconds * mbps * BYTES_PER_MBIT, known_s
    )


@dataclass(frozen=True)
class Sessions:
    """Requests in order of time. Each is active from its start until just before its end."""

    start_s: Floats
    end_s: Floats
    edge: Ints
    title: Ints
    packet: Ints

    def __len__(self) -> int:
        return len(self.edge)

    def __getitem__(self, which: "slice | np.ndarray") -> "Sessions":
        return Sessions(*(column[which] for column in vars(self).values()))

    def between(self, start_s: float, end_s: float) -> "Sessions":
        """Those that start between the two times."""
        return self[slice(*self.start_s.searchsorted([start_s, end_s]))]

    def during(self, start_s: float, end_s: float) -> "Sessions":
        """The parts of the sessions that fall between the two times."""
        part = self[(self.start_s < end_s) & (self.end_s > start_s)]
        return replace(part, start_s=part.start_s.clip(start_s), end_s=part.end_s.clip(max=end_s))

    def counts(self, titles: int, edges: int) -> Ints:
        """[title, edge]"""
        cells = np.bincount(self.title * edges + self.edge, minlength=titles * edges)
        return cells.reshape(titles, edges)


def peak(start_s: Floats, end_s: Floats, rate: Floats) -> tuple[float, float]:
    """The highest sum of the rates that are active together, and its time."""
    used = rate > 0
    if not used.any():
        return 0.0, 0.0
    # Ends come first, so that a session which follows another at once does not overlap it.
    times = np.concatenate([end_s[used], start_s[used]])
    order = np.argsort(times, kind="stable")
    load = np.cumsum(np.concatenate([-rate[used], rate[used]])[order])
    top = int(load.argmax())
    return float(load[top]), float(times[order[top]])


def share(part: float, whole: float) -> float:
    return float(part / whole) if whole else 0.0
