"""Which column holds what: by the `columns` setting, else by headings and the first rows."""

import difflib
import re
import statistics
from collections.abc import Callable, Sequence
from typing import Final

from ndnlite.errors import InputError
from ndnlite.lab.inputs.logs.columns import cells, headings, times
from ndnlite.lab.inputs.logs.columns.headings import Match
from ndnlite.lab.inputs.logs.source import EMPTY, Columns, Source
from ndnlite.reading.settings import suggest
from ndnlite.reading.table import letters
from ndnlite.reading.values import listed, shown

_SAME_TIME_S: Final = 1.5
_NDN_HEADINGS: Final = ("name", "contentname", "interest", "content", "object", "item")
_EITHER_HEADINGS: Final = ("source", "client", "consumer")
_COUNT_HEADINGS: Final = ("requests", "requestcount", "count", "hits", "views", "anzahl")
_REQUEST_LINE: Final = re.compile(r"[A-Z]{3,10} (/|[a-z]+://|\S+ HTTP/)")

# A heading is not enough for these roles: a `status` may be "active", and an `op` may be 1.
_PROOFS: Final[dict[str, Callable[[str], object]]] = {
    "method": cells.is_method,
    "status": lambda text: 100 <= cells.status_code(text) < 600,
    "size": re.compile(r"[0-9]").match,
    "date": re.compile(r".*[0-9]").match,
    "host": re.compile(r"\w").search,
    "client": bool,
}


def setting(role: str, choice: object) -> str:
    """How to choose a column, in a scenario and on the command line."""
    value = choice if isinstance(choice, int) else f'"{choice}"'
    return f"columns = {{ {role} = {value} }} (--columns {role}={choice})"


def choose(source: Source, line: int, names: list[str], sample: Sequence[Sequence[str]]) -> Columns:
    """The columns under the header `names`, which stands at `line`, given its first rows."""
    known = source.reading.chosen
    columns = known.get(tuple(names)) or _Chooser(source, line, names, sample).columns()
    if sample:
        known[tuple(names)] = columns
    return columns


def fixed(source: Source, names: list[str], roles: dict[str, int], **traits: bool) -> Columns:
    """For a format whose columns are known. The `columns` setting still has the last word."""
    places = roles | given_places(source, source.sample[0][0], names)
    places = {role: place for role, place in places.items() if place >= 0}
    if "name" not in places:
        raise InputError(f"{source.path}: a log needs a name; set {setting('name', 2)}")
    return Columns(places, {role: names[place] for role, place in places.items()}, {}, **traits)


def given_places(source: Source, line: int, names: list[str]) -> dict[str, int]:
    """Where the `columns` setting puts each role; -1 is nowhere."""
    places = {}
    for role, choice in source.settings.given_columns().items():
        text = str(choice)
        alike = [at for at, name in enumerate(names) if name == text] or [
            at for at, name in enumerate(names) if letters(name).lower() == letters(text).lower()
        ]
        if not text:
            places[role] = -1
        elif len(alike) == 1 and isinstance(choice, str):
            places[role] = alike[0]
        elif re.fullmatch(r"[0-9]{1,5}", text) and 0 < int(text) <= len(names):
            places[role] = int(text) - 1
        else:
            count = "more than one" if alike else "no"
            raise source.error(
                line,
                f"columns.{role}: there is {count} column {shown(choice)}{suggest(text, names)}; "
                f"give one of {listed(names)}, or a number from 1 to {len(names)}",
            )
    return places


