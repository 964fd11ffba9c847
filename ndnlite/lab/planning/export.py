"""Writing a plan, and a scenario that measures it on the predicted demand."""

import csv
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Final

import numpy as np
import tomli_w

from ndnlite.errors import InputError
from ndnlite.lab.inputs.maps.formats.writers import write_topology
from ndnlite.lab.inputs.maps.topology import Topology
from ndnlite.node.plan_file import Plan, plan_text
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

# From a period's index, a count and a generator to that many pairs of an edge and a name.
Draw = Callable[[int, int, np.random.Generator], list[tuple[str, str]]]


@dataclass(frozen=True)
class Network:
    topology: Topology
    origins: list[str]
    edges: list[str]
    capacity: dict[str, int]  # Packets.
    origin_delay_ms: float | None = None
    lce_capacity: dict[str, int] | None = None  # Where the plan may not use all of the stores.


@dataclass(frozen=True)
class Demand:
    draw: Draw
    weights: tuple[float, ...] = (1.0,)  # By period.
    period_s: float | None = None  # None if the planner knows no time.
    packets: float | None = None  # How many requests the prediction stands for.


@dataclass(frozen=True)
class Export:
    plan: Plan
    network: Network | str  # Or why there is none.
    demand: Demand
    prefix: str  # Of every name.


def check_folder(folder: Path) -> None:
    for name in (PLAN, SCENARIO, TOPOLOGY, TRACE):
        if os.path.lexists(folder / name):
            raise InputError(f"{folder / name} exists; remove it or name another folder")


def write_export(export: Export, folder: Path, requests: int | None = None) -> list[str]:
    """Nothing is overwritten. Returns what to tell the user."""
    check_folder(folder)
    network, demand = export.network, export.demand
    try:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / PLAN).write_text(plan_text(export.plan), encoding="utf-8")
        if isinstance(network, str) or not any(demand.weights):
            cause = network if isinstance(network, str) else "no demand is predicted"
            return [f"wrote {folder / PLAN}, but no scenario: {cause}"]
        requests = requests or _default_requests(export)
        measured_s = len(demand.weights) * (demand.period_s or requests / _REQUESTS_PER_S)
        write_topology(network.topology, folder / TOPOLOGY)
        with (folder / TRACE).open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file)
            writer.writerow(["time_s", "router", "name"])
            writer.writerows(_rows(demand, requests, measured_s))
        remark = f"{requests:,} measured requests, drawn from the predicted demand"
        if demand.packets and abs(requests / demand.packets - 1) > 0.01:
            remark += f" at {requests / demand.packets:.3g} times its volume"
        settings = tomli_w.dumps(_scenario(export, network, measured_s / 2))
        (folder / SCENARIO).write_text(f"# {remark}.\n{settings}", encoding="utf-8")
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from None
    return [f"wrote {folder / PLAN} and {folder / SCENARIO}, with {remark}"]


def _default_requests(export: Export) -> int:
    """The predicted volume, or else enough for reactive caches of that size to settle."""
    copies = sum(len(item.holders) for item in export.plan.items(1))
    wanted = export.demand.packets or _REQUESTS_PER_COPY * copies
    return min(max(round(wanted), MIN_REQUESTS), _MAX_DEFAULT_REQUESTS)


def _rows(demand: Demand, requests: int, measured_s: float) -> Iterator[tuple[str, str, str]]:
    """A warm-up on the first demand, half as long as the rest, and then each period."""
    rng = np.random.default_rng(1)
    weights = np.array(demand.weights)
    counts = np.diff(np.round(np.cumsum(weights) / weights.sum() * requests), prepend=0)
    period_s, warmup_s = measured_s / len(weights), measured_s / 2
    parts = [(int(np.flatnonzero(weights)[0]), requests // 2 + 1, 0.0, warmup_s)]
    parts += [(n, int(c), warmup_s + n * period_s, period_s) for n, c in enumerate(counts) if c]
    for period, count, start_s, length_s in parts:
        times = start_s + np.sort(rng.random(count)) * length_s
        if not start_s:
            times[0] = 0.0  # A trace's clock starts at its first row.
        for time_s, (edge, uri) in zip(times, demand.draw(period, count, rng), strict=True):
            yield f"{time_s:.6f}", protect(edge), uri


def _stores(capacity: dict[str, int]) -> dict[str, Any]:
    sizes = list(capacity.values())
    usual = max(sorted(set(sizes)), key=sizes.count)
    others = {router: {"capacity": size} for router, size in capacity.items() if size != usual}
    return {"capacity": usual} | ({"routers": others} if others else {})


def _scenario(export: Export, network: Network, warmup_s: float) -> dict[str, Any]:
    topology: dict[str, Any] = {"source": TOPOLOGY, "origins": network.origins}
    topology["edges"] = network.edges
    if network.origin_delay_ms is not None:
        topology["origin_delay_ms"] = network.origin_delay_ms
    lce: dict[str, Any] = {"name": "lce", "strategy": "lce"}
    planned: dict[str, Any] = {"name": "planned", "strategy": "planned", "plan": PLAN}
    scenario: dict[str, Any] = {
        "format": 1,
        "topology": topology,
        "workload": {"kind": "trace", "file": TRACE, "prefix": export.prefix}
        | {"warmup_s": warmup_s},
    }
    if providers := export.plan.file.providers:
        scenario["run"] = {"providers": providers}
    if network.lce_capacity is None:
        scenario["cache"] = _stores(network.capacity)
    else:
        lce |= _stores(network.lce_capacity)
        planned |= _stores(network.capacity)
    return scenario | {"variant": [lce, planned]}
