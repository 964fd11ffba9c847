"""Which column holds what: by the `columns` setting, else by headings and the first rows."""

import difflib
import re
import statistics
from collections.abc import Sequence
from typing import Any, Final

from ndnlite.errors import InputError
from ndnlite.lab.inputs.logs.columns import evidence, headings, times
from ndnlite.lab.inputs.logs.columns.choice import Choice
from ndnlite.lab.inputs.logs.columns.doubts import setting
from ndnlite.lab.inputs.logs.columns.evidence import Sample
from ndnlite.lab.inputs.logs.columns.headings import Match
from ndnlite.lab.inputs.logs.source import Columns, Source
from ndnlite.reading.table import letters
from ndnlite.reading.values import listed, shown

_SAME_TIME_S: Final = 1.5
_NDN_HEADINGS: Final = ("name", "contentname", "interest", "content", "object", "item")
_EITHER_HEADINGS: Final = ("source", "client", "consumer")


def choose(source: Source, line: int, names: list[str], sample: Sequence[Sequence[str]]) -> Columns:
    """The columns under the header `names`, which stands at `line`, given its first rows."""
    known = source.reading.chosen
    columns = known.get(tuple(names)) or _Chooser(source, line, Sample(names, sample), {}).columns()
    if sample:
        known[tuple(names)] = columns
    return columns


def fixed(
    source: Source,
    names: list[str],
    roles: dict[str, int],
    sample: Sequence[Sequence[str]] = (),
    further: int | None = None,
    **traits: Any,
) -> Columns:
    """For a format whose columns are known, but for those from the place `further` on.

    The `columns` setting still has the last word.
    """
    start = len(names) if further is None else further
    chooser = Choice(source, source.first_line, Sample(names, sample), roles, start)
    places = chooser.further_places()
    if "name" not in places:
        raise InputError(f"{source.path}: a log needs a name; set {setting('name', 2)}")
    return Columns(places, {role: names[place] for role, place in places.items()}, **traits)


