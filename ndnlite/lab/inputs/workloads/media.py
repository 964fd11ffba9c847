"""A synthetic workload's objects: their size, or bit rates and duration, and their lifetime."""

import math
from collections.abc import Iterable
from hashlib import blake2b
from statistics import NormalDist
from typing import Annotated, Final

from msgspec import Meta, Struct

from ndnlite.objects.rules import Lifetime, Rules
from ndnlite.reading import values
from ndnlite.reading.values import shown

MAX_OBJECT_BYTES: Final = 10**13
MAX_BITRATES: Final = 20
MAX_SUMMED: Final = 500_000  # A larger catalogue's bytes are its count times the mean size.

_Bitrate = Annotated[float, Meta(ge=0.001, le=10_000)]
_NORMAL: Final = NormalDist()


class MediaSettings(Struct, kw_only=True):
    """Keys of every synthetic kind. One that is None is left out of a stored scenario."""

    size: int | Annotated[str, Meta(max_length=100)] | None = None
    size_sigma: Annotated[float, Meta(ge=0, le=4)] | None = None
    bitrates_mbps: (
        _Bitrate | Annotated[list[_Bitrate], Meta(min_length=1, max_length=MAX_BITRATES)] | None
    ) = None
    bitrate_shares: list[Annotated[float, Meta(gt=0)]] | None = None
    segment_s: Annotated[float, Meta(ge=0.1, le=3600)] | None = None
    lifetime_s: Lifetime | None = None  # Of the objects for which no rule gives one.
    rule: Rules | None = None

    def __post_init__(self) -> None:
        if any(rule.query is not None for rule in self.rule or ()):
            raise ValueError("rule: query is for a log; generated names have no query")
        rates = self.kbps
        if self.size is not None and rates:
            raise ValueError("give size or bitrates_mbps, not both")
        if self.size_sigma and not self.mean_bytes:
            raise ValueError("size_sigma needs size or bitrates_mbps")
        if len(set(rates)) < len(rates):
            raise ValueError("bitrates_mbps has a rate twice, to the nearest kbit/s")
        if self.bitrate_shares is not None and len(self.bitrate_shares) != len(rates):
            raise ValueError(f"bitrate_shares needs one share for each of {len(rates)} bit rates")
        if not all(1 <= size <= MAX_OBJECT_BYTES for size in self.mean_bytes):
            raise ValueError(f"size: {shown(self.size)} is not from 1 byte to 10 TB")

    @property
    def duration_s(self) -> float:
        return self.segment_s or 60.0

    @property
    def kbps(self) -> list[int]:
        given = self.bitrates_mbps or []
        return [round(rate * 1000) for rate in (given if isinstance(given, list) else [given])]

    @property
    def shares(self) -> list[float]:
        weights = self.bitrate_shares or [1.0] * max(1, len(self.kbps))
        return [weight / sum(weights) for weight in weights]

    @property
    def mean_bytes(self) -> list[int]:
        """One size for each bit rate, or the one size given, or none."""
        if self.size is None:
            return [round(rate * 125 * self.duration_s) for rate in self.kbps]
        try:
            return [round(values.quantity(str(self.size), values.SIZE_BYTES, "b", "b"))]
        except ValueError as error:
            raise ValueError(f'size: {error}; write it as 4000 or "4kB"') from None

    def segments_in(self, minutes: float) -> int:
        return max(1, round(minutes * 60 / self.duration_s))


class Sizes:
    """A size for each name, drawn from a hash of the name and the seed, so that none is stored."""

    def __init__(self, settings: MediaSettings, seed: int) -> None:
        self.means = settings.mean_bytes
        self._sigma = settings.size_sigma or 0.0
        self._salt = seed.to_bytes(8, "big")

    def chance(self, name: bytes, purpose: bytes) -> float:
        """Uniform between 0 and 1, and neither."""
        digest = blake2b(name, digest_size=6, salt=self._salt, person=purpose).digest()
        return (int.from_bytes(digest, "big") + 0.5) / 2**48

    def around(self, mean: int, name: bytes) -> int:
        """Log-normal with that mean."""
        if not self._sigma:
            return mean
        normal = _NORMAL.inv_cdf(self.chance(name, b"size"))
        size = mean * math.exp(self._sigma * (normal - self._sigma / 2))
        return min(max(1, round(size)), MAX_OBJECT_BYTES)

    def total(self, count: int, mean: float, each: Iterable[int]) -> int:
        """The bytes of `count` objects. `each` is read only where the mean is not good enough."""
        varies = self._sigma or len(self.means) > 1
        return sum(each) if varies and count <= MAX_SUMMED else round(count * mean)
