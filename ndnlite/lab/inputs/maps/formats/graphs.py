"""Graphs with attributes: GraphML, GML and node-link JSON.

networkx reads these too, but refuses much of what people have: repeated labels and undeclared
parallel links in the Topology Zoo's GML, accented letters, and numbers with units.
"""

import ast
import functools
import html
import json
import re
from collections.abc import Iterable, Mapping
from typing import Any, Final
from xml.etree import ElementTree

from ndnlite.lab.inputs.maps.draft import Draft, Measures, plain_names
from ndnlite.lab.inputs.maps.formats.headings import MEASURES, is_blank
from ndnlite.lab.inputs.maps.topology import router_name
from ndnlite.reading.table import match_columns
from ndnlite.reading.values import coordinate, shown

Attributes = Mapping[str, Any]

GML_START: Final = re.compile(r'(?im)^(?:[ \t]*\w++[ \t]+(?:"[^"\n]*"|[0-9.]++))*+[ \t]*graph\s*\[')
EDGE_LIST_ROW: Final = re.compile(r"(?m)^([^\s#]\S*)[ \t]+(\S+)[ \t]+(\{.{0,4000}\})[ \t]*$")
_GML_TOKEN: Final = re.compile(r'"[^"]*"|#[^\n]*|[\[\]]|[^\s\[\]"]+|"')
_MAX_GML_DEPTH: Final = 20


def parse_xml(text: str, draft: Draft) -> ElementTree.Element:
    if "<!ENTITY" in text:
        raise draft.error("", "XML entity declarations are not accepted")
    start = text.index("<")
    # The text is decoded already, so a declared encoding no longer applies.
    body = "\n" * text.count("\n", 0, start) + re.sub(r"^<\?xml[^>]*\?>", "", text[start:])
    try:
        return ElementTree.fromstring(body)
    except ElementTree.ParseError as error:
        raise draft.error("", f"not valid XML: {error}") from None


def read_graphml(text: str, draft: Draft) -> None:
    root = parse_xml(text, draft)
    keys = {key.get("id"): key for key in root.iterfind("{*}key")}
    defaults: dict[str, dict[str, str]] = {"graph": {}, "node": {}, "edge": {}}
    for key in keys.values():
        for kind, known in defaults.items():
            default = key.findtext("{*}default")
            if default is not None and key.get("for", "all") in (kind, "all"):
                known[key.get("attr.name", "")] = default

    def attributes(element: ElementTree.Element, kind: str) -> Attributes:
        found: dict[str, Any] = dict(defaults[kind])
        for data in element.iterfind("{*}data"):
            name = data.get("key", "")
            found[keys[name].get("attr.name", name) if name in keys else name] = data.text or ""
            # yEd keeps a node's label and place inside its drawing.
            if label := (data.findtext(".//{*}NodeLabel") or "").strip():
                found.setdefault("label", label)
            if (geometry := data.find(".//{*}Geometry")) is not None:
                found["graphics"] = geometry.attrib
        return found | element.attrib

    graphs = root.findall("{*}graph")
    if len(graphs) != 1:
        raise draft.error("", f"expected one <graph>, found {len(graphs)}")
    if root.find(".//{*}hyperedge") is not None:
        raise draft.error("", "<hyperedge> is not supported; use a node with ordinary edges")
    nodes = [node for node in root.iterfind(".//{*}node") if node.find("{*}graph") is None]
    _fill(
        draft,
        attributes(graphs[0], "graph"),
        (attributes(node, "node") for node in nodes),
        (attributes(edge, "edge") for edge in root.iterfind(".//{*}edge")),
    )


def read_gml(text: str, draft: Draft) -> None:
    start = GML_START.search(text)
    assert start
    stack: list[dict[str, Any]] = [{}]
    items: dict[str, list[Attributes]] = {"node": [], "edge": []}
    key = ""
    for match in _GML_TOKEN.finditer(text, start.start()):
        token = match[0]
        if token.startswith("#"):
            continue
        if token == "]" and not key and len(stack) > 1:
            stack.pop()
        elif token == "[" and key and len(stack) < _MAX_GML_DEPTH:
            inner: dict[str, Any] = {}
            if len(stack) == 2 and key in items:
                items[key].append(inner)
            stack[-1][key], key = inner, ""
            stack.append(inner)
        elif token in ("[", "]", '"') or not (key or re.fullmatch(r"[^\W\d][\w.%-]*", token)):
            line = text.count("\n", 0, match.start()) + 1
            raise draft.error(line, f"not valid GML: unexpected {shown(token)}")
        elif key:
            stack[-1][key], key = html.unescape(token.strip('"')), ""
        else:
            key = token.lower()
    if len(stack) > 1 or not isinstance(stack[0].get("graph"), dict):
        raise draft.error("", "not valid GML: a [ is not closed")
    _fill(draft, stack[0]["graph"], items["node"], items["edge"])


def read_json(text: str, draft: Draft) -> None:
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise draft.error("", f"not valid JSON: {error}") from None
    read_node_link(document, draft)


