"""TOML files, and their checked conversion into msgspec Structs."""

import difflib
import functools
import logging
import math
import re
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Final, TypeVar, cast

import msgspec
from msgspec import inspect as types

from ndnlite.errors import InputError, line_error
from ndnlite.reading import values
from ndnlite.reading.text import read_text
from ndnlite.reading.values import shown, skipped_title

T = TypeVar("T")

MAX_TOML_BYTES: Final = 4 * 2**20
MAX_DEPTH: Final = 32  # Of tables and lists in one another, and so of a key's dotted parts.
MAX_KEY_DOTS: Final = 200_000  # In a whole file. The parser takes about a kilobyte for each.
_MAX_REPAIRS: Final = 100
_KEY_PART: Final = r"""[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+"""
# Where a key can stand. A number such as 0.5 in a list is none, since it has only one dot.
_DOTTED_KEY: Final = re.compile(rf"(?m)(?:^|[\[{{,])((?:{_KEY_PART}\.){{2,}}+)")
_ASSIGNMENT: Final = re.compile(r"(\s*[\w.\"'-]+\s*=\s*)([^#]*?)(\s*(?:#.*)?)")
_SUFFIX_UNITS: Final = {
    "ms": (values.DURATION_MS, "ms"),
    "s": (values.DURATION_MS, "s"),
    "minutes": (values.DURATION_MS, "min"),
    "hours": (values.DURATION_MS, "h"),
    "mbps": (values.BANDWIDTH_MBPS, "mbps"),
}
_SEQUENCES: Final[dict[type, type]] = {
    types.ListType: list,
    types.VarTupleType: tuple,
    types.SetType: set,
    types.FrozenSetType: frozenset,
}
_WANTED: Final[dict[type, str]] = {
    types.BoolType: "true or false",
    types.IntType: "a whole number",
    types.FloatType: "a number",
    types.StrType: "text in quotes",
    types.DictType: "a table",
    types.StructType: "a table",
    types.TupleType: "a list",
    types.NoneType: "nothing",
} | dict.fromkeys(_SEQUENCES, "a list")

_log = logging.getLogger(__name__)


def fold(word: object) -> str:
    """A key or a choice without its letter case. Every comparison of settings goes through this."""
    return re.sub(r"[- ]", "_", str(word).strip().casefold())


def spelling(table: Mapping[Any, Any], key: str) -> str:
    """The key as the table has it, or as given if the table has it in no spelling."""
    return key if key in table else next((own for own in table if fold(own) == fold(key)), key)


def setting(table: Mapping[Any, Any], key: str) -> Any:
    """The value of a key in any spelling, or None."""
    return table.get(spelling(table, key))


def suggest(word: object, choices: Iterable[object]) -> str:
    """A hint to append to a message, if one of the choices is close to the word."""
    folded = {fold(choice): str(choice) for choice in choices}
    typed = fold(word)[:200]
    close = difflib.get_close_matches(typed, folded, n=1)
    close = close or [choice for choice in folded if choice.startswith(typed + "_")]
    return f" (did you mean {folded[close[0]]!r}?)" if close else ""


def read_toml(path: Path) -> dict[str, Any]:
    """Parse TOML, also with a title line, `0,5`, `10ms` or `True`, which TOML itself refuses."""
    lines = read_text(path, MAX_TOML_BYTES).split("\n")
    _check_keys(path, lines)
    repairs = 0
    while True:
        try:
            return _shallow(tomllib.loads("\n".join(lines) + "\n"))
        except RecursionError:
            raise InputError(f"{path}: lists or tables are nested too deeply") from None
        except ValueError as error:
            place = re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", str(error), re.DOTALL)
            if not place:
                raise InputError(f"{path}: not valid TOML: {error}") from None
            index = min(int(place[2]), len(lines)) - 1
            line = lines[index]
            try:
                repaired = _repair(line)
            except ValueError as cause:
                raise InputError(f"{path}: line {index + 1}: {cause}") from None
            if not any(map(str.strip, lines[:index])) and _is_title(line, lines[index + 1 :]):
                _log.warning(skipped_title(path, index + 1, line))
                repaired = "#"
            if repaired == line or repairs == _MAX_REPAIRS:
                raise InputError(
                    f"{path}: line {index + 1}: not valid TOML: {place[1].lower()} "
                    f"in {shown(line.strip())}{_hint(line)}"
                ) from None
            lines[index] = repaired
            repairs += 1


