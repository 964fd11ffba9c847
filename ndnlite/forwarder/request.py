"""One Interest from one face, while this router works on it."""

from typing import Final

from mypy_extensions import mypyc_attr

from ndnlite.forwarder.face import Face
from ndnlite.protocol.header import ONWARD, PROBE, VIA, Leg, follows_fib
from ndnlite.protocol.packets import Interest

TO_ORIGIN: Final = Leg(ONWARD)
OWN_FACE: Final = "internal://"


@mypyc_attr(free_list_len=1)
class Request:
    """What a strategy sees of an Interest, and its PIT in-record.

    A strategy steers a request only in ways that lower its rank: plain, then VIA, then ONWARD,
    then PROBE. An Interest waits only for one of lower rank, or of the same rank and nearer to
    its end. So no strategy can make a request wait on itself.
    """

    __slots__ = (
        "detour",
        "expires",
        "face",
        "hops",
        "in_transit",
        "interest",
        "is_refused",
        "leg",
        "mark",
        "name",
        "next_leg",
        "reply_tag",
        "tag",
        "token",
        "tried",
        "wants_age",
    )

    def __init__(self, interest: Interest, face: Face, expires: float) -> None:
        self.interest = interest
        self.name = interest.name
        self.face = face
        self.expires = expires
        self.token = b""
        self.wants_age = face.neighbour
        self.hops = 0  # As in a Header.
        self.mark = 0  # Its congestion mark.
        self.leg: Leg | None = None  # As it arrived.
        self.next_leg: Leg | None = None  # As it leaves, once no detour is left to try.
        self.detour: Leg | None = None
        self.tried: tuple[str, ...] = ()  # The routers of the detours that have failed.
        self.in_transit = False  # On a leg that another router chose, which none may steer.
        self.is_refused = False
        self.tag: tuple[int, ...] = ()
        self.reply_tag: tuple[int, ...] = ()

    @property
    def from_consumer(self) -> bool:
        """Whether the request enters the domain at this router."""
        return not self.face.neighbour

    @property
    def is_fetch(self) -> bool:
        """Whether this router made the request itself, for its strategy's `fetch`."""
        return self.face.uri == OWN_FACE

    @property
    def sent_here(self) -> bool:
        """Whether another router steered the request to this one."""
        return not follows_fib(self.leg) and not self.in_transit

    def take_hops(self, hops: int) -> None:
        """An answer tells how far the Interest went, which counts if its consumer has asked."""
        if 0 < self.hops < hops:
            self.hops = hops

    def via(self, router: str) -> None:
        """Hand the request to another router. One that was steered before can only probe it."""
        if not self.in_transit:
            self.detour = Leg(VIA if self.next_leg is None else PROBE, router)

    def probe(self, router: str) -> None:
        """Ask another router's store first, and carry on from here if it has nothing."""
        if not self.in_transit:
            self.detour = Leg(PROBE, router)

    def refuse(self) -> None:
        """Send back a request that another router has handed over, which then carries on there."""
        self.is_refused = self.sent_here

    def onward(self, owner: str = "") -> None:
        """Send the request to the origin for good; with `owner`, as that router's p-interest."""
        if not self.in_transit:
            self.next_leg = Leg(ONWARD, owner) if owner else TO_ORIGIN
