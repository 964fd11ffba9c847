"""A shared cache's rules, from RFC 9111: what is stored, for how long, and how it is validated."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from hashlib import sha256
from typing import Annotated, Final

import msgspec

from ndnlite.gateway.rules import fields as f
from ndnlite.gateway.rules import variants
from ndnlite.gateway.rules.fields import Fields
from ndnlite.objects import freshness
from ndnlite.objects.rules import UrlRules

HEURISTIC_SHARE: Final = 0.1
MAX_HEURISTIC_S: Final = 86_400

Seconds = Annotated[float, msgspec.Meta(ge=0, le=1e12)]

# RFC 9110, section 15.1.
_HEURISTICALLY_CACHEABLE: Final = frozenset([200, 203, 204, 300, 301, 308, 404, 405, 410, 414, 501])
_UNDERSTOOD: Final = _HEURISTICALLY_CACHEABLE | {302, 303, 307, 400, 403, 500, 502, 503, 504}
_PLAYLIST_TYPE: Final = re.compile(r"(?i)mpegurl|dash\+xml|sstr\+xml")
_PLAYLIST_PATH: Final = re.compile(r"(?i)[^?]*\.(m3u8?|mpd)(\?.*)?")
_SMALL_BYTES: Final = 64_000
# A member of a dictionary, in the syntax of RFC 8941.
_KEY: Final = r"[a-z*][a-z0-9_.*-]*+"
_BARE: Final = (
    r'(?:-?[0-9]{1,15}(?:\.[0-9]{1,3})?|"(?:[ !#-\[\]-~]|\\["\\])*+"|\?[01]|:[A-Za-z0-9+/=]*+:'
    r"|[A-Za-z*][!#$%&'*+.^_`|~0-9A-Za-z:/-]*+)"
)
_PARAMETERS: Final = rf"(?:; *{_KEY}(?:={_BARE})?)*+"
_MEMBER: Final = re.compile(
    rf"({_KEY})(?:=({_BARE}|\( *(?:{_BARE}{_PARAMETERS} *)*+\)))?{_PARAMETERS}"
)
_IN_SECONDS: Final = ("max-age", "s-maxage", "stale-if-error", "stale-while-revalidate")


class Freshness(msgspec.Struct, omit_defaults=True, frozen=True, kw_only=True):
    """How long a stored response is fresh, and for how long after that it may still be served."""

    lifetime_s: Seconds = 0.0
    stale_while_revalidate_s: Seconds = 0.0
    stale_if_error_s: Seconds = 0.0
    must_revalidate: bool = False  # Not even a client's stale-if-error counts.


@dataclass(frozen=True)
class CachePolicy:
    """What the operator has decided for responses that do not say."""

    rules: UrlRules
    stale_while_revalidate_s: float = 0.0
    stale_if_error_s: float = 0.0

    def freshness(
        self, url: str, request: Mapping[str, str], status: int, fields: Fields, received_at: float
    ) -> Freshness | None:
        """None if the response may not be stored: sections 3, 4.2.1 and 4.2.2."""
        said, expires = _instructions(fields)
        if variants.selecting_fields(fields) is None:
            return None
        is_public = not said.keys().isdisjoint(["public", "s-maxage", "must-revalidate"])
        if not f.CREDENTIALS.isdisjoint(request) and not is_public:  # Section 3.5.
            return None
        sent_at = f.date(fields, "date") or received_at
        stated_s = freshness.stated_lifetime_s(said, expires, sent_at)
        stated = _is_storable(status, fields, said, expires)
        storable, lifetime_s = self.rules.caching(url, stated, stated_s)
        if status >= 400 or status not in _HEURISTICALLY_CACHEABLE:
            # A lifetime that is meant for a film must not prolong its absence.
            storable, lifetime_s = storable is not False and stated, stated_s
        if not (status in _HEURISTICALLY_CACHEABLE if storable is None else storable):
            return None
        if lifetime_s is None:
            lifetime_s = _heuristic_lifetime_s(url, fields, sent_at)
        return self._with_stale_windows(float(lifetime_s), said, status)

    def _with_stale_windows(
        self, lifetime_s: float, said: Mapping[str, str], status: int
    ) -> Freshness:
        if not said.keys().isdisjoint(["must-revalidate", "proxy-revalidate", "no-cache"]):
            return Freshness(lifetime_s=lifetime_s, must_revalidate=True)

        def window_s(name: str, default_s: float) -> float:
            if name in said:
                return float(freshness.seconds(said[name]) or 0)
            # s-maxage forbids a shared cache to serve stale of its own accord: section 5.2.2.10.
            return 0.0 if "s-maxage" in said or status >= 400 else default_s

        # What is never fresh, as a live playlist is, would always be one request behind.
        while_revalidating_s = self.stale_while_revalidate_s if lifetime_s else 0.0
        return Freshness(
            lifetime_s=lifetime_s,
            stale_while_revalidate_s=window_s("stale-while-revalidate", while_revalidating_s),
            stale_if_error_s=window_s("stale-if-error", self.stale_if_error_s),
        )


def _instructions(fields: Fields) -> tuple[dict[str, str], str | None]:
    """The directives and the Expires that count. A valid CDN-Cache-Control overrules both."""
    if targeted := _targeted_directives(fields):
        return targeted, None
    expires = f.values(fields, "expires")
    said = _directives(f.values(fields, "cache-control"), f.values(fields, "pragma"))
    return said, expires[0] if expires else None


def _directives(cache_control: list[str], pragma: list[str]) -> dict[str, str]:
    if said := freshness.directives(*cache_control):
        return said
    return {"no-cache": ""} if "no-cache" in freshness.directives(*pragma) else {}


def _targeted_directives(fields: Fields) -> dict[str, str]:
    """RFC 9213, section 2.1. A field that cannot be parsed is ignored as a whole."""
    found = {}
    for member in f.members(fields, "cdn-cache-control"):
        match = _MEMBER.fullmatch(member)
        if match is None or (match[1] in _IN_SECONDS and not (match[2] or "").isdigit()):
            return {}
        found[match[1]] = match[2] or ""
    return {name: value for name, value in found.items() if value != "?0"}


def _is_storable(
    status: int, fields: Fields, said: Mapping[str, str], expires: str | None
) -> bool | None:
    """None if it does not say. A response that sets a cookie is taken to be for one client."""
    if freshness.forbids_storing(said) or ("must-understand" in said and status not in _UNDERSTOOD):
        return False
    if f.values(fields, "set-cookie") or f.values(fields, "set-cookie2"):
        return False
    if expires is None and said.keys().isdisjoint(["public", "max-age", "s-maxage"]):
        return None
    return True


def _heuristic_lifetime_s(url: str, fields: Fields, sent_at: float) -> float:
    modified_at = f.date(fields, "last-modified")
    # That a playlist has not changed for an hour says nothing about the next second.
    if modified_at is None or _is_playlist(url, fields):
        return 0
    return min(max(0, sent_at - modified_at) * HEURISTIC_SHARE, MAX_HEURISTIC_S)


def _is_playlist(target: str, fields: Fields) -> bool:
    kind = f.first(fields, "content-type") or ""
    return bool(_PLAYLIST_TYPE.search(kind) or _PLAYLIST_PATH.fullmatch(target))


def initial_age_s(fields: Fields, asked_at: float, received_at: float) -> float:
    """Section 4.2.3. Date counts whole seconds, so the clock is compared with it in those."""
    sent_at = f.date(fields, "date")
    apparent = 0 if sent_at is None else math.floor(received_at) - sent_at
    stated = freshness.seconds(next(iter(f.members(fields, "age")), "")) or 0
    return max(apparent, stated + max(0.0, received_at - asked_at))


def _is_settled(fields: Fields) -> bool:
    """Whether the second of the last change was over when the response was sent.

    Until then the file can change again and keep its Last-Modified. It can keep its ETag too:
    nginx makes that from the same second and the size.
    """
    modified_at, sent_at = f.date(fields, "last-modified"), f.date(fields, "date")
    return modified_at is not None and sent_at is not None and sent_at != modified_at


def has_strong_tag(fields: Fields) -> bool:
    return not (f.first(fields, "etag") or "W/").startswith("W/")


def identity(fields: Fields, length: int | None, request: Mapping[str, str]) -> bytes:
    """A digest that two responses share only if they have the same bytes, so that their parts may
    be combined (section 3.4). Empty if the validators do not promise that, and for a small
    body, whose content can speak for itself."""
    tag, modified = f.first(fields, "etag"), f.first(fields, "last-modified")
    if length is None or length <= _SMALL_BYTES or (tag or "").startswith("W/"):
        return b""
    if not (_is_settled(fields) or (tag and modified is None)):
        return b""
    # Two variants' files may have one time and size, of which a server such as nginx makes a tag.
    selecting = [name for name in variants.selecting_fields(fields) or () if name != "origin"]
    variant, coding = variants.variant_of(selecting, request), f.members(fields, "content-encoding")
    # Replicas of a file have one tag, but each has its own time.
    return sha256(repr((tag or modified, length, coding, variant)).encode()).digest()


def conditions(fields: Fields, length: int | None) -> Fields:
    """The fields of a request that validates a stored response: section 4.3.1.

    A tag goes alone, since nginx wants the time to match too, which a replica's does not.
    """
    tag, modified = f.first(fields, "etag"), f.first(fields, "last-modified")
    if modified is not None and _is_settled(fields):
        return [("If-None-Match", tag) if tag else ("If-Modified-Since", modified)]
    # A small body costs little more than a 304, which a change within the second would also get.
    doubtful = modified is not None and length is not None and length <= _SMALL_BYTES
    return [("If-None-Match", tag)] if tag and not doubtful else []


def freshened(stored: Fields, update: Fields) -> Fields | None:
    """The stored fields after a 304 (sections 3.2 and 4.3.4); None if it is about another body."""
    for name in ("etag", "last-modified"):
        old, new = f.first(stored, name), f.first(update, name)
        if old is not None and new is not None:
            if old.removeprefix("W/") != new.removeprefix("W/"):
                return None
            break
    # These describe the stored bytes.
    update = f.without(update, ("content-encoding", "content-range", "etag"))
    return f.without(stored, {name.lower() for name, _ in update}) + update


class RequestDirectives(msgspec.Struct, omit_defaults=True, frozen=True, kw_only=True):
    """What a client asks of caches: section 5.2.1."""

    max_age_s: float = math.inf
    min_fresh_s: float = 0.0
    stale_if_error_s: float = 0.0
    no_store: bool = False
    only_if_cached: bool = False


_NO_DIRECTIVES: Final = RequestDirectives()


def request_directives(request: Mapping[str, str]) -> RequestDirectives:
    if "cache-control" not in request and "pragma" not in request:
        return _NO_DIRECTIVES
    said = _directives([request.get("cache-control", "")], [request.get("pragma", "")])
    max_age_s = 0 if "no-cache" in said else freshness.seconds(said.get("max-age", ""))
    return RequestDirectives(
        max_age_s=math.inf if max_age_s is None else max_age_s,
        min_fresh_s=freshness.seconds(said.get("min-fresh", "")) or 0,
        stale_if_error_s=freshness.seconds(said.get("stale-if-error", "")) or 0,
        no_store="no-store" in said,
        only_if_cached="only-if-cached" in said,
    )
