"""Content that is split between origins by a hash, without a route for each object."""

from collections.abc import Callable
from functools import lru_cache
from hashlib import blake2b
from typing import Final

from ndnlite.protocol import names
from ndnlite.protocol.titles import title_of

# A prefix, its number of parts, and whether each name directly below it is a title.
Rule = tuple[bytes, int, bool]

_ROOT: Final = names.generic("ndnlite-split")
_REMEMBERED_NAMES: Final = 4096  # The routers of a simulation ask for a name one after another.


def part_prefix(part: int) -> bytes:
    """What the origin that has a part announces."""
    return _ROOT + names.generic(str(part))


@lru_cache(maxsize=16)
def steering(rules: tuple[Rule, ...]) -> Callable[[bytes], bytes]:
    """From a name to the one whose routes it follows. A title's segments stay together."""
    longest_first = [
        (prefix, [part_prefix(part) for part in range(parts)], by_child)
        for prefix, parts, by_child in sorted(rules, reverse=True)
    ]

    @lru_cache(maxsize=_REMEMBERED_NAMES)
    def steer(name: bytes) -> bytes:
        if not name.startswith(_ROOT) and not names.is_scoped(name):
            for prefix, parts, by_child in longest_first:
                if name.startswith(prefix) and (own := name[len(prefix) :]):
                    title = names.split(own)[0] if by_child else _title(own)
                    code = blake2b(prefix + title, digest_size=8).digest()
                    return parts[int.from_bytes(code) % len(parts)]
        return name

    return steer


def _title(name: bytes) -> bytes:
    parent = names.parent(name)
    return title_of(parent, name[len(parent) :]) or name
