"""How every figure looks."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Final

import matplotlib.style
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ndnlite.lab.figures import plain_text
from ndnlite.lab.results.metrics import BYTES, CHANGE, COUNT, SHARE, Unit, bytes_text

# page.css has a counterpart for each colour that would not show in its dark theme.
INK: Final = "#1f2933"
FAINT: Final = "#d9dee3"
PAPER: Final = "#ffffff"
# The baseline is grey. The next six are Okabe and Ito's, which most colour-blind readers can part.
COLOURS: Final = (
    *("#7b8794", "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"),
    *("#5b3a9e", "#8c510a", "#9bb300", "#b0124f", "#00525c"),
)
MARKERS: Final = "os^Dv<>PXph*"
Look = dict[str, Any]  # Of one variant's line, as matplotlib's keywords.
LOOKS: Final[list[Look]] = [
    {"color": colour, "marker": marker, "linestyle": "-"}
    for colour, marker in zip(COLOURS, MARKERS, strict=True)
]
_SETTINGS: Final[dict[Any, Any]] = {
    "svg.fonttype": "none",
    "pdf.fonttype": 42,  # Publishers refuse Type 3.
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Arial"],
    "font.size": 9.5,
    "text.color": INK,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.facecolor": "none",
    "axes.labelcolor": INK,
    "axes.edgecolor": "#9aa5b1",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e8ebee",
    "xtick.color": "#52606d",
    "ytick.color": "#52606d",
    "ytick.left": False,
    "legend.frameon": False,
    "legend.handletextpad": 0.2,
    "legend.columnspacing": 1.2,
    "lines.linewidth": 1.6,
    "lines.markersize": 4.5,
}


@contextmanager
def house_style(*changes: dict[Any, Any]) -> Iterator[None]:
    """The same figures whatever the user's matplotlibrc says."""
    with matplotlib.style.context(["default", _SETTINGS, *changes]), plain_text():
        yield


def short_number(value: float) -> str:
    for size, suffix in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if abs(value) >= size:
            return f"{value / size:.4g}{suffix}"
    return f"{value:.4g}"


def _percent(share: float) -> str:
    return f"{round(100 * share, 6):g}%"


_TICKS: Final[dict[Unit, Callable[[float], str]]] = {
    SHARE: _percent,
    CHANGE: _percent,
    BYTES: bytes_text,
}


def scale(axis: Axis, unit: Unit = COUNT, whole: bool = False, ticks: int = 5) -> None:
    """Round ticks in this unit. They are few, since ticks are the dearest thing to draw."""
    axis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 2.5, 5, 10], integer=whole))
    text = _TICKS.get(unit, short_number)
    axis.set_major_formatter(FuncFormatter(lambda at, _: "−" * bool(at < 0) + text(abs(at))))
