"""Saving a figure. matplotlib loads slowly, so this module loads it only to draw."""

import contextlib
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO, Final

from ndnlite.errors import writing

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SUFFIXES: Final = (".png", ".svg", ".pdf")
_PNG_DPI: Final = 150
_VARYING_METADATA: Final = {
    "svg": ("Date", "Creator", "Format", "Type"),
    "pdf": ("CreationDate", "Creator", "Producer"),
    "png": (),
}


@contextlib.contextmanager
def plain_text() -> Iterator[None]:
    """Draw and save inside this: a `$` in a user's name then stays a dollar sign."""
    import matplotlib

    with matplotlib.rc_context({"text.parse_math": False}), warnings.catch_warnings():
        # A viewer finds its own glyphs for an SVG.
        warnings.filterwarnings("ignore", r"(Glyph \d+|Matplotlib currently does not support)")
        yield


def save_figure(figure: "Figure", name: Path, into: BinaryIO | None = None) -> None:
    """Write the file `name`, or its bytes `into` a stream, with no date or random identifier."""
    import matplotlib

    kind = name.suffix.lower()[1:]
    with writing(name), plain_text(), matplotlib.rc_context({"svg.hashsalt": name.stem}):
        figure.savefig(
            into or name,
            format=kind,
            dpi=_PNG_DPI if kind == "png" else "figure",
            metadata=dict.fromkeys(_VARYING_METADATA[kind]),
        )


def name_router(axes: "Axes", name: str, point: tuple[float, float], above_pt: float) -> None:
    """Write a router's name above its place on a map."""
    text = name if len(name) <= 28 else f"{name[:18]}…{name[-9:]}"
    offset = (0, above_pt)
    axes.annotate(text, point, offset, textcoords="offset points", ha="center", fontsize=8)
