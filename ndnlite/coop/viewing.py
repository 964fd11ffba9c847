"""What an owner learns from the requests that it sees: how viewers move along a video."""

import math
from typing import Final

BLOCK: Final = 128  # Segments of one video that share an owner.
MAX_VIEWERS: Final = 32

_GONE_AFTER_STEPS: Final = 1.5
_RETURNS_WITHIN_STEPS: Final = 4.0
_SHORTEST_STEP_S: Final = 1e-6
_FEW_VIEWERS: Final = 4
_REFRESH_EVERY: Final = 64
_HALVE_ABOVE: Final = 20_000.0


class Viewer:
    """Someone who is watching a video: the last segment asked for, and when."""

    __slots__ = ("position", "seen_at")

    def __init__(self, position: int, seen_at: float) -> None:
        self.position = position
        self.seen_at = seen_at


class Title:
    """One block of a video, or one object that is no video."""

    __slots__ = ("arrivals", "arrived_at", "halvings", "viewers")

    def __init__(self) -> None:
        self.arrivals = 0  # As the sketch had it at the last arrival...
        self.halvings = 0  # ...and how often the sketch had aged by then.
        self.arrived_at = 0.0
        self.viewers: list[Viewer] = []


class Habits:
    """The time from one segment to the next, and the share of viewers who get to each."""

    def __init__(self) -> None:
        self.step_s = 0.0  # Unknown until a viewer has moved.
        self.reach = [1.0] * BLOCK
        self.watched = [float(at) for at in range(BLOCK)]  # The sum of `reach` before a place.
        self._stayed = [0.0] * BLOCK
        self._left = [0.0] * BLOCK
        self._lessons = 0

    def is_gone(self, viewer: Viewer, now: float) -> bool:
        return now - viewer.seen_at > _GONE_AFTER_STEPS * self.step_s > 0

    def follow(self, title: Title, position: int, now: float) -> bool:
        """Take a request as some viewer's next. False if it starts a new viewing."""
        viewers = title.viewers
        # In a crowd it is unclear who is who, and edge routers hide some of the requests.
        telling = len(viewers) <= _FEW_VIEWERS
        mover: Viewer | None = None
        for viewer in viewers:
            if viewer.position == position - 1 and (
                mover is None or self._lateness(viewer, now) < self._lateness(mover, now)
            ):
                mover = viewer
        if mover is not None:
            if telling:
                self._learn_step(now - mover.seen_at)
            if now - mover.seen_at > _RETURNS_WITHIN_STEPS * self.step_s > 0:
                mover = None
            else:
                mover.position, mover.seen_at = position, now
                if telling:
                    self._learn(self._stayed, position - 1)
        self.dismiss(title, now)
        if mover is None:
            if len(title.viewers) >= MAX_VIEWERS:
                del title.viewers[0]
            title.viewers.append(Viewer(position, now))
        return mover is not None

    def dismiss(self, title: Title, now: float) -> None:
        """Forget the viewers who have stopped asking."""
        viewers = title.viewers
        at = len(viewers)
        while at:
            at -= 1
            if self.is_gone(viewers[at], now):
                if len(viewers) <= _FEW_VIEWERS:
                    self._learn(self._left, viewers[at].position)
                del viewers[at]

    def _lateness(self, viewer: Viewer, now: float) -> float:
        return abs(now - viewer.seen_at - self.step_s)

    def _learn_step(self, gap_s: float) -> None:
        # Small steps towards each gap settle on the median, which strays cannot move.
        step_s = self.step_s * (1.03 if gap_s > self.step_s else 0.97) if self.step_s else gap_s
        self.step_s = max(step_s, _SHORTEST_STEP_S)

    def _learn(self, counts: list[float], position: int) -> None:
        counts[position] += 1
        self._lessons += 1
        if self._lessons % _REFRESH_EVERY == 0:
            self._refresh()

    def _refresh(self) -> None:
        stayed, left = self._stayed, self._left
        total = math.fsum(stayed + left)
        usual = math.fsum(left) / total
        for at in range(1, BLOCK):
            # A place with few visits borrows from the average over all places.
            leaving = (left[at - 1] + 20 * usual) / (left[at - 1] + stayed[at - 1] + 20)
            self.reach[at] = max(self.reach[at - 1] * (1 - leaving), 1e-6)
            self.watched[at] = self.watched[at - 1] + self.reach[at - 1]
        if total > _HALVE_ABOVE:
            self._stayed = [count / 2 for count in stayed]
            self._left = [count / 2 for count in left]
