"""What a scenario's variant will do, and each router's best gamma, from the models."""

import inspect
import json
import math
from collections import Counter
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, Final

import msgspec

from ndnlite.coop.streams import Streams
from ndnlite.errors import InputError
from ndnlite.lab.analysis.labelling import given_labels
from ndnlite.lab.analysis.models.modulo import cooperate
from ndnlite.lab.analysis.models.network import LRU, Cache, Forecast, forecast
from ndnlite.lab.analysis.models.popularity import Popularity
from ndnlite.lab.analysis.models.timeline import Timeline
from ndnlite.lab.inputs.popularity import zipf_weights
from ndnlite.lab.scenario.caches import entering_degrees, router_caches
from ndnlite.lab.scenario.inputs import each_point
from ndnlite.lab.scenario.model import Scenario, at_point, values_text
from ndnlite.lab.scenario.settings import Variant
from ndnlite.labels import rules
from ndnlite.node.capacity import amount_of
from ndnlite.node.config import CacheConfig
from ndnlite.notices import Notice
from ndnlite.policies.scored import Lrfu
from ndnlite.protocol import names
from ndnlite.routing import paths

STRATEGIES: Final = ("lce", "edge", "hash", "coop", "none")
MAX_SAMPLED_REQUESTS: Final = 1_000_000
MAX_SHIFTS: Final = 20
MAX_LABEL_SKEW: Final = 1.5  # The busiest label's objects, against an equal part.

_SAMPLED_NAMES: Final = 5000
_GAMMAS: Final = tuple(10 ** (-step / 3) for step in range(22))  # Per request, down to 1e-7.
_TICKS_S: Final = {"requests": 0, "seconds": 1, "minutes": 60}
_DEFAULTS: Final = {
    name: parameter.default for name, parameter in inspect.signature(Lrfu.setup).parameters.items()
}

Caches = dict[str, CacheConfig]


class NotModelled(InputError):
    """The variant is sound, but the models do not cover it."""


@dataclass(frozen=True)
class _Demand:
    popularity: Popularity
    timeline: Timeline
    clients: dict[str, float]
    requests: float  # In the measured period.
    rate: float  # Per second.
    warnings: list[Notice]
    names: list[bytes]  # Those asked for, or the first of them.


_last: tuple[Scenario, _Demand, dict[str, dict[str, Forecast]]] | None = None


def _demand(scenario: Scenario) -> _Demand:
    workload = scenario.workload
    zipf, *others = workload.settings
    if zipf["kind"] == "zipf" and not others:
        if "half_life_hours" in zipf:
            raise NotModelled("the model does not cover objects that are born and fade")
        if len(zipf["shift_at"]) > MAX_SHIFTS:
            raise NotModelled(f"the model follows at most {MAX_SHIFTS} shifts of popularity")
        popularity = Popularity.of(
            zipf_weights(zipf["objects"], zipf["alpha"], zipf.get("plateau"))
        )
        shifts = dict.fromkeys(zipf["shift_at"], popularity.reshuffle())
        timeline = Timeline.of(zipf["warmup_requests"], zipf["requests"], shifts)
        clients = dict.fromkeys(scenario.edges, 1 / len(scenario.edges))
        first = [*{name for _, _, name in islice(workload.requests(), _SAMPLED_NAMES)}]
        return _Demand(popularity, timeline, clients, zipf["requests"], zipf["rate"], [], first)
    by_name: Counter[bytes] = Counter()
    by_edge: Counter[str] = Counter()
    early, last_s = 0, 0.0
    for last_s, edge, name in islice(workload.requests(), MAX_SAMPLED_REQUESTS):
        by_name[name] += 1
        by_edge[scenario.edges[edge]] += 1
        early += last_s < workload.warmup_s
    seen = by_edge.total()
    warmup, measured = float(early), float(seen - early)
    if seen == MAX_SAMPLED_REQUESTS:
        rate = seen / max(last_s, 1e-9)
        warmup += rate * max(0.0, workload.warmup_s - last_s)
        measured += rate * (workload.end_s - max(last_s, workload.warmup_s))
    if measured < 1:
        raise NotModelled("the workload makes no request in the measured period")
    wording = (
        "the model takes the popularity in the first {seen:,} requests as fixed, and requests as "
        "independent; sessions and ageing make them otherwise, so confirm with a run"
    )
    return _Demand(
        Popularity.of(list(by_name.values())),
        Timeline.of(warmup, measured, {}),
        {edge: count / seen for edge, count in by_edge.items()},
        measured,
        (warmup + measured) / max(workload.end_s, 1e-9),
        [Notice("fixed-popularity", wording, seen=seen)],
        list(by_name),
    )


