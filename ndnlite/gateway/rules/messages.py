"""What the two gateways tell each other, beside the bodies."""

import math
from typing import Annotated, Final

import msgspec

from ndnlite.gateway.rules.caching import RequestDirectives
from ndnlite.gateway.rules.fields import Fields
from ndnlite.gateway.rules.naming import BY_CHANCE, source_of

_Number = Annotated[int, msgspec.Meta(ge=0)]
_Seconds = Annotated[float, msgspec.Meta(ge=0, le=1e12)]

_CLOCK_SLACK_S: Final = 1.0


class Head(msgspec.Struct, omit_defaults=True, frozen=True):
    """A response without its body.

    A router counts a packet's freshness from when it stored it, so the head says how old it is:
    `age_s` at the time `stamp`, on the origin gateway's clock.
    """

    status: Annotated[int, msgspec.Meta(ge=200, le=999)]
    fields: Fields = []
    version: _Number = 0
    length: _Number | None = None
    stamp: _Seconds = 0.0
    age_s: _Seconds = 0.0
    lifetime_s: _Seconds = 0.0
    shared: bool = False  # Whether it may answer more than one request.
    error: str = ""  # Why a gateway answers in the server's place.
    # In place of a response that is not shared: whoever first asks with this gets that response.
    ticket: _Number = 0

    @property
    def is_cacheable(self) -> bool:
        """Whether routers and edges keep it. They cannot know whether a body that has no lasting
        name is still to be had, so for that they ask the origin gateway each time."""
        return self.lifetime_s > 0 and source_of(self.version) != BY_CHANCE

    def age_at(self, now: float) -> float:
        return self.age_s + max(0.0, now - self.stamp)

    def suits(self, directives: RequestDirectives, now: float) -> bool:
        """Whether it may be used without asking the server. One from the future may be any age."""
        age_s = self.age_at(now)
        return (
            self.stamp < now + _CLOCK_SLACK_S
            and age_s + directives.min_fresh_s < self.lifetime_s
            and age_s < directives.max_age_s
        )


class Parameters(msgspec.Struct, omit_defaults=True, frozen=True):
    """The parameters of an Interest. A `nonce` gives it a name that no store or PIT has."""

    nonce: _Number = 0
    target: bytes = b""  # Only if the name does not spell it.
    ticket: _Number = 0
    max_age_s: float = math.inf
    min_fresh_s: float = 0.0
    no_store: bool = False
    # For a hold:
    segment: _Number = 0
    leaving: bool = False

    @property
    def directives(self) -> RequestDirectives:
        return RequestDirectives(self.max_age_s, self.min_fresh_s, self.no_store)
