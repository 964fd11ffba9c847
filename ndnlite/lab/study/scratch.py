"""A temporary folder for a run that was started from Python."""

import json
import sys
import tempfile
from collections.abc import Mapping
from contextlib import ExitStack
from functools import cached_property
from pathlib import Path
from typing import Any


class Scratch(ExitStack):
    """It is made when it is first needed. Worker processes read a caller's graphs from it."""

    _maps = 0

    @cached_property
    def path(self) -> Path:
        return Path(self.enter_context(tempfile.TemporaryDirectory(prefix="ndnlite-")))

    def with_maps_saved(self, value: Any) -> Any:
        """A copy of a scenario or of one value, with the path of a file for each networkx graph."""
        networkx = sys.modules.get("networkx")
        if networkx is not None and isinstance(value, networkx.Graph):
            return self._save(value)
        if isinstance(value, Mapping):
            return {key: self.with_maps_saved(item) for key, item in value.items()}
        return list(map(self.with_maps_saved, value)) if isinstance(value, list | tuple) else value

    def _save(self, graph: Any) -> Path:
        def plain(attributes: Mapping[Any, Any]) -> dict[str, Any]:
            return {str(key): value for key, value in attributes.items()}

        nodes = [plain(own) | {"id": str(node)} for node, own in graph.nodes(data=True)]
        links = graph.edges(data=True)
        edges = [plain(own) | {"source": str(a), "target": str(b)} for a, b, own in links]
        self._maps += 1
        file = self.path / f"graph-{self._maps}.json"
        document = {"graph": plain(graph.graph), "nodes": nodes, "edges": edges}
        file.write_text(json.dumps(document, default=_as_json), encoding="utf-8")
        return file


def _as_json(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)
