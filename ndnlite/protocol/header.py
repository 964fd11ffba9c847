"""What travels beside a packet on one link: a PIT token, a leg, a strategy's tag, and flags."""

from typing import Final

from mypy_extensions import mypyc_attr

VIA: Final = 1
PROBE: Final = 2
ONWARD: Final = 3
ANNOUNCER: Final = 4

MAX_TAG_NUMBERS: Final = 16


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
    """

    __slots__ = ("leg", "mark", "no_cache", "tag", "token")

    def __init__(
        self,
        token: bytes,
        leg: Leg | None,
        tag: tuple[int, ...],
        no_cache: bool = False,
        mark: int = 0,
    ) -> None:
        self.token = token
        self.leg = leg
        self.tag = tag
        self.no_cache = no_cache
        self.mark = mark
