"""Building a router's store, strategy and forwarder from its configuration."""

from collections.abc import Callable
from pathlib import Path
from random import Random
from typing import Any

from ndnlite.errors import InputError
from ndnlite.forwarder.cs import ContentStore, Partition
from ndnlite.forwarder.pipelines import Forwarder
from ndnlite.forwarder.pit import Pit
from ndnlite.forwarder.strategy import RouterView, Strategy
from ndnlite.node import schemes
from ndnlite.node.config import CacheConfig, RouterConfig
from ndnlite.node.plan_file import read_plan
from ndnlite.policies.base import Policy
from ndnlite.protocol import names
from ndnlite.strategies.planned import Planned


def _policy_maker(name: str, parameters: dict[str, Any], rng: Random) -> Callable[[int], Policy]:
    def make(capacity: int) -> Policy:
        policy: Policy = schemes.create("policy", name, capacity, rng)
        schemes.set_up(policy, "policy", name, parameters)
        return policy

    return make


def build_store(cache: CacheConfig, rng: Random) -> ContentStore:
    def partition(prefix: str, slots: int, policy: str, parameters: dict[str, Any]) -> Partition:
        max_bytes = cache.max_bytes * slots // max(cache.capacity, 1)
        make = _policy_maker(policy, parameters, rng)
        return Partition(names.from_uri(prefix), slots, max_bytes, make)

    rest = cache.capacity - sum(part.capacity for part in cache.partition)
    partitions = [partition("/", rest, cache.policy, cache.policy_parameters)]
    for part in cache.partition:
        inherited = {} if part.policy else cache.policy_parameters
        parameters = inherited | part.policy_parameters
        policy = part.policy or cache.policy
        partitions.append(partition(part.prefix, part.capacity, policy, parameters))
    store = ContentStore(partitions)
    if cache.admission == "frequency":
        store.filter_by_frequency()
    return store


def build_forwarder(config: RouterConfig, rng: Random) -> Forwarder:
    """Raises InputError if a scheme is unknown or refuses its parameters."""
    pit = Pit(config.limits.pit, config.limits.pit_per_face)
    view = RouterView(str(config.name), build_store(config.cache, rng), pit, rng)
    strategy: Strategy = schemes.create("strategy", config.strategy, view)
    schemes.set_up(strategy, "strategy", config.strategy, config.parameters)
    if strategy.needs_labels() and config.k < 1:
        raise InputError(f"strategy {config.strategy!r} needs k, the number of labels")
    if config.k and not strategy.needs_labels():
        raise InputError(f"strategy {config.strategy!r} uses no labels, so it takes no k")
    if isinstance(strategy, Planned) and strategy.first_plan[0]:
        path, period = strategy.first_plan
        strategy.install(read_plan(Path(path)).share(view.name, period), view.now)
    regions = [names.from_uri(region) for region in config.regions]
    multicast = config.forwarding == "multicast"
    return Forwarder(strategy, pit, names.from_uri(config.domain), multicast, regions)
