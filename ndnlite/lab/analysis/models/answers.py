"""What `ndnlite model lru`, `lrfu` and `structures` answer, as their `--json` prints it."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from ndnlite.lab.analysis.models import single
from ndnlite.lab.analysis.models.popularity import Popularity
from ndnlite.lab.analysis.models.printed import printed


def lru(popularity: Popularity, capacity: int) -> dict[str, Any]:
    hit_ratio = single.lru_hit_ratio(popularity, capacity)
    return {"hit_ratio": hit_ratio, "best_static": popularity.best_static(capacity)}


def lrfu(
    popularity: Popularity,
    capacity: int,
    gammas: Sequence[float],
    warmup_requests: int | None,
    requests: int | None,
    shift: float,
    thesis: bool,
) -> dict[str, Any]:
    """With `thesis`, each result also holds what the thesis' printed equations give."""
    default = single.default_period(capacity)
    warmup, requests = default if warmup_requests is None else warmup_requests, requests or default
    rows: list[dict[str, Any]] = []
    for gamma in gammas:
        hit_ratio = single.lrfu_hit_ratio(
            popularity, capacity, gamma, warmup_requests=warmup, requests=requests, shift=shift
        )
        rows.append({"gamma": gamma, "hit_ratio": hit_ratio})
        if thesis:
            rows[-1]["thesis"] = asdict(printed(popularity, capacity, gamma, shift))
    return {"warmup_requests": warmup, "requests": requests, "results": rows}


def structures(popularity: Popularity, capacity: int, k: int) -> dict[str, Any]:
    return {"hit_ratio": single.structures(popularity, capacity, k)}
