"""A shared cache's rules, from RFC 9111: what is stored, for how long, and how it is validated."""

import math
import re
from dataclasses import dataclass
from hashlib import sha256
from typing import Final

from ndnlite.gateway.rules import fields as f
from ndnlite.gateway.rules.fields import Fields

HEURISTIC_SHARE: Final = 0.1
MAX_HEURISTIC_S: Final = 86_400

# RFC 9110, section 15.1.
_HEURISTICALLY_CACHEABLE: Final = frozenset([200, 203, 204, 300, 301, 308, 404, 405, 410, 414, 501])
_UNDERSTOOD: Final = _HEURISTICALLY_CACHEABLE | {302, 303, 307, 400, 403, 500, 502, 503, 504}
# Every request to the server asks for the identity encoding, so all of them match in this field.
_KEYED: Final = frozenset(["accept-encoding"])
_PLAYLIST_TYPE: Final = re.compile(r"(?i)mpegurl|dash\+xml|sstr\+xml")
_PLAYLIST_PATH: Final = re.compile(r"(?i)[^?]*\.(m3u8?|mpd)(\?.*)?")
_SMALL_BYTES: Final = 64_000


def is_storable(status: int, fields: Fields) -> bool:
    """Section 3. A response that sets a cookie is taken to be meant for one client."""
    said = f.directives(fields)
    if "no-store" in said or "private" in said:
        return False
    if "must-understand" in said and status not in _UNDERSTOOD:
        return False
    if f.values(fields, "set-cookie") or f.values(fields, "set-cookie2"):
        return False
    if not {name.lower() for name in f.members(fields, "vary")} <= _KEYED:
        return False
    return (
        status in _HEURISTICALLY_CACHEABLE
        or not said.keys().isdisjoint(["public", "max-age", "s-maxage"])
        or f.first(fields, "expires") is not None
    )


def lifetime_s(target: str, fields: Fields, received_at: float) -> float:
    """How long a storable response is fresh: sections 4.2.1 and 4.2.2."""
    said = f.directives(fields)
    if "no-cache" in said or (not said and _pragma_no_cache(fields)):
        return 0
    for name in ("s-maxage", "max-age"):
        if name in said:
            return f.seconds(said[name]) or 0
    sent_at = f.date(fields, "date") or received_at
    if f.first(fields, "expires") is not None:
        return min(max(0, (f.date(fields, "expires") or 0) - sent_at), f.MAX_SECONDS)
    modified_at = f.date(fields, "last-modified")
    # That a playlist has not changed for an hour says nothing about the next second.
    if modified_at is None or _is_playlist(target, fields):
        return 0
    return min(max(0, sent_at - modified_at) * HEURISTIC_SHARE, MAX_HEURISTIC_S)


def _pragma_no_cache(fields: Fields) -> bool:
    return "no-cache" in [member.lower() for member in f.members(fields, "pragma")]


def _is_playlist(target: str, fields: Fields) -> bool:
    kind = f.first(fields, "content-type") or ""
    return bool(_PLAYLIST_TYPE.search(kind) or _PLAYLIST_PATH.fullmatch(target))


def initial_age_s(fields: Fields, asked_at: float, received_at: float) -> float:
    """Section 4.2.3. Date counts whole seconds, so the clock is compared with it in those."""
    sent_at = f.date(fields, "date")
    apparent = 0 if sent_at is None else math.floor(received_at) - sent_at
    stated = f.seconds(next(iter(f.members(fields, "age")), "")) or 0
    return max(apparent, stated + max(0.0, received_at - asked_at))


def _is_settled(fields: Fields) -> bool:
    """Whether the second of the last change was over when the response was sent.

    Until then the file can change again and keep its Last-Modified. It can keep its ETag too:
    nginx makes that from the same second and the size.
    """
    modified_at, sent_at = f.date(fields, "last-modified"), f.date(fields, "date")
    return modified_at is not None and sent_at is not None and sent_at != modified_at


def identity(fields: Fields, length: int | None) -> bytes:
    """A digest that two responses share only if they have the same bytes, so that their parts may
    be combined (section 3.4). Empty if the validators do not promise that, and for a small
    body, whose content can speak for itself."""
    tag, modified = f.first(fields, "etag"), f.first(fields, "last-modified")
    if length is None or length <= _SMALL_BYTES or (tag or "").startswith("W/"):
        return b""
    if not (_is_settled(fields) or (tag and modified is None)):
        return b""
    coding = f.members(fields, "content-encoding")
    return sha256(repr((tag, modified, length, coding)).encode()).digest()


def conditions(fields: Fields, length: int | None) -> dict[str, str]:
    """The fields of a request that validates a stored response: section 4.3.1."""
    tag, modified = f.first(fields, "etag"), f.first(fields, "last-modified")
    if modified is not None and _is_settled(fields):
        return {"If-Modified-Since": modified} | ({"If-None-Match": tag} if tag else {})
    # A small body costs little more than a 304, which a change within the second would also get.
    doubtful = modified is not None and length is not None and length <= _SMALL_BYTES
    return {"If-None-Match": tag} if tag and not doubtful else {}


def freshened(stored: Fields, update: Fields) -> Fields | None:
    """The stored fields after a 304 (sections 3.2 and 4.3.4); None if it is about another body."""
    for name in ("etag", "last-modified"):
        old, new = f.first(stored, name), f.first(update, name)
        if old is not None and new is not None:
            if old.removeprefix("W/") != new.removeprefix("W/"):
                return None
            break
    # These describe the stored bytes.
    update = [field for field in update if field[0].lower() not in ("content-encoding", "etag")]
    replaced = {name.lower() for name, _ in update}
    return [field for field in stored if field[0].lower() not in replaced] + update


@dataclass(frozen=True)
class RequestDirectives:
    """What a client asks of caches: section 5.2.1."""

    max_age_s: float = math.inf
    min_fresh_s: float = 0
    no_store: bool = False

    @classmethod
    def of(cls, request: Fields) -> "RequestDirectives":
        said = f.directives(request)
        max_age_s = f.seconds(said.get("max-age", ""))
        if "no-cache" in said or (not said and _pragma_no_cache(request)):
            max_age_s = 0
        return cls(
            math.inf if max_age_s is None else max_age_s,
            f.seconds(said.get("min-fresh", "")) or 0,
            "no-store" in said,
        )
