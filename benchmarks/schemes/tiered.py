"""The tables of docs/tiered.md, apart from the headline's."""

import csv
import gzip
import os
from pathlib import Path

from harness import Unavailable, table
from lab.cases import case

import ndnlite
from ndnlite.lab.scenario.loader import parse_scenario
from ndnlite.lab.study.variants import measure
from ndnlite.reading.settings import read_toml

LRU = {"name": "LRU"}
HASH = {"name": "`hash`", "strategy": "hash"}
S3FIFO = {"name": "`hash` with `s3fifo`", "strategy": "hash", "policy": "s3fifo"}
TIERED = {"name": "`tiered`", "strategy": "tiered", "k": 40}

TRACES = {"youtube": (640, 6240), "web07": (200, 2040), "nasa": (40, 200), "tweetings": (120, 1040)}
VOD = {"kind": "vod", "videos": 500, "users": 500, "warmup_minutes": 90, "minutes": 60}
ZIPF = {"kind": "zipf", "objects": 45_000, "alpha": 0.8, "warmup_requests": 40_000}
BEHAVIOURS = {
    "start-up buffer": {"buffer_s": 240},
    "bursts": {"burst": 2},
    "seeks": {"seeks_per_hour": 6},
    "pauses": {"pauses_per_hour": 4},
    "bit rates": {"bitrates_mbps": [1, 3, 6], "switches_per_hour": 20},
    "short segments": {"segment_s": 10, "users": 100, "videos": 100},
    "Zipf-Mandelbrot": {"plateau": 5},
    "titles that fade": {"half_life_hours": 2},
}
TOGETHER = {key: value for one in BEHAVIOURS.values() for key, value in one.items()}
WORKLOADS = {
    "plain players": VOD,
    **{title: VOD | change for title, change in BEHAVIOURS.items()},
    "all of these": VOD | TOGETHER,
    "catch-up TV": {"kind": "catchup", "warmup_minutes": 300, "minutes": 300},
    "Zipf": ZIPF | {"requests": 40_000},
    "Zipf, shifted": ZIPF | {"requests": 40_000, "shift_at": [0.25]},
}


def outcomes(raw, *variants):
    scenario = parse_scenario(raw | {"variant": list(variants)}, "benchmark", Path())
    return [measure(scenario, variant, "sim", lambda *_: None) for variant in scenario.variants]


def per_request(outcome, key="origin_requests"):
    return outcome.summary[key] / outcome.summary["requests"]


def busiest(outcome):
    hits = [router["cs_hits"] for router in outcome.details["routers"].values()]
    return max(hits) * len(hits) / sum(hits)


def first_quarter_s(path):
    with gzip.open(path, "rt") as file:
        times = [float(row["time"]) for row in csv.DictReader(file)]
    return times[len(times) // 4] - times[0]


def traces(options):
    if not getattr(options, "traces", None) or not options.ebone:
        raise Unavailable("the traces need `tiered.py traces --traces FOLDER --ebone FILE`")
    topology = {"source": os.path.abspath(options.ebone), "routers": 40, "origins": 1, "edges": 20}
    heads = ["trace", "slots", "LRU", "`hash`", "`tiered`", "saving"]
    rows = [[*heads, "messages, LRU", "messages, `hash`", "messages, `tiered`"]]
    for trace, totals in TRACES.items():
        path = Path(options.traces, f"{trace}.csv.gz").resolve()
        if not path.exists():
            continue
        workload = {"kind": "trace", "file": str(path), "unknown_routers": "spread"}
        workload["warmup_s"] = first_quarter_s(path)
        for total in totals:
            raw = {"topology": topology, "cache": {"capacity": total // 40}, "workload": workload}
            found = outcomes(raw, LRU, HASH, TIERED)
            origin = [per_request(one) for one in found]
            saving = f"{1 - origin[2] / origin[0]:.1%}"
            messages = [per_request(one, "messages") for one in found]
            rows.append([trace, total, *(f"{one:.4f}" for one in origin), saving, *messages])
    table(*rows)


def players(options):
    topology = {"source": "sndlib/germany50", "routers": 40, "origins": 3, "edges": 20}
    rows = [["workload", S3FIFO["name"], TIERED["name"], "messages against `hash`"]]
    for title, workload in WORKLOADS.items():
        raw = {"topology": topology, "cache": {"capacity": 100}, "workload": workload}
        theirs, ours = outcomes(raw, S3FIFO, TIERED)
        messages = ours.summary["messages"] / theirs.summary["messages"]
        rows.append([title, f"{per_request(theirs):.3f}", f"{per_request(ours):.3f}", messages])
    table(*rows)


def compare(raw, *variants):
    rows = [["scheme", "origin requests", "messages", "busiest store"]]
    for variant, one in zip(variants, outcomes(raw, *variants), strict=True):
        origin = f"{per_request(one):.3f}"
        rows.append([variant["name"], origin, per_request(one, "messages"), busiest(one)])
    table(*rows)


def thesis(options):
    compare(case("VoD", options) | {"seed": 1}, LRU, HASH, TIERED)


def demo(options):
    raw = read_toml(Path(ndnlite.__file__).parent / "lab/scenario/demo.toml")
    compare(raw, HASH, TIERED | {"name": '`keep = "forecast"`', "keep": "forecast"}, TIERED)


PARTS = {part.__name__: part for part in (demo, players, thesis, traces)}


def main(options):
    if unknown := set(options.tables or ()) - set(PARTS):
        raise SystemExit(f"there is no table {unknown.pop()!r}, only {', '.join(PARTS)}")
    for name in options.tables or PARTS:
        PARTS[name](options)
