"""The headline of a comparison: which variant to choose, and why, in plain sentences."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Final

from ndnlite.lab.results.metrics import METRICS, bytes_text
from ndnlite.lab.results.points import Point, Value, points
from ndnlite.lab.results.report.names import in_words

TIE: Final = 0.005  # Figures that differ by less than this share are taken to be the same.
_BILL_TIE: Final = 1e-9  # A bill has weighed everything that the user gave a price.
_WIDE_GAP: Final = 0.1  # Between the hit ratio and the byte hit ratio.
_MAX_NAMED: Final = 3
_SAVINGS: Final = {
    "cost_total": "cost_saving",
    "origin_bytes": "byte_saving",
    "origin_requests": "saving",
}
_LEAST: Final = {
    "cost_total": "has the lowest bill for the measured period",
    "origin_bytes": "takes the fewest bytes from the origin",
    "origin_requests": "makes the fewest origin requests",
}
_SAME: Final = {
    "cost_total": "the same bill",
    "origin_bytes": "about the same origin bytes",
    "origin_requests": "about as many origin requests",
}


@dataclass(frozen=True)
class Verdict:
    """The choice among the variants at one point."""

    point: Point
    goal: str  # The key of the figure that should be least.
    best: str
    tied: list[str]  # The others that do as well in the goal.
    decider: str  # The key of the figure that parts them from `best`, if any does.
    failing: list[str]  # Left out: a request that fails costs nothing, and would look like a gain.

    @property
    def baseline(self) -> str:
        return next(iter(self.point.variants))

    @property
    def sound(self) -> list[str]:
        return [name for name in self.point.variants if name not in self.failing]

    def mean(self, name: str, key: str) -> float:
        return self.point.variants[name][key].mean

    def text(self, name: str, key: str) -> str:
        return METRICS[key].unit.text(self.mean(name, key))


def _least(point: Point, names: list[str], key: str) -> list[str]:
    """The names that tie for the least figure. All of them, if one lacks it."""
    if not all(key in point.variants[name] for name in names):
        return names
    means = {name: point.variants[name][key].mean for name in names}
    limit = min(means.values()) * (1 + (_BILL_TIE if key == "cost_total" else TIE))
    return [name for name in names if means[name] <= limit]


def _is_sized(point: Point) -> bool:
    return "origin_gbps" in next(iter(point.variants.values()))


def traffic_key(point: Point) -> str:
    """The figure that shows what a variant asks of the links."""
    known = next(iter(point.variants.values()))
    return "link_bytes" if _is_sized(point) or "messages" not in known else "messages"


def judge(point: Point) -> Verdict:
    """By the bill, or else the origin's load; then by the links' load, and then by latency."""
    rows = point.variants
    lost = {name: row["failed"].mean - row["unreachable"].mean for name, row in rows.items()}
    sound = [name for name in rows if lost[name] <= max(min(lost.values()), 0)]
    order = ["origin_bytes" if _is_sized(point) else "origin_requests"]
    if any("cost_total" in row and row["cost_total"].mean for row in rows.values()):
        order.insert(0, "cost_total")
    left = tied = _least(point, sound, order[0])
    decider = ""
    for key in (*order[1:], traffic_key(point), "latency_mean_ms"):
        left, before = _least(point, left, key), left
        decider = decider or key * (left != before)
    others = [name for name in tied if name != left[0]]
    return Verdict(point, order[0], left[0], others, decider, [n for n in rows if n not in sound])


def _listed(names: Iterable[str]) -> str:
    *first, last = names = list(names)
    if len(names) > _MAX_NAMED:
        first, last = names[: _MAX_NAMED - 1], f"{len(names) - _MAX_NAMED + 1} others"
    return f"{', '.join(first)} and {last}" if first else last


def _choice(v: Verdict) -> list[str]:
    own, usual = v.text(v.best, v.goal), v.text(v.baseline, v.goal)
    if v.best == v.baseline:
        why = f"None improves on its {METRICS[v.goal].title.lower()}, {own}."
        return [f"No variant beats the baseline, {v.best}.", why]
    first = f"{v.best} is the best choice."
    if v.baseline in v.tied:
        title = METRICS[v.goal].title.lower()
        return [f"No variant beats the baseline, {v.baseline}, in {title} ({usual})."]
    if v.baseline in v.failing:
        return [first, f"Of the variants that deliver, it {_LEAST[v.goal]}: {own}."]
    saved = v.mean(v.baseline, v.goal) - v.mean(v.best, v.goal)
    # As in the tables, where a sweep takes it seed by seed.
    of_means = Value(saved / v.mean(v.baseline, v.goal))
    share = v.point.variants[v.best].get(_SAVINGS[v.goal], of_means).mean
    return [
        first,
        f"It {_LEAST[v.goal]}: {own}, against {usual} for the baseline, {v.baseline}. That saves "
        f"{METRICS[v.goal].unit.text(saved)}, or {share:.1%}.",
    ]


def _tie(v: Verdict) -> Iterator[str]:
    level = [name for name in v.tied if not v.decider or _is_level(v, name)]
    if behind := [name for name in v.tied if name not in level]:
        rival = min(behind, key=lambda name: v.mean(name, v.decider))
        metric = METRICS[v.decider]
        yield (
            f"{_listed(behind)} {'has' if len(behind) == 1 else 'have'} {_SAME[v.goal]} as "
            f"{v.best}, which is ahead in {metric.title.lower()}: {v.text(v.best, v.decider)} "
            f"against {v.text(rival, v.decider)}{f' for {rival}' * (len(behind) > 1)}."
        )
    if level:
        yield f"There is little to choose between {_listed([v.best, *level])}."


def _is_level(v: Verdict, name: str) -> bool:
    return len(_least(v.point, [v.best, name], v.decider)) == 2


def _may_be_chance(v: Verdict) -> bool:
    saving = v.point.variants[v.best].get(_SAVINGS[v.goal])
    return saving is not None and saving.margin >= saving.mean > TIE


def _price(v: Verdict) -> Iterator[str]:
    """What the choice gives up."""
    if v.goal == "cost_total" and v.best not in (least := _least(v.point, v.sound, "origin_bytes")):
        rival = min(least, key=lambda name: v.mean(name, "cost_total"))
        more = {
            key: v.mean(rival, key) - v.mean(v.best, key) for key in ("cost_link", "cost_storage")
        }
        cause = METRICS[max(more, key=more.__getitem__)].title.lower()
        yield f"{rival} takes fewer bytes from the origin, but its {cause} outweighs that."
    if v.goal == "origin_requests" or v.baseline in (v.best, *v.tied, *v.failing):
        return
    saved = v.mean(v.baseline, "origin_bytes") - v.mean(v.best, "origin_bytes")
    if v.goal == "cost_total":
        change = "less" if saved >= 0 else "more"
        yield f"{v.best} takes {bytes_text(abs(saved))} {change} from the origin than the baseline."
    elif "link_bytes" in v.point.variants[v.best]:
        extra = v.mean(v.best, "link_bytes") - v.mean(v.baseline, "link_bytes")
        if extra > TIE * v.mean(v.baseline, "link_bytes"):
            yield (
                f"{v.best} adds {bytes_text(extra)} of internal traffic, so it pays only if a GB "
                f"on a link costs less than {saved / extra:.2g} times a GB from the origin. "
                "Give --prices to choose by the bill."
            )


def _fetch_size(v: Verdict, name: str) -> float:
    return v.mean(name, "origin_bytes") / max(v.mean(name, "origin_requests"), 1)


def _bytes_against_requests(v: Verdict) -> Iterator[str]:
    if not _is_sized(v.point):
        return
    for pair in ([one, other] for one in (v.best, v.sound[0]) for other in v.sound):
        by_bytes, by_requests = (
            _least(v.point, pair, f"origin_{k}") for k in ("bytes", "requests")
        )
        if not set(by_bytes) & set(by_requests):
            large, small = by_bytes[0], by_requests[0]
            yield (
                f"Bytes and requests disagree: {small} makes fewer origin requests than {large} "
                f"but takes more bytes, because the objects that it misses are larger, "
                f"{bytes_text(_fetch_size(v, small))} on average against "
                f"{bytes_text(_fetch_size(v, large))}. Transit is paid by the byte; requests "
                "count for latency and for the origin's processors."
            )
            return
    hits, byte_hits = v.mean(v.best, "hit_ratio"), v.mean(v.best, "byte_hit_ratio")
    if abs(hits - byte_hits) > _WIDE_GAP and 0 < hits < 1:
        size = v.mean(v.best, "bytes") / v.mean(v.best, "requests")
        hit, missed = size * byte_hits / hits, size * (1 - byte_hits) / (1 - hits)
        yield (
            f"{v.best} hits {hits:.1%} of the requests but {byte_hits:.1%} of the bytes, because "
            f"the objects that it misses are {'larger' if missed > hit else 'smaller'}: "
            f"{bytes_text(missed)} on average, against {bytes_text(max(hit, 0))} for a hit."
        )


def sentences(v: Verdict) -> list[str]:
    if len(v.point.variants) == 1:
        ratios = f"{v.text(v.best, 'hit_ratio')} of the requests"
        if _is_sized(v.point):
            ratios += f" and {v.text(v.best, 'byte_hit_ratio')} of the bytes"
        return [f"{v.best} hits {ratios}.", "There is no other variant to compare it with."]
    told = _choice(v)
    if _may_be_chance(v):
        told.append("The saving's 95% interval includes 0, so it may be chance.")
    told += [*_tie(v), *_price(v), *_bytes_against_requests(v)]
    if v.failing:
        told.append(f"Left out of the choice, because requests failed: {_listed(v.failing)}.")
    return told


def _places(verdicts: list[Verdict]) -> dict[str, list[str]]:
    """Where each variant is best, by one key's values if those alone decide it."""
    keys = list(verdicts[0].point.values)
    for shown in [*([key] for key in keys), keys]:
        places = [in_words({key: v.point.values[key] for key in shown}) for v in verdicts]
        wins = dict.fromkeys(zip(places, (v.best for v in verdicts), strict=True))
        if len(wins) == len(set(places)):
            break
    return {name: [place for place, best in wins if best == name] for _, name in wins}


