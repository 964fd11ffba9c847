"""What travels beside a packet on one link: a PIT token, a leg, a strategy's tag, and flags."""

from typing import Final

from mypy_extensions import mypyc_attr

VIA: Final = 1
PROBE: Final = 2
ONWARD: Final = 3
ANNOUNCER: Final = 4

MAX_TAG_NUMBERS: Final = 16
MAX_HOPS: Final = 1 << 16
MAX_AGE_MS: Final = 1 << 48


@mypyc_attr(acyclic=True)
class Leg:
    """The part of its journey that an Interest is on, when not simply following the FIB.

    VIA goes to `router`, which takes the request over. PROBE goes to `router`, which answers from
    what it holds or sends a Nack. ONWARD goes to the origin and is never sent VIA again; where it
    names a router, it is that router's p-interest. ANNOUNCER goes to the producers of `router`,
    and no further.

    `destination` is the router at which the leg ends. An ONWARD leg has none, whoever sent it, so
    the PIT and the dead-nonce list take all ONWARD legs for one.
    """

    __slots__ = ("destination", "kind", "router")

    def __init__(self, kind: int, router: str = "") -> None:
        self.kind = kind
        self.router = router
        self.destination = "" if kind == ONWARD else router


def follows_fib(leg: Leg | None) -> bool:
    """Whether an Interest on this leg goes towards the origin, and not to a named router."""
    return leg is None or leg.kind == ONWARD


@mypyc_attr(acyclic=True, free_list_len=1)
class Header:
    """The NDNLPv2 fields of one packet. Legs and tags pass only between neighbours.

    `no_cache` is CachePolicy=NoCache, which only Data may carry. `mark` is the CongestionMark,
    or 0 for none.

    `age_ms` is above 0 on Data that comes from a store: how long ago it left its producer, rounded
    up. On an application's Interest, any age asks to be told that of the answer. `purge_stamp`
    says which purges the router that sends Data had carried out, and is 0 before its first.

    `hops` is 0 unless a consumer counts them. It is then 1 more than the links between routers
    that the Interest has crossed, or on an answer that its request had crossed in all.
    """

    __slots__ = ("age_ms", "hops", "leg", "mark", "no_cache", "purge_stamp", "tag", "token")

    def __init__(
        self,
        token: bytes,
        leg: Leg | None,
        tag: tuple[int, ...],
        no_cache: bool = False,
        mark: int = 0,
        age_ms: int = 0,
        purge_stamp: int = 0,
        hops: int = 0,
    ) -> None:
        self.token = token
        self.leg = leg
        self.tag = tag
        self.no_cache = no_cache
        self.mark = mark
        self.age_ms = age_ms
        self.purge_stamp = purge_stamp
        self.hops = hops

    def with_mark(self, mark: int) -> "Header":
        """A copy, since the same header may go out on other faces."""
        return Header(
            self.token,
            self.leg,
            self.tag,
            self.no_cache,
            mark,
            self.age_ms,
            self.purge_stamp,
            self.hops,
        )
