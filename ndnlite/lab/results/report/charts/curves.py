"""A sweep's figures: each metric along a swept key, and what a larger k costs."""

import contextlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Final

from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from ndnlite.lab.results.metrics import CHANGE, METRICS, SHARE, Metric, bytes_text
from ndnlite.lab.results.points import BOUND, Point, Row, Value, about_intervals
from ndnlite.lab.results.report.charts import style
from ndnlite.lab.results.report.charts.sheet import Chart, Sheet
from ndnlite.lab.results.report.charts.style import LOOKS, Look
from ndnlite.lab.results.report.names import in_words, key_name, key_words, labels, shortened
from ndnlite.lab.results.stored import Stored
from ndnlite.lab.scenario.model import value_text
from ndnlite.node.capacity import amount_of, share_of
from ndnlite.reading.settings import fold

MAX_SLICES: Final = 4
MAX_KEYS: Final = 4
_MAX_NAMED: Final = 20
_LETTERS: Final = 40  # How many fit side by side along the narrowest axis.
_UNKNOWN: Final = Value(math.nan)


@dataclass(frozen=True)
class Slice:
    """Points of a sweep that differ in one key alone, in rising order if its values have one."""

    key: str
    name: str  # Of the key, in plain words.
    points: list[Point]
    places: list[float] | None  # None for values that are not amounts.
    texts: list[str]

    @property
    def held(self) -> str:
        """The other keys' values."""
        return in_words(_others(self.points[0], self.key))

    @property
    def slanted(self) -> bool:
        return self.places is None and len(self.texts) * max(map(len, self.texts)) > _LETTERS


def _others(point: Point, key: str) -> dict[str, Any]:
    return {other: value for other, value in point.values.items() if other != key}


def _amount(key: str, value: Any) -> tuple[str, float, str]:
    """The unit, the number and its text. The unit is "?" for what is no amount."""
    if fold(key).endswith("capacity") and type(value) in (int, str):
        with contextlib.suppress(ValueError):
            if (share := share_of(value)) is not None:
                return " (share of the catalogue)", share, f"{100 * share:g}%"
            amount, in_bytes = amount_of(value)
            text = bytes_text(amount) if in_bytes else style.short_number(amount)
            return "" if in_bytes else " (objects)", amount, text
    return ("", value, style.short_number(value)) if type(value) in (int, float) else ("?", 0, "")


def _slice(points: list[Point], key: str) -> Slice:
    units = {_amount(key, point.values[key])[0] for point in points}
    if len(units) > 1 or units == {"?"}:
        texts = labels([value_text(point.values[key]) for point in points], 16)
        return Slice(key, key_name(key), points, None, texts)
    points = sorted(points, key=lambda point: _amount(key, point.values[key]))
    amounts = [_amount(key, point.values[key]) for point in points]
    places, texts = [own[1] for own in amounts], [own[2] for own in amounts]
    return Slice(key, key_name(key) + units.pop(), points, places, texts)


def slices(points: list[Point], key: str) -> list[Slice]:
    groups: dict[str, list[Point]] = {}
    for point in points:
        groups.setdefault(repr(_others(point, key)), []).append(point)
    return [_slice(group, key) for group in groups.values()]


def alone(point: Point) -> Slice:
    return Slice("", "", [point], None, [""])


def varied_keys(points: list[Point]) -> list[str]:
    return [key for key in points[0].values if len({repr(p.values[key]) for p in points}) > 1]


def charts(stored: Stored) -> Iterator[Chart]:
    for number, key in enumerate(varied_keys(stored.points)[:MAX_KEYS], 1):
        found = slices(stored.points, key)
        # The first key shows the others' values too; each of those is then drawn once.
        for part, own in enumerate(found[: MAX_SLICES if number == 1 else 1], 1):
            yield _along(stored, own, f"sweep-{number}-{part}")
        if fold(key).endswith(".k"):
            yield _trade_off(stored, found[0], f"trade-off-{number}")


def _series(rows: Sequence[Row], key: str) -> tuple[list[float], list[float] | None]:
    """Means, and half widths of intervals if there are any."""
    found = [row.get(key, _UNKNOWN) for row in rows]
    margins = [value.margin for value in found]
    return [value.mean for value in found], margins if any(margins) else None


