"""What a reader needs beside the answer: when it would change, and what no cache can save."""

import math
import re
from collections import Counter
from typing import Any, Final
from urllib.parse import unquote

import numpy as np

from ndnlite.forwarder.prices import GB, MONTH_S, Prices
from ndnlite.lab.backends.traffic import billed_samples
from ndnlite.lab.inputs.logs.storage.objects import by_key
from ndnlite.lab.inputs.logs.storage.spool import Records
from ndnlite.lab.inputs.workloads.trace import Trace
from ndnlite.lab.study.advice.options import STRATEGIES, TIE, Bills, Option
from ndnlite.lab.summary import Summary
from ndnlite.objects.rules import MAX_EXAMINED_KEYS, multiplying_parameters
from ndnlite.protocol import names

COSTLIEST: Final = 10
CURVE_POINTS: Final = 30

_FACTORS: Final = 2 ** (np.arange(1, 81) / 8)  # By which a price is changed, up to a thousandfold.
_COSTS: Final = np.dtype(
    [("key", "<u8"), ("name", "<u8"), ("size", "<i8"), ("lifetime", "<f4")]
    + [("requests", "<i8"), ("fetches", "<i8"), ("measured", "<i8")]
)
_PART: Final = re.compile(r"/bytes_[-0-9]+(/seg=[0-9]+)?$")
_SEGMENT: Final = re.compile(r"~(.*)/seg=([0-9]+)$")
_VALUE: Final = re.compile(r"=[^&]*")
_NUMBER: Final = re.compile(r"(?i)[0-9a-f-]{16,}|(?<![.][a-z])(?<![.][a-z]{2})(?<![.]m3u)[0-9]+")


def cost_curves(bills: Bills) -> dict[str, list[dict[str, float]]]:
    """For each design, the least bill at each total of storage, with the best split of it."""
    totals = [option.total for option in bills if option.total]
    most = max(totals, default=1)
    edges = np.geomspace(max(min(totals, default=1), most / 1000), most, CURVE_POINTS)
    curves: dict[str, dict[int, Option]] = {}
    for option in sorted(bills, key=lambda option: -bills[option].total):
        band = int(edges.searchsorted(option.total, "right"))
        curves.setdefault(option.strategy, {})[band] = option
    return {
        strategy: [
            {"storage_bytes": option.total, "monthly": bills[option].total}
            for _, option in sorted(curves[strategy].items())
        ]
        for strategy in STRATEGIES
        if strategy in curves
    }


def break_even(bills: Bills, chosen: Option, prices: Prices) -> list[dict[str, Any]]:
    """For each price, the nearest values above and below it at which another design is cheaper,
    or the same with half or twice the storage, while the other prices stay."""
    options = list(bills)
    parts = np.array([bills[option] for option in options])
    alike = np.array(
        [
            option.strategy == chosen.strategy
            and chosen.total / 2 <= option.total <= 2 * chosen.total
            for option in options
        ]
    )
    found = []
    for column, key in enumerate(Prices.__struct_fields__):
        for direction, factors in (("below", 1 / _FACTORS), ("above", _FACTORS)):
            for factor in factors.tolist() if getattr(prices, key) else ():
                totals = parts.sum(axis=1) + (factor - 1) * parts[:, column]
                if totals.min() * (1 + 2 * TIE) < totals[alike].min():
                    best = options[totals.argmin()]
                    value = float(f"{factor * getattr(prices, key):.2g}")
                    found.append(
                        {"price": key, "direction": direction, "value": value}
                        | {"design": best.strategy, "storage_bytes": best.total}
                    )
                    break
    return found


