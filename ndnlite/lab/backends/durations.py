"""The mean and the percentiles of many durations, in bounded memory."""

from collections import Counter
from collections.abc import Mapping


def quantile(counts: Mapping[int, int], share: float) -> int:
    """The least value that `share` of those counted do not exceed, or 0 if there are none."""
    left = share * sum(counts.values())
    for value, count in sorted(counts.items()):
        left -= count
        if left <= 0:
            return value
    return 0


class Durations:
    """Percentiles are to a tenth of a millisecond, and above a second to four digits."""

    def __init__(self) -> None:
        self.count = 0
        self._total_s = 0.0
        self._tenths: Counter[int] = Counter()

    def add(self, seconds: float) -> None:
        self.count += 1
        self._total_s += seconds
        tenths = int(seconds * 10_000 + 0.5)
        self._tenths[tenths if tenths < 10_000 else round(tenths, 4 - len(str(tenths)))] += 1

    def figures_ms(self) -> dict[str, float]:
        p50, p99 = (quantile(self._tenths, share) / 10 for share in (0.5, 0.99))
        return {"mean": round(1000 * self._total_s / max(self.count, 1), 4), "p50": p50, "p99": p99}
