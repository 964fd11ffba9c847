"""What the planners' own input files share: the keys for periods, and a trace of viewings."""

import logging
import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Literal
from urllib.parse import unquote

import numpy as np
from msgspec import Meta, Struct

from ndnlite.errors import InputError
from ndnlite.lab.inputs.logs.load import read_log
from ndnlite.lab.inputs.logs.naming import Namer
from ndnlite.lab.inputs.logs.settings import ColumnSettings, DateOrder, LogSettings
from ndnlite.lab.planning.demand import DAY_S, MAX_REQUESTS, Catalog, Sessions, title_of
from ndnlite.lab.planning.spelling import Names
from ndnlite.lab.scenario.planning import MAX_DAYS, Planning, Prediction
from ndnlite.lab.solver import Ints
from ndnlite.notices import Notice
from ndnlite.protocol import names
from ndnlite.reading import values
from ndnlite.reading.settings import convert, fold, read_toml
from ndnlite.reading.table import Column, Table, match_columns

MAX_TITLES = 200_000
TITLE_HEADINGS = "film video movie title name content object item objectid contentid videoid id"
DURATION = Column("duration", "length runtime", False, values.DURATION_MS, "s")
_COLUMNS = (
    Column("time", "timestamp datetime ts start when date", units=values.DURATION_MS, unit="s"),
    Column("router", "site edge edgerouter node region city"),
    Column("film", TITLE_HEADINGS),
    DURATION,
)
_SHORT_TRACE = '; if its times are not seconds, head them with their unit, as in "time (days)"'
_NAMER = Namer(LogSettings(""), False)

_log = logging.getLogger(__name__)

Name = Annotated[str, Meta(min_length=1, max_length=200)]


class TraceFile(Struct, kw_only=True):
    """The keys of a planner's file that name its trace of viewings."""

    trace: str
    date_order: DateOrder = "auto"


