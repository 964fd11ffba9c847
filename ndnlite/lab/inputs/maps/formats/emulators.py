"""The topology files of Mini-NDN and ndnSIM, and Abilene's, from which ndnSIM's descend."""

import re
from collections.abc import Iterator
from typing import Final

from ndnlite.lab.inputs.maps.draft import Draft, Measures
from ndnlite.lab.inputs.maps.formats.headings import BANDWIDTH, DELAY, METRIC, is_blank
from ndnlite.reading import values
from ndnlite.reading.settings import suggest
from ndnlite.reading.table import match_columns
from ndnlite.reading.values import shown

MAX_LINE_CHARACTERS: Final = 4096

_OPTION: Final = re.compile(r"([\w-]+)\s*=\s*(\S+(?:\s+[^\W\d][\w/]*(?=\s|$)(?!\s*=)|\s+%)?)")
_LINK_OPTIONS: Final = ("delay", "bw", "loss")
_UNIT_APART: Final = re.compile(r"(?i)(?<=[0-9]) (?=([kmg]?bps|[mun]?s)\b)")


def _lines(text: str, draft: Draft) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(text.split("\n"), 1):
        line = re.split(r"(?:^|\s)[#;]", line, maxsplit=1)[0].strip()
        if len(line) > MAX_LINE_CHARACTERS:
            raise draft.error(number, f"longer than {MAX_LINE_CHARACTERS:,} characters")
        if line:
            yield number, line


def _declared(draft: Draft, end: str) -> str:
    """The node that a link's end names. Mini-NDN ignores letter case."""
    if end in draft.labels:
        return end
    alike = [node for node in draft.labels if node.lower() == end.lower()]
    return alike[0] if len(alike) == 1 else draft.known(end)


def read_minindn(text: str, draft: Draft) -> None:
    section = ""
    links = []
    other_sections = []
    for place, line in _lines(text, draft):
        if heading := re.fullmatch(r"\[\s*(.*?)\s*\]", line):
            section = heading[1].lower()
            if section not in ("nodes", "switches", "links"):
                if hint := suggest(section, ("nodes", "switches", "links")):
                    raise draft.error(place, f"unknown section {shown(section)}{hint}")
                other_sections.append(section)
        elif section == "links":
            links.append((place, line))
        elif section in ("nodes", "switches"):
            node = re.split(r"[:\s]", line)[0]
            if not node:
                raise draft.error(place, f"expected 'name: _', got {shown(line)}")
            draft.add_node(node)
            if section == "switches":
                draft.switches.add(node)
            if at := re.search(r"position=(-?\d{1,9}(?:\.\d+)?),(-?\d{1,9}(?:\.\d+)?)", line):
                draft.points[node] = float(at[1]), float(at[2])
    draft.warn("unused-sections", "sections were ignored", other_sections)
    ignored: set[str] = set()
    bare = []
    for place, line in links:
        with draft.at(place):
            ends = re.match(r"([^\s:]+)\s*:\s*([^\s:]+)", line)
            if not ends or _OPTION.sub("", line[ends.end() :]).strip(" \t_"):
                raise ValueError(f"expected 'a:b delay=10ms', got {shown(line)}")
            a, b = _declared(draft, ends[1]), _declared(draft, ends[2])
            options = {key.lower(): value for key, value in _OPTION.findall(line, ends.end())}
            for key in options.keys() - set(_LINK_OPTIONS):
                if hint := suggest(key, _LINK_OPTIONS):
                    raise ValueError(f"unknown option {shown(key)}{hint}")
                ignored.add(key)
            delay = options.get("delay", "")
            if re.fullmatch(r"[0-9.,]+", delay) and delay.strip("0.,"):
                bare.append(f"delay={delay}")
            measures = Measures(
                _given(delay, values.DURATION_MS, "us", "ms"),
                _given(options.get("bw", ""), values.BANDWIDTH_MBPS, "mbps", "mbps"),
                _given(options.get("loss", ""), values.FRACTION, "%", "fraction"),
            )
        draft.add_link(place, a, b, measures)
    draft.warn("bare-delays", "a delay without a unit is microseconds, as tc reads it", bare)
    draft.warn("unused-options", "link options were ignored", sorted(ignored))


