"""What video adds to a name's own record: the viewers behind it, its title and its place there.

Nothing about players is assumed. Where segments are not asked for in order, the measured share of
viewers who move on is near zero, and so is what they add. Time is counted in requests.
"""

import math
from typing import Final

from mypy_extensions import mypyc_attr

from ndnlite.protocol import tlv

BLOCK: Final = 256  # Viewers are followed through this many segments, then taken for new ones.
MAX_VIEWERS: Final = 12  # Of one title.

_GAP_BANDS: Final = 96
_USUAL_GAPS: Final = 0.95  # The rest, the longest, are left out of the pace.
_LATE_WEIGHT: Final = 0.125  # A late step is probably another viewer's, unless there are many.
_GUESS_VIEWERS: Final = 20.0  # A place with few visits borrows this many from the average.


def segment_start(name: bytes) -> int:
    """Where a name's last component starts if that is a `seg=`, else -1.

    It reads only the end of the name. One that merely ends like a segment is taken for one, at
    every router alike.
    """
    width = 1
    while width <= 8:
        start = len(name) - width - 2
        if start >= 0 and name[start] == tlv.SEGMENT and name[start + 1] == width:
            return start
        width *= 2
    return -1


def segment_number(name: bytes, start: int) -> int:
    return tlv.read_big_endian(name, start + 2, len(name))


def _gap_band(gap: int) -> int:
    """Four bands to each doubling."""
    if gap < 8:
        return gap
    shift = gap.bit_length() - 3
    return min(4 * shift + (gap >> shift), _GAP_BANDS - 1)


def _band_start(band: int) -> int:
    return band if band < 8 else 4 + band % 4 << band // 4 - 1


@mypyc_attr(acyclic=True)
class Viewer:
    """Someone who is watching a title: the place last asked for, and when."""

    __slots__ = ("alone", "place", "seen")

    def __init__(self) -> None:
        self.place = 0
        self.seen = 0
        self.alone = False  # In a crowd it is unclear who is who, so a crowd teaches nothing.


@mypyc_attr(acyclic=True)
class Title:
    """The segments of one block of a video that a store is asked for."""

    __slots__ = ("key", "level", "names", "viewers")

    def __init__(self, key: bytes) -> None:
        self.key = key
        self.names = 0  # How many the history has.
        self.level = -math.inf  # log2 of its ageing count of arrivals, plus the half-lives so far.
        self.viewers: list[Viewer] = []


class Place:
    """The record of one place in a title, over all titles."""

    def __init__(self) -> None:
        self.visits = 0.0
        self.expected = 0.0  # The visits by viewers who came from the place before.
        self.seen = 0.0  # The visits outside a crowd...
        self.moved = 0.0  # ...and those of them that went on to the next place.
        self.level = 0.0  # log2 of the visits for each arrival at a title.
        self.notice = 0.0  # For how many steps a visitor has been seen coming, on average.
        self.reach = 1.0  # The share of the viewers of place 0 who get here.
        self.watched = 0.0  # The sum of `reach` over the places before.


class Audience:
    """Follows viewers from place to place, and learns how many move on and how soon."""

    def __init__(self, places: int) -> None:
        self.places = [Place() for _ in range(places)]
        self.pace = 0.0  # The mean time of a step; 0 until one has been seen.
        self._late = math.inf
        self._gaps = [0.0] * _GAP_BANDS
        self._likelihood = [0.0] * _GAP_BANDS
        self._present = [0.0] * _GAP_BANDS  # The chance of a next step, against a fresh viewer's.

    def follow(self, title: Title, place: int, clock: int) -> bool:
        """Take a request as some viewer's next step. False if it is a new arrival."""
        mover: Viewer | None = None
        stalest: Viewer | None = None
        best, crowd = -1.0, 0
        for other in title.viewers:
            gap = clock - other.seen
            if gap < 2 * self.pace:
                crowd += 1
            if stalest is None or other.seen < stalest.seen:
                stalest = other
            if other.place == place - 1:
                likelihood = self._likelihood[_gap_band(gap)] + 1e-9 / max(gap, 1)
                if likelihood > best:
                    mover, best = other, likelihood
        viewer = mover
        moved = mover is not None and self._step(mover, clock - mover.seen)
        if viewer is None:
            if stalest is not None and (
                len(title.viewers) >= MAX_VIEWERS or clock - stalest.seen > 4 * self._late
            ):
                viewer = stalest
            else:
                viewer = Viewer()
                title.viewers.append(viewer)
        viewer.place, viewer.seen, viewer.alone = place, clock, crowd <= MAX_VIEWERS // 2
        record = self.places[place]
        record.visits += 1.0
        if moved:
            record.expected += 1.0
        if viewer.alone:
            record.seen += 1.0
        return moved

    def _step(self, viewer: Viewer, gap: int) -> bool:
        in_time = gap <= self._late
        if viewer.alone:
            weight = 1.0 if in_time else _LATE_WEIGHT
            self._gaps[_gap_band(gap)] += weight
            self.places[viewer.place].moved += weight
        return in_time

    def promise(self, title: Title, place: int, clock: int) -> float:
        """The hits that the viewers behind a place promise, for each unit of time waited."""
        pace, goal, worth = self.pace, self.places[place], 0.0
        for viewer in title.viewers:
            gap = clock - viewer.seen
            if viewer.place < place and gap <= self._late:
                start = self.places[viewer.place]
                # The wait ends early if the viewer leaves.
                steps = max((goal.watched - start.watched) / start.reach, 1.0)
                wait = max(steps * pace - min(float(gap), pace), pace / 4)
                worth += self._present[_gap_band(gap)] * goal.reach / start.reach / wait
        return worth

    def refresh(self, decay: float) -> None:
        """Work out the habits, then multiply the record by `decay`."""
        seen, moved, arrivals = 1.0, 0.5, 1.0
        for place in self.places:
            seen += place.seen
            moved += place.moved
            arrivals += place.visits - place.expected
        usual = min(moved / seen, 0.999)
        reach, watched, notice = 1.0, 0.0, -1.0
        for place in self.places:
            place.level = math.log((place.visits + 1.0) / arrivals) / math.log(2.0)
            notice = (place.expected + usual) / (place.visits + 1.0) * (notice + 1.0)
            place.reach, place.watched, place.notice = reach, watched, notice
            staying = (place.moved + _GUESS_VIEWERS * usual) / (place.seen + _GUESS_VIEWERS)
            watched += reach
            reach = max(reach * min(staying, 0.999), 1e-200)
            place.visits *= decay
            place.expected *= decay
            place.seen *= decay
            place.moved *= decay
        self._time_steps(usual, decay)

    def _time_steps(self, staying: float, decay: float) -> None:
        gaps = self._gaps
        total = math.fsum(gaps)
        if total < 1e-9:
            return
        before, time = 0.0, 0.0
        for band in range(_GAP_BANDS):
            start, end, count = _band_start(band), _band_start(band + 1), gaps[band]
            usual = min(count, _USUAL_GAPS * total - before)
            if usual > 0:
                time += usual * (start + end - 1) / 2
                self._late = 2.0 * end + 4
            later = max(1.0 - (before + count / 2) / total, 0.0)
            self._present[band] = later / (1.0 - staying + staying * later)
            self._likelihood[band] = (count + 0.1) / (end - start)
            before += count
            gaps[band] = count * decay
        # The mean, since in a burst most gaps say nothing about how fast a viewer gets anywhere.
        self.pace = time / (_USUAL_GAPS * total)
