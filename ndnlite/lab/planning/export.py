"""Writing a plan and, for a planner's own file, a scenario that measures it on its demand."""

import csv
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, Final

import numpy as np
import tomli_w

from ndnlite.errors import InputError
from ndnlite.lab import defaults
from ndnlite.lab.inputs.maps.formats.writers import write_topology
from ndnlite.lab.planning.case import Case
from ndnlite.lab.planning.demand import title_of
from ndnlite.lab.planning.files import name_of
from ndnlite.lab.planning.network import Network
from ndnlite.lab.planning.periods import Period, routers_plan
from ndnlite.lab.planning.replay import fair_room
from ndnlite.lab.solver import Floats
from ndnlite.node.capacity import written
from ndnlite.node.plan_file import Plan, plan_text
from ndnlite.protocol import names
from ndnlite.reading.table import protect

PLAN: Final = "plan.json"
SCENARIO: Final = "scenario.toml"
TOPOLOGY: Final = "topology.json"
TRACE: Final = "requests.csv"
MIN_REQUESTS: Final = 10_000
MAX_REQUESTS: Final = 5_000_000
_MAX_DEFAULT_REQUESTS: Final = 1_000_000
_REQUESTS_PER_COPY: Final = 10
_REQUESTS_PER_S: Final = 10.0

Pairs = list[tuple[str, bytes]]  # Edges, and the names that they ask for.


@dataclass(frozen=True)
class Export:
    """A plan, with all that it takes to write a scenario that measures it."""

    plan: Plan
    network: Network | str  # Or why no scenario is written.
    draws: Sequence[Callable[[int, np.random.Generator], Pairs]] = ()  # By period.
    volumes: Sequence[float] = (1.0,)
    period_s: float | None = None  # None if the planner knows no time.
    fair: Floats | None = None  # The stores of other variants, where the plan may not use all.
    sizes: dict[bytes, int] = field(default_factory=dict)  # If given, stores count bytes.
    topology: dict[str, Any] = field(default_factory=dict)  # More keys of that table.


def object_name(prefix: str | None, provider: str, text: str) -> bytes:
    """A name or a URL stays what it is. A word or a rank goes under the prefix and the provider."""
    start = names.from_uri(prefix or "/")
    if text.startswith("/") or "://" in text:
        return name if (name := name_of(text)).startswith(start) else start + name
    words = (names.generic(word) for word in (provider, text) if word)
    return (start or names.from_uri(defaults.EXPORT_PREFIX)) + b"".join(words)


def export_case(planner: str, case: Case, periods: Sequence[Period], prefix: str | None) -> Export:
    catalog, network = case.catalog, case.network
    if case.scenario:
        advice = f'add a variant with plan = "{PLAN}" to {case.scenario.source}'
        return Export(routers_plan(planner, case, periods), advice)
    if prefix or case.synthetic:
        owners = zip(catalog.provider, catalog.titles, strict=True)
        wholes = [object_name(prefix, case.providers[owner], title) for owner, title in owners]
        pieces = zip(catalog.title, catalog.names, strict=True)
        catalog = replace(catalog, names=[wholes[t] + n[len(title_of(n)) :] for t, n in pieces])
    plan = routers_plan(planner, replace(case, catalog=catalog), periods)
    packets = catalog.packets()
    if not all(network.routes[0]):
        return Export(plan, "the sites are not one network without the PoP")

    def draw(period: Period, count: int, rng: np.random.Generator) -> Pairs:
        asked = period.predicted_demand
        cells = [(edge, packets[title]) for edge in asked for title in asked[edge]]
        weights = np.array([n for row in asked.values() for n in row.values()])
        drawn = [cells[at] for at in rng.choice(len(cells), count, p=weights / weights.sum())]
        return [(edge, own[rng.integers(len(own))]) for edge, own in drawn]

    sizes = np.maximum(catalog.size_bytes.astype(np.int64), 1)
    unit = 1.0 if np.ptp(sizes) else float(sizes[0])
    network = replace(network, capacity=np.minimum(network.room, catalog.weight.sum()))
    return Export(
        plan,
        replace(network, capacity=network.room // unit),
        [partial(draw, period) for period in periods],
        [period.requests for period in periods],
        case.period_s,
        fair_room(network, case.leases.sum(), unit) // unit,
        dict(zip(catalog.names, sizes.tolist(), strict=True)) if np.ptp(sizes) else {},
    )


def check_folder(folder: Path, files: Sequence[str] = (PLAN, SCENARIO, TOPOLOGY, TRACE)) -> None:
    for name in files:
        if os.path.lexists(folder / name):
            raise InputError(f"{folder / name} exists; remove it or name another folder")


def write_export(export: Export, folder: Path, requests: int | None = None) -> str:
    """Nothing is overwritten. Returns what to tell the user."""
    check_folder(folder)
    network, volume = export.network, sum(export.volumes)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / PLAN).write_text(plan_text(export.plan), encoding="utf-8")
        if isinstance(network, str) or not volume:
            cause = network if isinstance(network, str) else "no demand is predicted"
            return f"wrote {folder / PLAN}, but no scenario: {cause}"
        # The predicted volume, or else enough for reactive caches of that size to settle.
        wanted = volume if export.period_s else _REQUESTS_PER_COPY * network.room.sum()
        requests = requests or min(max(round(wanted), MIN_REQUESTS), _MAX_DEFAULT_REQUESTS)
        measured_s = len(export.draws) * (export.period_s or requests / _REQUESTS_PER_S)
        write_topology(network.topology, folder / TOPOLOGY)
        with (folder / TRACE).open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file)
            writer.writerow(["time_s", "router", "name", "size"][: 3 + bool(export.sizes)])
            writer.writerows(_rows(export, requests, measured_s))
        remark = f"{requests:,} measured requests, drawn from the predicted demand"
        if export.period_s and abs(requests / volume - 1) > 0.01:
            remark += f" at {requests / volume:.3g} times its volume"
        settings = _scenario(export, network, measured_s / 2)
        (folder / SCENARIO).write_text(f"# {remark}.\n{settings}", encoding="utf-8")
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from None
    return f"wrote {folder / PLAN} and {folder / SCENARIO}, with {remark}"