def _given(text: str, units: values.Units, bare: str, into: str) -> float | None:
    return None if is_blank(text) else values.quantity(text, units, bare, into)


def _headings(text: str) -> dict[str, list[str]]:
    """For each section, the words of the last comment above its rows that may head them."""
    found: dict[str, list[str]] = {}
    section = ""
    for line in map(str.strip, text.split("\n")):
        if line.lower() in ("router", "link"):
            section = line.lower()
        elif line.startswith("#"):
            words = re.sub(r" +(?=[(\[])", "", line.lstrip("#")[:MAX_LINE_CHARACTERS]).split()
            stated = match_columns(words[2:7], (BANDWIDTH, DELAY)).values()
            if any(unit for _, unit in stated) or _degrees(words):
                found[section] = words
        elif line:
            section = ""
    return found


def _degrees(words: list[str]) -> list[str]:
    """Latitude and longitude, in their order, if they end these headings."""
    last = [word[:3].lower() for word in words[-2:]]
    return last if sorted(last) == ["lat", "lon"] and len(words) < 5 else []


def read_ndnsim(text: str, draft: Draft) -> None:
    headings = _headings(text)
    degrees = _degrees(headings.get("router", []))
    titles = headings.get("link", [])
    stated = match_columns(titles[2:7], (BANDWIDTH, DELAY, METRIC))
    draft.columns = {name: titles[2 + at] for name, (at, _) in stated.items()}
    # Among the fields after the ends. ns-3 counts bare numbers in seconds and in bits per second.
    bandwidth_at, bandwidth_unit = stated.get("bandwidth", (-1 if titles else 0, ""))
    delay_at, delay_unit = stated.get("delay", (2, ""))
    # Where a heading has moved the others, the metric's place is known only from a heading too.
    usual = bandwidth_at == 0 and delay_at == 2
    metric_at, _ = stated.get("metric", (1 if usual else -1, ""))
    section = ""
    unread = []
    for place, line in _lines(text, draft):
        with draft.at(place):
            if line.lower() in ("router", "link"):
                section = line.lower()
            elif section == "router":
                node, _city, y, x = _fields(line, 4)
                draft.add_node(node)
                if degrees and len(fields := line.split()) >= len(headings["router"]):
                    y, x = fields[-2:] if degrees[0] == "lat" else fields[:-3:-1]
                if x and y:
                    draft.points[node] = values.coordinate(x), values.coordinate(y)
            elif section == "link":
                a, b, *fields = _fields(_UNIT_APART.sub("", line), 7)
                fields.append("")
                model = fields[4]
                if not b:
                    raise ValueError(f"expected 'a b bandwidth metric delay', got {shown(line)}")
                loss = _packet_loss(model)
                if model and loss is None:
                    unread.append(model)
                measures = Measures(
                    DELAY.value(fields[delay_at], delay_unit or "s"),
                    BANDWIDTH.value(fields[bandwidth_at], bandwidth_unit or "bps"),
                    loss,
                    metric=METRIC.value(fields[metric_at]),
                )
                draft.add_link(place, _declared(draft, a), _declared(draft, b), measures)
    if degrees and len(set(draft.points.values())) > 1:
        draft.place_on_earth()
    draft.warn("error-models", "error models other than a rate per packet were ignored", unread)


def _fields(line: str, count: int) -> list[str]:
    return (line.split() + [""] * count)[:count]


def _packet_loss(model: str) -> float | None:
    rate = re.search(r"ErrorRate=([^,]+)", model)
    if rate and model.startswith("ns3::RateErrorModel") and "ERROR_UNIT_PACKET" in model:
        return values.number(rate[1])
    if re.match(r"[0-9.]", model):
        return values.quantity(model, values.FRACTION, "fraction", "fraction")
    return None
