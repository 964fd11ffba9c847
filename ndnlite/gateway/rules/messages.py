"""What the two gateways tell each other, beside the bodies."""

from collections.abc import Mapping
from typing import Annotated, Final, Literal

import msgspec

from ndnlite.gateway.rules.caching import Freshness, RequestDirectives, Seconds
from ndnlite.gateway.rules.fields import Fields
from ndnlite.gateway.rules.naming import BY_CHANCE, source_of
from ndnlite.gateway.rules.variants import variant_of

MAX_INLINE_BYTES: Final = 6000
UPLOAD_PIECE_BYTES: Final = 7000
SERVER_ERRORS: Final = frozenset([500, 502, 503, 504])  # RFC 5861, section 4.

_Number = Annotated[int, msgspec.Meta(ge=0)]


class Head(Freshness, omit_defaults=True, frozen=True, kw_only=True):
    """A response's status and header fields, and which version its body is.

    It says how old it is: `age_s` at the time `stamp`. Times are on the origin gateway's clock.
    """

    status: Annotated[int, msgspec.Meta(ge=200, le=999)]
    fields: Fields = []
    version: _Number = 0
    length: _Number | None = None
    content: bytes | None = None  # A small body comes along, which saves a round trip.
    stamp: Seconds = 0.0
    age_s: Seconds = 0.0
    shared: bool = False  # Whether it may answer more than one request...
    vary: list[str] = []  # ...namely those that have the same in these fields...
    variant: bytes = b""  # ...as this digest stands for.
    # What the server did for the Interest that this packet was made for, if it was asked.
    server: Literal["", "sent", "validated"] = ""
    error: str = ""  # Why a gateway answers in the server's place.
    # In place of an answer that is for one request alone, which must then ask under its own name.
    ticket: _Number = 0

    @property
    def is_cacheable(self) -> bool:
        """Whether routers keep it. They cannot know whether a body that has no lasting name is
        still to be had, so for that an edge asks the origin gateway each time."""
        return self.lifetime_s > 0 and source_of(self.version) != BY_CHANCE

    @property
    def is_failure(self) -> bool:
        return self.status in SERVER_ERRORS

    def age_at(self, now: float) -> float:
        return self.age_s + max(0.0, now - self.stamp)

    def is_in_stores_at(self, now: float) -> bool:
        """Whether routers may still be serving it as fresh."""
        return self.is_cacheable and self.age_at(now) < self.lifetime_s

    def matches(self, request: Mapping[str, str]) -> bool:
        return variant_of(self.vary, request) == self.variant


class Parameters(RequestDirectives, omit_defaults=True, frozen=True, kw_only=True):
    """What an Interest says beside its name.

    As ApplicationParameters, with a `nonce`, they give it a name that no store or PIT has. An
    Interest that a store may answer carries them in its forwarding hint, which leaves the name.
    """

    nonce: _Number = 0  # The same in all Interests for one request, which the server sees once.
    target: bytes = b""  # The cache key, if the name does not spell it.
    url: bytes = b""  # What to ask the server for, if that is more than the key.
    fields: Fields = []
    method: str = ""  # Only of a request that passes through.
    content: bytes = b""  # Its body; or a piece of an upload.
    ticket: _Number = 0
    replaces: _Number = 0  # The version that stores hold as fresh, which the answer may outdate.
    # An origin whose server fails is to send a Nack, so that the routers try another origin.
    failover: bool = False
    # Parameters that are too long for a packet, or must reach one origin only, are sent ahead.
    upload: _Number = 0
    length: _Number = 0
    segment: _Number = 0  # Of the upload; or, in a hold, where the client is.
    leaving: bool = False
