"""Whether a stored response may answer a request: RFC 9111, section 4, and RFC 5861."""

from enum import Enum
from typing import Final

from ndnlite.gateway.rules.caching import RequestDirectives
from ndnlite.gateway.rules.messages import Head

_CLOCK_SLACK_S: Final = 1.0  # A head from further in the future may be any age.


class Use(Enum):
    """What a cache does with a response that it holds."""

    FRESH = "serve it"
    STALE = "serve it, and validate it meanwhile"
    VALIDATE = "ask the server first"


def decide(head: Head, request: RequestDirectives, now: float) -> Use:
    age_s = head.age_at(now)
    if head.stamp >= now + _CLOCK_SLACK_S or age_s >= request.max_age_s:
        return Use.VALIDATE
    if age_s + request.min_fresh_s < head.lifetime_s:
        return Use.FRESH
    if not request.min_fresh_s and age_s < head.lifetime_s + head.stale_while_revalidate_s:
        return Use.STALE
    return Use.VALIDATE


def serves_on_error(head: Head, request: RequestDirectives, now: float) -> bool:
    """Whether it may stand in for the answer of a server that has failed."""
    if decide(head, request, now) is not Use.VALIDATE:
        return True
    window_s = 0 if head.must_revalidate else max(head.stale_if_error_s, request.stale_if_error_s)
    is_dated = head.stamp < now + _CLOCK_SLACK_S
    return is_dated and window_s > 0 and head.age_at(now) < head.lifetime_s + window_s
