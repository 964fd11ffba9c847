"""One Icarus experiment in a scenario's keys. What has no counterpart raises InputError."""

import inspect
import json
import math
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from random import Random
from typing import Any, Final

import networkx

from ndnlite.errors import InputError, errors_in
from ndnlite.lab.inputs.icarus.config import Table
from ndnlite.lab.inputs.icarus.maps import IcarusMap, IcarusMaps
from ndnlite.lab.inputs.icarus.ties import delays_ms
from ndnlite.lab.inputs.maps.topology import natural_order
from ndnlite.lab.inputs.workloads.zipf import ZipfSettings
from ndnlite.reading.settings import convert
from ndnlite.reading.text import read_text

_WEIGHTED_PARTS: Final = 200

# Our keys for each of Icarus' names, and our word for each of its parameters.
_STRATEGIES: Final[dict[str, tuple[Table, dict[str, str]]]] = {
    "NO_CACHE": ({"strategy": "none"}, {}),
    "LCE": ({"strategy": "lce"}, {}),
    "LCD": ({"strategy": "lcd"}, {}),
    "EDGE": ({"strategy": "edge", "first_store": True}, {}),
    "CL4M": ({"strategy": "cl4m"}, {}),
    "PROB_CACHE": ({"strategy": "probcache"}, {"t_tw": "time_window"}),
    "RAND_BERNOULLI": ({"strategy": "bernoulli"}, {"p": "p"}),
    "RAND_CHOICE": ({"strategy": "random-choice"}, {}),
    "HR_SYMM": ({"strategy": "hash"}, {}),
    "HR_ASYMM": ({"strategy": "hash-asymmetric"}, {}),
    "HR_MULTICAST": ({"strategy": "hash-multicast"}, {}),
    "NRR": ({"strategy": "nrr"}, {"metacaching": "copies"}),
}
_POLICIES: Final[dict[str, Table]] = {
    "LRU": {"policy": "lru"},
    "FIFO": {"policy": "fifo"},
    "RAND": {"policy": "random"},
    "IN_CACHE_LFU": {"policy": "lfu"},
    "LFU": {"policy": "lfu"},
    "SLRU": {"policy": "slru", "protected": 0.5},
    "NULL": {"strategy": "none"},
}
_UNLIKE: Final = {
    "HR_ASYMM": "a miss takes longer, since Data can only retrace its Interest",
    "HR_MULTICAST": "a miss takes longer, since Data can only retrace its Interest",
    "NRR": "a miss takes longer, since routers must ask where the copies are",
}


@dataclass
class Experiment:
    """The tables of a scenario without its variants, and the one variant."""

    title: str  # Of its map.
    tables: Table
    variant: Table


