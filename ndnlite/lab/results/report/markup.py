"""The page's tables, figures and notices as HTML. Users' text stays text."""

import base64
import html
import re
from collections.abc import Iterable, Sequence
from typing import Any, Final
from xml.etree import ElementTree

from ndnlite.lab.results.comparison import Table, printable
from ndnlite.lab.results.folder import csv_text
from ndnlite.lab.results.report.charts.catalogue import Drawn
from ndnlite.lab.results.report.charts.sheet import PANEL_WIDTH

_MAX_NOTICES: Final = 12
_PAGE_LETTERS: Final = 104  # What fits across A4, counting two between columns.
_PHONE_LETTERS: Final = 46
_NAME_LETTERS: Final = 16
_PHONE_NAME_LETTERS: Final = 12
_WORD_LETTERS: Final = 13
_SHORT_TABLE: Final = 12  # Rows. It is printed on one page.
_LONG_TABLE: Final = 40  # It scrolls below its heading.
_BREAK: Final = re.compile(r" (?=[±(])")  # Where a figure's line may be broken.
_TYPES: Final = {"svg": "image/svg+xml", "pdf": "application/pdf", "csv": "text/csv"}
_COLOUR: Final = re.compile(r"(fill|stroke): #([0-9a-f]{6})")


def text(value: object) -> str:
    return html.escape(printable(str(value)))


def aside(words: str) -> str:
    return f'<p class="aside">{text(words)}</p>\n'


def notice(kind: str, title: str, items: Iterable[str] = ()) -> str:
    listed = list(items)
    if len(listed) > _MAX_NOTICES:
        listed[_MAX_NOTICES:] = [f"summary.json has {len(listed) - _MAX_NOTICES} more"]
    bullets = "".join(f"<li>{text(item)}</li>" for item in listed)
    body = f"<ul>{bullets}</ul>" if listed else ""
    return f'<div class="notice {kind}"><strong>{text(title)}</strong>{body}</div>\n'


def cards(found: Iterable[tuple[str, str, str]]) -> str:
    """Each has a title, a large figure and a small remark."""
    boxes = "".join(
        f'<div class="card"><b>{text(title)}</b><strong>{text(big)}</strong>{text(small)}</div>'
        for title, big, small in found
    )
    return f'<div class="cards">{boxes}</div>\n'


def save_links(name: str, **contents: bytes) -> str:
    """The files are in the links, so these work wherever the page is sent."""
    links = (
        f'<a download="{text(name)}.{kind}" href="data:{_TYPES.get(kind, "text/plain")};base64,'
        f'{base64.b64encode(content).decode()}">{kind.upper()}</a>'
        for kind, content in contents.items()
    )
    return f'<span class="save">Save as {" or ".join(links)}</span>'


def _widths(table: Table, name_letters: int) -> list[int]:
    """The least that each column needs, in letters."""
    widths = []
    for at, column in enumerate(table.columns):
        longest = max(
            (len(own) for row in table.cells for own in _BREAK.split(row[at].text)), default=0
        )
        longest = min(longest, name_letters) if at < table.names else longest
        word = max(map(len, column.title.split()), default=0)
        widths.append(2 + max(longest, min(word, _WORD_LETTERS)))
    return widths


def _csv(table: Table) -> bytes:
    """Unrounded numbers in plain units, and a further column for the intervals of a figure."""
    rows: list[dict[str, Any]] = [{} for _ in table.cells]
    for at, column in enumerate(table.columns):
        cells = [row[at] for row in table.cells]
        for row, cell in zip(rows, cells, strict=True):
            row[column.title] = (
                cell.value.mean if cell.value else cell.text if at < table.names else None
            )
        if any(cell.value and cell.value.margin for cell in cells):
            for row, cell in zip(rows, cells, strict=True):
                row[f"{column.title} ±"] = cell.value and cell.value.margin
    return csv_text(rows).encode("utf-8-sig", "backslashreplace")


def _kinds(words: str, is_name: bool) -> str:
    """A cell's classes. Only a long word may be broken, or a narrow column would break them all."""
    loose = max(map(len, words.split()), default=0) > _WORD_LETTERS
    return f' class="{"name " * is_name}{"loose" * loose}"' if is_name or loose else ""


