"""SNDlib's networks, native or XML. A link's bandwidth is its pre-installed capacity, if any."""

import re
from typing import Final

from ndnlite.lab.inputs.maps.draft import Draft, Measures, Place
from ndnlite.lab.inputs.maps.formats.graphs import parse_xml
from ndnlite.lab.inputs.maps.formats.headings import BANDWIDTH
from ndnlite.reading.values import coordinate, shown

NATIVE_START: Final = re.compile(r"(?im)^[ \t]*(\?sndlib native|nodes[ \t]*\([ \t]*$)")
XML_START: Final = re.compile(r"<(\w+:)?networkStructure[\s>]")

_NODE: Final = re.compile(r"([^\s()]+)(?: ?\( ?([^\s()]+) ([^\s()]+) ?\))?")
_LINK: Final = re.compile(r"[^\s()]+ ?\( ?([^\s()]+) ([^\s()]+) ?\) ?([^\s()]*).*")


def read_native(text: str, draft: Draft) -> None:
    section, unit = "", ""
    links = 0
    for number, line in enumerate(text.split("\n"), 1):
        line, place = " ".join(line.partition("#")[0].split()), number
        with draft.at(place):
            if not section:
                heading = re.fullmatch(r"(\w+) ?\(", line)
                section = heading[1].lower() if heading else ""
            elif line == ")":
                section = ""
            elif section == "meta" and (stated := re.fullmatch(r"(?i)unit ?= ?(\w+)", line)):
                unit = stated[1]
            elif section == "nodes" and line:
                if not (node := _NODE.fullmatch(line)):
                    raise ValueError(f"expected 'name ( longitude latitude )', got {shown(line)}")
                _add_node(draft, *node.groups())
            elif section == "links" and line:
                if not (link := _LINK.fullmatch(line)):
                    raise ValueError(f"expected 'name ( a b ) capacity ...', got {shown(line)}")
                _add_link(draft, place, link[1], link[2], link[3], unit)
                links += 1
    if section in ("nodes", "links"):
        raise draft.error("", f"the section {section.upper()} is not closed")
    _finish(draft, links, geographic=True)


def read_xml(text: str, draft: Draft) -> None:
    root = parse_xml(text, draft)
    unit = root.findtext("{*}meta/{*}unit", "").strip()
    links = root.findall(".//{*}links/{*}link")
    for node in root.iterfind(".//{*}nodes/{*}node"):
        with draft.at(f"node {shown(node.get('id', ''))}"):
            if not node.get("id"):
                raise ValueError("it has no id")
            _add_node(draft, node.attrib["id"], node.findtext(".//{*}x"), node.findtext(".//{*}y"))
    for link in links:
        with draft.at(place := f"link {shown(link.get('id', ''))}"):
            a, b, capacity = (
                link.findtext(path, "").strip()
                for path in ("{*}source", "{*}target", "{*}preInstalledModule/{*}capacity")
            )
            _add_link(draft, place, a, b, capacity, unit)
    _finish(draft, len(links), root.find(".//{*}nodes[@coordinatesType='pixel']") is None)


def _add_node(draft: Draft, node: str, x: str | None, y: str | None) -> None:
    draft.add_node(node)
    if x and y:
        draft.points[node] = coordinate(x), coordinate(y)


def _add_link(draft: Draft, place: Place, a: str, b: str, capacity: str, unit: str) -> None:
    rate = re.fullmatch(r"([kmg]?)bitpersec", unit.lower())
    mbps = BANDWIDTH.value(capacity, f"{rate[1]}bps" if rate else "mbps")
    draft.add_link(place, draft.known(a), draft.known(b), Measures(None, mbps or None))


def _finish(draft: Draft, links: int, geographic: bool) -> None:
    if not links:
        raise draft.error("", "it has no links; SNDlib's demand matrices and solutions are no maps")
    if geographic and len(set(draft.points.values())) > 1:
        draft.place_on_earth()
