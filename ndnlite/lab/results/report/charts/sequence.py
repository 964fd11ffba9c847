"""The events of `ndnlite explain` as a sequence diagram."""

import textwrap
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Final, NamedTuple

from matplotlib.axes import Axes

from ndnlite.lab.figures import save_figure
from ndnlite.lab.results.comparison import printable
from ndnlite.lab.results.report.charts import style
from ndnlite.lab.results.report.charts.sheet import PANEL_WIDTH, Chart, Sheet, text_width
from ndnlite.lab.results.report.charts.style import COLOURS, INK
from ndnlite.lab.results.report.names import labels, shortened
from ndnlite.lab.results.stored import Stored

MAX_STEPS: Final = 160
_MAX_LINES: Final = 40  # In one panel, like the lifelines.
_MAX_LIFELINES: Final = 10
_LETTERS: Final = 30  # Of a note's line, which then fits on one side of any lifeline.
# Lengths are in points.
_LINE: Final = 13
_TIMES: Final = 52
_WIDTH: Final = PANEL_WIDTH - _TIMES - 16
_TEXT: Final = 8
_TABLES: Final = ("cs", "pit", "fib", "crt", "ccs")
_COLOURS: Final = {"interest": COLOURS[1], "data": COLOURS[3], "nack": COLOURS[2]}
_OTHER: Final = COLOURS[7]

Event = Mapping[str, Any]
Lifeline = tuple[str, bool]  # A name, and whether it is an application's and not a router's.


class Step(NamedTuple):
    """An arrow between two lifelines, or a note on one."""

    time_s: float
    lifelines: tuple[Lifeline, ...]
    lines: list[str]
    colour: str = INK


def steps(events: Sequence[Event]) -> Iterator[Step]:
    names = list(dict.fromkeys(event["name"] for event in events))[:MAX_STEPS]
    # Where a prefix has several names, an arrow says which it carries.
    short = dict(zip(names, labels(names, 14), strict=True)) if len(names) > 1 else {}
    for event in events:
        kind, router = event["event"], (event["router"], False)
        if kind in ("sent", "received"):
            peer, packet = (event["peer"], bool(event.get("app"))), event["packet"]
            if kind == "sent" or peer[1]:  # Between routers, the sender's arrow shows it.
                ends = (router, peer) if kind == "sent" else (peer, router)
                words = f"{packet} {short.get(event['name'], '')}".strip()
                yield Step(event["time_s"], ends, [words], _COLOURS.get(packet, _OTHER))
        else:
            word = kind.upper() if kind in _TABLES else kind * (kind != "note")
            note = shortened(": ".join(filter(None, (word, event["text"]))) or kind, 5 * _LETTERS)
            yield Step(event["time_s"], (router,), textwrap.wrap(note, _LETTERS))


def _panels(found: list[Step]) -> list[list[Step]]:
    panels: list[list[Step]] = [[]]
    for step in found:
        own = [*panels[-1], step]
        lifelines = {lifeline for each in own for lifeline in each.lifelines}
        if sum(len(each.lines) for each in own) > _MAX_LINES or len(lifelines) > _MAX_LIFELINES:
            panels.append([])
        panels[-1].append(step)
    return panels


def _draw_step(axes: Axes, step: Step, xs: list[float], y: float) -> None:
    words = "\n".join(map(printable, step.lines))
    look: dict[str, Any] = {"size": _TEXT, "bbox": {"fc": style.PAPER, "ec": "none", "pad": 0.3}}
    if len(xs) == 2:
        head = ">" if xs[1] > xs[0] else "<"
        tip = xs[1] + (-2.5 if head == ">" else 2.5)
        line: dict[str, Any] = {"color": step.colour, "linewidth": 1.1, "zorder": 4}
        axes.plot([xs[0], tip], [y + 0.85] * 2, marker=head, markevery=[1], **line)
        axes.text(sum(xs) / 2, y + 0.65, words, ha="center", color=step.colour, **look)
    else:
        axes.plot(xs, [y + 0.55], "o", color=INK, markersize=3, zorder=4)
        left = xs[0] + 5 + text_width(step.lines, _TEXT) > _WIDTH + 12
        side = "right" if left else "left"
        axes.text(xs[0] + (-5 if left else 5), y + 0.2, words, ha=side, va="top", **look)


def _sheet(found: list[Step]) -> Sheet:
    order = list(dict.fromkeys(lifeline for step in found for lifeline in step.lifelines))
    order.sort(key=lambda lifeline: {("user", True): -1, ("origin", True): 1}.get(lifeline, 0))
    names = dict(zip(order, labels([name for name, _ in order], 14), strict=True))
    panels = _panels(found)
    lines = max(sum(len(step.lines) for step in panel) for panel in panels) + 0.3
    top = 16 + 0.55 * text_width(list(names.values()))
    sheet = Sheet(top + _LINE * lines + 8)
    for panel in panels:
        axes = sheet.panel(_TIMES, top, 8)
        axes.set(xlim=(0, _WIDTH), ylim=(lines, 0))
        axes.set_axis_off()
        lifelines = [
            lifeline for lifeline in order if any(lifeline in step.lifelines for step in panel)
        ]
        places = {
            lifeline: (_WIDTH - 24) * (at + 0.3) / (len(lifelines) - 0.4)
            for at, lifeline in enumerate(lifelines)
        }
        axes.vlines(list(places.values()), 0, lines, color=style.FAINT, linewidth=1.2)
        for lifeline, x in places.items():
            axes.text(
                x - 4, -0.25, names[lifeline], rotation=35, rotation_mode="anchor", size=_TEXT + 1
            )
        axes.text(-6, -0.25, "ms", ha="right", size=_TEXT)
        y, shown = 0, ""
        for step in panel:
            if (time := f"{1000 * (step.time_s - found[0].time_s):,.1f}") != shown:
                axes.text(-6, y + 0.2, shown := time, ha="right", va="top", size=_TEXT)
            _draw_step(axes, step, [places[lifeline] for lifeline in step.lifelines], y)
            y += len(step.lines)
    return sheet


def chart(stored: Stored) -> Chart | None:
    if not stored.explained or not (found := list(steps(stored.explained["events"]))):
        return None
    caption = (
        f"Under {stored.explained['variant']}, from {found[0].time_s:,.3f} s on. Time runs down, "
        "not to scale. Arrows are packets, and dots are what a router found or did."
    )
    if len(found) > MAX_STEPS or stored.explained.get("truncated"):
        caption += f" Only the first {min(len(found), MAX_STEPS)} steps are drawn."
    title = f"The requests for {stored.explained['name']}"
    return Chart("sequence", title, caption, _sheet(found[:MAX_STEPS]))


def draw(events: Sequence[Event], path: Path) -> None:
    """Write a figure of the first MAX_STEPS steps. The path's ending gives its format."""
    found = list(steps(events))
    with style.house_style():
        sheet = _sheet(found[:MAX_STEPS])
        sheet.arrange(f"The first {MAX_STEPS} of {len(found):,} steps" * (len(found) > MAX_STEPS))
        save_figure(sheet.figure, path)