def _grid(table: Table, columns: list[int], chosen: Sequence[int]) -> str:
    titles = [column.title for column in table.columns]

    def cell(at: int, words: str) -> str:
        start = f'<td data-title="{text(titles[at])}"'
        if at < table.names:
            return f"{start}{_kinds(words, True)}>{text(words)}</td>"
        first, *others = map(text, _BREAK.split(re.sub(r"^-(?=\d)", "−", words)))
        return f"{start}>{first}{''.join(f' <small>{own}</small>' for own in others)}</td>"

    breakable = [re.sub(r"[_.]", r"\g<0><wbr>", text(title)) for title in titles]
    head = "".join(
        f"<th{_kinds(titles[at], at < table.names)}>{breakable[at]}</th>" for at in columns
    )
    body = "".join(
        f"<tr{' class=chosen' * (number in chosen)}>"
        f"{''.join(cell(at, row[at].text) for at in columns)}</tr>\n"
        for number, row in enumerate(table.cells)
    )
    return f"<table><thead><tr>{head}</tr></thead><tbody>\n{body}</tbody></table>"


def table(table: Table, chosen: Sequence[int] = ()) -> str:
    """`chosen` are the rows to mark. On a phone, each row of a wide table becomes a card."""
    parts = table.parts(_widths(table, _NAME_LETTERS), _PAGE_LETTERS)
    kinds = "scroll" + " wide" * (sum(_widths(table, _PHONE_NAME_LETTERS)) > _PHONE_LETTERS)
    kinds += " long" * (len(table.cells) > _LONG_TABLE) + " short" * (
        len(table.cells) <= _SHORT_TABLE
    )
    unbroken = sum(2 + max(map(len, own)) for own in zip(*table.rows, strict=True))
    kinds += " stacked" * (unbroken > 0.75 * _PAGE_LETTERS)
    grids = "".join(f'<div class="{kinds}">{_grid(table, own, chosen)}</div>' for own in parts)
    grids *= bool(table.cells)
    return (
        f'<div class="table" id="table-{text(table.name)}"><h3>{text(table.title)}</h3>\n'
        f'<p class="aside">{text(table.caption)} {save_links(table.name, csv=_csv(table))}</p>\n'
        f"{grids}</div>\n"
    )


def _for_the_page(element: ElementTree.Element) -> str:
    for own in element.iter():
        own.tag = own.tag.rpartition("}")[2]
        if target := own.attrib.pop("{http://www.w3.org/1999/xlink}href", None):
            own.set("href", target)
        if own.tag == "g":  # These would repeat from figure to figure, and nothing refers to them.
            own.attrib.pop("id", None)
        if "style" in own.attrib:  # The dark theme replaces some colours.
            own.set("style", _COLOUR.sub(r"\1: var(--c\2, #\2)", own.attrib["style"]))
        own.tail = None
    return ElementTree.tostring(element, encoding="unicode")


def figure(chart: Drawn) -> str:
    """Each panel is a picture of its own, which the page arranges for its width."""
    drawing = ElementTree.fromstring(chart.svg)
    groups = {group.get("id"): group for group in drawing.iterfind("{*}g/{*}g")}
    shared = "".join(_for_the_page(own) for own in drawing.iterfind("{*}defs/*[@id]"))
    pictures = ""
    for piece in chart.pieces:
        box = " ".join(f"{length:.1f}" for length in piece[1:])
        kind = "legend" if piece.group == "piece-legend" else "panel"
        pictures += f'<svg class="{kind}" viewBox="{box}"><defs>{shared}</defs>'
        pictures += f"{_for_the_page(groups[piece.group])}</svg>\n"
        shared = ""
    wide = any(piece.x + piece.width > PANEL_WIDTH for piece in chart.pieces)
    return (
        f'<figure id="{chart.name}" class="{"wide" * wide}"><h3>{text(chart.title)}</h3>\n'
        f"<figcaption>{text(chart.caption)} {save_links(chart.name, svg=chart.svg, pdf=chart.pdf)}"
        f'</figcaption>\n<div class="drawing">{pictures}</div></figure>\n'
    )
