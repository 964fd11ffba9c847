"""Every figure of a summary that is compared between variants, described once.

A row of METRICS gives a figure its column in `results.csv`, its interval over a sweep's seeds and,
with a `place`, its column on the terminal and in the report.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Any, Final

Figures = Mapping[str, Any]  # A summary, read by the paths in METRICS.


def gbps_text(rate: float) -> str:
    """Three significant digits, and never an exponent."""
    decimals = 2 - math.floor(math.log10(rate)) if rate > 0 else 0
    return f"{rate:,.{max(decimals, 0)}f}"


def money_text(amount: float) -> str:
    """Cents, or four significant digits where a short run costs less than 10."""
    decimals = 3 - math.floor(math.log10(amount)) if amount > 0 else 0
    return f"{amount:,.{min(max(decimals, 2), 15)}f}"


def bytes_text(size: float) -> str:
    power = min((len(str(round(size * 1.0005))) - 1) // 3, 5)
    return f"{size / 1000**power:.3g} {('B', 'kB', 'MB', 'GB', 'TB', 'PB')[power]}"


@dataclass(frozen=True)
class Unit:
    """How a number is written, and the symbol that a title needs if the number shows none."""

    text: Callable[[float], str]
    symbol: str = ""


COUNT: Final = Unit("{:,.0f}".format)
RARE: Final = Unit(lambda n: f"{n:,}" if isinstance(n, int) else f"{n:,.6g}")  # 0.2 is not 0.
SHARE: Final = Unit("{:.1%}".format)
CHANGE: Final = Unit("{:+.1%}".format)
RATIO: Final = Unit("{:.2f}".format)
MS: Final = Unit("{:.1f}".format, "ms")
BYTES: Final = Unit(bytes_text)
GBPS: Final = Unit(gbps_text, "Gbit/s")
MONEY: Final = Unit(money_text)


def _saving(ratio: float) -> float:
    return 1 - ratio


def _rise(ratio: float) -> float:
    return ratio - 1


@dataclass(frozen=True)
class Metric:
    """One figure: where a summary has it, what it is called, and how it is written and averaged.

    A `path` that ends in `*` stands for every entry there, whose name fills the `{}` of the texts.
    """

    key: str
    title: str
    unit: Unit
    place: tuple[str, int, str] = ("", 0, "")  # A printed table, the column's rank, its heading.
    path: str = ""  # Keys of the summary, joined by dots. By default it is `key`.
    # For a comparison: the figure from the ratio to the baseline with the same seed.
    against: Callable[[float], float] | None = None
    over_seeds: Callable[[Sequence[float]], float] = fmean  # For a sweep's `variants`.

    @property
    def steps(self) -> list[str]:
        return (self.path or self.key).split(".", 1)

    @property
    def label(self) -> str:
        return f"{self.title} ({self.unit.symbol})" if self.unit.symbol else self.title

    def _holder(self, figures: Figures) -> Figures:
        return figures.get(self.steps[0], {}) if self.steps[1:] else figures

    def found_in(self, figures: Figures) -> Iterator["Metric"]:
        """This metric, or those that it stands for, as far as the summary has them."""
        if not self.key.endswith("{}"):
            yield from [self] * (self.steps[-1] in self._holder(figures))
            return
        for name in self._holder(figures):
            key, title, heading = (t.format(name) for t in (self.key, self.title, self.place[2]))
            place, path = (*self.place[:2], heading), f"{self.steps[0]}.{name}"
            yield replace(self, key=key, title=title, place=place, path=path)

    def counted(self, figures: Figures) -> float | None:
        return self._holder(figures).get(self.steps[-1])

    def of(self, figures: Figures, baseline: Figures) -> float | None:
        own = self.counted(figures)
        if self.against is None or own is None:
            return own
        return self.against(own / theirs) if (theirs := self.counted(baseline)) else None


# In the order of `results.csv`.
# fmt: off
METRICS: Final = {metric.key: metric for metric in (
    Metric("requests", "Requests", COUNT, ("main", 0, "requests")),
    Metric("delivered", "Delivered requests", COUNT),
    Metric("failed", "Failed requests", RARE, ("main", 1, "failed")),
    Metric("unreachable", "Requests with no way to an origin", RARE),
    Metric("origin_requests", "Origin requests", COUNT, ("main", 2, "to origin")),
    Metric("hit_ratio", "Hit ratio", SHARE, ("main", 4, "hit ratio")),
    Metric("diversity", "Diversity", COUNT, ("main", 5, "diversity")),
    Metric("messages", "Messages", COUNT, ("main", 6, "messages")),
    Metric("saving", "Origin requests saved", SHARE, ("main", 3, "saved"), "origin_requests",
           _saving),
    Metric("latency_mean_ms", "Mean latency", MS, ("main", 7, "mean ms"), "latency_ms.mean"),
    Metric("latency_p50_ms", "Median latency", MS, path="latency_ms.p50"),
    Metric("latency_p99_ms", "Latency p99", MS, ("main", 8, "p99 ms"), "latency_ms.p99"),
    Metric("messages_{}", "Messages of kind {}", COUNT, path="messages_by_kind.*"),
    Metric("bytes", "Bytes asked for", BYTES, ("bytes", 0, "asked for")),
    Metric("origin_bytes", "Origin bytes", BYTES, ("bytes", 2, "from origin")),
    Metric("byte_hit_ratio", "Byte hit ratio", SHARE, ("bytes", 1, "byte hit ratio")),
    Metric("link_bytes", "Internal traffic", BYTES, ("bytes", 5, "internal traffic")),
    Metric("byte_saving", "Origin bytes saved", SHARE, ("bytes", 3, "bytes saved"), "origin_bytes",
           _saving),
    Metric("link_rise", "Rise in internal traffic", CHANGE, ("bytes", 4, "internal rise"),
           "link_bytes", _rise),
    Metric("origin_gbps", "Origin traffic", GBPS, ("rates", 2, "origin Gbit/s"), "gbps.origin"),
    Metric("origin_p95_gbps", "Origin p95", GBPS, ("rates", 3, "origin p95 Gbit/s"),
           "gbps.origin_p95"),
    Metric("origin_peak_gbps", "Origin peak", GBPS, ("rates", 4, "origin peak Gbit/s"),
           "gbps.origin_peak"),
    Metric("internal_gbps", "Internal traffic", GBPS, ("rates", 1, "all links Gbit/s"),
           "gbps.internal"),
    Metric("busiest_link_gbps", "Busiest link", GBPS, ("rates", 0, "its Gbit/s"),
           "gbps.busiest_link"),
    Metric("requests_{}", "Requests: {}", COUNT, ("outcomes", 0, "{}"), "outcomes.*"),
    Metric("bytes_{}", "Bytes: {}", BYTES, path="outcome_bytes.*"),
    Metric("extra_origin_requests", "Extra origin requests", COUNT,
           ("outcomes", 1, "extra to origin")),
    Metric("completion_mean_ms", "Mean transfer time", MS, ("transfers", 0, "transfer mean ms"),
           "completion_ms.mean"),
    Metric("completion_p50_ms", "Median transfer time", MS, ("transfers", 1, "p50 ms"),
           "completion_ms.p50"),
    Metric("completion_p99_ms", "Transfer time p99", MS, ("transfers", 2, "p99 ms"),
           "completion_ms.p99"),
    Metric("video_starts", "Starts of playback", COUNT, ("video", 0, "starts"), "video.starts"),
    Metric("startup_mean_ms", "Mean start-up time", MS, ("video", 1, "start-up mean ms"),
           "startup_ms.mean"),
    Metric("startup_p99_ms", "Start-up time p99", MS, ("video", 2, "p99 ms"),
           "startup_ms.p99"),
    Metric("stalls", "Stalls", RARE, ("video", 3, "stalls"), "video.stalls"),
    Metric("stall_ratio", "Time stalled", SHARE, ("video", 4, "time stalled"), "video.stall_ratio"),
    Metric("hops_mean", "Mean hops", RATIO, ("paths", 0, "mean hops"), "hops.mean"),
    Metric("hops_p99", "Hops p99", RARE, ("paths", 1, "p99 hops"), "hops.p99"),
    Metric("path_stretch", "Path stretch", RATIO, ("paths", 2, "path stretch")),
    Metric("own_{}", "{}", RARE, ("own", 0, "{}"), "own.*"),
    Metric("cost_origin", "Cost of origin traffic", MONEY, ("cost", 0, "origin cost"),
           "cost.origin"),
    Metric("cost_link", "Cost of internal traffic", MONEY, ("cost", 1, "link cost"), "cost.link"),
    Metric("cost_storage", "Cost of storage", MONEY, ("cost", 2, "storage cost"), "cost.storage"),
    Metric("cost_total", "Whole bill", MONEY, ("cost", 3, "whole bill"), "cost.total"),
    Metric("cost_saving", "Bill saved", SHARE, ("cost", 4, "bill saved"), "cost.total", _saving),
)}
# fmt: on


def found_in(figures: Figures) -> list[Metric]:
    return [found for metric in METRICS.values() for found in metric.found_in(figures)]


def row(figures: Figures, baseline: Figures) -> dict[str, float | None]:
    """One run's summary, flat. The baseline is the first variant with the same seed."""
    return {metric.key: metric.of(figures, baseline) for metric in found_in(figures)}
