"""The tables of docs/bill.md: `tiered`'s bill beside those of the usual designs."""

import os
import statistics
from pathlib import Path

from harness import Unavailable, table

from schemes.tiered import TIERED, first_quarter_s, outcomes

LINK_PRICES = (0.01, 0.05, 0.2)
USUAL = [{"name": "`lcd`", "strategy": "lcd"}] + [
    {"name": f"`{strategy}`, `{policy}`", "strategy": strategy, "policy": policy}
    for strategy in ("lce", "hash", "lcd")
    for policy in ("s3fifo", "arc")
]

# The slots of all stores: about 1% and 10% of the objects. Other workloads have sizes.
SLOTS = {
    "youtube": (640, 6240),
    "web07": (200, 2040),
    "nasa": (40, 200),
    "movielens": (80, 920),
    "tweetings": (120, 1040),
    "web12": (120, 1360),
    "scarab": (560, 5760),
    "webcachesim": (360, 3680),
}
HALVES = {
    "tuning": ("youtube", "web07", "nasa", "movielens", "blog", "vod"),
    "held out": ("tweetings", "web12", "scarab", "webcachesim", "tragen", "web"),
}
VOD = {"kind": "vod", "videos": 500, "users": 600, "warmup_minutes": 60, "minutes": 90}
PAGES = {"kind": "zipf", "size": "50kB", "size_sigma": 1.0}
NEWS = {"prefix": "/news", "objects": 4000, "alpha": 0.9, "half_life_hours": 2, "rate": 0.7}
ONCE = {"prefix": "/once", "objects": 10_000_000, "alpha": 0.0, "rate": 0.3}
SYNTHETIC = {
    "vod": VOD | {"bitrates_mbps": 3, "size_sigma": 0.3},
    "web": [
        PAGES | NEWS | {"warmup_requests": 17_500, "requests": 52_500},
        PAGES | ONCE | {"warmup_requests": 7500, "requests": 22_500},
    ],
}


def case(options, name, large):
    if not getattr(options, "traces", None) or not options.ebone:
        raise Unavailable("the bill needs --traces FOLDER --ebone FILE")
    workload = SYNTHETIC.get(name)
    if workload is None:
        path = Path(options.traces, f"{name}.csv.gz").resolve()
        workload = {"kind": "trace", "file": str(path), "warmup_s": first_quarter_s(path)}
    totals = SLOTS.get(name) or (("20MB", "200MB") if name == "web" else ("1%", "10%"))
    return {
        "topology": {"source": os.path.abspath(options.ebone), "origins": [0]}
        | {"edges": list(range(20, 40))},
        "cache": {"total_capacity": totals[large]},
        "workload": workload,
        "run": {"payload_bytes": 8000},
    }


def bill(outcome, link_price):
    """For each byte that was asked for, if an origin's byte costs 1."""
    own = outcome.summary
    return (own["origin_bytes"] + link_price * own["link_bytes"]) / own["bytes"]


def tiered(raw, link_price):
    """Only `tiered` acts on prices, so only it needs a run for each."""
    prices = {"origin_per_gb": 1, "link_per_gb": link_price}
    return outcomes(raw | {"prices": prices}, TIERED)[0]


def same_stores(options):
    heads = ["workload", "stores", "link price", *(one["name"] for one in USUAL)]
    for half, names in HALVES.items():
        rows, ratios = [[*heads, "`tiered`", "against the cheapest"]], []
        for name in names:
            for large in (False, True):
                raw = case(options, name, large)
                usual = outcomes(raw, *USUAL)
                for price in LINK_PRICES:
                    bills = [bill(one, price) for one in [*usual, tiered(raw, price)]]
                    ratios.append(bills[-1] / min(bills[:-1]))
                    cells = [f"{figure:.3f}" for figure in [*bills, ratios[-1]]]
                    rows.append([name, "large" if large else "small", str(price), *cells])
        table(*rows)
        print(f"{half}: geometric mean {statistics.geometric_mean(ratios):.3f}")


def shields(*shares):
    shield = {"strategy": "shield", "policy": "arc"}
    return [shield | {"name": str(share), "shield_share": share} for share in shares]


def busiest_share(outcome):
    hits = max(router["cs_hits"] for router in outcome.details["routers"].values())
    return f"{hits / outcome.summary['requests']:.0%}"


def shield(options):
    rows = [["workload", "link price", "shield", "`tiered`"]]
    for name in ("youtube", "web12", "nasa"):
        raw = case(options, name, True)
        theirs = outcomes(raw, *shields(0.5, 0.9))
        for price in LINK_PRICES:
            bills = min(bill(one, price) for one in theirs), bill(tiered(raw, price), price)
            rows.append([name, str(price), *(f"{figure:.3f}" for figure in bills)])
    table(*rows)


def limits(options):
    """Where a shield cannot be what it would like to be, at a link price of 0.05."""
    rows = [["workload", "case", "shield", "`tiered`", "busiest shield", "busiest `tiered`"]]
    cases = {
        "one origin": ([0], (0.5, 0.9)),
        "three origins": ([0, 1, 2], (0.9,)),
        "a site holds 10% at most": ([0], (0.1,)),
    }
    for name in ("web12", "nasa"):
        for title, (origins, shares) in cases.items():
            raw = case(options, name, True)
            raw["topology"]["origins"] = origins
            best = min(outcomes(raw, *shields(*shares)), key=lambda one: bill(one, 0.05))
            both = best, tiered(raw, 0.05)
            bills = (f"{bill(one, 0.05):.3f}" for one in both)
            rows.append([name, title, *bills, *map(busiest_share, both)])
    table(*rows)


PARTS = {part.__name__: part for part in (same_stores, shield, limits)}


def main(options):
    if unknown := set(options.tables or ()) - set(PARTS):
        raise SystemExit(f"there is no table {unknown.pop()!r}, only {', '.join(PARTS)}")
    for name in options.tables or PARTS:
        PARTS[name](options)
