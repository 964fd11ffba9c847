"""Tables and figures as LaTeX that pdflatex takes with `booktabs` and `graphicx` alone."""

import re
import textwrap
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from typing import Final

from ndnlite.lab.results.comparison import VARIANT, Cell, Table, printable
from ndnlite.lab.results.report.names import labels

_COLUMN_LETTERS: Final = 56  # At \footnotesize, in 3.3 inches, counting two between columns.
_PAGE_LETTERS: Final = 118
_HEADING_LETTERS: Final = 11
_NAME_LETTERS: Final = 32
_ROWS: Final = 48  # On one page.
_SIGNS: Final = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    **{sign: f"{{{sign}}}" for sign in "[]*`"},  # After \\ or !, these would mean something.
    **{"\\": r"\textbackslash{}", "^": r"\^{}", "~": r"\~{}", "|": r"\textbar{}", '"': "''"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "…": r"\dots{}", "–": "--", "−": "$-$"},
    **{"±": r"$\pm$\,", "→": r"$\rightarrow$", "’": "'", "“": "``", "”": "''"},
    **{sign: sign for sign in "ßæÆœŒøØłŁ"},
}
_ACCENTS: Final = "\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327"  # LaTeX's own font has these.
_GREEK: Final = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"  # Those that LaTeX has a name for.
_DOCUMENT: Final = r"""\documentclass[twocolumn]{article}
\usepackage[textwidth=6.85in, columnsep=0.25in, textheight=9.25in]{geometry}
\usepackage{booktabs, graphicx}
\begin{document}
\suppressfloats
\section*{%s}
%s
%s\end{document}
"""


def _letter(letter: str) -> str:
    if letter in _SIGNS or letter.isascii():
        return _SIGNS.get(letter, letter)
    if letter in _GREEK:
        name = unicodedata.name(letter).split()[-1].replace("LAMDA", "LAMBDA")
        return f"$\\{name.capitalize() if letter.isupper() else name.lower()}$"
    parts = unicodedata.normalize("NFD", letter)
    if ord(letter) < 0x180 and len(parts) == 2 and parts[0].isascii() and parts[1] in _ACCENTS:
        return letter
    return f"{{[}}U+{ord(letter):04X}{{]}}"


def text(words: str) -> str:
    """A letter that pdflatex would refuse is written as its code point."""
    return "".join(map(_letter, unicodedata.normalize("NFC", printable(words))))


def _figure(cell: Cell) -> str:
    return text(re.sub(r"^-(?=\d)", "−", cell.text)) if cell.text != "-" else "--"


def _float(kind: str, caption: str, label: str, body: str) -> str:
    """A table's caption goes above it, and a figure's below."""
    named = f"\\caption{{{text(caption)}}}\n\\label{{{label}}}\n"
    inside = named + body if kind.startswith("table") else body + named
    return f"\\begin{{{kind}}}[tp]\n\\centering\n{inside}\\end{{{kind}}}\n"


def _tabular(sides: str, head: Iterable[str], rows: Iterable[str]) -> str:
    lines = "".join(row + " \\\\\n" for row in rows)
    return (
        "\\footnotesize\\setlength{\\tabcolsep}{4pt}\\smallskip\n"
        "\\resizebox{\\ifdim\\width>\\linewidth\\linewidth\\else\\width\\fi}{!}{%\n"
        f"\\begin{{tabular}}{{@{{}}{sides}@{{}}}}\n\\toprule\n{' & '.join(head)} \\\\\n"
        f"\\midrule\n{lines}\\bottomrule\n\\end{{tabular}}}}\n"
    )


def _heading(lines: Sequence[str], side: str) -> str:
    stacked = "\\\\".join(map(text, lines))
    return (
        stacked
        if len(lines) < 2
        else f"\\begin{{tabular}}[b]{{@{{}}{side}@{{}}}}{stacked}\\end{{tabular}}"
    )


def _floats(table: Table, remark: str) -> Iterator[str]:
    columns, headings, widths = [], [], []
    # The swept keys' values are written once for each point, and again on a new page.
    keys = next((at for at, own in enumerate(table.columns) if own.title == VARIANT.title), 0)
    points = [row[:keys] for row in table.cells]
    firsts = [not at % _ROWS or point != points[at - 1] for at, point in enumerate(points)]
    for at, cells in enumerate(zip(*table.cells, strict=True)):
        words = [cell.text for cell in cells]
        if at < table.names:
            distinct = list(dict.fromkeys(words))
            short = dict(zip(distinct, labels(distinct, _NAME_LETTERS), strict=True))
            words = [short[own] for own in words]
        if at < keys:
            words = [own * is_first for own, is_first in zip(words, firsts, strict=True)]
        columns.append(list(map(text, words) if at < table.names else map(_figure, cells)))
        longest = max(map(len, words))
        headings.append(textwrap.wrap(table.columns[at].title, max(longest, _HEADING_LETTERS)))
        widths.append(2 + max([longest, *map(len, headings[-1])]))
    number = 0
    for start in range(0, len(table.cells), _ROWS):
        yield "\\clearpage\n" * bool(start)  # LaTeX holds only so many floats back.
        for part in table.parts(widths, _PAGE_LETTERS):
            sides = "".join("l" if at < table.names else "r" for at in part)
            head = [_heading(headings[at], side) for at, side in zip(part, sides, strict=True)]
            rows = [
                "\\addlinespace[2pt]\n" * (firsts[row] and row > start)
                + " & ".join(columns[at][row] for at in part)
                for row in range(start, min(start + _ROWS, len(firsts)))
            ]
            kind = "table" + "*" * (sum(widths[at] for at in part) > _COLUMN_LETTERS)
            caption = f"{table.title}, continued." if number else f"{table.title}. {table.caption}"
            label = f"tab:{table.name}" + f"-{number + 1}" * bool(number)
            yield _float(kind, f"{caption} {remark}".strip(), label, _tabular(sides, head, rows))
            number += 1


def table(table: Table, remark: str) -> str:
    """One float, or several for a table that is wider or longer than a page."""
    return "% Needs \\usepackage{booktabs, graphicx}\n" + "".join(_floats(table, remark))


def figure(name: str, caption: str) -> str:
    return _float("figure", caption, f"fig:{name}", f"\\includegraphics{{{name}.pdf}}\n")


def document(title: str, start: str, parts: Sequence[str]) -> str:
    """Two columns of 3.3 inches, with the files that are named in `parts`."""
    inputs = "".join(
        f"\\input{{{name}}}\n" + "\\clearpage\n" * (at % 20 == 19) for at, name in enumerate(parts)
    )
    return _DOCUMENT % (text(title), text(start), inputs)