def origin_rates(summary: Summary, trace: Trace, shared: bool) -> dict[str, Any]:
    """The origin's mean, 95th percentile and peak in Gbit/s, over the intervals that are billed.

    A sample does not show them. They are then those of the fetches that no cache could spare,
    with the rest of the estimate spread over time as the bytes that were asked for are.
    """
    rates = summary["gbps"]
    if "origin_peak" in rates:
        found = {"mean": rates["origin"], "p95": rates["origin_p95"], "peak": rates["origin_peak"]}
        return found | {"estimated": False}
    count = billed_samples(trace.measured_s)
    forced, others = np.zeros((2, count))
    for rows, anywhere, at_edge in trace.replayed():
        sizes, fetched = rows["size"] * (rows["time"] >= 0), anywhere if shared else at_edge
        places = np.clip(rows["time"] * count / trace.measured_s, 0, count - 1).astype(np.intp)
        forced += np.bincount(places, sizes * fetched, count)
        others += np.bincount(places, sizes * ~fetched, count)
    missed = max(summary["origin_bytes"] - forced.sum(), 0) / max(others.sum(), 1)
    gbps = np.sort(forced + missed * others) * 8 / 1e9 * count / trace.measured_s
    p95 = float(gbps[math.ceil(count * 95 / 100) - 1])
    return {"mean": rates["origin"], "p95": p95, "peak": float(gbps[-1]), "estimated": True}


def _costliest_objects(trace: Trace, shared: bool) -> Records:
    def counted(rows: Records, fetches: Any) -> Records:
        each = np.ones(len(rows), _COSTS)
        for field in ("key", "name", "size", "lifetime"):
            each[field] = rows[field]
        each["requests"] += rows["share"] < 1  # A piece is of a file that others ask for too.
        each["fetches"], each["measured"] = fetches, fetches & (rows["time"] >= 0)
        return each

    each = (
        counted(rows, anywhere if shared else at_edge)
        for rows, anywhere, at_edge in trace.replayed()
    )
    top = np.empty(0, _COSTS)
    for block in by_key(each, _COSTS, ("requests", "fetches", "measured")):
        top = np.concatenate((top, block[block["measured"] > 0]))
        if len(top) > 2 * MAX_EXAMINED_KEYS:
            top = top[np.argsort(-top["measured"] * top["size"])[:MAX_EXAMINED_KEYS]]
    return top[np.argsort(-top["measured"] * top["size"], kind="stable")[:MAX_EXAMINED_KEYS]]


def _url(name: bytes) -> str:
    """As the log had it, without any range."""
    text = _PART.sub("", unquote(names.to_uri(name)))
    return _SEGMENT.sub(r"\2\1", text).replace("/?", "?")


def costliest(trace: Trace, shared: bool, prices: Prices) -> list[dict[str, Any]]:
    """The URLs whose fetches from the origin cost most however much is stored, with the reason.

    Those that differ only in numbers are taken together, and no query's values are shown, since
    they may say who asked. `shared` is whether one site's fetch serves the others too.
    """
    objects = _costliest_objects(trace, shared)
    start = len(trace.log.catalogue.common_prefix)
    urls = [_url(name[start:]) for name in trace.log.names(objects)]
    tokens = multiplying_parameters(dict.fromkeys(urls))
    sizes, members = Counter[tuple[str, str]](), dict[tuple[str, str], set[str]]()
    fields = ["size", "lifetime", "requests", "fetches", "measured"]
    for url, (size, lifetime_s, requests, fetches, measured) in zip(
        urls, objects[fields].tolist(), strict=True
    ):
        path, mark, query = url.partition("?")
        if lifetime_s < 0:
            reason = "not storable"
        elif any(pair.partition("=")[0] in tokens for pair in query.split("&")):
            reason = "tokens in the name"
        elif requests == 1:
            reason = "asked for once"
        elif fetches > 1 and lifetime_s < trace.log.duration_s:
            reason = "too short a lifetime"
        else:
            reason = "first request"
        query = mark + _VALUE.sub("=*", query)
        group = _NUMBER.sub("*", path) + query, reason
        sizes[group] += size * measured
        members.setdefault(group, set()).add(path + query)
    per_byte = prices.origin_per_gb / GB * MONTH_S / trace.measured_s
    return [
        {
            "url": next(iter(own)) if len(own := members[group]) == 1 else group[0],
            "urls": len(own),
            "reason": group[1],
            "origin_bytes": size,
            "monthly": size * per_byte,
        }
        for group, size in sizes.most_common(COSTLIEST)
    ]
