"""What a link's columns and attributes are called, and how their values are written."""

import re
from typing import Final

from ndnlite.reading import values
from ndnlite.reading.table import Column, letters
from ndnlite.reading.values import shown

_BLANKS: Final = frozenset(["", "-", "na", "n/a", "#n/a", "nan", "null", "none"])
_WORD: Final = re.compile(r"%|p[0-9]+|[0-9]+|[^\W\d_]+(?:/s\b)?")
_CAMEL: Final = re.compile(r"(?<=[a-z])(?=[A-Z])(?!B(?:ps|/s))|(?<=\b[ABZ])(?=[A-Z][a-z])")
_BYTE_RATE: Final = re.compile(r"(?<![A-Za-z])([kKMGT]?)B(?:/s|ps)\b")
# Words that add nothing to a measure's name, and statistics from the most telling to the least.
_QUALIFIERS: Final = re.compile(
    "link|circuit|path|route|span|fiber|fibre|cable|line|port|interface|installed|total|measured"
    "|one|way|oneway|propagation|in"
)
_STATISTICS: Final = ("avg", "average", "mean", "median", "p50", "min", "p95", "p99", "max")
_UNIT_ALONE: Final = re.compile("ms|msec|km|miles|[kmg](bps|b/s|bit/s)")
_CURRENCY: Final = "( (usd|eur|gbp|chf|jpy|cad|aud))?"
_ROUND_TRIP: Final = re.compile("(latency|delay)?(rtt|rtd|roundtrip|ping)(time|latency|delay)?")
_PRICE: Final = re.compile(f"(price|preis){_CURRENCY}|(price|preis|cost){_CURRENCY}( per| pro)? gb")
_METRIC: Final = re.compile("(link)?metric|(igp|ospf|isis|routing)(metric|cost|weight)|ospf|igp")
_PLACE: Final = (
    "(?:node|router|site|pop|city|device|host|switch|location|loc|region|dc|as|asn|end|side|point"
    "|vertex|name|id|code)"
)
_VAGUE: Final = ("start", "end", "origin", "peer")  # Alone, these may head something else.
_RATES_MBPS: Final = (
    dict(values.BANDWIDTH_MBPS)
    | dict.fromkeys(("ge", "gbe", "gig", "gige", "gigabit"), 1e3)
    | {f"{letter}byte/s": 8e-6 * 1000**n for n, letter in enumerate(("", *"kmgt"))}
)
_NAMED_MBPS: Final = {
    "t1": 1.544, "e1": 2.048, "e3": 34.368, "t3": 44.736, "ds3": 44.736, "fe": 100,
    "fastethernet": 100, "ge": 1e3, "gbe": 1e3, "gige": 1e3, "gigabitethernet": 1e3,
    "tengige": 1e4, "fortygige": 4e4, "hundredgige": 1e5,
}  # fmt: skip
_CARRIER_MBPS: Final = {"oc": 51.84, "stm": 155.52}


def is_blank(text: str) -> bool:
    return text.strip().lower() in _BLANKS


def words_of(heading: str) -> list[str]:
    return _WORD.findall(_CAMEL.sub(" ", _bytes_spelt(heading)).lower())


def _bytes_spelt(text: str) -> str:
    """A capital B counts bytes, which is lost once the text is in lower case."""
    return _BYTE_RATE.sub(lambda match: f"{match[1].lower()}byte/s", text)


class Measure(Column):
    """Also under a heading such as `Avg fibre latency (ms)`, or under its unit alone: `km`."""

    def match(self, heading: str) -> tuple[int, str] | None:
        units = self.units or {}
        words = [word for word in words_of(heading) if not _QUALIFIERS.fullmatch(word)]
        rank = max((100 + _STATISTICS.index(w) for w in words if w in _STATISTICS), default=50)
        unit = next((word for word in reversed(words) if word in units), "")
        stem = "".join(word for word in words if word != unit and word not in _STATISTICS)
        plain = super().match(_bytes_spelt(heading))
        if _ROUND_TRIP.fullmatch(stem):
            return (rank, unit) if self.name == "rtt" else None
        if plain and (not plain[1] or plain[1] in units):
            return plain
        if stem in (self.name, *self.aliases.split()):
            return rank, unit
        if not stem and _UNIT_ALONE.fullmatch(unit) and self.name != "rtt":
            return rank + 1000, unit
        return plain

    def value(self, text: str, bare: str = "", decimal: str = "") -> float | None:
        """In the column's own unit. A number without a unit is a count of `bare`."""
        if is_blank(text):
            return None
        if self.name == "bandwidth":
            return _bandwidth_mbps(text.strip(), bare or self.unit, decimal)
        return values.quantity(text, self.units or {}, bare or self.unit, self.unit, decimal)


