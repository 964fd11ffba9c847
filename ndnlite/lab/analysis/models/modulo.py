"""A network under `coop`: stores that hold one label each, and the CCSs that lead to them.

A request is sent to an owner only if a router on its way has seen the object lately, and is a hit
only if the owner has kept it. Every request that passes a router feeds that router's owner, so
the stores depend on each other in circles, and the rates are found by iteration.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Final

import numpy as np

from ndnlite.lab.analysis.models.caches import History, follow
from ndnlite.lab.analysis.models.network import LRU, Cache, Forecast, decay, levels
from ndnlite.lab.analysis.models.popularity import Floats, Popularity
from ndnlite.lab.analysis.models.timeline import Timeline

_MAX_ROUNDS: Final = 30
_SETTLED: Final = 2e-4  # The change in the hit ratio from one round to the next.
_DAMPING: Final = 0.25
_BATCH_CELLS: Final = 2_000_000


@dataclass(frozen=True)
class _Stream:
    """Requests for the objects of one label."""

    rates: Floats  # [step, class]
    gaps: Floats  # [step, 1]: for how long before a request its last router saw no other.
    fed: str = ""  # The owner that this router offers to.
    seen: Floats | float = 0.0  # The rate of all requests at this router.
    sender: str = ""  # For p-interests, the owner that has missed.


@dataclass(frozen=True)
class _Table:
    """A store or a CCS, as the last round left it."""

    miss_chance: Floats  # [step, class]: the chance that an object is not in it.
    window: Floats  # [step, 1]


class _Round:
    """Sends the clients' requests through the tables, and adds up what reaches each."""

    def __init__(
        self, caches: Mapping[str, Cache], stores: dict[str, _Table], lists: dict[str, _Table]
    ) -> None:
        self._caches, self._stores, self._lists = caches, stores, lists
        self._order = [router for level in levels(caches) for router in level]
        zero = np.zeros(next(iter(stores.values())).miss_chance.shape)
        # For one object of one label, except that `listed` is the sum over the labels.
        self.fed, self.listed, self.asked, self.hits = (
            dict.fromkeys(caches, zero) for _ in range(4)
        )

    def send(self, demand: Floats, owners: Mapping[str, str]) -> None:
        """Plain Interests first. Those that miss at an owner then go on as p-interests."""
        never = np.zeros((len(demand), 1))
        plain = {
            router: [_Stream(cache.clients * demand, never)] if cache.clients else []
            for router, cache in self._caches.items()
        }
        onward: dict[str, list[_Stream]] = {router: [] for router in self._caches}
        for arriving in plain, onward:
            for router in self._order:
                if not arriving[router]:
                    continue
                owner, parent = owners[router], self._caches[router].parent
                streams = arriving.pop(router)
                passed, missed = self._visit(router, owner, streams, arriving is plain)
                if missed is not None and (above := self._caches[owner].parent) is not None:
                    window = self._stores[owner].window
                    onward[above].append(_Stream(missed, window, owner, missed, owner))
                if parent is not None:
                    arriving[parent] += passed

    def _visit(
        self, router: str, owner: str, streams: list[_Stream], plain: bool
    ) -> tuple[list[_Stream], Floats | None]:
        """The streams that go on to the parent, and the rates of the owner's p-interests."""
        store, ccs = self._stores[owner], self._lists[router]
        total: Floats = np.sum([stream.rates for stream in streams], axis=0)
        if router != owner:
            self.listed[router] = self.listed[router] + total
        passed, missed = [], np.zeros(total.shape)
        for stream in streams:
            if stream.fed != owner:
                self.fed[owner] = self.fed[owner] + stream.rates
            if stream.sender == owner and router != owner:
                passed.append(stream)
                continue
            quiet = stream.seen if stream.fed == owner else stream.rates
            silence = quiet * np.minimum(stream.gaps, store.window)
            if router == owner:
                listed, lost = np.ones(total.shape), _given(store.miss_chance, silence)
            else:
                # A listed object is lost if this router saw it before the store's window began,
                # and no other has fed it to the owner since.
                late = _unseen(total, stream, store.window)
                listed = 1 - _unseen(total, stream, ccs.window)
                silence += total * store.window - stream.rates * np.minimum(
                    stream.gaps, store.window
                )
                lost = np.maximum(late + listed - 1, 0) * _given(store.miss_chance, silence)
            self.asked[owner] = self.asked[owner] + stream.rates * listed
            self.hits[owner] = self.hits[owner] + stream.rates * (listed - lost)
            if plain or router == owner:
                missed += stream.rates * lost
                passed.append(replace(stream, rates=stream.rates * (1 - listed)))
            else:  # A p-interest only probes another owner, and goes on from here.
                gaps = np.minimum(ccs.window, store.window)
                rates = stream.rates * (1 - listed + lost)
                passed.append(_Stream(rates, gaps, owner, total, stream.sender))
        if router == owner:
            return [], missed
        if not plain:
            return passed, None
        unlisted: Floats = np.sum([stream.rates for stream in passed], axis=0)
        return [_Stream(unlisted, ccs.window, owner, total)], missed