def read_edge_list(text: str, draft: Draft) -> None:
    """As networkx writes one: `a b {'delay': 3}`."""
    edges = []
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if not line or line.startswith("#"):
            continue
        row = EDGE_LIST_ROW.fullmatch(line)
        try:
            given = ast.literal_eval(row[3]) if row else None
        except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            given = None
        if not row or not isinstance(given, dict):
            raise draft.error(number, f"expected 'a b {{...}}', got {shown(line)}")
        edges.append({str(key): given[key] for key in given} | {"source": row[1], "target": row[2]})
    ends = plain_names(edge[end] for edge in edges for end in ("source", "target"))
    _fill(draft, {}, ({"id": end} for end in dict.fromkeys(ends.values())), edges)


def read_node_link(document: Attributes, draft: Draft) -> None:
    nodes, edges = document.get("nodes"), document.get("edges", document.get("links"))
    for part in (nodes, edges):
        if not isinstance(part, list) or not all(isinstance(item, dict) for item in part):
            raise draft.error("", 'expected node-link JSON, with lists "nodes" and "edges"')
    graph = document.get("graph")
    _fill(draft, graph if isinstance(graph, dict) else {}, nodes or [], edges)


def _lowered(attributes: Attributes) -> dict[str, Any]:
    return {
        key.lower(): value for key, value in attributes.items() if value is not None and value != ""
    }


def _fill(
    draft: Draft, graph: Attributes, nodes: Iterable[Attributes], edges: Iterable[Attributes]
) -> None:
    graph = _lowered(graph)
    # FNSS, which Icarus uses, states units once for the whole graph.
    units = {
        "delay": graph.get("delay_unit"),
        "bandwidth": graph.get("capacity_unit"),
        "distance": graph.get("distance_unit"),
    }
    listed = list(map(_lowered, nodes))
    plain = plain_names(str(node.get("id")) for node in listed)
    for count, node in enumerate(listed, 1):
        if "id" not in node:
            raise draft.error(f"node number {count}", "it has no id")
        identifier = plain[str(node["id"])]
        place = f"node {shown(identifier)}"
        if identifier in draft.labels:
            raise draft.error(place, "two nodes have this id")
        draft.add_node(identifier, str(node.get("label", node.get("name", ""))).strip())
        with draft.at(place):
            _locate(draft, identifier, node)
    for count, edge in enumerate(map(_lowered, edges), 1):
        if "source" not in edge or "target" not in edge:
            raise draft.error(f"edge number {count}", "it needs a source and a target")
        ends = str(edge["source"]), str(edge["target"])
        a, b = (end if end in draft.labels else router_name(end) for end in ends)
        place = f"edge {shown(a)} - {shown(b)}"
        for end in (a, b):
            if end not in draft.labels:
                raise draft.error(place, f"there is no node {shown(end)}")
        with draft.at(place):
            draft.add_link(place, a, b, _measures(edge, units, draft.columns))


def _locate(draft: Draft, identifier: str, node: Attributes) -> None:
    longitude = node.get("longitude", node.get("lon", node.get("lng")))
    latitude = node.get("latitude", node.get("lat"))
    drawn = node.get("graphics")
    if not is_blank(str(longitude)) and not is_blank(str(latitude)):
        at = coordinate(longitude), coordinate(latitude)
        if abs(at[0]) > 360 or abs(at[1]) > 90:
            raise ValueError(f"longitude {at[0]:g}, latitude {at[1]:g} is not on the Earth")
        draft.coordinates[identifier] = at
    elif "x" in node and "y" in node:
        draft.points[identifier] = coordinate(node["x"]), coordinate(node["y"])
    elif isinstance(node.get("pos"), list | tuple) and len(node["pos"]) >= 2:
        draft.points[identifier] = coordinate(node["pos"][0]), coordinate(node["pos"][1])
    elif isinstance(drawn, dict) and "x" in drawn and "y" in drawn:
        draft.points[identifier] = (
            coordinate(drawn["x"]),
            -coordinate(drawn["y"]),
        )  # A screen's y falls.


@functools.lru_cache(maxsize=64)
def _match(keys: tuple[str, ...]) -> dict[str, tuple[int, str]]:
    return match_columns(keys, MEASURES)


def _measures(edge: dict[str, Any], units: Attributes, used: dict[str, str]) -> Measures:
    if "linkspeedraw" in edge:  # The Topology Zoo's name for it.
        edge.setdefault("bandwidth_bps", edge["linkspeedraw"])
    keys, raw = tuple(edge), str(edge.get("linkspeedraw"))
    found = _match(keys)
    numbers: list[float | None] = []
    for column in MEASURES:
        place, unit = found.get(column.name, (-1, ""))
        text = str(edge[keys[place]]) if place >= 0 else ""
        if is_blank(text):
            numbers.append(None)
            continue
        used.setdefault(column.name, "LinkSpeedRaw" if text == raw else keys[place])
        try:
            numbers.append(column.value(text, unit or str(units.get(column.name) or "")))
        except ValueError as error:
            raise ValueError(f"{keys[place]}: {error}") from None
    return Measures.of(*numbers)
