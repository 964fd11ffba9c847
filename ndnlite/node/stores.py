"""Building a Content Store from its configuration."""

from collections.abc import Callable
from random import Random
from typing import Any, Final

from ndnlite.forwarder.tables.cs import ContentStore
from ndnlite.forwarder.tables.partition import Partition, StoreScale
from ndnlite.node import schemes
from ndnlite.node.capacity import amount_of
from ndnlite.node.config import DEFAULT_MAX_BYTES, CacheConfig
from ndnlite.policies.base import Policy
from ndnlite.protocol import names

TYPICAL_BYTES: Final = 8000


def limits(cache: CacheConfig) -> dict[bytes, tuple[int, int]]:
    """The capacity and the `max_bytes` of each partition, by prefix."""
    total, in_bytes = amount_of(cache.capacity)
    max_bytes = cache.max_bytes
    if in_bytes and not cache.stand_ins and max_bytes == DEFAULT_MAX_BYTES:
        max_bytes = total  # The capacity itself bounds the memory.
    rooms = {names.from_uri(part.prefix): amount_of(part.capacity)[0] for part in cache.partition}
    rooms[b""] = total - sum(rooms.values())
    return {prefix: (room, max_bytes * room // max(total, 1)) for prefix, room in rooms.items()}


def build_store(cache: CacheConfig, rng: Random) -> ContentStore:
    in_bytes = amount_of(cache.capacity)[1]
    scale = StoreScale(in_bytes, cache.typical_bytes or TYPICAL_BYTES, bool(cache.stand_ins))
    rooms = limits(cache)

    def maker(name: str, parameters: dict[str, Any]) -> Callable[[int], Policy]:
        def make(capacity: int) -> Policy:
            policy: Policy = schemes.create("policy", name, capacity, rng)
            policy.store_scale = scale
            schemes.set_up(policy, "policy", name, parameters)
            return policy

        return make

    partitions = [Partition(b"", *rooms[b""], maker(cache.policy, cache.policy_parameters))]
    for part in cache.partition:
        prefix, inherited = (
            names.from_uri(part.prefix),
            {} if part.policy else cache.policy_parameters,
        )
        make = maker(part.policy or cache.policy, inherited | part.policy_parameters)
        partitions.append(Partition(prefix, *rooms[prefix], make))
    store = ContentStore(partitions, scale, cache.max_age_s or 0.0)
    if cache.admission == "frequency":
        store.filter_by_frequency()
    return store
