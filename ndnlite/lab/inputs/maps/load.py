"""Finds a topology by file or bundled name, and recognises its format."""

import importlib.resources
import json
import os
import re
import unicodedata
from collections.abc import Callable
from pathlib import Path
from typing import Final

from ndnlite.errors import InputError
from ndnlite.lab.inputs.maps import generated
from ndnlite.lab.inputs.maps.draft import Draft
from ndnlite.lab.inputs.maps.formats import datasets, emulators, graphs, link_list, ned, sndlib
from ndnlite.lab.inputs.maps.topology import Topology, natural_order
from ndnlite.reading.settings import suggest
from ndnlite.reading.text import read_text

# Formats that some line gives away, in the order of trial.
_MARKED: Final = (
    ("node-link JSON", re.compile(r'\A\s*\{\s*["}]'), graphs.read_json),
    ("GML", graphs.GML_START, graphs.read_gml),
    ("Mini-NDN", re.compile(r"(?im)^[ \t]*\[ *(nodes|switches|links) *\]"), emulators.read_minindn),
    ("ndnSIM or Abilene", re.compile(r"(?im)^[ \t]*router[ \t]*(#.*)?$"), emulators.read_ndnsim),
    ("SNDlib native", sndlib.NATIVE_START, sndlib.read_native),
    ("REPETITA", datasets.REPETITA_START, datasets.read_repetita),
    ("BRITE", datasets.BRITE_START, datasets.read_brite),
    ("Rocketfuel .cch", datasets.CCH_START, datasets.read_cch),
    ("NED", ned.START, ned.read),
    ("networkx edge list", graphs.EDGE_LIST_ROW, graphs.read_edge_list),
)


def load_topology(
    source: str, base: Path = Path(), routers: int | None = None, connected: bool = False
) -> Topology:
    """Read a file, relative to `base`, a bundled name such as "sndlib/germany50", or "ring:8".

    The result is connected: smaller parts are dropped with a warning, or are an error if
    `connected` is set. `routers` cuts it down to that size.
    """
    path = base / os.path.expanduser(source)
    if not os.path.exists(path) and os.path.exists(base / source.replace("\\", "/")):
        path = base / source.replace("\\", "/")
    if os.path.exists(path) and not (path.is_dir() and _bundled_name(source)):
        text = unicodedata.normalize("NFC", read_text(path)).replace("\u00a0", " ")
        name = Path(re.sub(r"\.(gz|bz2|xz|zst)$", "", path.name)).stem
        draft = Draft(str(path), to_be_cut=routers is not None)
        draft.read_as, read = _reader(text, path, draft)
        read(text, draft)
    elif generated.is_generated(source):
        name, draft = source, Draft(source, to_be_cut=routers is not None)
        generated.generate(source, draft)
    elif name := _bundled_name(source):
        draft = _read_bundled(name)
    else:
        raise InputError(f"{path}: no such file, and no bundled topology{_hint(source, path)}")
    topology = draft.finish(name, connected)
    if routers is not None:
        topology = topology.cut(routers)
        Draft(draft.source).check_size(routers, len(topology.links))
    return topology


def bundled_names() -> list[str]:
    root = _bundle()
    found = (path.relative_to(root).as_posix() for path in root.rglob("*.json"))
    return sorted((name.removesuffix(".json") for name in found), key=natural_order)


def _bundle() -> Path:
    return Path(str(importlib.resources.files("topohub"))) / "data"


def _bundled_name(source: str) -> str:
    return next((name for name in bundled_names() if name.lower() == source.strip().lower()), "")


def _read_bundled(name: str) -> Draft:
    draft = Draft(name)
    draft.read_as = "bundled with topohub"
    # topohub.get() decodes by the locale and leaves the file open.
    graphs.read_node_link(json.loads((_bundle() / f"{name}.json").read_bytes()), draft)
    # Some collections give positions on a plane, under the same key.
    if not name.startswith("gabriel/") and draft.points and not draft.place_on_earth():
        draft.note("plane", "its positions are not on a map, so its delays are not real ones")
    return draft


def _hint(source: str, path: Path) -> str:
    names = bundled_names()
    for name in names:
        if name.lower().endswith("/" + source.lower()):
            return f" (did you mean {name!r}?)"
    try:
        beside = os.listdir(path.parent)[:2000]
    except (OSError, ValueError):
        beside = []
    hint = suggest(path.name, beside) or suggest(source, names)
    return hint or "; `ndnlite topology --list` shows their names"


def _reader(text: str, path: Path, draft: Draft) -> tuple[str, Callable[[str, Draft], None]]:
    """The name of the file's format, and what reads it."""
    head = text[: 2**16]
    if re.search(r"<(\w+:)?graphml[\s>/]", head):
        return "GraphML", graphs.read_graphml
    if sndlib.XML_START.search(head):
        return "SNDlib XML", sndlib.read_xml
    if re.match(r"(?i)\s*<(\?xml|!doctype|html)", head):
        raise draft.error("", "this is XML or a web page, but not GraphML or SNDlib's XML")
    for name, mark, read in _MARKED:
        if mark.search(head):
            return name, read
    if datasets.is_inet(head):
        return "Inet", datasets.read_inet
    if datasets.is_relationships(text[: 2**20] + "\n"):
        return "AS relationships", datasets.read_relationships
    if not link_list.has_header(head):
        from ndnlite.lab.inputs.maps import matrix  # It needs numpy, which a list does not.

        if layout := matrix.find_layout(path):
            return "matrix", lambda _, draft: matrix.read_links(path, layout, draft)
    return "list of links", link_list.read
