"""Small copies of the figures' fonts. Embedding a whole font's subset takes longer than drawing."""

import io
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Final

from fontTools import subset
from matplotlib.figure import Figure
from matplotlib.font_manager import findfont
from matplotlib.text import Text

from ndnlite.errors import writing

_LATIN: Final = frozenset(map(chr, [*range(0x20, 0x7F), *range(0xA0, 0x100)])) | set("…−≈–’“”")


@lru_cache(maxsize=8)
def latin_part(path: str) -> bytes:
    options = subset.Options(glyph_names=True, recommended_glyphs=True, legacy_kern=True)
    options.drop_tables += ["GPOS", "GSUB", "GDEF", "MATH", "FFTM"]
    with subset.load_font(path, options) as font:
        subsetter = subset.Subsetter(options)
        subsetter.populate(text="".join(_LATIN))
        subsetter.subset(font)
        small = io.BytesIO()
        font.save(small)
    return small.getvalue()


def _texts(figure: Figure) -> Iterator[Text]:
    """`findobj` would make the ticks of every hidden axis, which takes a sixth of all drawing."""
    yield from figure.texts
    for legend in figure.legends:
        yield from legend.texts
    for axes in figure.axes:
        yield from axes.texts
        for axis in (axes.xaxis, axes.yaxis):
            if axes.axison and axis.get_visible():
                yield from (axis.label, *(tick.label1 for tick in axis.majorTicks))


def use_small_fonts(figure: Figure) -> TemporaryDirectory[str]:
    """For the texts that they cover. The figure needs the folder for as long as it is drawn."""
    folder = TemporaryDirectory(prefix="ndnlite-fonts-")
    for text in _texts(figure):
        if text.get_text() and _LATIN.issuperset(text.get_text().replace("\n", "")):
            # findfont remembers its argument, which must therefore never change.
            whole = findfont(text.get_fontproperties().copy())
            properties = text.get_fontproperties().copy()
            small = Path(folder.name, Path(whole).name)
            if not small.exists():
                with writing(small):
                    small.write_bytes(latin_part(str(whole)))
            properties.set_file(small)
            text.set_fontproperties(properties)
    return folder
