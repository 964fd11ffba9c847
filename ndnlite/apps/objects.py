"""The object behind a request."""

import math
from collections.abc import Callable
from typing import Final


class ObjectInfo:
    """What is known of the object that a name stands for.

    `size` is in bytes, or -1 for an object that is as large as its packet's content. A copy
    may be served while it is younger than `lifetime_s`, counted from its fetch at the origin.
    A byte range that overlaps others is fetched and stored as the `pieces` that they share.
    """

    def __init__(
        self,
        size: int = -1,
        lifetime_s: float = math.inf,
        storable: bool = True,
        pieces: tuple[bytes, ...] = (),
    ) -> None:
        self.size = size
        self.lifetime_s = lifetime_s
        self.storable = storable
        self.pieces = pieces

    def usable_s(self) -> float:
        """For how long one fetch can answer other requests."""
        return self.lifetime_s if self.storable else 0.0


ObjectLookup = Callable[[bytes], ObjectInfo]  # By name. A name always gets the same answer.
PLAIN_OBJECT: Final = ObjectInfo()  # Nothing is known of it.
