"""The interface of a replacement policy."""

from random import Random
from typing import Any, Final

from mypy_extensions import mypyc_attr

MAX_SLOTS: Final = 10_000_000


class Scale:
    """How a store measures its objects. This one counts packets, and knows no sizes."""

    def __init__(self, in_bytes: bool = False, typical_bytes: int = 1) -> None:
        self.in_bytes = in_bytes
        self.router: Any = None  # What the store's strategy has as `router`, once that exists.
        # A policy that has spared this many keys in a row gives up, and evicts the next.
        self.max_spared = 1 << 60
        self._typical_bytes = typical_bytes

    def size(self, key: bytes) -> int:
        return 0

    def slots(self, capacity: int) -> int:
        """About how many objects fit in `capacity`."""
        if not self.in_bytes:
            return capacity
        return min((capacity + self._typical_bytes - 1) // self._typical_bytes, MAX_SLOTS)


@mypyc_attr(allow_interpreted_subclasses=True)
class Policy:
    """Ranks the keys of one store, and names the one to evict.

    Hooks whose result is unused return `object`: the compiled build enforces annotations, and
    must take whatever a subclass in plain Python returns.

    A subclass may define `setup`, whose keyword arguments are its parameters. The store keeps
    the count: it asks for a `victim` only when full, and may then decide to keep it.
    """

    # What the store calls or reads has a long name, to leave the obvious ones to subclasses.
    counts_misses: bool = False  # Set it in `setup` to have `on_store_miss` called.
    _subclass_slots: Any = None
    _subclass_router: Any = None

    def __init__(self, capacity: int, rng: Random) -> None:
        self.capacity = capacity
        self.rng = rng
        self.store_scale = Scale()  # The store puts its own here, before `setup`.

    @property
    def slots(self) -> Any:
        """About how many keys fit. `capacity` is in packets or in bytes, as `weight` is."""
        own = self._subclass_slots
        return self.store_scale.slots(self.capacity) if own is None else own

    @slots.setter
    def slots(self, value: Any) -> None:
        # A subclass may use the word for something of its own.
        self._subclass_slots = value

    @property
    def router(self) -> Any:
        """What a strategy knows of the router, such as its distances. It is None during `setup`."""
        own = self._subclass_router
        return self.store_scale.router if own is None else own

    @router.setter
    def router(self, value: Any) -> None:
        self._subclass_router = value

    def count(self, name: str, n: Any = 1) -> None:
        """As `Strategy.count`. What is counted during `setup` is before any measured period."""
        if self.store_scale.router is not None:
            self.store_scale.router.own_counts.add(name, n)

    def size(self, key: bytes) -> int:
        """The bytes of an object that is stored, or that is being offered."""
        return self.store_scale.size(key)

    def weight(self, key: bytes) -> int:
        """How much of `capacity` that object takes: 1, or its bytes."""
        return max(1, self.store_scale.size(key)) if self.store_scale.in_bytes else 1

    def on_store_resize(self, capacity: int) -> object:
        """The store's capacity has been changed while the router runs."""
        self.capacity = capacity
        return None

    def insert(self, key: bytes, now: float) -> object:
        """`key` has entered the store."""
        raise NotImplementedError

    def touch(self, key: bytes, now: float) -> object:
        """`key` has answered a request."""
        return None

    def on_store_miss(self, key: bytes, now: float) -> object:
        """`key` was asked for and is not stored. Called only with `counts_misses`."""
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