@dataclass
class Translator:
    """Collects in `files` the maps and logs that its experiments name, and in `notes` what differs.

    `stem` starts the names of those files. The paths of traces start at `base`.
    """

    maps: IcarusMaps
    stem: str
    base: Path
    files: dict[str, str] = field(default_factory=dict)
    notes: dict[str, None] = field(default_factory=dict)
    _made: dict[str, Any] = field(default_factory=dict)

    def translate(self, given: Table) -> Experiment:
        for key in given.keys() - {*_PARTS, "desc"}:
            self._note(f"{key} is left out")
        name, parameters = _part(given, "topology")
        title = "-".join([name, *map(str, parameters.values())]).lower().replace("/", "_")
        network: IcarusMap = self._once(self.maps, "topology", name, parameters)
        if not network.sources or not network.receivers:
            raise InputError(f"topology {name}: it has no source or no receiver")
        owners = self._call(_Contents(network), "content_placement", given)
        workloads = _Workloads(self, len(owners))
        workload, objects = self._once(
            workloads, "workload", *_part(given, "workload"), len(owners)
        )
        topology = {
            "source": network.generated or self._map_file(title, network),
            "origins": sorted(set(owners), key=natural_order),
            "edges": sorted(network.receivers, key=natural_order),
            "origin_delay_ms": 0,
            "end_hosts": True,
        }
        if len(owners) > 1:
            content: dict[str, list[str]] = {}
            for part, owner in enumerate(owners):
                content.setdefault(owner, []).append(f"{workload['prefix']}/part_{part}")
            topology["content"] = content
        stores: dict[str, int] = {}
        if "cache_placement" in given:
            stores = self._call(_Caches(network, objects), "cache_placement", given)
        tables = {"topology": topology, "workload": workload, "cache": _cache(network, stores)}
        return Experiment(title, tables, self._variant(given))

    def _note(self, text: str) -> None:
        self.notes[text] = None

    def _once(self, maker: object, kind: str, name: str, parameters: Table, *more: object) -> Any:
        key = repr((kind, name, parameters, more))
        if key not in self._made:
            self._made[key] = self._call(maker, kind, {kind: {"name": name, **parameters}})
        return self._made[key]

    def _call(self, maker: object, kind: str, given: Table) -> Any:
        """Call the method that has the name of a part, with those parameters that it takes."""
        name, parameters = _part(given, kind)
        method: Callable[..., Any] | None = getattr(maker, name.lower().lstrip("_"), None)
        if method is None:
            raise InputError(f"{kind} {name} has no counterpart")
        taken = inspect.signature(method).parameters
        self._left_out(kind, name, {k: v for k, v in parameters.items() if k not in taken})
        with errors_in(f"{kind} {name}"):
            try:
                return method(**{key: value for key, value in parameters.items() if key in taken})
            except (TypeError, ValueError, ArithmeticError, AttributeError, KeyError) as error:
                raise InputError(f"cannot use {parameters}: {error}") from None

    def _left_out(self, kind: str, name: str, parameters: Table) -> None:
        for key, value in parameters.items():
            if value or key == "seed":  # Icarus' other options are off at 0.
                self._note(f"{kind} {name}: {key} = {value!r} is left out")

    def _map_file(self, title: str, network: IcarusMap) -> str:
        name = f"{self.stem}-{title}.json"
        if name not in self.files:
            links = delays_ms(network).items()
            edges = [{"source": a, "target": b, "delay_ms": ms} for (a, b), ms in links]
            nodes = [{"id": node} for node in network.graph]
            self.files[name] = json.dumps({"nodes": nodes, "edges": edges}, indent=1) + "\n"
        return name

    def _variant(self, given: Table) -> Table:
        name, parameters = _part(given, "strategy")
        if name == "HASHROUTING":
            name = f"HR_{parameters.pop('routing', '')}"
        if name not in _STRATEGIES:
            raise InputError(f"strategy {name} has no counterpart")
        if name in _UNLIKE:
            self._note(f"strategy {name}: {_UNLIKE[name]}")
        keys, words = _STRATEGIES[name]
        own = {words[key]: parameters.pop(key) for key in words if key in parameters}
        own = {key: v if isinstance(v, int | float) else str(v).lower() for key, v in own.items()}
        self._left_out("strategy", name, parameters)
        policy, parameters = _part(given, "cache_policy")
        if policy not in _POLICIES:
            raise InputError(f"cache_policy {policy} has no counterpart")
        if policy == "SLRU" and parameters.get("segments") == 2:
            del parameters["segments"]
        self._left_out("cache_policy", policy, parameters)
        words_of_name = [name, *(f"{key}={value}" for key, value in own.items())]
        title = " ".join(words_of_name + [policy] * (policy != "LRU"))
        if policy == "NULL":
            keys, own = {}, {}
        return {"name": title, **keys, **own, **_POLICIES[policy]}


_PARTS: Final = (
    "topology",
    "workload",
    "cache_placement",
    "content_placement",
    "strategy",
    "cache_policy",
)


def _part(given: Table, kind: str) -> tuple[str, Table]:
    table = given.get(kind)
    if not isinstance(table, dict) or not isinstance(table.get("name"), str):
        raise InputError(f"{kind} has no name")
    return table["name"].upper(), {key: value for key, value in table.items() if key != "name"}


def _cache(network: IcarusMap, stores: dict[str, int]) -> Table:
    """Equal stores stand under one key, which a sweep can vary."""
    usual = Counter(stores.values()).most_common(1)[0][0] if stores else 0
    sizes = {node: stores.get(node, 0) for node in sorted(network.graph, key=natural_order)}
    routers = {node: {"capacity": size} for node, size in sizes.items() if size != usual}
    return {"capacity": usual, "routers": routers}


