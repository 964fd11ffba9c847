"""Plain names for swept keys, and users' names made short enough for a figure."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any, Final

from ndnlite.lab.results.comparison import printable
from ndnlite.lab.scenario.model import value_text
from ndnlite.reading.settings import fold

_WORDS: Final = re.compile(r"[\W_]*[^\W_]+|[\W_]+")  # Each with the separators before it.
_KEYS: Final = {
    "alpha": "Zipf exponent",
    "capacity": "Capacity of a store",
    "total_capacity": "Capacity of all stores",
    "k": "Number of labels",
    "link_per_gb": "Price of a GB on a link",
    "origin_per_gb": "Price of a GB from the origin",
    "storage_per_gb_month": "Price of a GB stored for a month",
    "objects": "Objects in the catalogue",
    "policy": "Replacement policy",
    "rate": "Requests per second",
    "source": "Map",
}


def key_name(key: str) -> str:
    """Such as "Number of labels (coop)" for `variant.coop.k`."""
    *path, last = key.split(".")
    name = _KEYS.get(fold(last)) or re.sub(r" (m?s)$", r" (\1)", fold(last).replace("_", " "))
    owners = [owner for owner in path[1:] if owner not in ("*", "routers", "parameters")]
    owners += [path[0]] if path and "[" in path[0] else []
    return name[:1].upper() + name[1:] + (f" ({', '.join(owners)})" if owners else "")


def key_words(key: str) -> str:
    """The same inside a sentence."""
    name = key_name(key)
    return name if name.startswith("Zipf") else name[:1].lower() + name[1:]


def in_words(values: dict[str, Any]) -> str:
    """A point of a sweep."""
    return ", ".join(f"{key_words(key)} = {value_text(value)}" for key, value in values.items())


def shortened(text: str, limit: int) -> str:
    text = printable(text)
    return text if len(text) <= limit else f"{text[: limit // 2]}…{text[1 - limit // 2 :]}"


def _rarest(words: list[str], counts: Counter[str], limit: int) -> str:
    """The words that fewest other names have, and as many of their neighbours as fit."""

    def shown(chosen: set[int]) -> str:
        text = "".join(word if at in chosen else "…" for at, word in enumerate(words))
        return re.sub("…+", "…", text)

    first = min(reversed(range(len(words))), key=lambda at: counts[words[at]])
    chosen = {first}
    for at in sorted(range(len(words)), key=lambda at: (counts[words[at]], abs(at - first))):
        if len(shown(chosen | {at})) > limit:
            break
        chosen.add(at)
    return shortened(shown(chosen), limit)


def labels(names: Sequence[str], limit: int = 24) -> list[str]:
    """A label for each name, no two alike. A long name keeps what tells it from the others."""
    words = [_WORDS.findall(printable(name)) for name in names]
    counts = Counter(word for own in words for word in set(own))
    short = [
        whole if len(whole := "".join(own)) <= limit else _rarest(own, counts, limit)
        for own in words
    ]
    return [text if short.count(text) == 1 else f"{text} #{at}" for at, text in enumerate(short, 1)]
