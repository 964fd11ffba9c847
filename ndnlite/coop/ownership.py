"""Who owns a name: routers take shares in proportion to their stores."""

import math
from functools import lru_cache
from typing import Final

from ndnlite.coop.forecast import locate
from ndnlite.coop.streams import Streams
from ndnlite.forwarder.strategy import RouterView
from ndnlite.policies.viewers import BLOCK, segment_number, segment_start
from ndnlite.protocol.hashing import ROWS, SLOTS, STRIPES, Shares, bucket
from ndnlite.protocol.packets import DIGEST_COMPONENT_BYTES, Interest

PACKET_BYTES: Final = 8000  # To compare a store that counts packets with one that counts bytes.
_SMALL_RATIO: Final = 4  # A store is small if the largest has more than this many times its room.


def plain_name(interest: Interest) -> bytes:
    """The name that is asked for, without the implicit digest that may end it."""
    return interest.name[:-DIGEST_COMPONENT_BYTES] if interest.has_digest else interest.name


def room(view: RouterView, router: str) -> int:
    """A router's capacity in bytes; 0 if it has announced none."""
    return view.capacities.get(router, 0) * (1 if router in view.counts_bytes else PACKET_BYTES)


def all_announce_capacity(view: RouterView) -> bool:
    """False beside a router of release 0.1, whose way of sharing all others must then follow."""
    if "all announce" not in view.common:
        view.common["all announce"] = view.links.keys() <= view.capacities.keys()
    return bool(view.common["all announce"])


@lru_cache(maxsize=64)
def _shares(members: tuple[tuple[str, int], ...]) -> Shares:
    # The routers of a simulation work out one table between them.
    return Shares(members)


class _Group:
    def __init__(self, members: dict[str, str], weights: dict[str, int]) -> None:
        self.routers = [members[key] for key in weights]
        self.shares: Shares = _shares(tuple(weights.items()))


class Owners:
    """Finds the router that stores a name, by weighted rendezvous hashing.

    `members` maps each key that is hashed, a label or a router's name, to its present router.
    """

    def __init__(self, view: RouterView, members: dict[str, str]) -> None:
        rooms = {key: room(view, members[key]) for key in sorted(members)}
        unit = math.gcd(*rooms.values())
        weights = {key: size // unit for key, size in rooms.items() if size}
        least = max(weights.values(), default=0) / _SMALL_RATIO
        self._all = _Group(members, weights)
        self._large = _Group(members, {key: w for key, w in weights.items() if w >= least})
        self._small = _Group(members, {key: w for key, w in weights.items() if w < least})

    def of(self, key: bytes) -> str:
        """The owner of a name or a title, or "" if no router has a store."""
        group = self._all
        return group.routers[group.shares.winner(bucket(key, SLOTS))] if group.routers else ""

    def of_segment(self, name: bytes, slot: int) -> str:
        """The owner of a segment that shares `slot` with others of its video.

        A few such sets would overflow a store that is far smaller than the rest. So small stores
        draw for each segment by itself, against the large stores' draw for the whole set.
        """
        large, small = self._large, self._small
        if not large.routers:
            return ""
        winner = large.shares.winner(slot)
        if small.routers:
            own_slot = bucket(name, SLOTS)
            rival = small.shares.winner(own_slot)
            if small.shares.time(rival, own_slot) < large.shares.time(winner, slot):
                return small.routers[rival]
        return large.routers[winner]


class NameOwners:
    """Finds a name's owner under `tiered`: the nearest router of the label that the name draws."""

    def __init__(self, router: RouterView, streams: Streams, keep: str) -> None:
        self.streams = streams
        self._router = router
        self._striped = keep == "learned"
        self._by_title = keep in ("learned", "forecast")
        self._owners: Owners | None = None

    def on_domain_change(self) -> None:
        router = self._router
        # Shares are drawn by label, so that a router that replaces another takes over its names.
        members = {str(label): owner for label, owner in enumerate(router.crt) if owner}
        self._owners = Owners(router, members) if all_announce_capacity(router) else None

    def of(self, name: bytes) -> str | None:
        """Who stores this name: "" if no router can, None if it is not shared."""
        crt, owners = self._router.crt, self._owners
        if not crt or not self.streams.cover(name):
            return None
        if owners is not None and self._striped:
            return _striped_owner(owners, name)
        # A forecast needs one router to see every viewer of a video.
        key = locate(name)[0] if self._by_title else name
        return crt[bucket(key, len(crt))] if owners is None else owners.of(key)


def _striped_owner(owners: Owners, name: bytes) -> str:
    """A video is dealt to STRIPES owners a segment at a time. Each then sees nearly every viewer
    go by, and none serves all of a popular title."""
    start = segment_start(name)
    if start < 0:
        return owners.of(name)
    index = segment_number(name, start)
    row = (bucket(name[:start], ROWS) + index // BLOCK) % ROWS
    return owners.of_segment(name, row * STRIPES + index % STRIPES)
