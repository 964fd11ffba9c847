"""A figure as panels of one size, and how it becomes the same bytes each time.

The files have two panels to a row. The page takes them apart, so that a phone shows one below the
other, each at a size that can be read. The margins are fixed, because matplotlib's layout engines
take as long as drawing does.
"""

import io
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Final, NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from matplotlib.transforms import ScaledTranslation

from ndnlite.lab.figures import save_figure
from ndnlite.lab.results.report.charts.fonts import use_small_fonts
from ndnlite.lab.results.report.names import labels

# All lengths are in points.
PANEL_WIDTH: Final = 350
LINE: Final = 14.5  # Of text.
TITLE: Final = 25
_RIGHT: Final = 16
_GAP: Final = 5


class Piece(NamedTuple):
    """A panel or the legend: its group in the SVG, and its place from the top left."""

    group: str
    x: float
    y: float
    width: float
    height: float


def text_width(texts: Sequence[str], size: float | None = None) -> float:
    """Of the widest."""
    font = FontProperties(size=size)
    sizes = (text_to_path.get_text_width_height_descent(text, font, False) for text in texts)
    return max((own[0] for own in sizes), default=0.0)


class Sheet:
    """The panels of one figure, below their legend."""

    def __init__(self, height: float, width: float = PANEL_WIDTH) -> None:
        """The size is that of one panel, with its title and its axes' labels."""
        self.figure = Figure(dpi=72)
        self._width, self._height = width, height
        self._margins: list[tuple[float, float, float]] = []  # Left, top and bottom.
        self._legend_height = 0.0

    def panel(self, left: float, top: float, bottom: float) -> Axes:
        """The lengths are its margins."""
        self._margins.append((left, top, bottom))
        return self.figure.add_axes((0, 0, 1, 1), gid=f"piece-{len(self._margins) - 1}")

    def name(self, axes: Axes, title: str, xlabel: str = "") -> Axes:
        left, _, bottom = self._margins[self.figure.axes.index(axes)]
        self.write(axes, (0, 1), (2 - left, 9), title, size=10.5)
        self.write(axes, (0.5, 0), (0, 2 * _GAP - bottom), xlabel, ha="center")
        return axes

    def plot(self, title: str = "", xlabel: str = "", below: float = 0) -> Axes:
        """A panel for lines, with further room `below` for slanted labels."""
        axes = self.panel(50, TITLE, 40 + below)
        axes.grid(axis="y")
        return self.name(axes, title, xlabel)

    def rows(self, title: str, names: Sequence[str], bottom: float = _GAP) -> Axes:
        """A panel with a row for each name, from the top down, and no axis but for that."""
        left = min(text_width(names) + 2 * _GAP, 0.6 * self._width)
        axes = self.name(self.panel(left, TITLE if title else _GAP, bottom), title)
        axes.set_ylim(len(names) - 0.5, -0.5)
        axes.yaxis.set_visible(False)
        for row, name in enumerate(names):
            place = 0, 1 - (row + 0.5) / len(names)
            self.write(axes, place, (-_GAP, 0), name, ha="right", va="center_baseline")
        return axes

    def write(
        self,
        axes: Axes,
        at: tuple[float, float],
        offset: tuple[float, float],
        text: str,
        **look: Any,
    ) -> None:
        """At shares of the panel's sides. Titles and ticks cost several times as much."""
        if text:
            moved = ScaledTranslation(offset[0] / 72, offset[1] / 72, self.figure.dpi_scale_trans)
            axes.text(*at, text, transform=axes.transAxes + moved, **look)

    def legend(self, handles: Sequence[Any], names: Sequence[str]) -> None:
        # matplotlib may leave out a name that starts with an underscore.
        texts = [f" {label}" for label in labels(names)]
        rows = math.ceil(len(texts) / max(1, PANEL_WIDTH // (text_width(texts) + 30)))
        self._legend_height = LINE * rows + 2 * _GAP
        columns = math.ceil(len(texts) / rows)
        look: dict[str, Any] = {"borderaxespad": 0, "handlelength": 1.6, "loc": "upper left"}
        self.figure.legend(handles, texts, ncols=columns, **look).set_gid("piece-legend")

    def arrange(self, note: str = "") -> list[Piece]:
        """Give the figure its size, and each panel its place. A `note` goes below them all."""
        columns = min(len(self._margins), 2)
        wide, above = columns * self._width, self._legend_height
        tall = above + math.ceil(len(self._margins) / columns) * self._height + LINE * bool(note)
        self.figure.set_size_inches(wide / 72, tall / 72)
        pieces = [Piece("piece-legend", 0, 0, PANEL_WIDTH, above)] if above else []
        for at, (left, top, bottom) in enumerate(self._margins):
            x, y = at % columns * self._width, above + at // columns * self._height
            pieces.append(Piece(f"piece-{at}", x, y, self._width, self._height))
            width, height = self._width - left - _RIGHT, self._height - top - bottom
            place = (x + left) / wide, 1 - (y + top + height) / tall, width / wide, height / tall
            self.figure.axes[at].set_position(place)
        if note:
            self.figure.text(2 / wide, _GAP / tall, note, size="small")
        return pieces


@dataclass(frozen=True)
class Chart:
    """A figure of the report before it is rendered, with its title and caption."""

    name: str  # Of its files.
    title: str
    caption: str
    sheet: Sheet


def render(figure: Figure, name: str) -> tuple[bytes, bytes]:
    """SVG and PDF."""
    svg, pdf = io.BytesIO(), io.BytesIO()
    save_figure(figure, Path(f"{name}.svg"), svg)
    with use_small_fonts(figure):
        save_figure(figure, Path(f"{name}.pdf"), pdf)
    return svg.getvalue(), pdf.getvalue()