def _check_keys(path: Path, lines: list[str]) -> None:
    """The parser's memory grows with the square of a key's parts, so they are counted first."""
    dots = 0
    for number, line in enumerate(lines, 1):
        for key in () if line.lstrip().startswith("#") else _DOTTED_KEY.finditer(line):
            parts = len(re.findall(rf"{_KEY_PART}\.", key[1])) + 1
            dots += parts - 1
            if parts > MAX_DEPTH:
                cause = f"a key has {parts:,} dotted parts; the limit is {MAX_DEPTH}"
                raise line_error(path, number, cause)
            if dots > MAX_KEY_DOTS:
                raise line_error(path, number, f"the keys have more than {MAX_KEY_DOTS:,} dots")


def _shallow(table: dict[str, Any]) -> dict[str, Any]:
    """Raises RecursionError here for what would raise it in some later reader."""
    level: list[Any] = [table]
    for _ in range(MAX_DEPTH + 1):
        items = (own.values() if isinstance(own, dict) else own for own in level)
        level = [item for own in items for item in own if isinstance(item, dict | list)]
    if level:
        raise RecursionError
    return table


def _is_title(line: str, rest: list[str]) -> bool:
    setting = re.search(r"[=\[\]]|^\s*[a-z_]+[\s:]+\S+\s*$", line)
    return not setting and any("=" in later for later in rest)


def _repair(line: str) -> str:
    """The line in valid TOML if its meaning is plain, else as it was."""
    match = _ASSIGNMENT.fullmatch(line.replace("\u00a0", " ")) if len(line) < 1000 else None
    if not match:
        return line
    start, value, comment = match.groups()
    if value.lower() in ("true", "false"):
        value = value.lower()
    elif re.fullmatch(r"[+-]?[0-9]+,[0-9]+", value):
        value = repr(values.number(value))
    elif re.fullmatch(r"[0-9]+([.,][0-9]+)? ?([^\W\d_]+(/s)?|%)", value):
        value = f'"{value}"'
    return start + value + comment


def _hint(line: str) -> str:
    if re.search("[“”‘’]", line):
        return '; use straight quotes (")'
    if "\\" in line:
        return "; write a path with / or in single quotes"
    if re.search(r"=\s*[A-Za-z/.][^\"']*$", line):
        return "; text needs quotes"
    return ""


def convert(raw: object, into: type[T], source: str, key: str = "") -> T:
    """Check `raw`, found at the dotted path `key` of the file `source`, and build an `into`."""
    try:
        return cast(T, _convert(raw, _type_info(cast(Any, into)), key, ""))
    except _Wrong as wrong:
        raise InputError(": ".join(part for part in (source, *wrong.args) if part)) from None


class _Wrong(Exception):
    """Carries the key and the cause."""


class _WrongKind(_Wrong):
    """The value is of another kind altogether, so a union may try its next member."""


_type_info = functools.lru_cache(maxsize=256)(types.type_info)


def _join(key: str, name: object) -> str:
    return f"{key}.{name}" if key else str(name)


def _bare(kind: types.Type) -> types.Type:
    return kind.type if isinstance(kind, types.Metadata) else kind


def _wanted(kind: types.Type) -> str:
    if isinstance(kind, types.UnionType):
        members = [_bare(member) for member in kind.types]
        wanted = [_wanted(member) for member in members if not isinstance(member, types.NoneType)]
        return " or ".join(dict.fromkeys(wanted))
    if isinstance(kind, types.LiteralType):
        return "one of " + ", ".join(map(repr, kind.values))
    return _WANTED.get(type(kind), "another kind of value")


