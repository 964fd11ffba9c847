"""Responses that depend on the request's fields: RFC 9111, section 4.1."""

from collections.abc import Mapping
from hashlib import sha256
from typing import Final

from ndnlite.gateway.rules import fields as f
from ndnlite.gateway.rules.fields import Fields

MAX_VARIANTS: Final = 16  # Of one resource, in a gateway.
MAX_SELECTING_FIELDS: Final = 16


def selecting_fields(response: Fields) -> list[str] | None:
    """The request fields by which a response is told from others; None if it matches no request.

    Origin counts even where Vary leaves it out, unless the response is open to all origins. S3
    sends its CORS fields, and Vary, only to a request that has an Origin which it allows.
    """
    names = {name.lower() for name in f.members(response, "vary")} - f.NOT_FOR_A_CACHE
    if "*" in names or len(names) > MAX_SELECTING_FIELDS:
        return None
    if f.first(response, "access-control-allow-origin") != "*":
        names.add("origin")
    return sorted(names)


def variant_of(names: list[str], request: Mapping[str, str]) -> bytes:
    """A digest of what a request has in these fields; empty if it has none of them."""
    found = [(name, request[name]) for name in names if name in request]
    return sha256(repr(found).encode()).digest()[:16] if found else b""
