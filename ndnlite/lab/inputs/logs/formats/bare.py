"""Tables without a header, told apart by their rows: `time id size`, lone ids, and others."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import Final, get_args

from ndnlite.errors import InputError
from ndnlite.lab.inputs.logs.columns import cells, evidence, times
from ndnlite.lab.inputs.logs.columns.evidence import most
from ndnlite.lab.inputs.logs.columns.roles import fixed
from ndnlite.lab.inputs.logs.formats.delimited import SEPARATORS, Delimited, cells_of
from ndnlite.lab.inputs.logs.settings import Format
from ndnlite.lab.inputs.logs.source import TEXT, Columns, Section, Source
from ndnlite.reading.table import MAX_TITLE_LINES, is_comment
from ndnlite.reading.values import shown

_LAYOUTS: Final = {
    "ids": {"name": 0},
    "time-id": {"time": 0, "name": 1},
    "time-id-size": {"time": 0, "name": 1, "size": 2},
    "time-router-name": {"time": 0, "router": 1, "name": 2},
    "twitter": {"time": 0, "name": 1, "size": 3, "client": 4, "method": 5},
    "time-client-name": {"time": 0, "client": 1, "name": 2},
    "ratings": {"time": 3, "name": 1, "client": 0},
    "table": {},
}

_BRACKETED_TIME: Final = r"(^| )\[([0-9]{2}/[A-Za-z]{3}/[0-9]{4}:[0-9:.]+ [-+][0-9]{4})\]( |$)"

_Sample = list[list[str]]


def read(source: Source) -> Iterator[Section]:
    if source.settings.format != "ids" and re.search(_BRACKETED_TIME, source.sample[-1][1]):
        quoted = TEXT.str.replace(_BRACKETED_TIME, '${1}"${2}"${3}')  # So that it is one cell.
        source.take(block.with_columns(quoted) for block in source.blocks())
    data = [line for line in source.sample if not is_comment(line[1])]
    if not data:
        return
    wanted: str = source.settings.format
    separator, width = ("\n", 1) if wanted == "ids" else _shape([line for _, line in data[:200]])
    split = [(number, cells_of(line, separator)) for number, line in data]
    split = [(number, row) for number, row in split if row]
    if not split:
        return
    sample = [row for _, row in split if len(row) == width]
    first = next(number for number, row in split if len(row) == width)
    names = [f"column {number}" for number in range(1, width + 1)]
    # A short file among others has too few rows to show what they have shown.
    key = ("", str(width))
    if key not in source.reading.chosen:
        source.reading.chosen[key] = _columns(source, first, names, sample)
    columns = source.reading.chosen[key]
    start = _start(source, split, width, columns)
    yield Delimited(source, start, separator, width, []).section(columns.layout, columns)


def _columns(source: Source, line: int, names: list[str], sample: _Sample) -> Columns:
    layout: str = source.settings.format
    if layout in ("auto", "table"):
        if "name" in source.settings.given_columns():
            layout = "table"
        elif places := _of_web_log(source, names, sample):
            requests = evidence.is_request(sample[0][places["name"]])
            return fixed(source, names, places, sample, further=0, request_lines=requests)
        else:
            layout = _layout(source, line, sample)
    if len(names) <= max(_LAYOUTS[layout].values(), default=0):
        raise source.error(line, f"{len(names)} cells are too few for the format {layout}")
    shown_as = layout if layout in get_args(Format) else "table"
    ndn_names = layout == "time-router-name"
    return fixed(source, names, _LAYOUTS[layout], sample, ndn_names=ndn_names, layout=shown_as)


def _of_web_log(source: Source, names: list[str], sample: _Sample) -> dict[str, int]:
    """The roles that the cells' shapes give away, unless the rows have a layout of their own."""
    places = evidence.roles_by_shape(sample, source.reading.routers) if names[1:] else {}
    request_lines = "name" in places and evidence.is_request(sample[0][places["name"]])
    if not {"time", "name"} <= places.keys() or places == _LAYOUTS["time-id-size"]:
        return {}
    return places if len(names) > 3 or "status" in places or request_lines else {}


def _shape(lines: list[str]) -> tuple[str, int]:
    """The separator under which most lines have the same number of cells, and that number."""
    best, best_score = ("\n", 1), (0, 0)
    for separator in SEPARATORS:
        split = [row for line in lines if len(row := cells_of(line, separator)) > 1]
        for width, count in Counter(map(len, split)).most_common(1):
            timed = sum(times.is_time(row[0]) for row in split if len(row) == width)
            # URLs hold commas and semicolons of their own.
            urls = all(re.match(r"/|[a-z]+://", row[0]) for row in split) and separator in ",;|"
            if 2 * count >= len(lines) + (not timed) and not urls and (timed, count) > best_score:
                best, best_score = (separator, width), (timed, count)
    return best