def _is_best(cache: CacheConfig) -> bool:
    return cache.policy == "lrfu" and cache.policy_parameters.get("gamma") == "best"


def _cache(config: CacheConfig, demand: _Demand, clients: float, parent: str | None) -> Cache:
    policy, parameters = config.policy, _DEFAULTS | config.policy_parameters
    if policy not in ("lru", "lfu", "lrfu"):
        raise NotModelled(f"the model covers the policies lru, lfu and lrfu, not {policy!r}")
    if config.admission != "always" or config.partition:
        raise NotModelled("the model covers neither admission filters nor partitions")
    slots, in_bytes = amount_of(config.capacity)
    if in_bytes or config.max_age_s:
        raise NotModelled("the model covers stores that count packets, and no expiry")
    if policy != "lrfu":
        return Cache(slots, clients, parent, (LRU if policy == "lru" else 0.0,))
    gamma, clock = parameters["gamma"], parameters["clock"]
    if not isinstance(clock, str) or clock not in _TICKS_S:
        raise InputError(f"clock is one of {', '.join(_TICKS_S)}")
    tick = _TICKS_S[clock] * demand.rate
    if _is_best(config):
        gammas = tuple(float(f"{one * (tick or 1):.1g}") for one in _GAMMAS)
        return Cache(slots, clients, parent, gammas, tick)
    if not isinstance(gamma, int | float) or not gamma >= 0:
        raise InputError(f'gamma is a number from 0, "multi" or "best", not {gamma!r}')
    return Cache(slots, clients, parent, (float(gamma),), tick)


def _forecast(
    scenario: Scenario, variant: Variant, caches: Caches
) -> tuple[_Demand, dict[str, Forecast]]:
    """Remembered for the latest scenario, whose variants are configured more than once."""
    global _last
    strategy = variant.strategy
    if strategy not in STRATEGIES:
        raise NotModelled(f"the model covers {', '.join(STRATEGIES)}, not {variant.strategy!r}")
    if (variant.forwarding or scenario.settings.forwarding) != "best-route":
        raise NotModelled("the model covers best-route forwarding only")
    if scenario.catalogues is not None and scenario.settings.topology.content is not None:
        raise NotModelled("the model covers origins that all have the same content")
    last = _last  # Another thread may replace it.
    if last is None or last[0] is not scenario:
        last = _last = scenario, _demand(scenario), {}
    _, demand, known = last
    key = repr((strategy, caches, variant.k, variant.labels, variant.parameters))
    if key not in known:
        known[key] = _by_strategy(scenario, variant, caches, demand)
    return demand, known[key]


def _by_strategy(
    scenario: Scenario, variant: Variant, caches: Caches, demand: _Demand
) -> dict[str, Forecast]:
    strategy, far = variant.strategy, paths.distances(scenario.links, scenario.origins)
    forest = {}
    for router, config in caches.items():
        ways = paths.downhill(scenario.links, far, router)
        parent = ways[0][1] if ways and strategy not in ("edge", "hash") else None
        cache = _cache(config, demand, demand.clients.get(router, 0.0), parent)
        forest[router] = replace(cache, capacity=0) if strategy == "none" else cache
    if strategy == "hash":
        return _hashed(forest, demand)
    if strategy == "coop":
        return _cooperating(scenario, variant, forest, demand)
    return forecast(demand.popularity, demand.timeline, forest)


