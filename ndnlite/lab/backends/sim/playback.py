"""What viewers would see, given the times at which their segments arrive.

A workload says when each segment is asked for, and not by whom. A request for a video's next
segment at the same edge is taken for the same viewer's, and any other starts a playback.
"""

import math
from collections import deque
from dataclasses import dataclass, field
from typing import Final

from ndnlite.apps.load import FAILED, WARM_UP, Wait
from ndnlite.lab.backends.durations import Durations
from ndnlite.lab.inputs.workloads.player import PlayerSettings
from ndnlite.lab.scenario.model import Scenario
from ndnlite.lab.summary import Summary
from ndnlite.protocol import names

MIN_STALL_S: Final = 0.1  # A segment that is less late is not noticed.
FORGET_S: Final = 1800.0  # A viewer who has paused for this long starts again.

_SLACK_S: Final = 0.05


@dataclass(eq=False)
class _Segment:
    wait: Wait
    due: float  # When it would start to play if every transfer took no time.
    length_s: float
    arrived: float | None = None


@dataclass(eq=False)
class _Viewer:
    ends: float = 0.0  # When all that it has asked for would have been played, on the same terms.
    lag_s: float | None = None  # How far behind that it is, once it has started.
    was_watching: bool = False
    pending: deque[_Segment] = field(default_factory=deque)


class Playback:
    """Plays each viewer's segments in order, and adds up the waits for them."""

    def __init__(self, scenario: Scenario) -> None:
        given = scenario.settings.workload
        self._players: dict[bytes, PlayerSettings] = {
            names.from_uri(table.prefix): table
            for table in (given if isinstance(given, list) else [given])
            if isinstance(table, PlayerSettings)
        }
        if scenario.settings.run.segment_s is not None:
            self._players[b""] = PlayerSettings(segment_s=scenario.settings.run.segment_s)
        self._first_at = math.inf
        self._title_of = scenario.workload.group
        self._viewers: dict[tuple[int, str, int], list[_Viewer]] = {}  # By what they want next.
        self._under_way: dict[Wait, tuple[_Viewer, _Segment]] = {}
        self._forget_at = 0.0
        self._startups = Durations()
        self._stalls = 0
        self._stalled_s = self._played_s = 0.0

    def on_request(self, edge: int, name: bytes, wait: Wait) -> None:
        self._first_at = min(self._first_at, wait.since)
        player = next((own for p, own in self._players.items() if name.startswith(p)), None)
        if player is None or (index := names.segment_index(name)) < 0:
            return
        if (title := self._title_of(name)) is None:
            return
        viewer = self._take_viewer((edge, title, index), wait.since)
        length_s = player.duration_s
        burst_s = length_s * (player.burst or 1)
        if not viewer.ends and index and wait.since - self._first_at < burst_s:
            # It was watching before the workload began, so its buffer is full.
            viewer.ends = wait.since + max((player.buffer_s or 0) - burst_s, 0)
            viewer.was_watching = True
        segment = _Segment(wait, max(viewer.ends, wait.since), length_s)
        viewer.ends = segment.due + length_s
        viewer.pending.append(segment)
        self._under_way[wait] = viewer, segment
        self._viewers.setdefault((edge, title, index + 1), []).append(viewer)
        if wait.since >= self._forget_at:
            self._forget(wait.since)

    def _take_viewer(self, key: tuple[int, str, int], now: float) -> _Viewer:
        """The first that is still playing, or else the last to have paused."""
        viewers = self._viewers.get(key)
        if not viewers:
            return _Viewer()
        playing = (at for at, viewer in enumerate(viewers) if viewer.ends >= now - _SLACK_S)
        viewer = viewers.pop(next(playing, -1))
        if not viewers:
            del self._viewers[key]
        return viewer

    def _forget(self, now: float) -> None:
        self._forget_at = now + FORGET_S / 4
        for key, viewers in list(self._viewers.items()):
            viewers[:] = [viewer for viewer in viewers if viewer.ends > now - FORGET_S]
            if not viewers:
                del self._viewers[key]
        self._skip_failures()

    def _skip_failures(self) -> None:
        for wait in [wait for wait in self._under_way if wait.outcome == FAILED]:
            self._play(self._under_way.pop(wait)[0])

    def on_complete(self, wait: Wait, now: float) -> None:
        if wait in self._under_way:
            viewer, segment = self._under_way.pop(wait)
            segment.arrived = now
            self._play(viewer)

    def _play(self, viewer: _Viewer) -> None:
        pending = viewer.pending
        while pending and (pending[0].arrived is not None or pending[0].wait.outcome == FAILED):
            segment = pending.popleft()
            measured = segment.wait.period != WARM_UP
            if segment.arrived is None:  # The player skips it.
                self._stalls += measured
                continue
            self._played_s += measured * segment.length_s
            late_s = segment.arrived - segment.due - (viewer.lag_s or 0.0)
            if viewer.lag_s is None:
                viewer.lag_s = max(late_s, 0.0)
                if measured and not viewer.was_watching:
                    self._startups.add(viewer.lag_s)
            elif late_s >= MIN_STALL_S:
                viewer.lag_s += late_s
                self._stalls += measured
                self._stalled_s += measured * late_s

    def finish(self) -> Summary:
        """Nothing, if no video was asked for."""
        self._skip_failures()
        if not self._played_s and not self._stalls:
            return {}
        video = {
            "starts": self._startups.count,
            "stalls": self._stalls,
            "stalled_s": round(self._stalled_s, 4),
            "stall_ratio": self._stalled_s / ((self._played_s + self._stalled_s) or 1),
        }
        return {"startup_ms": self._startups.figures_ms(), "video": video}
