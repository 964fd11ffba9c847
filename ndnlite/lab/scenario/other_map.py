"""A scenario on another map than the one that it names."""

import os
from pathlib import Path

from msgspec.structs import replace

from ndnlite.errors import errors_in
from ndnlite.lab.inputs.maps.load import load_topology
from ndnlite.lab.scenario.model import on_map
from ndnlite.lab.scenario.settings import RouterName, Settings
from ndnlite.notices import Notice

Ends = int | list[RouterName]


class OtherMap:
    """`source` is a file, from the working directory, or a bundled name. `base` is where the
    scenario's own paths start. `warnings` says what has had to change besides the map."""

    def __init__(self, source: str, base: Path) -> None:
        with errors_in("--topology"):
            self._topology = load_topology(source)
        self.warnings: dict[Notice, None] = {}
        self._source = source
        for spelt in (source, source.replace("\\", "/")):
            path = Path(os.path.expanduser(spelt))
            if path.exists() and not path.is_dir():
                # Relative, as a scenario would name it: Dask's workers are then sent the file.
                self._source = os.path.relpath(path.parent.resolve() / path.name, base)
                break

    def under(self, settings: Settings) -> Settings:
        """The settings with the whole of this map, and with origins and edges that it has."""
        old = settings.topology
        total = len(self._topology.routers)
        origins, content = self._fitted("origins", old.origins, total), old.content
        if isinstance(content, dict) and isinstance(old.origins, list) and isinstance(origins, int):
            chosen = self._topology.most_connected(origins)
            moved = dict(zip(map(str, old.origins), chosen, strict=False))
            content = {moved.get(origin, origin): own for origin, own in content.items()}
        spare = max(1, total - (origins if isinstance(origins, int) else len(origins)))
        edges = None if old.edges is None else self._fitted("edges", old.edges, spare)
        new = replace(
            old, source=self._source, routers=None, origins=origins, edges=edges, content=content
        )
        return replace(settings, topology=new)

    def _fitted(self, key: str, wanted: Ends, instead: int) -> Ends:
        """`instead` is how many to take if the map has fewer routers than are wanted."""
        topology = self._topology
        total = len(topology.routers)
        missing: list[RouterName] = []
        if isinstance(wanted, int):
            if wanted <= total:
                return wanted
            count, code, cause = instead, "small-map", "has only {total} routers"
        else:
            missing = [r for r in wanted if on_map(topology, str(r)) not in topology.routers]
            if not missing:
                return wanted
            count = len(wanted) if len(wanted) <= total else instead
            code, cause = "router-not-on-map", "has no router {missing[0]!r}"
        which = "most" if key == "origins" else "least"
        wording = "topology.{key}: {map} " + cause + ", so its {count} {which} connected are used"
        values = {"map": topology.name, "total": total, "missing": missing[:1], "count": count}
        self.warnings[Notice(code, wording, key=key, which=which, **values)] = None
        return count
