"""Finds a topology by file or bundled name, and recognises its format."""

import importlib.resources
import json
import os
import re
import unicodedata
from collections.abc import Callable
from pathlib import Path

from ndnlite.errors import InputError
from ndnlite.lab.inputs.maps.draft import Draft
from ndnlite.lab.inputs.maps.formats import emulators, graphs, link_list
from ndnlite.lab.inputs.maps.topology import Topology, natural_order
from ndnlite.reading.settings import suggest
from ndnlite.reading.text import read_text


def load_topology(
    source: str, base: Path = Path(), routers: int | None = None, connected: bool = False
) -> Topology:
    """Read a file, relative to `base`, or a bundled name such as "sndlib/germany50".

    The result is connected: smaller parts are dropped with a warning, or are an error if
    `connected` is set. `routers` cuts it down to that size.
    """
    path = base / os.path.expanduser(source)
    if not os.path.exists(path) and os.path.exists(base / source.replace("\\", "/")):
        path = base / source.replace("\\", "/")
    if os.path.exists(path) and not (path.is_dir() and _bundled_name(source)):
        text = unicodedata.normalize("NFC", read_text(path)).replace("\u00a0", " ")
        draft, name = Draft(str(path)), Path(path.name.removesuffix(".gz")).stem
        _reader(text, draft)(text, draft)
    elif name := _bundled_name(source):
        draft = _read_bundled(name)
    else:
        raise InputError(f"{path}: no such file, and no bundled topology{_hint(source, path)}")
    topology = draft.finish(name, connected)
    return topology if routers is None else topology.cut(routers)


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
    # topohub.get() decodes by the locale and leaves the file open.
    graphs.read_node_link(json.loads((_bundle() / f"{name}.json").read_bytes()), draft)
    # Some collections give positions on a plane, under the same key.
    on_earth = all(abs(x) <= 180 and abs(y) <= 90 for x, y in draft.points.values())
    if name.startswith("gabriel/"):
        return draft
    if on_earth:
        draft.coordinates = draft.points
    else:
        draft.warnings.append("its positions are not on a map, so its delays are not real ones")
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


def _reader(text: str, draft: Draft) -> Callable[[str, Draft], None]:
    head = text[: 2**16]
    if re.search(r"<(\w+:)?graphml[\s>/]", head):
        return graphs.read_graphml
    if re.match(r"(?i)\s*<(\?xml|!doctype|html)", head):
        raise draft.error("", "this is XML or a web page, but not GraphML")
    if re.match(r'\s*\{\s*["}]', head):
        return graphs.read_json
    if graphs.GML_START.search(head):
        return graphs.read_gml
    if re.search(r"(?im)^[ \t]*\[ *(nodes|switches|links) *\]", head):
        return emulators.read_minindn
    if re.search(r"(?im)^[ \t]*router[ \t]*(#.*)?$", head):
        return emulators.read_ndnsim
    return link_list.read
