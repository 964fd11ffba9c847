"""A store's capacity as it is written: a number of packets, or bytes such as "10GB"."""

import re
from typing import Annotated, Final

from msgspec import Meta

from ndnlite.reading import values
from ndnlite.reading.values import shown

MAX_PACKETS: Final = 100_000_000
MAX_BYTES: Final = 10**18

Capacity = Annotated[int, Meta(ge=0, le=MAX_PACKETS)] | Annotated[str, Meta(max_length=100)]


def share_of(capacity: int | str) -> float | None:
    """0.01 for "1%". Only a scenario can say what that is a share of."""
    if isinstance(capacity, int) or not capacity.strip().endswith("%"):
        return None
    share = values.number(capacity.strip()[:-1].strip()) / 100
    if not 0 <= share <= 100:
        raise ValueError(f"{shown(capacity)} is not from 0% to 10,000%")
    return share


def amount_of(capacity: int | str) -> tuple[int, bool]:
    """The number, and whether it counts bytes and not packets. Raises ValueError."""
    if isinstance(capacity, int):
        return capacity, False
    if share_of(capacity) is not None:
        raise ValueError(f"{shown(capacity)} is for scenarios, which know their catalogue")
    if re.search(r"[^\W\d_]\s*$", capacity):
        try:
            size = values.quantity(capacity, values.SIZE_BYTES, "b", "b")
        except ValueError as error:
            raise ValueError(f'{error}; write packets as 1000, or bytes as "10GB"') from None
        if not 0 <= size <= MAX_BYTES:
            raise ValueError(f"{shown(capacity)} is not from 0 to 1,000 PB")
        return round(size), True
    packets = values.number(capacity)
    if not 0 <= packets <= MAX_PACKETS or packets != int(packets):
        raise ValueError(f"{shown(capacity)} is not a whole number from 0 to {MAX_PACKETS:,}")
    return int(packets), False


def written(amount: int, in_bytes: bool) -> int | str:
    return f"{amount}B" if in_bytes else amount


def checked(capacity: int | str, key: str = "capacity") -> int | str:
    """As it was, but that a number in quotes becomes that number."""
    try:
        if share_of(capacity) is not None:
            return capacity
        amount, in_bytes = amount_of(capacity)
    except ValueError as error:
        raise ValueError(f"{key}: {error}") from None
    return capacity if in_bytes else amount