def _hashed(caches: dict[str, Cache], demand: _Demand) -> dict[str, Forecast]:
    """A router's part of the objects fares in its store as all of them would in all the stores."""
    total = sum(cache.capacity for cache in caches.values())
    parts = {router: cache.capacity / max(total, 1) for router, cache in caches.items()}
    pooled = {
        router: replace(cache, capacity=total, clients=1.0, tick=cache.tick or 1 / parts[router])
        if cache.capacity
        else cache
        for router, cache in caches.items()
    }
    found = forecast(demand.popularity, demand.timeline, pooled)
    return {
        r: Forecast(f.requests * parts[r], f.hits * parts[r], f.gamma) for r, f in found.items()
    }


def _cooperating(
    scenario: Scenario, variant: Variant, caches: dict[str, Cache], demand: _Demand
) -> dict[str, Forecast]:
    k, links, parameters = variant.k, scenario.links, variant.parameters
    if not 1 <= k <= len(links):
        raise InputError(f"strategy 'coop' needs k, from 1 to the {len(links)} routers")
    if any(len(cache.gammas) > 1 for cache in caches.values()):
        raise NotModelled("the model chooses no gamma under coop")
    ccs_capacity = parameters.get("ccs_capacity", 0)
    if not isinstance(ccs_capacity, int) or ccs_capacity < 0:
        raise InputError(f"ccs_capacity is a whole number from 0, not {ccs_capacity!r}")
    try:
        streams = Streams(parameters.get("streams", ["/"]))
    except ValueError as error:
        raise InputError(str(error)) from None
    indices = [names.segment_index(name) for name in demand.names if streams.cover(name)]
    by_label = Counter(index % k for index in indices if index >= 0)
    if not by_label:  # Every name gets plain caching.
        return forecast(demand.popularity, demand.timeline, caches)
    if by_label.total() < len(demand.names):
        raise NotModelled("under coop, the model needs every name in `streams` and with an index")
    even = by_label.total() / k
    if max(by_label.values()) > MAX_LABEL_SKEW * even + 4 * math.sqrt(even):  # Beyond chance.
        raise NotModelled("under coop, the model needs segments that spread evenly over the labels")
    labels = given_labels(scenario, variant, precomputed=True)
    crts = {}
    for router in links:
        row = {other: cost for other, (cost, _) in paths.distances(links, [router]).items()}
        crts[router] = rules.owners(router, row, labels, k)
    return cooperate(demand.popularity, demand.timeline, caches, crts, ccs_capacity)


def with_best_gammas(scenario: Scenario, variant: Variant, caches: Caches) -> Caches:
    """Replace each `gamma = "best"` by its number."""
    try:
        found = _forecast(scenario, variant, caches)[1]
    except NotModelled as error:
        raise NotModelled(f'gamma = "best": {error}') from None
    return {
        router: _with(cache, gamma=found[router].gamma) if _is_best(cache) else cache
        for router, cache in caches.items()
    }


def _with(cache: CacheConfig, **parameters: object) -> CacheConfig:
    parameters = cache.policy_parameters | parameters
    return msgspec.structs.replace(cache, policy="lrfu", policy_parameters=parameters)


def _caches(scenario: Scenario, variant: Variant) -> Caches:
    try:
        caches = router_caches(scenario, variant)
        tuned = any(map(_is_best, caches.values()))
        return with_best_gammas(scenario, variant, caches) if tuned else caches
    except (InputError, ValueError) as error:
        raise InputError(f"{scenario.source}: variant {variant.name!r}: {error}") from None


def predict_all(scenario: Scenario, name: str | None = None) -> dict[str, dict[str, Any]]:
    """The prediction for each of the `variants` at each point of a sweep, and why the others are
    `skipped`."""
    found, skipped = {}, {}
    for values, point in each_point(scenario):
        for variant in point.variants if name is None else [point.variant(name)]:
            try:
                found[at_point(variant.name, values)] = predict(point, variant)
            except NotModelled as error:
                skipped[at_point(variant.name, values)] = str(error)
    if not found:
        raise NotModelled("\n".join(dict.fromkeys(skipped.values())))
    return {"variants": found, "skipped": skipped}


