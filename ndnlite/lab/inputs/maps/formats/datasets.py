"""The line formats of data sets and generators: REPETITA, Inet, BRITE, Rocketfuel and CAIDA."""

import re
from collections.abc import Iterator
from itertools import dropwhile, islice, takewhile
from typing import Final

from ndnlite.lab.inputs.maps.draft import Draft, Measures
from ndnlite.lab.inputs.maps.formats.headings import BANDWIDTH, DELAY, DISTANCE, METRIC
from ndnlite.lab.inputs.maps.formats.link_list import ROCKETFUEL_NAME
from ndnlite.reading.table import match_columns
from ndnlite.reading.values import coordinate, shown

REPETITA_START: Final = re.compile(
    r"(?im)^[ \t]*nodes[ \t]+[0-9]+[ \t]*\n\s*+(?:label\s|\S+[ \t]+\S+[ \t]+\S+[\s\S]*^edges\s)"
)
BRITE_START: Final = re.compile(r"(?im)^[ \t]*nodes:[ \t]*\([ \t]*[0-9]+[ \t]*\)")
CCH_START: Final = re.compile(r"(?m)^[ \t]*(?:[0-9]+[ \t]+@.*->|-[0-9]+[ \t]+=\S+[ \t]+[rR][0-9])")

_CCH_ROUTER: Final = re.compile(r"([0-9]+) @[^>]*->((?: ?(?:<[0-9]+>|\{-?[0-9]+\}))*)(?: ?=.*)?")
_CCH_OUTSIDE: Final = re.compile(r"-[0-9]+ =.*")
_PARTS: Final = '|,;"'
_RELATION: Final = re.compile(r"([0-9]+) ([0-9]+) (-1|[012])(?: [a-zA-Z]+)*")

Row = tuple[int, list[str]]


def _rows(text: str, separators: str = "") -> Iterator[Row]:
    """The number and the words of each line that is neither blank nor a comment."""
    spaced = text.translate(dict.fromkeys(map(ord, separators), " "))
    for number, line in enumerate(spaced.split("\n"), 1):
        if (cells := line.split()) and not cells[0].startswith("#"):
            yield number, cells


def _numeric_rows(text: str, separators: str) -> Iterator[Row]:
    """From the first row that begins with two numbers, under any title."""
    return dropwhile(
        lambda row: len(row[1]) < 2 or not "".join(row[1][:2]).isdecimal(), _rows(text, separators)
    )


def _warn_of_titles(text: str, first: int, draft: Draft) -> None:
    above = takewhile(lambda row: row[0] != first, _rows(text))
    draft.warn("skipped-titles", "skipped as titles", [" ".join(cells) for _, cells in above])


def _sections(text: str, draft: Draft, heading: str) -> tuple[list[Row], list[Row]]:
    """The rows of nodes and of edges, each under a heading that says how many there are."""
    rows: dict[str, list[Row]] = {"nodes": [], "edges": []}
    counts: dict[str, tuple[int, int]] = {}
    section = ""
    for place, cells in _rows(text):
        if match := re.fullmatch(heading, " ".join(cells).lower()):
            section = match[1]
            counts[section] = place, int(match[2])
        elif section:
            rows[section].append((place, cells))
    for section, found in rows.items():
        if section not in counts:
            raise draft.error("", f"the section of {section} is missing")
        place, count = counts[section]
        titled = len(found) == count + 1 and found[0][1][0].lower() == "label"
        if len(found) != count + titled or not titled and found and _is_heading(found[0][1]):
            there = sum(not _is_heading(cells) for _, cells in found)
            raise draft.error(place, f"{count} {section} are announced, but {there} follow")
    return rows["nodes"], rows["edges"]


def _is_heading(cells: list[str]) -> bool:
    return cells[0].lower() == "label" and not any(map(str.isdecimal, cells))


def _need(cells: list[str], form: str) -> list[str]:
    """The cells that `form` names."""
    count = len(form.split())
    if len(cells) < count:
        raise ValueError(f"expected {form!r}, got {shown(' '.join(cells))}")
    return cells[:count]


def _add_nodes(draft: Draft, rows: list[Row]) -> None:
    for place, cells in rows:
        with draft.at(place):
            node, x, y = _need(cells, "id x y")
            draft.add_node(node)
            draft.points[node] = coordinate(x), coordinate(y)