def _mismatch(raw: object, kind: types.Type, key: str) -> _WrongKind:
    got = "a table" if isinstance(raw, Mapping) else shown(raw)
    members = kind.types if isinstance(kind, types.UnionType) else (kind,)
    words = [word for one in members if isinstance(one, types.LiteralType) for word in one.values]
    return _WrongKind(key, f"expected {_wanted(kind)}, got {got}{suggest(raw, words)}")


def _convert(raw: Any, kind: types.Type, key: str, field: str) -> Any:
    """`field` is the name of the nearest Struct field, whose ending gives numbers their unit."""
    kind = _bare(kind)
    match kind:
        case types.AnyType():
            return raw
        case types.UnionType():
            return _union(raw, kind, key, field)
        case types.NoneType() if raw is None:
            return None
        case types.BoolType() if str(raw).lower() in ("true", "false"):
            return str(raw).lower() == "true"
        case types.IntType() | types.FloatType() if not isinstance(raw, bool):
            return _number(raw, kind, key, field)
        case types.StrType() if isinstance(raw, str):
            _check_length(raw, kind, key, "characters")
            if kind.pattern and not re.search(kind.pattern, raw):
                raise _Wrong(key, f"{shown(raw)} does not have the form {kind.pattern}")
            return raw
        case types.LiteralType():
            for choice in kind.values:
                spelt = isinstance(raw, str) and fold(str(choice)) == fold(raw)
                if spelt or (type(choice) is type(raw) and choice == raw):
                    return choice
        case types.StructType() if isinstance(raw, kind.cls):
            return raw
        case types.StructType() if isinstance(raw, Mapping):
            return _struct(raw, kind, key)
        case types.DictType() if isinstance(raw, Mapping):
            _check_length(raw, kind, key, "entries")
            return {
                _convert(name, kind.key_type, key, ""): _convert(
                    item, kind.value_type, _join(key, name), field
                )
                for name, item in raw.items()
            }
        case types.TupleType() if isinstance(raw, list | tuple):
            if len(raw) != len(kind.item_types):
                raise _Wrong(key, f"expected {len(kind.item_types)} items, got {len(raw)}")
            return tuple(
                _convert(raw[index], item_type, f"{key}[{index}]", field)
                for index, item_type in enumerate(kind.item_types)
            )
        case types.CollectionType() if isinstance(raw, list | tuple | set | frozenset):
            _check_length(raw, kind, key, "items")
            return _SEQUENCES[type(kind)](
                _convert(item, kind.item_type, f"{key}[{index}]", field)
                for index, item in enumerate(raw)
            )
        case types.CustomType() if isinstance(raw, kind.cls):
            return raw
        case types.CustomType() if kind.cls is Path and isinstance(raw, str):
            return Path(raw)
        case types.BytesType() if isinstance(raw, bytes):
            return raw
    raise _mismatch(raw, kind, key)


def _check_length(
    raw: Any, kind: types.StrType | types.DictType | types.CollectionType, key: str, what: str
) -> None:
    if kind.min_length is not None and len(raw) < kind.min_length:
        cause = f"needs at least {kind.min_length} {what}" if raw else "must not be empty"
        raise _Wrong(key, cause)
    if kind.max_length is not None and len(raw) > kind.max_length:
        raise _Wrong(key, f"has {len(raw):,} {what}; the limit is {kind.max_length:,}")


