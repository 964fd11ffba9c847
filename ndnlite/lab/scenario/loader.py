"""The one loader: a scenario's file, or its contents, becomes a typed `Scenario` here."""

import copy
import dataclasses
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Final

from ndnlite.errors import InputError, errors_in
from ndnlite.lab.inputs.prosimu import conf, traffic
from ndnlite.lab.scenario import grid
from ndnlite.lab.scenario.designs import gather_design
from ndnlite.lab.scenario.inputs import load_inputs, naming_point
from ndnlite.lab.scenario.model import Point, Scenario, Sweep
from ndnlite.lab.scenario.other_map import OtherMap
from ndnlite.lab.scenario.settings import Settings
from ndnlite.node import schemes
from ndnlite.notices import Notice
from ndnlite.reading.settings import convert, read_toml, setting, spelling

DEMO: Final = Path(__file__).with_name("demo.toml")
TEMPLATE: Final = Path(__file__).with_name("template.toml")

Table = dict[str, Any]


def read_scenario(path: Path, topology: str | None = None) -> Scenario:
    """From a TOML file, or from CCNxProSimu's `simCCNx.conf`."""
    base = path.resolve().parent
    raw = conf.translate(path, base) if conf.is_conf(path) else read_toml(path)
    return parse_scenario(raw, str(path), base, topology)


def parse_scenario(
    contents: Mapping[str, Any], source: str, base: Path, topology: str | None = None
) -> Scenario:
    """From the contents of a file named `source`, whose paths start at `base`.

    `topology` is a map to use in place of its own.
    """
    raw, base = _plain(contents), base.resolve()
    if (name := raw.pop(spelling(raw, traffic.KIND), None)) is not None:
        if not isinstance(name, str):
            cause = "expected the name of a simCCNx.conf, in quotes"
            raise InputError(f"{source}: {traffic.KIND}: {cause}")
        raw = _overlaid(conf.translate(base / os.path.expanduser(name), base), raw)
    swept = raw.pop(spelling(raw, "sweep"), None)
    sweep = None if swept is None else _sweep(raw, grid.read_grid(swept, source), source, base)
    points = sweep.points if sweep else [Point({}, _typed(raw, source, base))]
    warnings: tuple[Notice, ...] = ()
    if topology is not None:
        points, warnings = _on_map(points, OtherMap(topology, base), source)
        sweep = sweep and dataclasses.replace(sweep, points=points)
    with naming_point(points[0].values):
        scenario = load_inputs(points[0].settings, source, base)
    return dataclasses.replace(scenario, sweep=sweep, warnings=warnings)


def _on_map(
    points: list[Point], other: OtherMap, source: str
) -> tuple[list[Point], tuple[Notice, ...]]:
    if len({(p.settings.topology.source, p.settings.topology.routers) for p in points}) > 1:
        raise InputError(f"{source}: sweep: it varies the map, so --topology cannot replace that")
    moved = [Point(point.values, other.under(point.settings)) for point in points]
    return moved, tuple(other.warnings)


def _plain(value: Any) -> Any:
    """A copy as TOML would give it. One built in Python may hold paths, tuples and classes."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, type):
        return schemes.name_of(value)
    if hasattr(value, "tolist"):  # From numpy or pandas.
        return value.tolist()
    return [_plain(item) for item in value] if isinstance(value, list | tuple | range) else value


def _overlaid(under: Table, over: Table) -> Table:
    merged = dict(under)
    for key, value in over.items():
        own = spelling(under, key)
        both = isinstance(value, dict) and isinstance(under.get(own), dict)
        merged[own] = _overlaid(under[own], value) if both else value
    return merged


def _sweep(raw: Table, wanted: grid.Grid, source: str, base: Path) -> Sweep:
    if isinstance(wanted.repeats, list):
        raw[spelling(raw, "seed")] = wanted.repeats[0]
    points = []
    for values in wanted.points():
        changed = grid.with_values(raw, values, source)
        with naming_point(values):
            points.append(Point(values, _typed(changed, source, base)))
    return Sweep(wanted.axes, wanted.seeds(points[0].settings.seed), points)


def _typed(raw: Table, source: str, base: Path) -> Settings:
    raw = copy.deepcopy(raw)
    _gather_parameters(raw, source, base)
    settings = convert(raw, Settings, source)
    names = [variant.name for variant in settings.variant]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"{source}: two variants are named {name!r}")
    return settings


def _tables(value: object) -> list[Table]:
    return [t for t in (value if isinstance(value, list) else [value]) if isinstance(t, dict)]


def _gather_parameters(raw: Table, source: str, base: Path) -> None:
    """A table that names no policy takes the parameters of the one that it inherits."""

    def gather(table: Table, key: str, policy: Any) -> Any:
        own = setting(table, "policy")
        if own is None:
            table["policy"] = policy
        design = gather_design(table)
        try:
            schemes.gather_parameters(table, base)
        except InputError as error:
            raise InputError(f"{source}: {key}.{error}") from None
        table |= design
        policy = table.pop("policy") if own is None else setting(table, "policy")
        for routers in _tables(setting(table, "routers")):
            for name, change in routers.items():
                if isinstance(change, dict):
                    gather(change, f"{key}.routers.{name}", policy)
        return policy

    for workload in _tables(setting(raw, "workload")):
        kind = setting(workload, "kind")
        if isinstance(kind, str) and ":" in kind:
            workload |= {spelling(workload, "kind"): "class", "workload": kind}
        with errors_in(source):
            schemes.gather_parameters(workload, base)
    policy = "lru"
    for cache in _tables(setting(raw, "cache")):
        policy = gather(cache, "cache", policy)
    for index, variant in enumerate(_tables(setting(raw, "variant"))):
        gather(variant, f"variant[{index}]", policy)
