"""Choosing the columns that a log can do without, which any format may have among its fields."""

import re
from collections.abc import Callable
from typing import Final

from ndnlite.lab.inputs.logs.columns import cells, dialects, evidence, headings, lifetimes
from ndnlite.lab.inputs.logs.columns.doubts import Doubts, has_size_heading, setting
from ndnlite.lab.inputs.logs.columns.evidence import Sample
from ndnlite.lab.inputs.logs.columns.headings import Match
from ndnlite.lab.inputs.logs.source import Source
from ndnlite.reading.settings import suggest
from ndnlite.reading.table import letters
from ndnlite.reading.values import listed, shown

MAX_PROXIES: Final = 32

_ASKED: Final = re.compile(r"(?i)^(req|cs|http_)")  # A header of the request.

# A heading is not enough for these roles: a `status` may be "active", and an `op` may be 1.
_PROOFS: Final[dict[str, Callable[[str], object]]] = {
    "method": cells.is_method,
    "status": lambda text: 100 <= cells.status_code(text) < 600,
    "size": re.compile(r"[0-9]").match,
    "date": re.compile(r".*[0-9]").match,
    "host": re.compile(r"\w").search,
    "client": bool,
    "forwarded": lambda text: cells.address(text) is not None,
    "verdict": lambda text: lifetimes.verdict_of(text) >= lifetimes.MISS,
    "ttl": lambda text: lifetimes.ttl_s(text) >= 0,
    "expires": lambda text: lifetimes.expiry_s(text) > 0,
}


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