def predict(scenario: Scenario, variant: Variant) -> dict[str, Any]:
    """Figures named as in a run's summary. Raises NotModelled for what no model covers."""
    return _prediction(scenario, variant, _caches(scenario, variant))


def _prediction(scenario: Scenario, variant: Variant, caches: Caches) -> dict[str, Any]:
    try:
        demand, found = _forecast(scenario, variant, caches)
    except InputError as error:
        raise type(error)(f"{scenario.source}: variant {variant.name!r}: {error}") from None
    hit_ratio = min(1.0, sum(one.hits for one in found.values()))
    degrees = entering_degrees(scenario)
    warnings = list(demand.warnings)
    if scenario.settings.event or any(link.loss for link in scenario.topology.links):
        warnings.append(Notice("faults-left-out", "the model leaves out faults and loss"))
    if scenario.workload.expires:
        wording = "the model takes every object to be storable for ever, so it is too high here"
        warnings.append(Notice("lifetimes-left-out", wording))
    if demand.timeline.shifts and any(one.gamma < LRU for one in found.values()):
        wording = "after a shift, the model is too low where gamma is very small"
        warnings.append(Notice("small-gamma", wording))
    return {
        "requests": round(demand.requests),
        "hit_ratio": hit_ratio,
        "origin_requests": round(demand.requests * (1 - hit_ratio)),
        "origin_requests_per_s": (1 - hit_ratio) * demand.requests / _measured_s(scenario),
        "routers": {
            router: {
                "requests": round(demand.requests * one.requests),
                "hit_ratio": one.hits / one.requests if one.requests else None,
                "entering_degree": degrees[router],
                "gamma": one.gamma if caches[router].policy == "lrfu" else None,
            }
            for router, one in found.items()
        },
        "warnings": list(map(str, warnings)),
    }


def _measured_s(scenario: Scenario) -> float:
    return max(scenario.workload.end_s - scenario.workload.warmup_s, 1e-9)


def best_gammas(scenario: Scenario, variant: Variant) -> dict[str, Any]:
    """The prediction for the variant with LRFU at its best everywhere, and that variant in TOML.

    From the edge inwards, each router takes the gamma that gives it the most hits (thesis, 6.4).
    """
    caches = _caches(scenario, variant)
    clocks = [c.policy_parameters.get("clock", _DEFAULTS["clock"]) for c in caches.values()]
    clock = max(clocks, key=clocks.count)
    tuned = {router: _with(cache, gamma="best", clock=clock) for router, cache in caches.items()}
    prediction = _prediction(scenario, variant, tuned)

    def pairs(**table: object) -> list[str]:
        return [f"{key} = {_toml(value)}" for key, value in table.items() if value is not None]

    name, common = f"{variant.name[:89]}-best-gamma", scenario.settings.cache
    lines = pairs(name=name, strategy=variant.strategy, forwarding=variant.forwarding)
    lines += pairs(total_capacity=variant.total_capacity, allocate=variant.allocate)
    lines += pairs(capacity=variant.capacity, policy="lrfu", clock=clock)
    lines += pairs(admission=None if common.admission == "always" else "always")
    lines += ["", "[variant.routers]"]
    for router, figures in prediction["routers"].items():
        row = pairs(gamma=figures["gamma"])
        if router in common.routers or router in variant.routers:
            row += pairs(capacity=caches[router].capacity, policy="lrfu", clock=clock)
        lines.append(f"{_toml(router)} = {{ {', '.join(row)} }}")
    prediction["warnings"] += map(str, first_point_warnings(scenario))
    return prediction | {"toml": "\n".join(["[[variant]]", *lines, ""])}


def _toml(value: object) -> str:
    """JSON's strings and numbers are TOML's too, but for one control character."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def first_point_warnings(scenario: Scenario) -> list[Notice]:
    """For an answer that covers one point of a sweep."""
    values = scenario.sweep.points[0].values if scenario.sweep else {}
    wording = "this is for the sweep's first point, {point}"
    return [Notice("first-point", wording, point=values_text(values))] if values else []