class _Contents:
    """Icarus' content placements. Each gives the source of every equal part of the catalogue."""

    def __init__(self, network: IcarusMap) -> None:
        self._sources = network.sources

    def uniform(self) -> list[str]:
        return self._sources

    def weighted(self, source_weights: dict[str, float]) -> list[str]:
        if unknown := source_weights.keys() - set(self._sources):
            raise ValueError(f"{min(unknown)} is no source")
        scale = _WEIGHTED_PARTS / sum(source_weights.values())
        return [node for node, w in source_weights.items() for _ in range(round(w * scale))]


class _Caches:
    """Icarus' cache placements. Each gives the slots of the nodes that get a cache."""

    def __init__(self, network: IcarusMap, objects: int) -> None:
        self._graph = network.graph
        self._nodes = sorted(network.candidates, key=natural_order)
        self._objects = objects

    def _shared(self, network_cache: float, weights: dict[str, float]) -> dict[str, int]:
        """Icarus rounds halves up, and gives every cache at least one slot."""
        scale = self._objects * network_cache / sum(weights.values())
        return {node: max(1, math.floor(weight * scale + 0.5)) for node, weight in weights.items()}

    def _betweenness(self) -> dict[str, float]:
        found: dict[str, float] = networkx.betweenness_centrality(self._graph)
        return {node: found[node] for node in self._nodes}

    def uniform(self, network_cache: float) -> dict[str, int]:
        return self._shared(network_cache, dict.fromkeys(self._nodes, 1))

    def degree(self, network_cache: float) -> dict[str, int]:
        return self._shared(network_cache, {node: self._graph.degree[node] for node in self._nodes})

    def betweenness_centrality(self, network_cache: float) -> dict[str, int]:
        return self._shared(network_cache, self._betweenness())

    def consolidated(
        self,
        network_cache: float,
        spread: float = 0.5,
        metric_dict: dict[str, float] | None = None,
        target: str = "top",
    ) -> dict[str, int]:
        metric = metric_dict or self._betweenness()
        ranked = sorted(self._nodes, key=metric.__getitem__, reverse=target == "top")
        chosen = ranked[: max(1, math.floor(spread * len(ranked) + 0.5))]
        return self._shared(network_cache, dict.fromkeys(chosen, 1))

    def random(self, network_cache: float, n_cache_nodes: int, seed: int = 1) -> dict[str, int]:
        chosen = Random(seed).sample(self._nodes, int(n_cache_nodes))
        return self._shared(network_cache, dict.fromkeys(chosen, 1))


class _Workloads:
    """Icarus' workloads. Each gives its table, and the size of its catalogue."""

    def __init__(self, translator: Translator, parts: int) -> None:
        self._translator = translator
        self._parts = parts

    def stationary(
        self,
        n_contents: int,
        alpha: float,
        rate: float = 1.0,
        n_warmup: int = 100_000,
        n_measured: int = 400_000,
    ) -> tuple[Table, int]:
        table = {"kind": "zipf", "prefix": "/zipf", "objects": int(n_contents), "alpha": alpha}
        table |= {"rate": rate, "warmup_requests": int(n_warmup), "requests": int(n_measured)}
        convert(table, ZipfSettings, "", "workload")
        return table | ({"parts": self._parts} if self._parts > 1 else {}), int(n_contents)

    def trace_driven(
        self,
        reqs_file: str,
        n_contents: int,
        n_warmup: int,
        n_measured: int,
        rate: float = 1.0,
        contents_file: str = "",  # The requests name all that is needed of it.
    ) -> tuple[Table, int]:
        files, stem = self._translator.files, self._translator.stem
        asked = read_text(self._translator.base / reqs_file).splitlines()
        name = f"{stem}-requests-{sum(file.endswith('.csv') for file in files) + 1}.csv"
        rows = self._rows(islice(filter(str.strip, asked), int(n_warmup + n_measured)), rate)
        files[name] = "time,client,url\n" + "".join(rows)
        table = {"kind": "trace", "file": name, "prefix": "/trace"}
        return table | {"warmup_s": max(0, (n_warmup - 0.5) / rate)}, int(n_contents)

    def _rows(self, asked: Iterator[str], rate: float) -> Iterator[str]:
        """Icarus draws each object's source and each request's receiver at random."""
        rng, urls = Random(1), dict[str, str]()
        for at, content in enumerate(map(str.strip, asked)):
            if content not in urls:
                urls[content] = f"/part_{rng.randrange(self._parts)}/object_{len(urls)}"
            yield f"{at / rate:.6f},user{rng.randrange(100_000)},{urls[content]}\n"