def _unseen(total: Floats, stream: _Stream, time: Floats) -> Floats:
    """The chance that no request came to a router in the `time` before one of this stream."""
    return np.exp(stream.rates * np.minimum(stream.gaps, time) - total * time)


def _given(miss_chance: Floats, silence: Floats) -> Floats:
    """The chance of absence, knowing that so many expected requests did not come."""
    return np.minimum(miss_chance * np.exp(np.minimum(silence, 50)), 1)


def _tables(
    timeline: Timeline, counts: Floats, rates: dict[str, Floats], caches: Mapping[str, Cache]
) -> dict[str, _Table]:
    steps = len(timeline.steps)
    empty = _Table(np.ones((steps, len(counts))), np.zeros((steps, 1)))
    tables = dict.fromkeys(caches, empty)
    busy = [router for router, cache in caches.items() if cache.capacity and rates[router].any()]
    size = max(1, _BATCH_CELLS // empty.miss_chance.size)
    for start in range(0, len(busy), size):
        batch = busy[start : start + size]
        history: History = follow(
            timeline,
            counts,
            np.array([rates[router] for router in batch]),
            np.array([caches[router].capacity for router in batch], np.float64),
            np.array([decay(caches[r], caches[r].gammas[0], rates[r] @ counts) for r in batch]),
        )
        for router, stored, windows in zip(batch, history.stored, history.windows, strict=True):
            tables[router] = _Table(np.maximum(1 - stored, 0), windows[:, None])
    return tables


def cooperate(
    popularity: Popularity,
    timeline: Timeline,
    caches: Mapping[str, Cache],
    crts: Mapping[str, Sequence[str]],
    ccs_capacity: int = 0,
) -> dict[str, Forecast]:
    """Each label has an equal part of every class. A router's requests are those for its label."""
    k = len(next(iter(crts.values())))
    counts = popularity.counts / k
    demand = np.tile(popularity.shares, (len(timeline.steps), 1))
    # A CCS is an LRU list over k - 1 labels, which is taken as one label with a part of the room.
    lists = {
        router: Cache(round(ccs_capacity / max(k - 1, 1)) or cache.capacity, 0, gammas=(LRU,))
        for router, cache in caches.items()
    }

    def share(rates: Floats) -> float:
        return float(timeline.weights @ rates @ counts)

    fed = listed = dict.fromkeys(caches, np.zeros(demand.shape))
    before = -1.0
    for number in range(_MAX_ROUNDS):
        stores = _tables(timeline, counts, fed, caches)
        found = _Round(caches, stores, _tables(timeline, counts, listed, lists))
        for label in range(k):
            found.send(demand, {router: crt[label] for router, crt in crts.items()})
        hit_ratio = sum(map(share, found.hits.values()))
        if abs(hit_ratio - before) < _SETTLED:
            break
        before, old = hit_ratio, _DAMPING if number > 1 else 0.0
        fed = {r: old * fed[r] + (1 - old) * found.fed[r] for r in caches}
        listed = {r: old * listed[r] + (1 - old) * found.listed[r] / max(k - 1, 1) for r in caches}
    return {
        router: Forecast(share(found.asked[router]), share(found.hits[router]), cache.gammas[0])
        for router, cache in caches.items()
    }
