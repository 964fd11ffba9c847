"""Numbers and quantities as people write them. Errors are ValueError; callers add the place."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Final

from ndnlite.notices import Notice

Units = Mapping[str, float]


def _units(sizes: Mapping[str, float]) -> Units:
    return {name: size for names, size in sizes.items() for name in names.split()}


DURATION_MS: Final = _units(
    {
        "ns nanoseconds": 1e-6,
        "us µs μs usec microsecond microseconds": 1e-3,
        "ms msec millis millisecond milliseconds": 1,
        "s sec secs second seconds": 1e3,
        "min mins minute minutes": 6e4,
        "h hr hrs hour hours": 3.6e6,
        "d day days": 8.64e7,
    }
)
BANDWIDTH_MBPS: Final = _units(
    {
        "bps b/s bit/s": 1e-6,
        "k kbps kb/s kbit kbit/s": 1e-3,
        "m mbps mb/s mbit mbit/s": 1,
        "g gbps gb/s gbit gbit/s": 1e3,
        "t tbps tb/s tbit tbit/s": 1e6,
    }
)
SIZE_BYTES: Final = _units(
    {"b byte bytes": 1}
    | {f"{letter}b {letter}byte {letter}bytes": 1000**n for n, letter in enumerate("kmgtp", 1)}
    | {f"{letter}ib": 1024**n for n, letter in enumerate("kmgtp", 1)}
)
DISTANCE_KM: Final = _units({"m": 1e-3, "km": 1, "mi miles": 1.609344})
FRACTION: Final = _units({"fraction": 1, "% percent pct": 0.01})

_MAX_LISTED: Final = 60
_PLAIN: Final = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_SPACED: Final = re.compile(r"[+-]?[0-9]{1,3}([ '’_\u00a0\u202f][0-9]{3})+([.,][0-9]+)?")
_GROUPED: Final = {
    ",": re.compile(r"[+-]?[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]+)?"),
    ".": re.compile(r"[+-]?[1-9][0-9]{0,2}(\.[0-9]{3})+(,[0-9]+)?"),
}
_EITHER_WAY: Final = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_DECIMAL: Final = re.compile(r"[+-]?[0-9]+([.,])[0-9]+")
_QUANTITY: Final = re.compile(r"(.{0,99}[0-9.])\s*([^\W\d_]+(?:/s)?|%)")


def skipped_title(path: object, number: int, line: str) -> Notice:
    wording = "{path}: line {line}: skipped as a title: {text}"
    return Notice("skipped-title", wording, path=path, line=number, text=shown(line))


def shown(value: object) -> str:
    """A user's value, quoted and short enough for a message."""
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def listed(names: Sequence[str]) -> str:
    """A header's headings, or the like, for a message."""
    more = f" and {len(names) - _MAX_LISTED} more" if len(names) > _MAX_LISTED else ""
    return ", ".join(map(shown, names[:_MAX_LISTED])) + more


def decimal_mark(texts: Iterable[str]) -> str:
    """The decimal mark that these values prove their file to use, or an empty string."""
    numbers = (found[1] if (found := _QUANTITY.fullmatch(text)) else text for text in texts)
    plain = (digits for digits in numbers if not _EITHER_WAY.fullmatch(digits))
    marks = {match[1] for digits in plain if (match := _DECIMAL.fullmatch(digits))}
    return marks.pop() if len(marks) == 1 else ""


def number(text: str, decimal: str = "") -> float:
    """A finite number. `decimal` is the file's decimal mark where known, which settles 1,234."""
    if len(text) > 400:
        raise ValueError(f"expected a number, got {shown(text)}")
    digits = text.strip().replace("\u2212", "-")
    if _SPACED.fullmatch(digits):
        digits = re.sub(r"[^0-9.,+-]", "", digits)
    elif _EITHER_WAY.fullmatch(digits):
        mark = digits[-4]
        if (mark, decimal) in ((",", ""), (".", ",")):
            whole, fraction = digits.split(mark)
            raise ValueError(
                f"{shown(text)} is ambiguous: write {whole}{fraction}, or {digits}0 for a fraction"
            )
        digits = digits.replace(",", "" if decimal == "." else ".")
    elif _GROUPED[","].fullmatch(digits):
        digits = digits.replace(",", "")
    elif _GROUPED["."].fullmatch(digits):
        digits = digits.replace(".", "")
    digits = digits.replace(",", ".")
    if not _PLAIN.fullmatch(digits) or not math.isfinite(value := float(digits)):
        raise ValueError(f"expected a number, got {shown(text)}")
    return value


def coordinate(value: object) -> float:
    """A number that cannot have a thousands separator, so that 52,374 is not ambiguous."""
    return number(str(value).replace(",", "."))


def quantity(text: str, units: Units, bare: str, into: str, decimal: str = "") -> float:
    """A number with or without a unit, as a count of `into`. A bare one is a count of `bare`."""
    match = _QUANTITY.fullmatch(text.strip())
    digits, unit = (match[1], match[2]) if match else (text, bare)
    if unit.lower() not in units:
        raise ValueError(f"unknown unit {shown(unit)} in {shown(text)}; use one such as {into}")
    size = units[unit.lower()]
    if units is BANDWIDTH_MBPS and re.fullmatch(r"[kKMGT]?B(/s|ps)", unit):
        size *= 8  # A capital B counts bytes.
    value = number(digits, decimal)
    if size == units[into]:
        return value
    # Rounded, so that 0.007 s is 7 ms and not 7.000000000000001.
    scaled = float(f"{value * size / units[into]:.15g}")
    if not math.isfinite(scaled):
        raise ValueError(f"{shown(text)} is too large")
    return scaled


def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """An `object_pairs_hook`: JSON itself would silently keep only the last of two equal keys."""
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise ValueError(f"the key {shown(key)} is given twice")
        table[key] = value
    return table