class Choice:
    """Gives roles to the columns from the place `further` on, beside those that are `known`."""

    def __init__(
        self, source: Source, line: int, sample: Sample, known: dict[str, int], further: int = 0
    ) -> None:
        self._source, self._line = source, line
        self._sample, self._names = sample, sample.names
        self._cells, self._filled = sample.cells, sample.filled
        self._given = source.settings.given_columns()
        usual, ignored, self._site_pattern = dialects.of([""] * further + self._names[further:])
        given = given_places(source, line, self._names)
        # A column that the user gives one role loses any that a product's headings would give it.
        usual = {role: at for role, at in usual.items() if at < 0 or at not in given.values()}
        self._places = known | usual | given
        self._open = [at for at in range(further, len(self._names)) if at not in ignored]
        self._doubts = Doubts(source, sample, self._places, self._open)

    def further_places(self) -> dict[str, int]:
        """Only what says how a request was cached, or who asked, is taken from further fields."""
        places = self._places
        self._settle_caching()
        self._settle_forwarded()
        if places.get("name", -1) >= 0:
            self._doubts.raise_all()
        for one in self._candidates("router")[:1] if "router" not in places else ():
            if one.tier == headings.PLAIN and self._filled(one.place):
                self._doubts.unused("router", one.place, "names routers")
        return {role: place for role, place in places.items() if place >= 0}

    def _candidates(self, role: str) -> list[Match]:
        free = set(self._open).difference(self._places.values())
        found = [one for one in headings.matches(role, self._names) if one.place in free]
        if proof := _PROOFS.get(role):
            return [one for one in found if any(map(proof, self._filled(one.place)))]
        return [one for one in found if self._filled(one.place)] or found

    def _settle_sizes(self) -> None:
        """Beside the size of the whole object, a log may have the bytes that were sent."""
        places, sample = self._places, self._sample
        if "size" not in places:
            likely = [at for at in self._doubts.spare() if has_size_heading(self._names[at])]
            likely = [at for at in likely if sample.is_steady(at, places) is not False]
            if len(likely) == 1:
                places["size"] = likely[0]
                self._doubts.taken("size", likely[0], "no heading says plainly which is the size")
        elif self._is_whole_size() and not {"size", "object_size"} & self._given.keys():
            wholes = {one.place for one in headings.matches("object_size", self._names)}
            if sent := [one for one in self._candidates("size") if one.place not in wholes]:
                places["object_size"], places["size"] = places["size"], sent[0].place

    def _is_whole_size(self) -> bool:
        place = self._places.get("size", -1)
        return place >= 0 and bool(headings.matches("object_size", [self._names[place]]))

    def _settle_caching(self) -> None:
        for role in ("verdict", "cache_control", "expires", "forwarded", "ttl"):
            if role not in self._places and (found := self._candidates(role)):
                self._places[role] = found[0].place
        for role, test in evidence.BY_VALUE.items():
            likely = (at for at in self._doubts.spare() if test(self._filled(at)))
            likely = (at for at in likely if not _ASKED.search(self._names[at]) or role == "range")
            if role not in self._places and (place := next(likely, -1)) >= 0:
                self._places[role] = place
        # A store's log has a lifetime where it writes, and 0 where it reads.
        ttl = self._places.get("ttl", -1)
        if ttl >= 0 and "ttl" not in self._given and "verdict" not in self._places:
            asked = self._sample.counted(self._places, ttl)
            if all(lifetimes.ttl_s(text) <= 0 for (text,) in asked):
                del self._places["ttl"]
                self._doubts.unused("ttl", ttl, "is right that no object may be kept at all")

    def _settle_forwarded(self) -> None:
        """X-Forwarded-For is whatever the client sent, unless proxies stand before the server."""
        places = self._places
        forwarded = places.get("forwarded", -1)
        if forwarded < 0 or "forwarded" in self._given:
            return
        del places["forwarded"]
        if "client" in self._given or "client" not in places:
            places.setdefault("client", forwarded)
            return
        direct, behind = (
            set(map(cells.bare_client, self._filled(at))) for at in (places["client"], forwarded)
        )
        if len(behind) <= len(direct) or 2 * len(self._filled(forwarded)) < len(self._sample.rows):
            return
        if len(direct) > MAX_PROXIES:
            self._doubts.unused("forwarded", forwarded, "has the clients, behind many proxies")
            return
        places["forwarded"] = forwarded
        self._source.reading.note(
            "forwarded",
            "the rows come from a few proxies, so X-Forwarded-For gives the clients; {setting} "
            "takes the proxies for them",
            setting=setting("forwarded", ""),
        )

    def _question_host(self) -> None:
        """`host` can also be the client, as in a table made from a common log, or the machine that
        wrote the row. Neither may enter names."""
        places, names = self._places, self._names
        found = [at for at in self._open if letters(names[at]).lower() in ("host", "hostname")]
        if not found or "host" in self._given:
            return
        host, texts = found[0], set(self._filled(found[0]))
        addresses = sum(cells.address(text) is not None for text in texts)
        if places.get("host") != host:
            if addresses and host not in places.values():
                places.setdefault("client", host)
        elif "client" not in places and (
            addresses > 1 or {"logname", "ident", "rfc931"} & {name.lower() for name in names}
        ):
            places["client"] = places.pop("host")
            self._source.reading.note(
                "host-as-client",
                "the column {column} was taken for clients; if it holds the servers, set {setting}",
                column=shown(names[host]),
                setting=setting("host", names[host]),
            )
        elif len(texts) > 1 and not evidence.are_domains(texts):
            self._question_machines(host)

    def _question_machines(self, host: int) -> None:
        """Equal paths of different sites have different sizes, and those of one site do not."""
        places, again, same = self._places, 0, 0
        if places.get("size", -1) >= 0:
            rows = self._sample.counted(places, host, places["name"], places["size"])
            sizes = {row[:2]: row[2] for row in rows}
            again, same = evidence.repeats((name for _, name in sizes), sizes.values())
        machines = again > 1 and same >= 0.9 * again and len({row[2] for row in rows}) > 1
        if machines:
            del places["host"]
            self._open.remove(host)
        self._source.reading.note(
            "doubtful-host",
            "the column {column} holds no domain names, and was taken for {what}; "
            "if that is wrong, set {setting}",
            column=shown(self._names[host]),
            what="machines that serve the same objects"
            if machines
            else "sites with their own objects",
            setting=setting("host", self._names[host] if machines else ""),
        )
