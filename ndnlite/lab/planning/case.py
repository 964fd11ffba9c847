"""What every planner starts from: a network, titles, requests and periods. A scenario gives it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from ndnlite.apps.objects import ObjectLookup
from ndnlite.errors import InputError, errors_in
from ndnlite.lab.inputs.maps.topology import Link
from ndnlite.lab.planning.demand import DAY_S, MAX_REQUESTS, Catalog, Sessions, title_of
from ndnlite.lab.planning.network import ORIGIN, Bools, Network
from ndnlite.lab.planning.spelling import unused
from ndnlite.lab.scenario.caches import router_caches
from ndnlite.lab.scenario.loader import parse_scenario
from ndnlite.lab.scenario.model import Scenario
from ndnlite.lab.scenario.planning import Planning
from ndnlite.lab.scenario.settings import Variant
from ndnlite.lab.solver import Floats
from ndnlite.node.capacity import amount_of, share_of
from ndnlite.node.plan_file import MAX_PERIODS
from ndnlite.notices import Notice
from ndnlite.protocol import names
from ndnlite.reading.settings import read_toml, setting

MAX_CELLS = 20_000_000  # Titles times routers: bounds the arrays of one period.
_REQUEST_S = 300.0
_SCENARIO_KEYS = "workload", "ccnxprosimu", "cache", "variant", "planning"  # In no other file.
_HEADER_BYTES = 64  # More than a packet has beside its name and content.


@dataclass(frozen=True, eq=False)
class Case:
    """What every planner works from: a network, a catalog and the requests for it.

    Times are seconds from the first request, as in a run.
    """

    network: Network
    catalog: Catalog
    trace: Sessions
    providers: tuple[str, ...]
    settings: Planning
    start_s: float
    period_s: float
    periods: int
    leases: Floats  # [provider], in the unit of the stores
    seed: int = 1
    synthetic: bool = False
    scenario: Scenario | None = None
    warnings: list[Notice] = field(default_factory=list)

    def __post_init__(self) -> None:
        if len(self.catalog.titles) * self.network.origin > MAX_CELLS:
            raise InputError(f"titles times routers may not exceed {MAX_CELLS:,}")
        if not 1 <= self.periods <= MAX_PERIODS:
            raise InputError(f"periods: there are {self.periods:,}; ask for 1 to {MAX_PERIODS:,}")

    def span(self, period: int) -> tuple[float, float]:
        return self.start_s + period * self.period_s, self.start_s + (period + 1) * self.period_s

    def known(self, period: int) -> Catalog:
        return self.catalog.before(self.span(period)[self.settings.prediction == "perfect"])

    def warn(self, period: int, code: str, wording: str, **values: object) -> None:
        day = self.span(period)[0] / DAY_S
        notice = Notice(code, "the plan for day {day:g}: " + wording, day=day, **values)
        self.warnings.extend({notice} - {*self.warnings})

    def sample(self, period: int) -> tuple[Sessions, float]:
        """The requests to plan from, and how many of the period's each one stands for."""
        start_s, end_s = self.span(period)
        if self.settings.prediction == "perfect":
            return self.trace.between(start_s, end_s), 1.0
        past, length_s = self.trace.between(-math.inf, start_s), self.settings.history_days * DAY_S
        if not len(past):
            self.warn(period, "no-history", "no request came before it, so it is empty")
            return past, 1.0
        if (last_s := past.start_s[-1]) < start_s - length_s:
            wording = "its history has no requests; day {last:g} is the last"
            self.warn(period, "old-history", wording, last=last_s // DAY_S)
            start_s = last_s
        scale = self.period_s / min(length_s, self.span(period)[0])
        return past.between(start_s - length_s, math.inf), scale

    def expected(self, period: int) -> Floats:
        """[title, edge]: requests."""
        sample, scale = self.sample(period)
        return np.asarray(sample.counts(len(self.catalog.titles), len(self.network.edges)) * scale)

    def placement(self, stored: Bools) -> dict[str, tuple[str, ...]]:
        """From [title, router] to router -> titles."""
        titles, held = self.catalog.titles, zip(self.network.routers, stored.T, strict=True)
        return {name: tuple(titles[t] for t in np.flatnonzero(own)) for name, own in held}

    def by_edge(self, requests: Floats) -> dict[str, dict[str, float]]:
        """From [title, edge] to edge -> title -> requests."""
        titles, asked = self.catalog.titles, zip(self.network.edge_names, requests.T, strict=True)
        return {
            name: {titles[t]: float(own[t]) for t in np.flatnonzero(own)} for name, own in asked
        }


def read_scenario(path: Path, planner: str) -> tuple[Scenario, Variant] | None:
    """With the first variant that names the planner, or else a plain one. None for other files."""
    raw = read_toml(path)
    if all(setting(raw, key) is None for key in _SCENARIO_KEYS):
        return None
    blank = {} if setting(raw, "variant") else {"variant": [{"name": planner}]}
    scenario = parse_scenario(raw | blank, str(path), path.parent)
    own = (variant for variant in scenario.variants if variant.planner == planner)
    return scenario, next(own, Variant(name=planner))


def read_case(path: Path, planner: str, periods: int | None = None, **keys: Any) -> Case | None:
    """`keys` that are not None replace those of `[planning]`."""
    if not (found := read_scenario(path, planner)):
        return None
    scenario, variant = found
    own = (variant.planning or {}) | {key: one for key, one in keys.items() if one is not None}
    with errors_in(path):
        case = case_of(scenario, msgspec.structs.replace(variant, planning=own))
        case.warnings.extend([*scenario.topology.warnings, *scenario.workload.warnings])
        return case if periods is None else replace(case, periods=periods)


def timing(scenario: Scenario, settings: Planning) -> tuple[float, float, int]:
    """The first period's start, the periods' length and their number."""
    workload = scenario.workload
    measured_s = workload.end_s - workload.warmup_s
    period_s = min(settings.period_hours * 3600, measured_s)
    if settings.prediction == "history" and not workload.warmup_s and period_s == measured_s:
        raise InputError(
            "a planner needs requests to plan from: give the workload a warm-up, "
            'or set a shorter planning.period_hours, or planning.prediction = "perfect"'
        )
    return workload.warmup_s, period_s, math.ceil(measured_s / period_s - 1e-6)


def network_of(scenario: Scenario, variant: Variant) -> tuple[Network, bool]:
    """Also whether its stores count bytes."""
    caches = router_caches(scenario, variant).values()
    if any(cache.partition for cache in caches):
        raise InputError("a planner takes whole stores, so it cannot be used with partitions")
    amounts, units = zip(*(amount_of(cache.capacity) for cache in caches), strict=True)
    in_bytes = any(amount and unit for amount, unit in zip(amounts, units, strict=True))
    outside, delay_ms = unused(ORIGIN, scenario.links), scenario.settings.topology.origin_delay_ms
    ingress = [Link(outside, router, delay_ms) for router in scenario.origins]
    return Network(scenario.topology, ingress, scenario.edges, amounts), in_bytes


def case_of(scenario: Scenario, variant: Variant) -> Case:
    workload = scenario.workload
    when = timing(scenario, scenario.planning(variant))
    placeable = (
        (time_s, edge, piece)
        for time_s, edge, name in workload.requests()
        if (info := workload.object_of(name)).usable_s() > 0
        for piece in info.pieces or (name,)
    )
    case = observed(scenario, variant, placeable, workload.object_of, when)
    if workload.expires:
        wording = (
            "a planner leaves out the requests for what may not be stored, and its own figures "
            "take copies to last for ever; a run of the plan counts both"
        )
        case.warnings.append(Notice("lifetimes-left-out", wording))
    return case


def observed(
    scenario: Scenario,
    variant: Variant,
    requests: Iterable[tuple[float, int, bytes]],
    object_of: ObjectLookup,
    when: tuple[float, float, int],
) -> Case:
    """The scenario's network with these requests."""
    settings, (network, in_bytes) = scenario.planning(variant), network_of(scenario, variant)
    seen: dict[bytes, int] = {}
    rows = ((time_s, edge, seen.setdefault(name, len(seen))) for time_s, edge, name in requests)
    table = np.fromiter(islice(rows, MAX_REQUESTS + 1), np.dtype((float, 3)))
    if not 0 < len(table) <= MAX_REQUESTS:
        raise InputError(f"a planner takes from 1 to {MAX_REQUESTS:,} requests")
    start_s, (edge, packet) = table[:, 0].astype(np.float64), table[:, 1:].T.astype(np.int64)
    plain = scenario.settings.run.payload_bytes + _HEADER_BYTES
    sizes = [max(size, 1) if (size := object_of(n).size) >= 0 else plain + len(n) for n in seen]
    usual = float(np.median([amount for amount in network.room if amount] or [math.inf]))
    parts, title = _titles(seen, sizes if in_bytes else [1] * len(seen), usual)

    listed = scenario.settings.run.providers or {}
    providers = (*listed, unused("other" if listed else "all", listed))
    owners = [scenario.provider_of(name) or providers[-1] for name in parts.values()]
    request_s = settings.request_s or min(_REQUEST_S, when[1] / 100)
    catalog = Catalog(
        titles=tuple(parts),
        provider=np.array(list(map(providers.index, owners))),
        duration_s=np.full(len(parts), request_s),
        names=list(seen),
        title=np.array(title),
        size_bytes=np.array(sizes, dtype=np.float64),
        known_s=start_s[np.unique(packet, return_index=True)[1]],
        in_bytes=in_bytes,
    )
    providers = providers if providers[-1] in owners else providers[:-1]
    trace = Sessions(start_s, start_s + request_s, edge, catalog.title[packet], packet)
    leases = np.full(len(providers), math.inf)
    for name, lease in settings.leases.items():
        own = providers.index(name)
        if (part := share_of(lease)) is not None:
            leases[own] = round(part * catalog.weight[catalog.provider == own].sum())
        elif amount_of(lease)[0] and amount_of(lease)[1] != in_bytes:
            raise InputError(f"planning.leases.{name}: use the unit of the stores, or a share")
        else:
            leases[own] = amount_of(lease)[0]
    seed = scenario.settings.seed
    return Case(network, catalog, trace, providers, settings, *when, leases, seed, False, scenario)


def _titles(
    packets: Iterable[bytes], weights: list[int], limit: float
) -> tuple[dict[str, bytes], list[int]]:
    """Each title's first packet, and each packet's title.

    A title that outgrows `limit` goes on as another, URI#2, since no store could take it whole.
    """
    first: dict[str, bytes] = {}
    growing: dict[bytes, tuple[int, int, float]] = {}  # Its latest part, their count, its weight.
    titles = []
    for name, weight in zip(packets, weights, strict=True):
        whole = title_of(name)
        title, count, used = growing.get(whole, (0, 0, math.inf))
        if not count or used + weight > limit:
            title, count, used = len(first), count + 1, 0
            first[names.to_uri(whole) + f"#{count}" * (count > 1)] = name
        growing[whole] = title, count, used + weight
        titles.append(title)
    return first, titles