def read_repetita(text: str, draft: Draft) -> None:
    """Edges name nodes by their place in the list, in kbit/s and microseconds."""
    nodes, edges = _sections(text, draft, r"(nodes|edges) ([0-9]{1,9})")
    nodes = [row for row in nodes if not _is_heading(row[1])]
    titles = edges.pop(0)[1] if edges and _is_heading(edges[0][1]) else []
    stated = match_columns(titles, (BANDWIDTH, DELAY))
    bw_at, bw_unit = stated.get("bandwidth", (4, ""))
    delay_at, delay_unit = stated.get("delay", (5, ""))
    weight_at = {title.lower(): at for at, title in enumerate(titles)}.get(
        "weight", -1 if titles else 3
    )
    for index, (place, cells) in enumerate(nodes):
        with draft.at(place):
            _need(cells, "label x y")
            draft.add_node(str(index), " ".join(cells[:-2]))
            draft.points[str(index)] = coordinate(cells[-2]), coordinate(cells[-1])
    short = all(len(cells) > delay_at and len(cells[delay_at]) < 3 for _, cells in edges)
    if edges and short and not delay_unit:
        if any(map(ROCKETFUEL_NAME.fullmatch, draft.labels.values())):
            delay_unit = "ms"
            draft.note("delays-in-ms", "REPETITA's Rocketfuel maps keep their delays in ms")
        else:
            draft.note("tiny-delays", "in REPETITA's microseconds, every delay is below 0.1 ms")
    for place, cells in edges:
        with draft.at(place):
            _, a, b, *_ = _need(cells, " ".join(titles) or "label src dest weight bw delay")
            cells += [""] * 6
            measures = Measures(
                DELAY.value(cells[delay_at], delay_unit or "us"),
                BANDWIDTH.value(cells[bw_at], bw_unit or "kbps"),
                metric=METRIC.value(cells[weight_at]) if weight_at >= 0 else None,
            )
            draft.add_link(place, draft.known(a), draft.known(b), measures)


def read_brite(text: str, draft: Draft) -> None:
    """Lengths are km, delays ms and bandwidths Mbit/s. BRITE writes -1 for one that it lacks."""
    nodes, edges = _sections(text, draft, r"(nodes|edges): ?\( ?([0-9]{1,9}) ?\):?")
    _add_nodes(draft, nodes)
    for place, cells in edges:
        with draft.at(place):
            _, a, b, *given = _need(cells, "id from to length delay bandwidth")
            length, delay, bandwidth = (
                None if (number := column.value(cell.replace(",", "."))) == -1 else number
                for column, cell in zip((DISTANCE, DELAY, BANDWIDTH), given, strict=True)
            )
            measures = Measures(delay, bandwidth or None, None, length)
            draft.add_link(place, draft.known(a), draft.known(b), measures)


def is_inet(head: str) -> bool:
    """Two counts, then a row of three numbers for each node, numbered from 0."""
    rows = [cells for _, cells in islice(_numeric_rows(head, ",;"), 50)]
    if len(rows) < 3 or len(rows[0]) != 2 or len(rows[0][0]) > 9 or len(rows[0][1]) > 9:
        return False
    nodes = rows[1:][: int(rows[0][0])]
    counted = all(len(cells) == 3 and cells[0] == str(n) for n, cells in enumerate(nodes))
    return counted and len(nodes) > 1 and len(rows) > min(len(nodes) + 1, 49)


def read_inet(text: str, draft: Draft) -> None:
    """Positions are on a plane without a unit, and a link's weight is its length there."""
    (place, counts), *rows = _numeric_rows(text, ",;")
    _warn_of_titles(text, place, draft)
    nodes, links = map(int, counts)
    if len(rows) != nodes + links:
        cause = f"{nodes} nodes and {links} links are announced, but {len(rows)} rows follow"
        raise draft.error(place, cause)
    _add_nodes(draft, rows[:nodes])
    for place, cells in rows[nodes:]:
        with draft.at(place):
            a, b, _ = _need(cells, "from to weight")
            draft.add_link(place, draft.known(a), draft.known(b), Measures())


def read_cch(text: str, draft: Draft) -> None:
    """Routers are named by their numbers. Those of other networks, below 0, are left out."""
    started = False
    for place, cells in _rows(text):
        line = " ".join(cells)
        if router := _CCH_ROUTER.fullmatch(line):
            draft.add_node(router[1])
            for other in re.findall(r"<([0-9]+)>", router[2]):
                draft.add_link(place, router[1], other, Measures())
        elif not _CCH_OUTSIDE.fullmatch(line):
            if started or "@" in line:
                raise draft.error(place, f"expected '1 @place (1) -> <2>', got {shown(line)}")
            continue
        if not started:
            _warn_of_titles(text, place, draft)
        started = True


def is_relationships(head: str) -> bool:
    """Two AS numbers, then -1 for a provider and its customer or 0 for peers. Old files also
    have 1 for a customer and its provider, and 2 for siblings."""
    rows = [" ".join(cells) for _, cells in _numeric_rows(head[: head.rfind("\n")], _PARTS)]
    kinds = [match[3] for row in rows if (match := _RELATION.fullmatch(row))]
    barred = re.search(r"(?m)^[0-9]+\|[0-9]+\|0\b(?![.,])", head)
    return len(kinds) > 0.9 * len(rows) and ("-1" in kinds or bool(barred))


def read_relationships(text: str, draft: Draft) -> None:
    draft.note(
        "as-relationships", "the third column holds relationships between ASes, and no delays"
    )
    _warn_of_titles(text, next(_numeric_rows(text, _PARTS))[0], draft)
    for place, cells in _numeric_rows(text, _PARTS):
        if not _RELATION.fullmatch(line := " ".join(cells)):
            raise draft.error(place, f"expected two AS numbers and -1 or 0, got {shown(line)}")
        draft.add_link(place, cells[0], cells[1], Measures())