class Schedule(Struct, kw_only=True):
    """The keys that say which periods to plan, and from what."""

    format: Literal[1] = 1
    prediction: Prediction = "history"
    start_day: Annotated[float, Meta(ge=0, le=MAX_DAYS)] | Literal["next"] = 7.0
    period_hours: Annotated[float, Meta(ge=0.1, le=168)] = 24.0
    periods: Annotated[int, Meta(ge=1)] | None = None

    def planning(self, **more: Any) -> Planning:
        """Its keys that a scenario has under the same name."""
        own = {key: getattr(self, key) for key in Planning.__struct_fields__ if hasattr(self, key)}
        try:
            return Planning(**own | more)
        except ValueError as error:
            raise InputError(str(error)) from None

    def timing(self, trace: Sessions, history_days: float) -> tuple[float, float, int]:
        """As `case.timing`. A prediction from history can reach one period past the last day."""
        days = int(trace.start_s[-1] // DAY_S) + 1
        start_s = (days if self.start_day == "next" else self.start_day) * DAY_S
        period_s = self.period_hours * 3600
        possible = inside = math.ceil((days * DAY_S - start_s) / period_s - 1e-9)
        if self.prediction == "history":
            possible = math.floor((days * DAY_S - start_s) / period_s + 1e-9) + 1
            if start_s < history_days * DAY_S:
                raise InputError(
                    f"start_day: a prediction from history needs {history_days:g} days of trace "
                    f"before it, and there are {start_s / DAY_S:g}"
                )
        if (periods := self.periods or max(inside, 1)) > possible:
            hint = _SHORT_TRACE if days == 1 else ""
            raise InputError(
                f"{'periods' if possible > 0 else 'start_day'}: the trace ends with day "
                f"{days - 1}, which allows {max(possible, 0)} periods of {self.prediction} "
                f"prediction from day {start_s / DAY_S:g}, not {periods}{hint}"
            )
        return start_s, period_s, periods


def read_settings(path: Path, overrides: dict[str, Any]) -> dict[str, Any]:
    """The file's keys, with those overrides that are not None in their place."""
    given = {key: value for key, value in overrides.items() if value is not None}
    convert({k: v for k, v in given.items() if k in Schedule.__struct_fields__}, Schedule, "option")
    return {k: v for k, v in read_toml(path).items() if fold(k) not in given} | given


def beside(path: Path, name: str) -> Path:
    """A file that the settings at `path` name, perhaps with Windows' separators."""
    found = path.parent / Path(name).expanduser()
    return found if found.exists() else path.parent / name.replace("\\", "/")


def name_of(text: str) -> bytes:
    """The name that a log's reader gives this text."""
    return b"".join(_NAMER.split(text))


def label(name: bytes) -> str:
    """A name of one component as that text, such as Atlas; any other as its URI."""
    uri = names.to_uri(name)
    return uri if names.parent(name) else unquote(uri[1:])


@dataclass(frozen=True)
class Trace:
    """A trace whose titles and durations are still to be settled by a catalog."""

    path: Path
    rows: Sessions  # A row that gives no duration ends at NaN.
    names: list[bytes]
    titles: list[str]  # [packet]

    def with_catalog(self, given: Catalog, title: Ints, once: bool) -> tuple[Catalog, Sessions]:
        """Cut the titles into the packets that the trace names. `title` is by packet.

        With `once`, a session with a pause in it still delivers its packet only once.
        """
        found: dict[tuple[int, bytes], int] = {}
        packets = []
        for number, name in zip(title.tolist(), self.names, strict=True):
            packets.append(found.setdefault((number, name[len(title_of(name)) :]), len(found)))
        first = np.unique(packets, return_index=True)[1]
        unasked = np.setdiff1d(given.title, title)
        owner = np.concatenate([title[first], unasked])
        pieces = np.bincount(owner)
        catalog = replace(
            given,
            duration_s=given.duration_s / pieces,
            names=[self.names[at] for at in first] + [name_of(given.titles[at]) for at in unasked],
            title=owner,
            size_bytes=(given.size_bytes / pieces)[owner],
            known_s=np.full(len(owner), -np.inf),
        )
        start_s, edge = self.rows.start_s, self.rows.edge
        packet = np.array(packets)[self.rows.packet]
        usual_s, end_s = start_s + catalog.duration_s[owner[packet]], self.rows.end_s
        end_s = np.where(np.isnan(end_s) | (once & (end_s > usual_s)), usual_s, end_s)
        rows = Sessions(start_s, end_s, edge, owner[packet], packet)
        # Sorting on every column makes the result independent of the order of the rows.
        return catalog, rows[np.lexsort((end_s, rows.title, edge, start_s))]


def read_trace(beside_of: Path, given: TraceFile, edges: Names) -> Trace:
    path = beside(beside_of, given.trace)
    found = match_columns(Table(path, _COLUMNS).headings, _COLUMNS)
    places: dict[str, Any] = {role: place + 1 for role, (place, _) in found.items()}
    columns = ColumnSettings(name=places.pop("film"), **places)
    settings = LogSettings(path.name, date_order=given.date_order, columns=columns, max_broken=0)
    log = read_log(settings, path.parent)
    if any(note.code == "times-may-be-days" for note in log.notes):
        # As seconds, the log would last a few minutes, which is nothing to plan on.
        wording = '{path}: times were read as days; if they are seconds, head them "time (s)"'
        _log.warning(Notice("read-as-days", wording, path=path))
        settings.time_unit = "d"
        log = read_log(settings, path.parent)
    for note in log.notes:
        _log.warning("%s", note)
    if not 0 < len(log) <= MAX_REQUESTS or log.duration_s >= MAX_DAYS * DAY_S:
        limits = f"from 1 to {MAX_REQUESTS:,} requests, and may not span more than {MAX_DAYS} days"
        raise InputError(f"{path}: a trace has {limits}{_SHORT_TRACE}")
    rows, seen = log.requests.read(0, len(log)), dict[bytes, int]()
    if (rows["place"] < 0).any():
        raise InputError(f"{path}: a row names no router; a scenario can spread such requests")
    edge = np.array([edges.number(*named) for named in log.routers.items()])[rows["place"]]
    packet = np.array([seen.setdefault(name, len(seen)) for name in log.names(rows)])
    start_s = np.round(rows["time"] - rows["time"][0], 3)
    common = len(log.catalogue.common_prefix)
    titles = [label(title_of(name[common:])) for name in seen]
    sessions = Sessions(start_s, start_s + rows["duration"], edge, packet, packet)
    return Trace(path, sessions, list(seen), titles)
