"""Who owns a name: routers take shares in proportion to their stores."""

import math
from functools import lru_cache
from typing import Final

from ndnlite.forwarder.strategy import RouterView
from ndnlite.protocol.hashing import Shares

PACKET_BYTES: Final = 8000  # To compare a store that counts packets with one that counts bytes.


def room(view: RouterView, router: str) -> int:
    """A router's capacity in bytes; 0 if it has announced none."""
    return view.capacities.get(router, 0) * (1 if router in view.counts_bytes else PACKET_BYTES)


def all_announce_capacity(view: RouterView) -> bool:
    """False beside a router of release 0.1, whose way of sharing all others must then follow."""
    return all(router in view.capacities for router in view.distance_ms)


@lru_cache(maxsize=64)
def _shares(members: tuple[tuple[str, int], ...]) -> Shares:
    # The routers of a simulation work out one table between them.
    return Shares(members)


class Owners:
    """`seats` maps the name under which a share is drawn to the router that holds it now."""

    def __init__(self, view: RouterView, seats: dict[str, str]) -> None:
        rooms = {seat: room(view, seats[seat]) for seat in sorted(seats)}
        taken = [seat for seat in rooms if rooms[seat] > 0]
        unit = math.gcd(*rooms.values())
        self.routers = [seats[seat] for seat in taken]
        self._shares: Shares = _shares(tuple([(seat, rooms[seat] // unit) for seat in taken]))

    def of(self, slot: int) -> str:
        """The owner of a slot, or "" if no router has a store."""
        return self.routers[self._shares.winner(slot)] if self.routers else ""
