"""The `[sweep]` table: which values vary, and the scenario at each combination of them."""

import copy
import itertools
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any, Final

import msgspec
from msgspec import Meta

from ndnlite.errors import InputError
from ndnlite.reading.settings import MAX_DEPTH, convert, fold, spelling, suggest

MAX_POINTS: Final = 1000
MAX_SEEDS: Final = 1000

Table = dict[str, Any]
_Seed = Annotated[int, Meta(ge=0)]
_Seeds: Any = (
    Annotated[int, Meta(ge=1, le=MAX_SEEDS)]
    | Annotated[list[_Seed], Meta(min_length=1, max_length=MAX_SEEDS)]
)
_KEYED_BY_ROUTER: Final = ("routers", "labels")


@dataclass(frozen=True)
class Grid:
    """A `[sweep]` table as it was written: the values of each key, and the seeds."""

    axes: dict[str, list[Any]]
    repeats: int | list[int]

    def seeds(self, first: int) -> list[int]:
        repeats = self.repeats
        return repeats if isinstance(repeats, list) else list(range(first, first + repeats))

    def points(self) -> Iterator[Table]:
        for values in itertools.product(*self.axes.values()):
            yield dict(zip(self.axes, values, strict=True))


def _flatten(table: Table, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads `cache.capacity` without quotes as a table within a table."""
    for key, value in table.items():
        if isinstance(value, dict) and value:
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def read_grid(table: object, source: str) -> Grid:
    if not isinstance(table, dict):
        raise InputError(f"{source}: sweep: expected one table, written [sweep]")
    axes: Table = {}
    repeats: int | list[int] = 1
    seen = set()
    for key, values in _flatten(table):
        place = f"{source}: sweep.{key}"
        is_seeds = fold(key) in ("seed", "seeds")
        known = "seeds" if is_seeds else key if key.count(".") > 1 else fold(key)
        if known in seen:
            raise InputError(f"{place}: is given twice")
        seen.add(known)
        if fold(key) != "seeds" and not (isinstance(values, list) and values):
            hint = suggest(key, ["seeds"])
            raise InputError(f"{place}: expected a list of at least one value{hint}")
        if is_seeds:
            values = repeats = convert(values, _Seeds, source, f"sweep.{key}")
        elif len(values) > MAX_POINTS:
            raise InputError(f"{place}: has {len(values):,} values; the limit is {MAX_POINTS:,}")
        else:
            axes[key] = msgspec.to_builtins(values)
        if isinstance(values, list) and any(values.count(value) > 1 for value in values):
            raise InputError(f"{place}: a value is listed twice")
    count = math.prod(map(len, axes.values()))
    if count > MAX_POINTS:
        raise InputError(f"{source}: sweep: makes {count:,} points; the limit is {MAX_POINTS:,}")
    return Grid(axes, repeats)


def with_values(raw: Table, values: Table, source: str) -> Table:
    raw = copy.deepcopy(raw)
    for key, value in values.items():
        try:
            first, _, rest = key.partition(".")
            if fold(first) == "variant":
                variants, rest = _variants(raw, rest)
                for variant in variants:
                    _assign(variant, _words(rest), value)
            else:
                _assign(raw, _words(key), value)
        except ValueError as error:
            raise InputError(f"{source}: sweep.{key[:200]}: {error}") from None
    return raw


def _words(key: str) -> list[str]:
    words = re.sub(r"\[([0-9]+)\]", r".\1", key).split(".")
    if len(words) > MAX_DEPTH:
        raise ValueError(f"has {len(words):,} dotted parts; the limit is {MAX_DEPTH}")
    if "" in words:
        raise ValueError("expected a dotted key, such as cache.capacity")
    if len(words) > 3 and "routers" in words[:-3] and words[-2] == "policy_parameters":
        last = -2
    elif len(words) > 2 and "routers" in words[:-2]:
        last = -1
    else:
        return words
    first = words.index("routers") + 1  # A router's name may have dots of its own.
    return [*words[:first], ".".join(words[first:last]), *words[last:]]


def _variants(raw: Table, key: str) -> tuple[list[Table], str]:
    """The variants that `<name>.<rest>` means, and the rest."""
    listed = raw.get(spelling(raw, "variant"))
    tables = [v for v in listed if isinstance(v, dict)] if isinstance(listed, list) else []
    named = {str(variant.get(spelling(variant, "name"))): variant for variant in tables}
    name = max((name for name in named if key.startswith(name + ".")), key=len, default=None)
    if name is not None:
        chosen, rest = [named[name]], key[len(name) + 1 :]
    elif key.startswith("*."):
        rest = key[2:]
        chosen = [v for v in tables if spelling(v, rest.partition(".")[0]) in v] or tables
    else:
        hint = suggest(key.partition(".")[0], named) or f"; the names are {', '.join(named)}"
        raise ValueError(f"expected variant.<name>.<key> or variant.*.<key>{hint}")
    if fold(rest) == "name":
        raise ValueError("a variant's name cannot be swept")
    return chosen, rest


def _assign(node: Any, words: list[str], value: Any, exact: bool = False) -> None:
    word, *rest = words
    slot: int | str
    if isinstance(node, list):
        if not word.isdecimal():
            if len(node) != 1:
                raise ValueError(f"say which of the {len(node)} is meant, as in [0].{word}")
            return _assign(node[0], words, value)
        slot = int(word)
        if slot >= len(node):
            raise ValueError(f"there is no [{word}] among {len(node)}; the first is [0]")
    elif isinstance(node, dict):
        slot = word if exact else spelling(node, word)
        node.setdefault(slot, {})
    else:
        raise ValueError(f"{node!r} is not a table, so it has no {word!r}")
    holder: Any = node
    if rest:
        _assign(holder[slot], rest, value, fold(word) in _KEYED_BY_ROUTER)
    else:
        holder[slot] = copy.deepcopy(value)