def _of_sweep(verdicts: list[Verdict]) -> list[str]:
    places, baseline = _places(verdicts), verdicts[0].baseline
    if list(places) == [baseline]:
        told = [f"No variant beats the baseline, {baseline}, at any point of the sweep."]
    elif len(places) == 1:
        told = [f"{verdicts[0].best} is the best choice at every point of the sweep."]
    else:
        told = ["The best choice depends on the point of the sweep."]
        for name, own in places.items():
            share = f"{sum(v.best == name for v in verdicts)} of the {len(verdicts)} points"
            who = f"Nothing beats the baseline, {name}," if name == baseline else f"{name} is best"
            told.append(f"{who} at {' and at '.join(own) if len(own) <= _MAX_NAMED else share}.")
    told.append(f"The best variant {_LEAST[verdicts[0].goal]}; ties go to the least load on links.")
    if unsure := sum(map(_may_be_chance, verdicts)):
        told.append(
            f"At {unsure} of the {len(verdicts)} points its saving's 95% interval includes 0, so "
            "it may be chance."
        )
    return told


def headline(summary: dict[str, Any]) -> list[str]:
    """The first says what to choose, and the others give the reasons."""
    if "advice" in summary:
        return list(summary["advice"]["answer"])
    verdicts = [judge(point) for point in points(summary)]
    if len(verdicts) == 1:
        return sentences(verdicts[0])
    return _of_sweep(verdicts) if len(verdicts[0].point.variants) > 1 else []
