"""The requests of many players at once, a minute at a time."""

from collections.abc import Callable, Sequence
from random import Random

import numpy as np

from ndnlite.lab.inputs.workloads.player import Player, Viewing
from ndnlite.lab.inputs.workloads.stream import MARGIN_S, Block
from ndnlite.protocol import names


class _Viewer:
    """One user. Without a viewing, `next_s` is when the last one ended."""

    __slots__ = ("edge", "name", "next_s", "titles", "viewing")

    def __init__(self) -> None:
        self.viewing: Viewing | None = None
        self.titles: Sequence[bytes] = ()
        self.edge = 0
        self.next_s = -np.inf
        self.name = b""


def measure(viewing: Viewing) -> tuple[int, float]:
    """How many requests it makes, and when it ends."""
    requests = 0
    while True:
        try:
            next(viewing)
        except StopIteration as stop:
            return requests, stop.value
        requests += 1


class Audience:
    """Runs every user's video player, and gathers their requests in order of time."""

    def __init__(self, player: Player, users: int, longest: int, random: Random) -> None:
        self._player = player
        self._random = random
        self._viewers = [_Viewer() for _ in range(users)]
        self._segments = [names.segment(n) for n in range(longest)]

    def begin(self, user: int, titles: Sequence[bytes], watched: int, end: int, edge: int) -> None:
        """Start the user's next session. `titles` has the video's name at each bit rate."""
        viewer = self._viewers[user]
        viewer.viewing = self._player.view(self._random, viewer.next_s, watched, end)
        viewer.titles, viewer.edge = titles, edge
        self._step(viewer)

    def join(
        self, now_s: float, user: int, titles: Sequence[bytes], watched: int, end: int, edge: int
    ) -> None:
        """As `begin`, for a session that is at a random point of its course at `now_s`."""
        seed = self._random.getrandbits(64)
        _, lasts_s = measure(self._player.view(Random(seed), 0.0, watched, end))
        start_s = now_s - lasts_s * self._random.random()
        viewer = self._viewers[user]
        viewer.viewing = self._player.view(Random(seed), start_s, watched, end)
        viewer.titles, viewer.edge = titles, edge
        while viewer.viewing and viewer.next_s < now_s:
            self._step(viewer)

    def minute(self, minute: int, present: int, start: Callable[[list[int]], None]) -> Block:
        """`start` is given those of the first `present` users who are idle, to `begin` them."""
        start_s, end_s = 60.0 * minute, 60.0 * (minute + 1)
        times, edges, asked = [], [], []
        users: Sequence[int] = range(len(self._viewers))
        while users:
            idle = []
            for user in users:
                viewer = self._viewers[user]
                while viewer.viewing and viewer.next_s < end_s:
                    times.append(viewer.next_s)
                    edges.append(viewer.edge)
                    asked.append(viewer.name)
                    self._step(viewer)
                if user < present and viewer.next_s < end_s:
                    if viewer.next_s < start_s:  # Back after an absence.
                        viewer.next_s = start_s + 60 * self._random.random()
                    idle.append(user)
            if idle:
                start(idle)
            users = idle
        order = np.argsort(times, kind="stable").tolist()
        in_order = np.minimum(np.sort(times), end_s - MARGIN_S)
        return in_order, [edges[at] for at in order], [asked[at] for at in order]

    def _step(self, viewer: _Viewer) -> None:
        assert viewer.viewing
        try:
            viewer.next_s, segment, rate = next(viewer.viewing)
        except StopIteration as stop:
            viewer.viewing, viewer.next_s = None, stop.value
        else:
            viewer.name = viewer.titles[rate] + self._segments[segment]
