"""What a user should hear of a choice of columns: those left unused, and choices that could have
gone another way. Each note names the setting that decides."""

import re
from typing import Final

from ndnlite.lab.inputs.logs.columns import evidence, headings, times
from ndnlite.lab.inputs.logs.columns.evidence import Sample
from ndnlite.lab.inputs.logs.source import Source
from ndnlite.reading.table import letters
from ndnlite.reading.values import shown

_COUNT_HEADINGS: Final = ("requests", "requestcount", "count", "hits", "views", "anzahl")
_SIZE_WORDS: Final = re.compile(r"(?i)byte|size|len(gth)?(?![a-z])|octet|volume")
# Of the request, of a header or of a key: no object's size.
_OTHER_SIZES: Final = re.compile(r"(?i)req|rec(ei)?v|^(cs|rx)|in$|head|hdr|key|upstream|origin")
_OTHER_DOMAINS: Final = re.compile(r"(?i)refer|origin|upstream|backend|user|mail|dns|client|remote")
_MIN_MEAN_BYTES: Final = 1000  # Smaller numbers that stay with an object are kinds, as a rule.


def setting(role: str, choice: object) -> str:
    """How to choose a column, in a scenario and on the command line."""
    value = choice if isinstance(choice, int) else f'"{choice}"'
    return f"columns = {{ {role} = {value} }} (--columns {role}={choice})"


def has_size_heading(name: str) -> bool:
    return bool(_SIZE_WORDS.search(name) and not _OTHER_SIZES.search(name))


class Doubts:
    """Looks at the columns that have no role, among those that are `open` to one."""

    def __init__(
        self, source: Source, sample: Sample, places: dict[str, int], open: list[int]
    ) -> None:
        self._note, self._given = source.reading.note, source.settings.given_columns()
        self._sample, self._names, self._places, self._open = sample, sample.names, places, open

    def spare(self) -> list[int]:
        used = self._places.values()
        return [place for place in self._open if place not in used and self._sample.filled(place)]

    def _setting(self, role: str, place: int) -> str:
        name = self._names[place]
        numbered = name == f"column {place + 1}" or self._names.count(name) > 1
        return setting(role, place + 1 if numbered else name)

    def taken(self, role: str, place: int, why: str, other: int | None = None) -> None:
        self._note(
            "doubtful-column",
            "{why}; {column} was taken. For another, set {setting}",
            why=why,
            column=shown(self._names[place]),
            setting=setting(role, "HEADING") if other is None else self._setting(role, other),
        )

    def unused(self, role: str, place: int, holds: str) -> None:
        if role not in self._given:
            self._note(
                f"unused-{role}",
                "the column {column} is not used; if it {holds}, set {setting}",
                column=shown(self._names[place]),
                holds=holds,
                setting=self._setting(role, place),
            )

    def raise_all(self) -> None:
        for place in self.spare():
            self._question_size(place)
            self._question_host(place)
            self._question_range(place)
            self._question_count(place)

    def _has(self, role: str) -> bool:
        return self._places.get(role, -1) >= 0

    def _question_size(self, place: int) -> None:
        sample, name, texts = self._sample, self._names[place], self._sample.filled(place)
        if "size" in self._given or not evidence.are_whole(texts) or _OTHER_SIZES.search(name):
            return
        large = evidence.total(texts) >= _MIN_MEAN_BYTES * len(texts)
        unnamed = name.startswith("column ")
        if not self._has("size"):
            steady = (
                large and not re.search(r"(?i)id$|time|port", name) and not self._is_time(place)
            )
            if (
                has_size_heading(name)
                or steady
                and (unnamed or sample.is_steady(place, self._places))
            ):
                self.unused("size", place, "holds the objects' sizes")
        elif has_size_heading(name) or unnamed and large and sample.is_steady(place, self._places):
            # Two sizes that differ by no more than the headers are as good as each other.
            rows = sample.counted(self._places, place, self._places["size"])
            own, used = (evidence.total(row[at] for row in rows) for at in (0, 1))
            if large and abs(own - used) > 0.1 * used + _MIN_MEAN_BYTES * len(rows):
                self.taken("size", self._places["size"], f"{shown(name)} holds other sizes", place)

    def _is_time(self, place: int) -> bool:
        return times.is_absolute(times.sample_seconds(self._sample.filled(place)[:20], ""))

    def _question_host(self, place: int) -> None:
        texts = set(self._sample.filled(place))
        if len(texts) < 2 or _OTHER_DOMAINS.search(self._names[place]):
            return
        sites = evidence.are_domains(texts) or self._names[place] == "traefik_router"
        if not sites or "host" in self._given:
            return
        if not self._has("host"):
            if not evidence.most("://" in url for url in self._sample.filled(self._places["name"])):
                self.unused("host", place, "names the sites, whose equal paths now count as one")
        elif len(set(self._sample.filled(self._places["host"]))) < len(texts):
            why = f"{shown(self._names[place])} names more sites than the host's column"
            self.taken("host", self._places["host"], why, place)

    def _question_range(self, place: int) -> None:
        name, texts = self._names[place], self._sample.filled(place)
        if self._has("range") or self._has("range_start") and self._has("range_end"):
            return
        if re.search(r"(?i)(?<!accept.)range|offset", name) and evidence.total(
            text.rpartition("-")[2] for text in texts if text[0] != "-"
        ):
            role = "range" if "-" in texts[0][1:] else "range_start"
            self.unused(role, place, "holds byte ranges" + " (with range_end)" * (role != "range"))

    def _question_count(self, place: int) -> None:
        name = self._names[place]
        if letters(name).lower() in _COUNT_HEADINGS and set(self._sample.filled(place)) - {
            "0",
            "1",
        }:
            self._note(
                "unused-count",
                "the column {column} is not used: each row counts as one request, so a "
                "table of totals understates hits",
                column=shown(name),
            )

    def question_time(self) -> None:
        """Numbers in no order are durations if the rows follow the dates in another column."""
        time = self._places.get("time", -1)
        if time < 0 or "date" in self._places or "time" in self._given:
            return
        own = times.sample_seconds(self._sample.cells(time), "")
        if times.is_absolute(own) or times.is_rising(list(own.values())):
            return
        dates = {one.place for one in headings.matches("date", self._names)}
        for place in sorted(set(range(len(self._names))) - dates):
            other = times.sample_seconds(self._sample.cells(place), "")
            seconds = list(other.values())
            if times.is_absolute(other) and times.is_rising(seconds) and seconds[0] < seconds[-1]:
                why = f"the rows follow the dates in {shown(self._names[place])}, not the time"
                self.taken("time", time, f"{why}, which may be a duration", place)
                return
