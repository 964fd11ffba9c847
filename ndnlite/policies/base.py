"""The interface of a replacement policy."""

from random import Random

from mypy_extensions import mypyc_attr


@mypyc_attr(allow_interpreted_subclasses=True)
class Policy:
    """Ranks the keys of one store, and names the one to evict.

    Hooks whose result is unused return `object`: the compiled build enforces annotations, and
    must take whatever a subclass in plain Python returns.

    A subclass may define `setup`, whose keyword arguments are its parameters. The store keeps
    the count: it asks for a `victim` only when full, and may then decide to keep it.
    """

    def __init__(self, capacity: int, rng: Random) -> None:
        self.capacity = capacity
        self.rng = rng

    def insert(self, key: bytes, now: float) -> object:
        """`key` has entered the store."""
        raise NotImplementedError

    def touch(self, key: bytes, now: float) -> object:
        """`key` has answered a request."""
        return None

    def remove(self, key: bytes) -> object:
        """`key` has left the store."""
        raise NotImplementedError

    def victim(self) -> bytes:
        """The key to evict next. It stays until `remove` is called."""
        raise NotImplementedError

    def admits(self, key: bytes, now: float) -> object:
        """Whether a full store should give up its victim for `key`."""
        return True