def _x_axis(axes: Axes, along: Slice) -> list[float]:
    places, texts = along.places, along.texts
    if places is None:
        slant: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
        step = math.ceil(len(texts) / 12)
        axes.set_xticks(range(0, len(texts), step), texts[::step], **slant if along.slanted else {})
        axes.set_xlim(-0.5, len(texts) - 0.5)
        return list(range(len(texts)))
    spread, middle = places, places[(len(places) - 1) // 2]
    if 0 < 8 * places[0] <= places[-1] and places[0] < middle < 0.35 * (places[0] + places[-1]):
        axes.set_xscale("log")
        axes.xaxis.set_minor_locator(NullLocator())
        spread = [math.log(place) for place in places]
    letter, ticks = (spread[-1] - spread[0]) / _LETTERS, [0]
    for at in range(1, len(places)):  # Only labels that keep clear of the one before.
        room = letter * (len(texts[at]) + len(texts[ticks[-1]]) + 2) / 2
        ticks += [at] * (spread[at] - spread[ticks[-1]] >= room)
    axes.set_xticks([places[at] for at in ticks], [texts[at] for at in ticks])
    return places


def _y_axis(axes: Axes, metric: Metric, along: Slice) -> None:
    rows = (row for point in along.points for row in point.rows.values() if metric.key in row)
    # An interval may reach below 0, where no count or time can be.
    if metric.unit not in (SHARE, CHANGE) and not any(row[metric.key].mean < 0 for row in rows):
        axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
    style.scale(axes.yaxis, metric.unit)


def draw_along(axes: Axes, metric: Metric, along: Slice, looks: dict[str, Look]) -> dict[str, Any]:
    """A line for each variant in `looks`, and the bound's. Returns them by name."""
    xs, joined, drawn = _x_axis(axes, along), along.places is not None, {}
    for index, (variant, look) in enumerate(looks.items()):
        means, margins = _series([point.variants[variant] for point in along.points], metric.key)
        aside = 0 if joined else 0.6 * ((index + 0.5) / len(looks) - 0.5)
        look = look if joined else look | {"linestyle": ""}
        places = [x + aside for x in xs]
        drawn[variant] = axes.errorbar(places, means, margins, elinewidth=0.9, **look)
    if any(metric.key in point.bound for point in along.points):
        means, margins = _series([point.bound for point in along.points], metric.key)
        form = ":" if joined else "_"
        drawn[BOUND] = axes.errorbar(xs, means, margins, fmt=form, color=style.INK, lw=1, ms=14)
    _y_axis(axes, metric, along)
    return drawn


def draw_against(
    axes: Axes, y: Metric, x: Metric, along: Slice, looks: dict[str, Look]
) -> dict[str, Any]:
    """One metric against another, with the swept key's value at each mark."""
    drawn: dict[str, Any] = {}
    word = along.key.rpartition(".")[2]
    for variant, look in looks.items():
        rows = [point.variants[variant] for point in along.points]
        # A variant that the key does not concern has the same figures everywhere, so one mark.
        own = {(r.get(x.key), r.get(y.key)): (r, t) for r, t in zip(rows, along.texts, strict=True)}
        rows = [row for row, _ in own.values()]
        (xs, wide), (ys, tall) = _series(rows, x.key), _series(rows, y.key)
        drawn[variant] = axes.errorbar(xs, ys, tall, wide, elinewidth=0.9, **look)
        for (_, text), place in zip(own.values(), zip(xs, ys, strict=True), strict=True):
            if 1 < len(own) <= _MAX_NAMED:
                text = f"{word}={text}" if len(word) == 1 else text
                axes.annotate(text, place, (4, 4), textcoords="offset points", size="small")
    floors = {point.bound.get(y.key, _UNKNOWN).mean for point in along.points}
    if len(floors) == 1 and y.key in along.points[0].bound:
        drawn[BOUND] = axes.axhline(floors.pop(), color=style.INK, linestyle=":", linewidth=1)
    axes.margins(0.14)
    style.scale(axes.xaxis, x.unit)
    style.scale(axes.yaxis, y.unit)
    return drawn


def _chart(stored: Stored, along: Slice, name: str, title: str, more: str, sheet: Sheet) -> Chart:
    caption = f"{about_intervals(stored.summary) or 'One seed, so no intervals.'} {more}"
    return Chart(name, f"{title}, at {along.held}" if along.held else title, caption, sheet)


def _along(stored: Stored, along: Slice, name: str) -> Chart:
    keys = ["saving", "hit_ratio", "latency_mean_ms", "messages"]
    if stored.sized:
        keys = ["byte_saving", "saving", "latency_mean_ms", "link_bytes"]
    known = along.points[0].variants[stored.names[0]]
    keys += ["cost_total", "cost_saving"] * ("cost_total" in known)
    below = 3.8 * max(map(len, along.texts)) * along.slanted
    sheet, looks = Sheet(200 + below), dict(zip(stored.names, LOOKS, strict=False))
    drawn: dict[str, Any] = {}
    for metric in (METRICS[key] for key in keys if key in known or METRICS[key].against):
        axes = sheet.plot(metric.label, shortened(along.name, 50), below)
        drawn |= draw_along(axes, metric, along, looks)
    sheet.legend(list(drawn.values()), list(drawn))
    more = f"The swept key is {along.key}. Savings are against {stored.names[0]}, seed by seed."
    return _chart(stored, along, name, f"By {key_words(along.key)}", more, sheet)


def _trade_off(stored: Stored, along: Slice, name: str) -> Chart:
    sheet, looks, y = Sheet(250), dict(zip(stored.names, LOOKS, strict=False)), "origin_requests"
    second = "link_bytes" if "estimates" in stored.summary else "messages"
    for x in (METRICS["latency_mean_ms"], METRICS[second]):
        drawn = draw_against(sheet.plot(METRICS[y].label, x.label), METRICS[y], x, along, looks)
    sheet.legend(list(drawn.values()), list(drawn))
    title, more = "What fewer origin requests cost", "Lower and further left is better."
    return _chart(stored, along, name, title, more, sheet)
