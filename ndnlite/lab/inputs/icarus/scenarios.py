"""An Icarus configuration's queue of experiments, folded into as few scenarios as will hold it."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Final

import tomli_w

from ndnlite.errors import InputError
from ndnlite.lab.inputs.icarus.config import Table, run_config
from ndnlite.lab.inputs.icarus.experiment import Experiment, Translator
from ndnlite.lab.inputs.icarus.maps import IcarusMaps, find_resources

_SWEPT: Final = (
    ("workload", "alpha"),
    ("workload", "objects"),
    ("workload", "rate"),
    ("workload", "warmup_requests"),
    ("workload", "requests"),
    ("cache", "capacity"),
)
_COLLECTORS: Final = ("CACHE_HIT_RATIO", "LATENCY", "LINK_LOAD", "PATH_STRETCH")


@dataclass(frozen=True)
class Imported:
    """The text of each file by its name, which of them are scenarios, and what was not carried."""

    files: dict[str, str]
    scenarios: list[str]
    notes: list[str]
    experiments: int
    carried: int


def import_config(path: Path, checkout: Path | None = None) -> Imported:
    """This runs the file."""
    config = run_config(path)
    stem = re.sub(r"[^\w.-]", "_", path.stem)
    translator = Translator(IcarusMaps(find_resources(path, checkout)), stem, path.parent)
    carried, lost = [], Counter[str]()
    for given in config.experiments:
        try:
            carried.append(translator.translate(given))
        except InputError as error:
            lost[str(error)] += 1
    notes = [f"{cause} ({n:,} experiment{'s' * (n > 1)} left out)" for cause, n in lost.items()]
    if not carried:
        raise InputError(f"{path}: no experiment can be carried over: {'; '.join(notes)}")
    notes += translator.notes
    notes += [
        f"collector {c} has no counterpart" for c in config.collectors if c not in _COLLECTORS
    ]
    groups = [part for alike in _grouped(carried, _fixed) for part in _grids(alike, _SWEPT)]
    heading = [f"From the Icarus configuration {path.name!r}."]
    heading += ["Not carried over, or different here:"] * bool(notes) + [f"- {n}" for n in notes]
    comment = "".join(f"# {line}\n" for line in "\n".join(heading).splitlines())
    scenarios, uses = {}, Counter[str]()
    for group in groups:
        name = f"{stem}-{group[0].title}" if groups[1:] else stem
        uses[name] += 1
        name += f"-{uses[name]}" * (uses[name] > 1)
        text = tomli_w.dumps(_scenario(group, config.replications))
        scenarios[f"{name}.toml"] = f"{comment}\n{text}"
    used = {
        n: text for n, text in translator.files.items() if any(n in s for s in scenarios.values())
    }
    return Imported(scenarios | used, list(scenarios), notes, len(config.experiments), len(carried))


def _grouped(
    experiments: Iterable[Experiment], key: Callable[[Experiment], object]
) -> list[list[Experiment]]:
    groups: dict[str, list[Experiment]] = {}
    for experiment in experiments:
        groups.setdefault(repr(key(experiment)), []).append(experiment)
    return list(groups.values())


def _fixed(experiment: Experiment) -> list[Any]:
    """All that a sweep cannot vary."""
    tables = experiment.tables.items()
    return [(t, k, v) for t, table in tables for k, v in table.items() if (t, k) not in _SWEPT]


def _values(group: list[Experiment], table: str, key: str) -> list[Any]:
    return list(dict.fromkeys(experiment.tables[table].get(key) for experiment in group))


def _variants(group: list[Experiment]) -> list[Table]:
    return list({experiment.variant["name"]: experiment.variant for experiment in group}.values())


def _grids(
    group: list[Experiment], keys: tuple[tuple[str, str], ...]
) -> Iterator[list[Experiment]]:
    """A sweep runs every combination, so a group that lacks some is cut until none does."""
    distinct = _grouped(group, lambda e: ([e.tables[t].get(k) for t, k in keys], e.variant["name"]))
    if len(distinct) == len(_variants(group)) * math.prod(len(_values(group, *k)) for k in keys):
        yield group
        return
    table, key = keys[0]
    for part in _grouped(group, lambda experiment: experiment.tables[table].get(key)):
        yield from _grids(part, keys[1:])


def _scenario(group: list[Experiment], replications: int) -> Table:
    axes = {".".join(key): _values(group, *key) for key in _SWEPT}
    sweep: Table = {key: values for key, values in axes.items() if values[1:]}
    if replications > 1:
        sweep["seeds"] = replications
    tables = group[0].tables
    head = {"variant": _variants(group), "workload": tables["workload"]}
    return head | ({"sweep": sweep} if sweep else {}) | tables
