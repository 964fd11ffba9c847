"""From the routes of a prefix and of its ancestors to the next hops of an Interest."""

from typing import Final

from ndnlite.forwarder.face import Face
from ndnlite.protocol.header import Leg

# Which next hops are wanted.
NEAREST: Final = 0  # One way to the nearest announcer. If that is this router, one to each other.
DOWNHILL: Final = 1  # Every loop-free way to a lone announcer, or else as EACH.
EACH: Final = 2  # One way to each announcer.
HERE: Final = 3  # This router's own producers.
EVERYWHERE: Final = 4  # Its own routes and, if the prefix is announced, every neighbour.

# A route's flags. The first two are NFD's.
CHILD_INHERIT: Final = 1
CAPTURE: Final = 2
BEFORE_INHERITED: Final = 4  # However cheap a shorter prefix's route is, it is tried later.


class Route:
    """With a `leg`, a route leads to the producers of one named router, wherever others lie."""

    __slots__ = ("cost", "face", "flags", "leg", "origin")

    def __init__(
        self, face: Face, cost: int, origin: int, flags: int = CHILD_INHERIT, leg: Leg | None = None
    ) -> None:
        self.face = face
        self.cost = cost
        self.origin = origin
        self.flags = flags
        self.leg = leg


class Reach:
    """What routing knows of one set of announcers. The prefixes that they announce share it."""

    def __init__(self) -> None:
        self.own = False  # Whether this router is one of them.
        self.others = 0  # How many others are alive.
        self.downhill: list[Route] = []  # By each neighbour that is nearer to them, best first.
        self.announcers: list[Route] = []  # To each of the others, nearest first.

    def routes(self, kind: int) -> list[Route]:
        if self.own:
            return self.announcers
        if kind == DOWNHILL and (self.others == 1 or len(self.announcers) < self.others):
            return self.downhill
        return self.announcers if kind != NEAREST and self.announcers else self.downhill[:1]


class NextHops:
    """Routes in the order to try them. A forwarding may note here which have fallen silent."""

    __slots__ = ("floods", "routes", "silent", "silent_until")

    def __init__(self, routes: list[Route], floods: bool = False) -> None:
        self.routes = routes
        self.floods = floods  # Whether every neighbour comes after them.
        self.silent: tuple[Route, ...] = ()
        self.silent_until = 0.0


def next_hops(levels: list[tuple[list[Route], Reach | None]], kind: int) -> NextHops:
    """`levels` has this router's routes and routing's, for a prefix and then for each ancestor.

    Once an Interest follows the FIB to an announcer, that router tries the other announcers.
    """
    ranked: list[tuple[int, int, int, Route]] = []
    seen: set[tuple[int, str]] = set()
    tier = 0
    handed_on = shadowed = floods = False
    for depth, (own, reach) in enumerate(levels):
        learned: list[Route] = []
        if kind == EVERYWHERE:
            floods = floods or (reach is not None and (reach.own or reach.others > 0))
        elif reach is not None and not handed_on and kind != HERE:
            # Below an announced prefix, other routers' FIBs would lead back to that one.
            learned = reach.announcers if shadowed else reach.routes(kind)
            shadowed = shadowed or reach.own or reach.others > 0
        if handed_on and reach is not None and reach.own:
            usable = []
        else:
            usable = [route for route in own if not depth or route.flags & CHILD_INHERIT]
        if handed_on or kind == HERE:
            usable = [route for route in usable if not route.face.neighbour]
        for route in usable + learned:
            leg = route.leg
            key = (route.face.id, "") if leg is None else (0, leg.router)
            if key not in seen:
                seen.add(key)
                ranked.append((tier if leg is None else tier + 1, route.cost, len(ranked), route))
        if any(route.flags & CAPTURE for route in own):
            break
        if learned or any(route.flags & BEFORE_INHERITED for route in usable):
            tier += 2
        handed_on = handed_on or (bool(learned) and learned[0].leg is None)
    return NextHops([route for _, _, _, route in sorted(ranked)], floods)