def _start(source: Source, split: list[tuple[int, list[str]]], width: int, columns: Columns) -> int:
    """The first line below any title. A line that shares a cell with the rows is a faulty row."""
    place = columns.places.get("time")
    known = {cell for _, row in split[1:] if len(row) == width for cell in row}
    for number, row in split[:MAX_TITLE_LINES]:
        if place is None:
            titled = width == 1 and " " in row[0] and not any(" " in cell for cell in known)
        else:
            timed = len(row) > place and times.is_time(row[place])
            titled = not timed and not (len(row) <= width and known.intersection(row[:2]))
        if not titled:
            return number
        source.title(number)
    return split[0][0]


def _layout(source: Source, line: int, sample: _Sample) -> str:
    width = len(sample[0])
    if width == 1:
        if 2 * sum(row[0].count(" ") > 1 for row in sample) > len(sample):
            raise _unknown(source, line, sample, "this is no format of log that is known")
        return "ids"
    if width == 7 and most(cells.is_method(row[5]) and _is_whole(row[3]) for row in sample):
        return "twitter"
    if width == 4 and most(map(_is_rating, sample)):
        return "ratings"
    timed = [row for row in sample if times.is_time(row[0])]
    if 2 * len(timed) < len(sample):
        raise _unknown(source, line, sample, "there is no header, and the first cell is no time")
    seconds = times.sample_seconds([row[0] for row in timed], "")
    # Ids and users are whole numbers too, but in no order.
    surely_time = (
        times.is_rising(list(seconds.values()))
        or all(3e8 < value < 4e9 for value in seconds.values())
        or not all(row[0].lstrip("-").isdigit() for row in timed)
    )
    if width == 2 and (surely_time or not most(row[1].isdigit() for row in timed)):
        if not surely_time:
            source.reading.note(
                "unordered-time",
                "the first column was taken for the time, although it is in no order; if it is "
                'none, set columns = {{ time = "", name = 2 }} (--columns time=,name=2)',
            )
        return "time-id"
    if width == 3:
        return _three(source, line, timed, surely_time)
    if width > 3 and surely_time and all(_is_whole(row[2]) for row in timed):
        repeats, same = _repeats(timed)
        if repeats and same >= 0.9 * repeats and len({row[2] for row in timed}) > 1:
            return "time-id-size"
    raise _unknown(source, line, sample, "there is no header to say what the columns are")


def _three(source: Source, line: int, sample: _Sample, surely_time: bool) -> str:
    """An object keeps its size, whereas a router asks for many names."""
    routers = {router.casefold() for router in source.reading.routers()}
    on_map = most(row[1].casefold() in routers for row in sample)
    if not on_map and most(cells.address(row[1]) is not None for row in sample):
        return "time-client-name"
    if not most(_is_whole(row[2]) for row in sample):
        return "time-router-name"
    seconds, thirds = {row[1] for row in sample}, {row[2] for row in sample}
    repeats, same = _repeats(sample)
    steady = same >= 0.9 * repeats
    if on_map and not (steady and repeats and all(map(str.isdigit, seconds))):
        return "time-router-name"
    if steady and (surely_time or repeats):
        return "time-id-size"
    if surely_time and same > 0.3 * repeats and len(seconds) > max(len(thirds), len(sample) / 10):
        return "time-id-size"  # Of blocks, which are read in pieces of a few sizes.
    if same < 0.5 * repeats and len(seconds) < len(thirds) and 10 * len(seconds) <= len(sample):
        return "time-router-name"
    raise source.error(
        line,
        "the columns could be time, id and size, or time, router and name; set "
        'format = "time-id-size" (--format), or columns = { time = 1, router = 2, name = 3 } '
        "(--columns time=1,router=2,name=3)",
    )


def _repeats(sample: _Sample) -> tuple[int, int]:
    return evidence.repeats([row[1] for row in sample], [row[2] for row in sample])


def _is_whole(cell: str) -> bool:
    return bool(re.fullmatch(r"[0-9]+(\.0+)?", cell))


def _is_rating(row: list[str]) -> bool:
    """User, film, stars and Unix time, as MovieLens has them."""
    pattern = r"\w{1,8} \w+ ([0-9](\.[05])?|10) ([7-9]|1[0-9])[0-9]{8}"
    return bool(re.fullmatch(pattern, " ".join(row)))


def _unknown(source: Source, line: int, sample: _Sample, cause: str) -> InputError:
    found = ", ".join(f"{at}: {shown(cell)}" for at, cell in enumerate(sample[0][:12], 1))
    return source.error(
        line,
        f"{cause}. The cells are {found}. Say by number which are the time and the name, as in "
        "columns = { time = 1, name = 2 } (--columns time=1,name=2), or give the server's own "
        "log_format (--log-format)",
    )