def _rows(export: Export, requests: int, measured_s: float) -> Iterator[list[object]]:
    """A warm-up on the first demand, half as long as the rest, and then each period."""
    rng, weights = np.random.default_rng(1), np.array(export.volumes)
    counts = np.diff(np.round(np.cumsum(weights) / weights.sum() * requests), prepend=0)
    period_s, warmup_s = measured_s / len(weights), measured_s / 2
    parts = [(int(np.flatnonzero(weights)[0]), requests // 2 + 1, 0.0, warmup_s)]
    parts += [(n, int(c), warmup_s + n * period_s, period_s) for n, c in enumerate(counts) if c]
    for period, count, start_s, length_s in parts:
        times = start_s + np.sort(rng.random(count)) * length_s
        if not start_s:
            times[0] = 0.0  # A trace's clock starts at its first row.
        for time_s, (edge, name) in zip(times, export.draws[period](count, rng), strict=True):
            size = [export.sizes[name]] if export.sizes else []
            yield [f"{time_s:.6f}", protect(edge), names.to_uri(name), *size]


def _scenario(export: Export, network: Network, warmup_s: float) -> str:
    """Each variant is a [[variant]] of its own, so that more can be appended."""

    def stores(room: Floats, keep: Any) -> dict[str, Any]:
        own = (written(int(amount), bool(export.sizes)) for amount in room)
        chosen = zip(network.routers, own, keep, strict=True)
        return {router: {"capacity": amount} for router, amount, listed in chosen if listed}

    file, fair = export.plan.file, network.room if export.fair is None else export.fair
    usual = max(sorted(set(fair)), key=fair.tolist().count)
    topology: dict[str, Any] = {"source": TOPOLOGY, "origins": [k.b for k in network.ingress]}
    topology["edges"] = list(network.edge_names)
    topology["origin_delay_ms"] = float(np.mean([k.delay_ms for k in network.ingress]).round(6))
    cache = {"capacity": written(int(usual), bool(export.sizes))}
    planned: dict[str, Any] = {"name": "planned", "strategy": "planned", "plan": PLAN}
    tables = {
        "topology": topology | export.topology,
        "cache": cache | {"routers": stores(fair, fair != usual)},
        "workload": {"kind": "trace", "file": TRACE, "warmup_s": warmup_s},
        "run": {"providers": file.providers},
        "planning": {"max_delay_ms": file.max_delay_ms},
    }
    filled = {name: {k: v for k, v in own.items() if v != {}} for name, own in tables.items()}
    text = tomli_w.dumps({"format": 1} | {name: own for name, own in filled.items() if own})
    for variant in ({"name": "lce", "strategy": "lce"}, planned):
        text += "\n[[variant]]\n" + tomli_w.dumps(variant)
    if own := stores(network.room, network.room != fair):
        text += "\n" + tomli_w.dumps({"variant": {"routers": own}})
    return text