def _number(raw: Any, kind: types.IntType | types.FloatType, key: str, field: str) -> int | float:
    value = raw
    if isinstance(raw, str):
        if not re.match(r"\s*[+\u2212-]?[.,]?[0-9]", raw):
            raise _mismatch(raw, kind, key)
        unit = None if field.endswith("per_s") else _SUFFIX_UNITS.get(field.rpartition("_")[2])
        try:
            if re.fullmatch(r"[0-9]{1,30}", raw):
                value = int(raw)
            elif unit:
                value = values.quantity(raw, unit[0], unit[1], unit[1])
            else:
                value = values.number(raw)
        except ValueError as error:
            raise _Wrong(key, str(error)) from None
    elif hasattr(raw, "dtype") and getattr(raw, "shape", None) == ():
        value = raw.item()  # A numpy scalar, from a scenario built in Python.
    if not isinstance(value, int | float):
        raise _mismatch(raw, kind, key)
    if abs(value) > 1e300 or math.isnan(value):
        raise _Wrong(key, f"expected a finite number, got {shown(raw)}")
    if isinstance(kind, types.IntType) and value != int(value):
        raise _mismatch(raw, kind, key)
    value = int(value) if isinstance(kind, types.IntType) else float(value)
    for bound, broken, words in (
        (kind.ge, kind.ge is not None and value < kind.ge, "at least"),
        (kind.gt, kind.gt is not None and value <= kind.gt, "above"),
        (kind.le, kind.le is not None and value > kind.le, "at most"),
        (kind.lt, kind.lt is not None and value >= kind.lt, "below"),
        (kind.multiple_of, kind.multiple_of and value % kind.multiple_of, "a multiple of"),
    ):
        if broken:
            raise _Wrong(key, f"must be {words} {bound:.15g}, got {shown(raw)}")
    return value


def _union(raw: Any, kind: types.UnionType, key: str, field: str) -> Any:
    members = [_bare(member) for member in kind.types]
    tagged = [one for one in members if isinstance(one, types.StructType) and one.tag_field]
    if len(tagged) > 1 and isinstance(raw, Mapping):
        return _struct(raw, _by_tag(raw, tagged, key), key)
    # A value stays what it is where it can: "7" is text to `int | str`, and 7 whole to a float.
    exact = {str: types.StrType, int: types.IntType, float: types.FloatType}.get(type(raw))
    for member in sorted(members, key=lambda member: type(member) is not exact):
        try:
            return _convert(raw, member, key, field)
        except _WrongKind as wrong:
            if wrong.args[0] != key:
                raise
    raise _mismatch(raw, kind, key)


def _by_tag(raw: Mapping[Any, Any], structs: list[types.StructType], key: str) -> types.StructType:
    name = str(structs[0].tag_field)
    tags = [struct.tag for struct in structs]
    choices = ", ".join(map(repr, tags))
    given = [value for typed, value in raw.items() if fold(typed) == fold(name)]
    if not given:
        raise _Wrong(_join(key, name), f"is missing; give one of {choices}")
    for struct in structs:
        if fold(struct.tag) == fold(given[0]):
            return struct
    cause = f"expected one of {choices}, got {shown(given[0])}{suggest(given[0], tags)}"
    raise _Wrong(_join(key, name), cause)


def _struct(raw: Mapping[Any, Any], kind: types.StructType, key: str) -> msgspec.Struct:
    fields = {fold(field.encode_name): field for field in kind.fields}
    found: dict[str, Any] = {}
    for name, item in raw.items():
        if kind.tag_field and fold(name) == fold(kind.tag_field):
            _by_tag(raw, [kind], key)
            continue
        field = fields.get(fold(name))
        if field is None:
            known = [field.encode_name for field in kind.fields]
            hint = suggest(name, known) or f"; the keys here are {', '.join(known) or 'none'}"
            raise _Wrong(_join(key, name), f"unknown key{hint}")
        if field.name in found:
            raise _Wrong(_join(key, name), "is given twice, in different spellings")
        place = _join(key, field.encode_name)
        found[field.name] = _convert(item, field.type, place, field.encode_name)
    for field in kind.fields:
        if field.required and field.name not in found:
            wanted = _wanted(_bare(field.type))
            raise _Wrong(_join(key, field.encode_name), f"is missing; give {wanted}")
    try:
        return kind.cls(**found)
    except (ValueError, InputError) as error:
        raise _Wrong(key, str(error)) from None
