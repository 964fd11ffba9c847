"""What a row says of caching: the cache's verdict, and how long the object may be kept."""

import math
import re
from typing import TYPE_CHECKING, Final
from urllib.parse import unquote

import numpy as np
from numpy.typing import NDArray

from ndnlite.lab.inputs.logs.columns import times
from ndnlite.lab.inputs.logs.columns.cells import EMPTY
from ndnlite.lab.inputs.logs.memo import Memo
from ndnlite.lab.inputs.logs.storage.objects import REFUSED, STORED, UNSAID
from ndnlite.objects import freshness
from ndnlite.reading import values

if TYPE_CHECKING:
    import polars as pl

UNKNOWN_WORD, NO_VERDICT, MISS, HIT, PASS = range(-2, 3)

# In the order of trial. A hit is an answer whose body came from a cache, at any of its tiers.
_VERDICTS: Final = (
    (MISS, re.compile(r"hit.?(for.?)?miss")),
    (PASS, re.compile(r"hit.?(for.?)?pass")),
    (
        HIT,
        re.compile(r"hit|stale|updating|revalidated|unmodified|from_cache|^(1([.,]0)?|true|yes)$"),
    ),
    (PASS, re.compile(r"pass|pipe|dynamic|uncache?able|no.?(store|cache|config)|tunnel")),
    (MISS, re.compile(r"miss|expired|refresh|fetch|by_backend|^(0([.,]0)?|false|no)$")),
)
_FLAG_HEADING: Final = re.compile(r"(?i)hit$")


def verdict_of(text: str) -> int:
    lowered = text[:200].lower()
    none = NO_VERDICT if lowered in (*EMPTY, "none", "n/a") else UNKNOWN_WORD
    return next((verdict for verdict, words in _VERDICTS if words.search(lowered)), none)


def ttl_s(text: str, unit: str = "s") -> float:
    """UNSAID for what is no length of time, such as the -1 that some write for none."""
    try:
        found = values.quantity(text.removeprefix("max-age="), values.DURATION_MS, unit, "s")
    except ValueError:
        return UNSAID
    return min(found, freshness.MAX_SECONDS) if found >= 0 else UNSAID


def _decoded(text: str) -> str:
    """W3C logs have no spaces in a field."""
    return unquote(text).replace("+", " ") if " " not in text else text


def stated_s(cache_control: str) -> float:
    said = freshness.directives(_decoded(cache_control))
    if freshness.forbids_storing(said):
        return REFUSED
    lifetime_s = freshness.stated_lifetime_s(said, None, 0)
    return UNSAID if lifetime_s is None else lifetime_s


def expiry_s(text: str) -> float:
    """Since 1970; NaN where nothing is said. What is no date has expired, as HTTP has it."""
    if text in EMPTY:
        return math.nan
    found = freshness.http_date(_decoded(text)) or times.sample_seconds([text], "").get(0, 0)
    return found if found > 3e8 else 0


class Lifetimes:
    """Reads the columns `verdict`, `ttl`, `cache_control` and `expires`, of which any may lack."""

    def __init__(self, ttl_unit: str, verdict_heading: str) -> None:
        # A flag such as Google's cacheHit is left out where it would be false.
        blank = MISS if _FLAG_HEADING.search(verdict_heading) else NO_VERDICT
        self._verdicts = Memo.of_each(lambda text: verdict_of(text) if text else blank, np.int8)
        self._ttls = Memo.of_each(lambda text: ttl_s(text, ttl_unit), np.float64)
        self._stated = Memo.of_each(stated_s, np.float64)
        self._expiries = Memo.of_each(expiry_s, np.float64)

    def read(
        self, rows: "pl.DataFrame", times_s: NDArray[np.float64]
    ) -> tuple[NDArray[np.int8], NDArray[np.float64]]:
        """Each row's verdict (a pass is a miss), and its lifetime or UNSAID, REFUSED or STORED.

        What the cache did counts for more than what the origin asked of it.
        """
        said = np.full(len(rows), float(UNSAID))
        if "expires" in rows.columns:
            left_s = np.clip(self._expiries(rows["expires"]) - times_s, 0, freshness.MAX_SECONDS)
            said = np.where(np.isnan(left_s) | (times_s < 3e8), UNSAID, np.round(left_s))
        if "cache_control" in rows.columns:
            stated = self._stated(rows["cache_control"])
            said = np.where(stated == UNSAID, said, stated)
        verdicts = np.full(len(rows), NO_VERDICT, np.int8)
        if "verdict" in rows.columns:
            verdicts = self._verdicts(rows["verdict"])
        said[(verdicts == HIT) & (said < 0)] = STORED
        if "ttl" in rows.columns:
            ttls = self._ttls(rows["ttl"])
            said = np.where((ttls == UNSAID) | (said == REFUSED), said, ttls)
        said[verdicts == PASS] = REFUSED
        verdicts[verdicts == PASS] = MISS
        return verdicts, said