class _Chooser:
    def __init__(
        self, source: Source, line: int, names: list[str], sample: Sequence[Sequence[str]]
    ) -> None:
        self._source = source
        self._line = line
        self._names = names
        self._sample = sample
        self._places = given_places(source, line, names)
        self._vague_name = False

    def columns(self) -> Columns:
        places, names = self._places, self._names
        for role in ("name", "router", "client", "size", "method", "status", "host", "query"):
            self._settle(role)
        for role in ("range", "range_start", "range_end", "time"):
            self._settle(role)
        self._settle_date()
        self._check()
        self._question_host()
        self._question_time()
        self._question_counts()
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
            request_lines=2 * sum(bool(_REQUEST_LINE.match(text)) for text in asked) > len(asked),
            routers_may_be_clients=letters(used.get("router", "")).lower() in _EITHER_HEADINGS
            and "router" not in self._source.settings.given_columns(),
        )

    def _error(self, cause: str) -> InputError:
        return self._source.error(self._line, cause)

    def _is_ndn(self, place: int) -> bool:
        return letters(self._names[place]).lower() in _NDN_HEADINGS

    def _cells(self, place: int) -> list[str]:
        return [row[place].strip() if place < len(row) else "" for row in self._sample]

    def _filled(self, place: int) -> list[str]:
        return [text for text in self._cells(place) if text not in EMPTY]

    def _candidates(self, role: str) -> list[Match]:
        taken = self._places.values()
        found = [one for one in headings.matches(role, self._names) if one.place not in taken]
        if proof := _PROOFS.get(role):
            return [one for one in found if any(map(proof, self._filled(one.place)))]
        return [one for one in found if self._filled(one.place)] or found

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

    def _doubt(self, role: str, place: int, why: str, other: int | None = None) -> None:
        change = setting(role, "HEADING" if other is None else self._names[other])
        self._source.reading.note(
            "doubtful-column",
            "{why}; {column} was taken. For another, set {setting}",
            why=why,
            column=shown(self._names[place]),
            setting=change,
        )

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
        self._doubt("name", places[0], self._rivalry("name", places), places[1])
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
        self._doubt("time", chosen, self._rivalry("time", places), other)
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
            self._doubt("name", places["name"], "no heading says plainly which is the name")
        if "router" in slips:
            self._source.reading.note(
                "unused-router",
                "the column {column} is not used; if it names routers, set {setting}",
                column=shown(slips["router"]),
                setting=setting("router", slips["router"]),
            )

    def _looks_like(self, role: str) -> str:
        """The heading to suggest: that of a column of dates, or of URLs."""
        for place, name in enumerate(self._names):
            first = self._filled(place)[:5]
            if role == "time" and times.is_absolute(times.sample_seconds(first, "")):
                return name
            if role == "name" and first and all("/" in text and " " not in text for text in first):
                return name
        return "HEADING"

    def _question_time(self) -> None:
        """Numbers in no order are durations if the rows follow the dates in another column."""
        time = self._places.get("time", -1)
        if time < 0 or "date" in self._places or "time" in self._source.settings.given_columns():
            return
        own = times.sample_seconds(self._cells(time), "")
        if times.is_absolute(own) or times.is_rising(list(own.values())):
            return
        dates = {one.place for one in headings.matches("date", self._names)}
        for place in sorted(set(range(len(self._names))) - dates):
            other = times.sample_seconds(self._cells(place), "")
            seconds = list(other.values())
            if times.is_absolute(other) and times.is_rising(seconds) and seconds[0] < seconds[-1]:
                why = f"the rows follow the dates in {shown(self._names[place])}, not the time"
                self._doubt("time", time, f"{why}, which may be a duration", place)
                return

    def _question_counts(self) -> None:
        for place, name in enumerate(self._names):
            counts = letters(name).lower() in _COUNT_HEADINGS and place not in self._places.values()
            if counts and set(self._filled(place)) - {"0", "1"}:
                self._source.reading.note(
                    "unused-count",
                    "the column {column} is not used: each row counts as one request, so a "
                    "table of totals understates hits",
                    column=shown(name),
                )

    def _question_host(self) -> None:
        """In a table made from a common log, `host` is the client and must not enter names."""
        places, host = self._places, self._places.get("host", -1)
        if host < 0 or "host" in self._source.settings.given_columns() or "client" in places:
            return
        if letters(self._names[host]).lower() not in ("host", "hostname"):
            return
        addresses = sum(cells.address(text) is not None for text in set(self._filled(host)))
        if addresses > 1 or {"logname", "ident", "rfc931"} & {n.lower() for n in self._names}:
            places["client"] = places.pop("host")
            self._source.reading.note(
                "host-as-client",
                "the column {column} was taken for clients; if it holds the servers, set {setting}",
                column=shown(self._names[host]),
                setting=setting("host", self._names[host]),
            )


def _agree(one: dict[int, float], other: dict[int, float]) -> bool:
    """Whether two columns differ, in nine rows of ten, by little more than a constant."""
    gaps = [one[row] - other[row] for row in one if row in other]
    usual = statistics.median(gaps or [0.0])
    return sum(abs(gap - usual) <= _SAME_TIME_S for gap in gaps) >= 0.9 * len(gaps)
