"""The answer to one request, given the resource's head: RFC 9110's preconditions and ranges."""

import re
import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Final

from ndnlite.gateway.rules import fields as f
from ndnlite.gateway.rules.fields import Fields
from ndnlite.gateway.rules.messages import Head

MAX_RANGES: Final = 16
GROWING_S: Final = 60  # A file that had changed this shortly before it was sent may be growing.

_RANGE: Final = re.compile(r"([0-9]*)-([0-9]*)")
_STATES_LIFETIME: Final = frozenset(["cache-control", "cdn-cache-control", "expires"])
_READS: Final = ("GET", "HEAD")
_HUGE: Final = 10**20
_IN_304: Final = frozenset(
    ["cache-control", "cdn-cache-control", "content-location", "date", "etag", "expires"]
    + ["last-modified", "vary", "via"]
)
_OF_THE_WHOLE: Final = frozenset(["content-md5", "content-digest", "content-range"])


@dataclass(frozen=True)
class Span:
    """The body's bytes from `start` up to `stop`, or to an end that is not known yet."""

    start: int
    stop: int | None


@dataclass(frozen=True)
class Answer:
    """A response to send. Its body is `parts`: literal bytes, and spans of the stored body."""

    status: int
    fields: Fields
    parts: list[bytes | Span] = field(default_factory=list)
    length: int | None = None


def plan(method: str, request: Fields, head: Head) -> Answer:
    """In the order of section 13.2.2. For HEAD, the caller leaves the parts out."""
    fields = list(head.fields)
    if head.status < 300:
        if _precondition_fails(request, fields):
            return Answer(412, _cross_origin(fields), length=0)
        if _is_unchanged(request, fields):
            retained = [pair for pair in fields if pair[0].lower() in _IN_304]
            return Answer(304, retained + _cross_origin(fields))
    if head.status == 204:
        return Answer(204, fields)
    length = head.length
    if head.status == 200 and length is not None:
        fields.append(("Accept-Ranges", "bytes"))
        if method == "GET" and length and _if_range_holds(request, fields):
            spans = _spans(request, length)
            if spans is not None:
                return _partial(fields, spans, length)
    return Answer(head.status, fields, [] if length == 0 else [Span(0, length)], length)


def may_be_outdated(request: Fields, head: Head, answer: Answer) -> bool:
    """Whether the client seems to know a later version: its precondition fails, or its range
    lies beyond the end of a file that may have grown."""
    if answer.status not in (206, 416):
        return answer.status == 412
    match = _RANGE.fullmatch(
        (f.first(request, "range") or "").split("=")[-1].split(",")[-1].strip()
    )
    overshoots = match and match[1] and match[2] and _position(match[2]) >= (head.length or 0)
    modified_at, sent_at = f.date(head.fields, "last-modified"), f.date(head.fields, "date")
    is_recent = modified_at is None or sent_at is None or sent_at - modified_at < GROWING_S
    if answer.status == 206:
        return bool(overshoots) and is_recent
    return is_recent or _STATES_LIFETIME.isdisjoint(f.by_name(head.fields))


def preflight(request: Mapping[str, str], operators: Fields, reads_only: bool) -> Fields | None:
    """What a CORS preflight needs beside the operator's fields; None if the server must decide.

    An origin that the operator allows may read whatever is served without cookies.
    """
    method, given = request.get("access-control-request-method"), f.by_name(operators)
    if method is None or "origin" not in request or "access-control-allow-origin" not in given:
        return None
    if "access-control-allow-methods" not in given and not (reads_only and method in _READS):
        return None
    fields = [("Access-Control-Allow-Methods", ", ".join(_READS))]
    if names := request.get("access-control-request-headers"):
        fields.append(("Access-Control-Allow-Headers", names))
    return [*fields, ("Access-Control-Max-Age", "600")]


def _cross_origin(fields: Fields) -> Fields:
    """Without these, a browser hides the answer from a player on another site."""
    return [pair for pair in fields if pair[0].lower().startswith("access-control-")]


