"""How every figure looks, and how it becomes the same bytes each time."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Final

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ndnlite.lab.figures import plain_text, save_figure
from ndnlite.lab.results.comparison import printable
from ndnlite.lab.results.report.fonts import use_small_fonts

WIDTH: Final = 10.0
_LEGEND_ROW: Final = 0.19  # In inches, like the width.
INK: Final = "#1f2933"
FAINT: Final = "#d9dee3"
# The baseline is grey. The next six are Okabe and Ito's, which most colour-blind readers can part.
COLOURS: Final = (
    *("#7b8794", "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"),
    *("#5b3a9e", "#8c510a", "#9bb300", "#b0124f", "#00525c"),
)
MARKERS: Final = "os^Dv<>PXph*"
_SETTINGS: Final[dict[Any, Any]] = {
    "svg.fonttype": "none",
    "pdf.fonttype": 42,  # Publishers refuse Type 3.
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Helvetica", "Arial"],
    "font.size": 9,
    "text.color": INK,
    "axes.titlesize": 9.5,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.labelcolor": INK,
    "axes.edgecolor": "#9aa5b1",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e8ebee",
    "xtick.color": "#52606d",
    "ytick.color": "#52606d",
    "legend.frameon": False,
    "lines.linewidth": 1.6,
}


@dataclass(frozen=True)
class Chart:
    """A figure of the report before it is rendered, with its title and caption."""

    name: str  # Of its files.
    title: str
    caption: str
    figure: Figure


@contextmanager
def house_style() -> Iterator[None]:
    """The same figures whatever the user's matplotlibrc says."""
    with matplotlib.style.context(["default", _SETTINGS]), plain_text():
        yield


def new_figure(height: float) -> Figure:
    return Figure(figsize=(WIDTH, height), layout="constrained")


def render(chart: Chart) -> tuple[bytes, bytes]:
    """SVG and PDF."""
    svg, pdf = io.BytesIO(), io.BytesIO()
    if engine := chart.figure.get_layout_engine():
        engine.execute(chart.figure)
    chart.figure.set_layout_engine(None)  # With one, even idle, each file is drawn twice.
    save_figure(chart.figure, Path(f"{chart.name}.svg"), svg)
    with use_small_fonts(chart.figure):
        save_figure(chart.figure, Path(f"{chart.name}.pdf"), pdf)
    return svg.getvalue(), pdf.getvalue()


def warm_up() -> None:
    """Load all that the first figure would."""
    with house_style():
        figure = new_figure(1.0)
        figure.add_subplot(title="0", xticks=[0], yticks=[])
        render(Chart("warm-up", "", "", figure))


def label(text: str, limit: int = 28) -> str:
    """A user's name, short enough for a figure. Names often differ only at the end."""
    text = printable(text)
    return text if len(text) <= limit else f"{text[: limit // 2]}…{text[1 - limit // 2 :]}"


def short_number(value: float, _position: object = None) -> str:
    for size, suffix in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if abs(value) >= size:
            return f"{value / size:.4g}{suffix}"
    return f"{value:.4g}"


def counting(axis: Any, ticks: int = 5, whole: bool = False) -> None:
    axis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 5, 10], integer=whole))
    axis.set_major_formatter(FuncFormatter(short_number))


def name_rows(axes: Axes, names: Sequence[str]) -> None:
    axes.set_yticks(range(len(names)), [label(name) for name in names], color=INK)
    axes.tick_params(axis="y", length=0)
    axes.set_ylim(len(names) - 0.5, -0.5)


def legend(figure: Figure, handles: Sequence[Any], names: Sequence[str]) -> None:
    # matplotlib may leave out a name that starts with an underscore.
    texts = [f" {label(name)}" for name in names]
    columns = max(1, min(len(texts), 125 // (6 + max(map(len, texts)))))
    figure.set_figheight(figure.get_figheight() + _LEGEND_ROW * ((len(texts) - 1) // columns))
    figure.legend(handles, texts, loc="outside lower center", ncols=columns, handletextpad=0.3)
