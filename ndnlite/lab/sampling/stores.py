"""The stores of a sampled run: each is the sample's share of the scenario's."""

import inspect
import math
from collections.abc import Iterable, Iterator
from typing import Any, Final

from msgspec.structs import replace

from ndnlite.coop.hot import FAIR_SHARES
from ndnlite.coop.tiered import has_edge_tier
from ndnlite.errors import InputError
from ndnlite.lab.sampling.draw import Level
from ndnlite.lab.scenario.caches import router_caches
from ndnlite.lab.scenario.model import Scenario
from ndnlite.lab.scenario.settings import Variant
from ndnlite.node.capacity import amount_of, written
from ndnlite.node.config import CacheConfig, RouterConfig
from ndnlite.node.stores import limits
from ndnlite.policies.scored import Lrfu

MIN_SLOTS: Final = 5

_LEVELS: Final = 4
_GAMMA: Final = inspect.signature(Lrfu.setup).parameters["gamma"].default


def _pools(caches: Iterable[CacheConfig]) -> Iterator[tuple[int, int | None]]:
    """Each store or partition that has room, with a mean object's size if that is in bytes."""
    for cache in caches:
        typical_bytes = cache.typical_bytes if amount_of(cache.capacity)[1] else None
        yield from ((room, typical_bytes) for room, _ in limits(cache).values() if room)


def least_slots(caches: Iterable[CacheConfig]) -> float:
    """The objects in the smallest store or partition that has any room."""
    return min((room / (size or 1) for room, size in _pools(caches)), default=math.inf)


def least_byte_room(caches: Iterable[CacheConfig]) -> int | None:
    return min((room for room, size in _pools(caches) if size), default=None)


def byte_rooms(scenario: Scenario) -> list[int]:
    """The `least_byte_room` of each variant that has one."""
    each = (router_caches(scenario, variant).values() for variant in scenario.variants)
    return sorted({room for caches in each if (room := least_byte_room(caches))})


def levels(scenario: Scenario) -> list[Level]:
    """Capacities from that of a mean store, which works alone under `lce`, to that of all stores,
    which work as one under `hash`."""
    ends: dict[bool, list[float]] = {}
    for variant in scenario.variants:
        amounts = [amount_of(cache.capacity) for cache in router_caches(scenario, variant).values()]
        if rooms := [amount for amount, _ in amounts if amount]:
            in_bytes = any(amount and unit for amount, unit in amounts)
            ends.setdefault(in_bytes, []).extend([sum(rooms) / len(rooms), sum(rooms)])
    return [
        (round(min(own) * (max(own) / min(own)) ** (step / (_LEVELS - 1))), in_bytes)
        for in_bytes, own in sorted(ends.items())
        for step in range(_LEVELS)
    ]


def check_room(scenario: Scenario, variant: Variant, share: float) -> None:
    slots = least_slots(router_caches(scenario, variant).values())
    if round(slots * share, 6) < MIN_SLOTS:
        advice = "simulate all objects"
        if (enough := share_for(MIN_SLOTS / slots)) < 1:
            advice = f"take a sample of at least {enough:g}"
        raise InputError(
            f"{scenario.source}: run.sample: {share:g} leaves the stores too small: one in variant "
            f"{variant.name!r} would hold {slots * share:.2g} of the {MIN_SLOTS} objects that an "
            f"estimate needs; {advice}"
        )


def share_for(least: float) -> float:
    """Rounded up to two significant digits."""
    digits = 1 - math.floor(math.log10(least))
    return round(math.ceil(round(least * 10.0**digits, 6)) / 10.0**digits, digits)


def scaled(configs: dict[str, RouterConfig], share: float) -> dict[str, RouterConfig]:
    """What rounding takes from one router goes to the next, so that the sum is right."""
    owed: dict[bytes, float] = {}

    def part(prefix: bytes, room: int) -> int:
        exact = room * share + owed.get(prefix, 0.0)
        amount = max(round(exact), 1) if room else 0
        owed[prefix] = exact - amount
        return amount

    result = {}
    for router, config in configs.items():
        cache, in_bytes = config.cache, amount_of(config.cache.capacity)[1]
        rooms = [part(prefix, room) for prefix, (room, _) in limits(cache).items()]
        partitions = [
            replace(
                own,
                capacity=written(room, in_bytes),
                policy_parameters=_aged(
                    own.policy or cache.policy,
                    ({} if own.policy else cache.policy_parameters) | own.policy_parameters,
                    share,
                ),
            )
            for own, room in zip(cache.partition, rooms, strict=False)
        ]
        cache = replace(
            cache,
            capacity=written(sum(rooms), in_bytes),
            partition=partitions,
            policy_parameters=_aged(cache.policy, cache.policy_parameters, share),
        )
        parameters = config.parameters
        if config.strategy == "coop" and (entries := parameters.get("ccs_capacity")):
            parameters = parameters | {"ccs_capacity": math.ceil(entries * share)}
        elif config.strategy == "tiered" and has_edge_tier(parameters):
            # A name has a larger part of a sample's requests.
            parameters = parameters | {"hot_from": parameters.get("hot_from", FAIR_SHARES) / share}
        result[router] = replace(config, cache=cache, parameters=parameters)
    return result


def _aged(policy: str, parameters: dict[str, Any], share: float) -> dict[str, Any]:
    """A clock that counts requests runs slower in a sample."""
    if policy != "lrfu" or parameters.get("clock", "requests") != "requests":
        return parameters
    return parameters | {"gamma": parameters.get("gamma", _GAMMA) / share}