def _precondition_fails(request: Fields, fields: Fields) -> bool:
    if tags := f.members(request, "if-match"):
        tag = f.first(fields, "etag")
        return tags != ["*"] and (tag is None or tag.startswith("W/") or tag not in tags)
    since, modified_at = f.date(request, "if-unmodified-since"), f.date(fields, "last-modified")
    return since is not None and modified_at is not None and modified_at > since


def _is_unchanged(request: Fields, fields: Fields) -> bool:
    if tags := f.members(request, "if-none-match"):
        tag = f.first(fields, "etag")
        opaque = [one.removeprefix("W/") for one in tags]
        return tags == ["*"] or (tag is not None and tag.removeprefix("W/") in opaque)
    since = f.date(request, "if-modified-since")
    modified_at = f.date(fields, "last-modified")
    if modified_at is None:
        modified_at = f.date(fields, "date")  # RFC 9111, section 4.3.2.
    return since is not None and modified_at is not None and modified_at <= since


def _if_range_holds(request: Fields, fields: Fields) -> bool:
    validator = f.first(request, "if-range")
    if validator is None:
        return True
    if '"' in validator[:3]:
        return not validator.startswith("W/") and validator == f.first(fields, "etag")
    modified_at, sent_at = f.date(fields, "last-modified"), f.date(fields, "date")
    is_strong = modified_at is not None and sent_at is not None and sent_at > modified_at
    return is_strong and validator == f.first(fields, "last-modified")


def _spans(request: Fields, length: int) -> list[tuple[int, int]] | None:
    """The satisfiable ranges; None if Range is absent or is ignored, as section 14.2 allows for
    one that is invalid, has very many ranges, or has them out of order."""
    unit, _, ranges = ",".join(f.values(request, "range")).partition("=")
    specs = [spec.strip() for spec in ranges.split(",") if spec.strip()]
    if unit.lower() != "bytes" or not 0 < len(specs) <= MAX_RANGES:
        return None
    spans: list[tuple[int, int]] = []
    for spec in specs:
        match = _RANGE.fullmatch(spec)
        if match is None or spec == "-":
            return None
        if not match[1]:
            start, stop = max(0, length - _position(match[2])), length
        else:
            start, last = _position(match[1]), _position(match[2]) if match[2] else _HUGE
            if last < start:
                return None
            stop = min(last + 1, length)
        if start < stop:
            if spans and start < spans[-1][1]:
                return None
            spans.append((start, stop))
    return spans


def _position(digits: str) -> int:
    return min(int(digits.lstrip("0")[:21] or 0), _HUGE)


def _partial(fields: Fields, spans: list[tuple[int, int]], length: int) -> Answer:
    if not spans:
        refusal = [*_cross_origin(fields), ("Content-Range", f"bytes */{length}")]
        return Answer(416, refusal, length=0)
    fields = f.without(fields, _OF_THE_WHOLE)
    ranges = [f"bytes {start}-{stop - 1}/{length}" for start, stop in spans]
    size = sum([stop - start for start, stop in spans])
    if len(spans) == 1:
        return Answer(206, [*fields, ("Content-Range", ranges[0])], [Span(*spans[0])], size)
    boundary = secrets.token_hex(16)
    kind = [("Content-Type", value) for value in f.values(fields, "content-type")]
    parts: list[bytes | Span] = []
    for span, text in zip(spans, ranges, strict=True):
        lines = f.encoded([*kind, ("Content-Range", text)])
        parts += [b"\r\n--%b\r\n%b\r\n" % (boundary.encode(), lines), Span(*span)]
    parts.append(f"\r\n--{boundary}--\r\n".encode())
    fields = f.without(fields, ["content-type"])
    fields.append(("Content-Type", f"multipart/byteranges; boundary={boundary}"))
    size += sum([len(part) for part in parts if isinstance(part, bytes)])
    return Answer(206, fields, parts, size)