class Price(Measure):
    """Also under a heading such as `Price (EUR/GB)` or `cost_per_gb`, and with a currency's sign.

    `cost` alone is a routing metric, and a price by the month or the Mbit/s is not one by the GB.
    """

    def match(self, heading: str) -> tuple[int, str] | None:
        words = " ".join(word for word in words_of(heading) if not _QUALIFIERS.fullmatch(word))
        return (int("gb" not in words), "") if _PRICE.fullmatch(words) else None

    def value(self, text: str, bare: str = "", decimal: str = "") -> float | None:
        return None if is_blank(text) else values.number(text.strip(" $€£¥"), decimal)


class Metric(Measure):
    """A routing weight. `weight` and `cost` alone are none, since they may mean anything."""

    def match(self, heading: str) -> tuple[int, str] | None:
        return (0, "") if _METRIC.fullmatch("".join(words_of(heading))) else None

    def value(self, text: str, bare: str = "", decimal: str = "") -> float | None:
        """A word, such as `auto`, gives none."""
        return values.number(text, decimal) if re.search("[0-9]", text) else None


class End(Column):
    """Also under a heading such as `A End` or `dst_pop`: an alias, and words for a place."""

    def match(self, heading: str) -> tuple[int, str] | None:
        text = letters(heading.casefold())
        # A letter or a digit alone is more likely a router's name than a heading.
        for rank, name in enumerate([self.name, *self.aliases.split()] if len(text) > 1 else ()):
            if name in text and re.fullmatch(f"{_PLACE}{{0,3}}{name}{_PLACE}{{0,3}}", text):
                return rank + 100 * (text != name) + 100 * text.endswith("id") + 900 * (
                    text in _VAGUE
                ), ""
        return None


def is_place(heading: str) -> bool:
    """Whether it heads some end of a link, without saying which: `nodeID`."""
    return bool(re.fullmatch(f"{_PLACE}{{1,3}}", letters(heading.casefold())))


SOURCE: Final = End("source", "src from origin start local near left tail 1 a von quelle")
TARGET: Final = End(
    "target",
    "destination dst dest to tgt end remote far right head neighbor neighbour peer 2 b z nach ziel",
)
DELAY: Final = Measure(
    "delay",
    "latency linkdelay linklatency onewaydelay propagationdelay owd latenz laufzeit",
    False,
    values.DURATION_MS,
    "ms",
)
BANDWIDTH: Final = Measure(
    "bandwidth",
    "bw capacity speed datarate rate bitrate cap bandbreite kapazität",
    False,
    _RATES_MBPS,
    "mbps",
)
LOSS: Final = Measure("loss", "lossrate packetloss", False, values.FRACTION, "fraction")
DISTANCE: Final = Measure(
    "distance",
    "dist length len länge entfernung",
    False,
    dict(values.DISTANCE_KM) | dict.fromkeys(("kms", "kilometers", "kilometres"), 1),
    "km",
)
RTT: Final = Measure(
    "rtt",
    "roundtrip roundtriptime",
    False,
    values.DURATION_MS,
    "ms",
)
PRICE: Final = Price("price", "", False)
METRIC: Final = Metric("metric", "", False)
# The fields of `draft.Measures`, and a round trip's time to stand in for the first.
MEASURES: Final = (DELAY, BANDWIDTH, LOSS, DISTANCE, PRICE, METRIC, RTT)


def _bandwidth_mbps(text: str, bare: str, decimal: str) -> float:
    """Also as operators write it: 10GE, 2x100G, 100GBASE-LR4, STM-64."""
    count = 1
    if bundle := re.fullmatch(r"([0-9]{1,3}) ?[xX×*] ?(\w.*)", text):
        count, text = int(bundle[1]), bundle[2]
    word = re.sub(r"[ -]", "", text.lower())
    if word in _NAMED_MBPS:
        return count * _NAMED_MBPS[word]
    if carrier := re.fullmatch(r"(oc|stm)([0-9]{1,4})c?", word):
        return round(count * _CARRIER_MBPS[carrier[1]] * int(carrier[2]), 6)
    if ethernet := re.fullmatch(r"([0-9.]{1,5})(g?)base\w*", word):
        text = ethernet[1] + (ethernet[2] or "m")
    if bare.lower() not in _RATES_MBPS:
        raise ValueError(f"unknown unit {shown(bare)}; use one such as mbps")
    return count * values.quantity(
        _bytes_spelt(text), _RATES_MBPS, _bytes_spelt(bare), "mbps", decimal
    )