class _Chooser(Choice):
    """Chooses all the columns of a table, the time and the name among them."""

    _vague_name = False

    def columns(self) -> Columns:
        places, names = self._places, self._names
        for role in ("name", "router", "client", "size", "method", "status", "host", "query"):
            self._settle(role)
        for role in ("range", "range_start", "range_end", "time"):
            self._settle(role)
        self._settle_date()
        self._check()
        self._question_host()
        self._settle_sizes()
        self._settle_caching()
        self._settle_forwarded()
        self._doubts.question_time()
        self._doubts.raise_all()
        places = {role: place for role, place in places.items() if place >= 0}
        used = {role: names[place] for role, place in places.items()}
        units = {role: headings.unit_of(role, heading) for role, heading in used.items()}
        for role, unit in units.items():
            if not headings.known_unit(role, unit):
                raise self._error(f"unknown unit in {shown(used[role])}; use one such as s or kB")
        asked = self._filled(places["name"])
        return Columns(
            places,
            used,
            {role: unit for role, unit in units.items() if unit},
            ndn_names=self._is_ndn(places["name"]),
            request_lines=evidence.most(map(evidence.is_request, asked)),
            routers_may_be_clients=letters(used.get("router", "")).lower() in _EITHER_HEADINGS
            and "router" not in self._given,
            whole_sizes=self._is_whole_size(),
            site_pattern="" if "router" in self._given else self._site_pattern,
        )

    def _error(self, cause: str) -> InputError:
        return self._source.error(self._line, cause)

    def _is_ndn(self, place: int) -> bool:
        return letters(self._names[place]).lower() in _NDN_HEADINGS

    def _settle(self, role: str) -> None:
        if role in self._places:
            return
        found = self._candidates(role)
        if not found and role in ("method", "status", "size"):
            self._say_unused(role)
        if role == "router" and "client" in self._places:
            found = [one for one in found if one.tier == headings.PLAIN]
        if role == "time":
            found = self._clocks(found)
        if found:
            rivals = [one.place for one in found if one.tier == found[0].tier]
            decide = {"name": self._one_name, "time": self._one_time}.get(role)
            self._places[role] = decide(rivals) if decide and rivals[1:] else rivals[0]
            self._vague_name |= role == "name" and found[0].tier == headings.LAST

    def _say_unused(self, role: str) -> None:
        for one in headings.matches(role, self._names)[:1]:
            if one.tier == headings.PLAIN and self._filled(one.place):
                self._source.reading.note(
                    "unproven-column",
                    "the column {column} is not used, as its first rows hold no {role} "
                    "of a request",
                    column=shown(self._names[one.place]),
                    role=role,
                )

    def _clocks(self, found: list[Match]) -> list[Match]:
        """The columns that hold times, among them a `date` that has the time of day too."""
        dates = self._candidates("date")
        timed = [one for one in dates if any(":" in text for text in self._filled(one.place))]
        found = [*found, *timed] or dates
        seconds = {one: times.sample_seconds(self._cells(one.place), one.unit) for one in found}
        real = [one for one in found if seconds[one]]
        dated = [one for one in real if times.is_absolute(seconds[one])]
        # Beside a real timestamp, `request_time` is how long the request took.
        likely = [one for one in real if one.tier == headings.PLAIN or one in dated]
        return sorted(likely or real or found, key=lambda one: one.tier)

    def _rivalry(self, role: str, places: list[int]) -> str:
        return f"the columns {listed([self._names[at] for at in places])} could each be the {role}"

    def _undecided(self, role: str, places: list[int]) -> InputError:
        names = [self._names[place] for place in places]
        choice = places[0] + 1 if names.count(names[0]) > 1 else names[0]
        return self._error(f"{self._rivalry(role, places)}; choose with {setting(role, choice)}")

    def _one_name(self, places: list[int]) -> int:
        """A URL wins over its own path. Columns that tell the same objects apart are as good."""
        texts = {place: self._cells(place) for place in places}

        def fullness(place: int) -> tuple[float, bool]:
            """How often it contains the others, and whether it is the URL as it was asked for."""
            others = (texts[other] for other in places if other != place)
            pairs = [pair for other in others for pair in zip(other, texts[place], strict=True)]
            contained = sum(part in whole for part, whole in pairs) / max(len(pairs), 1)
            return contained, bool(re.search(r"(?i)req.*ur[il]", self._names[place]))

        fullest = max(places, key=fullness)
        if not self._is_ndn(places[0]) and fullness(fullest)[0] > 0.5:
            return fullest
        rows = len(set(zip(*texts.values(), strict=True)))
        if any(len(set(own)) < rows for own in texts.values()):
            raise self._undecided("name", places)
        self._doubts.taken("name", places[0], self._rivalry("name", places), places[1])
        return places[0]

    def _one_time(self, places: list[int]) -> int:
        """Columns that keep the same time are as good. A date wins over numbers in no order."""
        seconds = {
            at: times.sample_seconds(self._cells(at), headings.unit_of("time", self._names[at]))
            for at in places
        }
        first = seconds[places[0]]
        if all(_agree(first, other) for other in seconds.values()):
            chosen = places[0]
        else:
            likely = [
                place
                for place, own in seconds.items()
                if times.is_absolute(own) or times.is_rising(list(own.values()))
            ]
            if len(likely) != 1 or not times.is_absolute(seconds[likely[0]]):
                raise self._undecided("time", places)
            chosen = likely[0]
        other = next(place for place in places if place != chosen)
        self._doubts.taken("time", chosen, self._rivalry("time", places), other)
        return chosen

    def _settle_date(self) -> None:
        """A date goes with a time of day, and is of no use beside a whole timestamp."""
        time, dates = self._places.get("time", -1), self._candidates("date")
        if "date" in self._places or time < 0 or not dates:
            return
        clock, days = self._filled(time), self._filled(dates[0].place)
        if not headings.unit_of("time", self._names[time]) and times.is_of_day(clock, days):
            self._places["date"] = dates[0].place
        elif not times.is_absolute(times.sample_seconds(clock, "")):
            self._source.reading.note(
                "unused-date",
                "the column {column} is not used, as {time} holds no time of day; if its numbers "
                "count from midnight, set {setting} and time_unit",
                column=shown(self._names[dates[0].place]),
                time=shown(self._names[time]),
                setting=setting("date", self._names[dates[0].place]),
            )

    def _check(self) -> None:
        places, names = self._places, self._names
        spare = {n.casefold(): n for at, n in enumerate(names) if at not in places.values()}
        slips = {
            role: spare[close[0]]
            for role in ("time", "name", "router")
            if role not in places and (close := difflib.get_close_matches(role, spare, 1, 0.8))
        }
        missing = [] if places.get("name", -1) >= 0 else ["name"]
        if "time" not in places and len(names) > 1:
            missing.insert(0, "time")
        if missing:
            role = missing[-1]
            raise self._error(
                f"found the headings {listed(names)}; missing: {' and '.join(missing)}. "
                f"Choose with {setting(role, slips.get(role) or self._looks_like(role))}"
                + ('; time = "" takes the rows in their order' if "time" in missing else "")
            )
        if self._vague_name and spare:
            self._doubts.taken("name", places["name"], "no heading says plainly which is the name")
        if "router" in slips:
            self._doubts.unused("router", names.index(slips["router"]), "names routers")

    def _looks_like(self, role: str) -> str:
        """The heading to suggest: that of a column of dates, or of URLs."""
        for place, name in enumerate(self._names):
            first = self._filled(place)[:5]
            if role == "time" and times.is_absolute(times.sample_seconds(first, "")):
                return name
            if role == "name" and first and all("/" in text and " " not in text for text in first):
                return name
        return "HEADING"


def _agree(one: dict[int, float], other: dict[int, float]) -> bool:
    """Whether two columns differ, in nine rows of ten, by little more than a constant."""
    gaps = [one[row] - other[row] for row in one if row in other]
    usual = statistics.median(gaps or [0.0])
    return sum(abs(gap - usual) <= _SAME_TIME_S for gap in gaps) >= 0.9 * len(gaps)
