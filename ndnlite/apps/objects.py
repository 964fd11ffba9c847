"""The object behind a request."""

from collections.abc import Callable
from typing import Final


class ObjectInfo:
    """What is known of the object that a name stands for.

    `size` is in bytes, or -1 for an object that is as large as its packet's content.
    """

    def __init__(self, size: int = -1) -> None:
        self.size = size


ObjectLookup = Callable[[bytes], ObjectInfo]  # By name. A name always gets the same answer.
PLAIN_OBJECT: Final = ObjectInfo()  # Nothing is known of it.
