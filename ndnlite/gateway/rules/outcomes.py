"""Where an answer came from, for the access log and for Cache-Status (RFC 9211)."""

import math
from enum import StrEnum
from typing import Final

CACHE: Final = "ndnlite"


class Outcome(StrEnum):
    """What an edge did for a request. The value is the access log's word."""

    HIT = "HIT"  # From the edge's own memory.
    DOMAIN_HIT = "DOMAIN_HIT"  # From the routers' stores.
    STALE = "STALE"
    REVALIDATED = "REVALIDATED"
    MISS = "MISS"  # The origin gateway sent the body, or a part of it.
    PASS = "PASS"  # Likewise, and it may not be stored.
    NONE = "-"  # The edge answered by itself.


def cache_status(outcome: Outcome, fresh_s: float, forwarded: str = "") -> str:
    """`forwarded` is the RFC's word for why the server was asked, where the outcome hides it."""
    ttl = f"ttl={math.floor(fresh_s)}"
    match outcome:
        case Outcome.HIT:
            return f"{CACHE}; hit; {ttl}; detail=edge"
        case Outcome.DOMAIN_HIT:
            return f"{CACHE}; hit; {ttl}; detail=domain"
        case Outcome.STALE if forwarded:
            return f"{CACHE}; fwd={forwarded}; {ttl}; detail=stale-if-error"
        case Outcome.STALE:
            return f"{CACHE}; hit; {ttl}; detail=stale-while-revalidate"
        case Outcome.REVALIDATED:
            return f"{CACHE}; fwd={forwarded or 'stale'}; fwd-status=304; {ttl}"
        case Outcome.MISS:
            return f"{CACHE}; fwd={forwarded or 'miss'}; {ttl}; stored"
    return f"{CACHE}; fwd={forwarded or 'miss'}"


def failure_status(is_broken: bool) -> str:
    """Of the edge's own error, because it could get no head, or no body for one."""
    return f"{CACHE}; fwd=miss; detail={'broken' if is_broken else 'error'}"
