"""The input file of `ndnlite plan stb`."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated, Literal

from msgspec import Meta, Struct, structs

from ndnlite.errors import InputError
from ndnlite.lab.planning.files import beside
from ndnlite.lab.planning.spelling import warn_of_lookalikes
from ndnlite.lab.planning.stb.demand import BoxDemand, listed_demand, zipf_demand
from ndnlite.lab.planning.stb.model import BoxNetwork, StbProblem
from ndnlite.lab.scenario.planning import Draws, Placements
from ndnlite.reading import values
from ndnlite.reading.settings import convert, read_toml
from ndnlite.reading.table import Column, Table

MAX_BOXES = 20_000
MAX_OBJECTS = 1_000_000
MAX_PAIRS = 2_000_000  # lines of a demand file
MAX_SLOTS = 2_000_000  # in all boxes
MAX_REQUESTS = 10_000_000  # expected, in all scenarios
MAX_STEPS = 2_000_000_000  # of APC, and of drawing the scenarios: a minute or two each

_Routings = Annotated[tuple[Literal["clbr", "optimal"], ...], Meta(min_length=1)]

_DEMAND_COLUMNS = (
    Column("box", "stb user subscriber customer"),
    Column("object", "content video item name"),
    Column("probability", "p prob chance", units=values.FRACTION, unit="fraction"),
)


class _Sweep(Struct):
    key: Literal["alpha", "uplink", "box_capacity", "router_capacity", "origin_link_cost"]
    values: Annotated[list[float], Meta(min_length=1, max_length=50)]


class _File(BoxNetwork):
    boxes: Annotated[int, Meta(ge=1, le=MAX_BOXES)] | None = None
    objects: Annotated[int, Meta(ge=1, le=MAX_OBJECTS)] | None = None
    alpha: Annotated[float, Meta(ge=0, le=10)] | None = None
    requests_per_box: Annotated[float, Meta(gt=0, le=1e9)] | None = None
    demand: str | None = None
    scenarios: Draws = 100
    seed: Annotated[int, Meta(ge=0)] = 1
    placements: Placements = ("lpc", "apc")
    routings: _Routings = ("clbr", "optimal")
    sweep: _Sweep | None = None

    def __post_init__(self) -> None:
        for key in ("boxes", "objects", "alpha", "requests_per_box"):
            given = getattr(self, key) is not None
            if given and self.demand is not None:
                raise ValueError(f"{key}: has no meaning beside a demand file")
            if not given and self.demand is None and key != "requests_per_box":
                raise ValueError(f"{key}: is missing; give boxes, objects and alpha, or demand")
        if self.origin_link_cost < self.box_link_cost:
            cause = "or the origin would be cheaper than another box"
            raise ValueError(f"origin_link_cost: must be at least box_link_cost, {cause}")


def read_stb(path: Path) -> StbProblem:
    file = convert(read_toml(path), _File, str(path))
    listed = None if file.demand is None else _read_demand(beside(path, file.demand))
    problem = _problem(file, listed)
    _check_size(file, problem.demand, str(path))
    if file.sweep is None:
        return problem
    given, key = {k: v for k, v in structs.asdict(file).items() if v is not None}, file.sweep.key
    points = []
    for index, value in enumerate(file.sweep.values):
        point = convert(given | {key: value}, _File, place := f"{path}: sweep.values[{index}]")
        _check_size(point, problem.demand, place)
        points.append((value, partial(_problem, point, None if key == "alpha" else problem.demand)))
    return replace(problem, swept_key=key, sweep=points)


def _check_size(file: _File, demand: BoxDemand, place: str) -> None:
    if demand.boxes * min(file.box_capacity, demand.objects) > MAX_SLOTS:
        raise InputError(f"{place}: box_capacity: over {MAX_SLOTS:,} slots in all the boxes")
    placed = min(demand.objects, demand.boxes * file.box_capacity)
    if demand.boxes * placed > MAX_STEPS:
        raise InputError(f"{place}: boxes times the objects that they hold is over {MAX_STEPS:,}")
    if file.scenarios * demand.probabilities.nnz > MAX_STEPS:
        raise InputError(f"{place}: scenarios: times the probabilities, over {MAX_STEPS:,} draws")
    # Before probabilities are capped at one, so that no alpha of a sweep can exceed it.
    per_box = min(file.requests_per_box or 1.0, demand.objects)
    requests = demand.boxes * per_box if file.demand is None else demand.popularity().sum()
    if requests * file.scenarios > MAX_REQUESTS:
        raise InputError(f"{place}: scenarios: over {MAX_REQUESTS:,} requests in all of them")


def _problem(file: _File, demand: BoxDemand | None) -> StbProblem:
    if demand is None:
        assert file.boxes is not None and file.objects is not None and file.alpha is not None
        demand = zipf_demand(file.boxes, file.objects, file.alpha, file.requests_per_box or 1.0)
    box, router = (min(room, demand.objects) for room in (file.box_capacity, file.router_capacity))
    network = BoxNetwork(box, router, file.uplink, file.box_link_cost, file.origin_link_cost)
    placements, routings = dict.fromkeys(file.placements), dict.fromkeys(file.routings)
    return StbProblem(network, demand, file.scenarios, file.seed, (*placements,), (*routings,))


def _read_demand(path: Path) -> BoxDemand:
    table = Table(path, _DEMAND_COLUMNS)
    probabilities: dict[tuple[str, str], float] = {}
    for line, (box, item, text) in table:
        probability = table.number(line, "probability", text)
        if not 0 <= probability <= 1:
            raise table.error(line, f"probability: must be from 0 to 1, got {text}")
        if (box, item) in probabilities:
            raise table.error(line, f"box {box!r} and object {item!r} are listed twice")
        if len(probabilities) == MAX_PAIRS:
            raise table.error(line, f"over {MAX_PAIRS:,} lines")
        probabilities[box, item] = probability
    if not any(probabilities.values()):
        raise InputError(f"{path}: no probability is above 0")
    demand = listed_demand(probabilities)
    if demand.boxes > MAX_BOXES or demand.objects > MAX_OBJECTS:
        raise InputError(f"{path}: over {MAX_BOXES:,} boxes or {MAX_OBJECTS:,} objects")
    warn_of_lookalikes(path, "boxes", demand.box_names)
    warn_of_lookalikes(path, "objects", demand.object_names)
    return demand
