"""What a log says of caching, and what rules add to it."""

import csv
import gzip
import math
from datetime import datetime

import pytest

from ndnlite.protocol.names import from_uri

NEVER, EVER = "not storable", math.inf
NOON = "Mon, 03 Mar 2025 12:00:00 GMT"


def lifetime(log, uri="/a"):
    known = log.log.object_of(from_uri(uri))
    return known.lifetime_s if known.storable else NEVER


@pytest.mark.parametrize(
    ("headings", "cells", "expected"),
    [
        ("ttl", ["60", "20"], 60),  # Some log what is left of it.
        ("TTL (min)", ["2"], 120),
        ("max-age", ["5"], 5),
        ("Cache-Control", ["public, max-age=60, s-maxage=9"], 9),
        ("sc(Cache-Control)", ["private,%20max-age=60"], NEVER),
        ("Cache-Control", ["no-cache"], 0),
        ("x", ["max-age=7"], 7),
        ("http_cache_control", ["no-store"], EVER),  # The client's.
        ("Expires", [NOON], 3600),
        ("Expires\tCache-Control", [f"{NOON}\tmax-age=5"], 5),
        ("cache_status", ["MISS", "PASS"], NEVER),
        ("cache_status", ["BYPASS", "HIT"], EVER),
        ("cache_status\tttl", ["PASS\t3600"], NEVER),
        ("cache_status\tCache-Control", ["MISS\tno-store", "TCP_HIT\tno-store"], EVER),
        ("op\tttl", ["set\t90", "get\t0"], EVER),
    ],
)
def test_an_objects_lifetime(read, headings, cells, expected):
    rows = "".join(f"2025-03-03T11:00:00Z\t/a\t{own}\n" for own in cells)
    assert lifetime(read(f"time\turl\t{headings}\n{rows}")) == expected


def test_rules_fill_in_what_the_log_does_not_say(read):
    text = "time,url,ttl\n1,/a.js,\n1,/b.js,5\n2,/b.js,\n1,/c.css,5\n1,/api/x,\n1,/d,\n"
    rules = [{"match": "*.js", "lifetime_s": "1h"}, {"match": "/api/*", "store": False}]
    log = read(text, rule=[*rules, {"match": "*.css", "lifetime_s": 9, "override": True}])
    found = [lifetime(log, uri) for uri in ("/a.js", "/b.js", "/c.css", "/api/x", "/d")]
    assert found == [3600, 5, 9, NEVER, EVER]


def test_the_most_hits_count_expiry_from_the_fetch(read):
    rows = [(0, "a"), (9, "a"), (10, "a"), (19.5, "a"), (20, "b"), (20, "b"), (21, "c"), (99, "c")]
    known = {"a": "100,10,MISS", "b": "300,0,PASS", "c": "500,,HIT"}
    log = read("time,url,bytes,ttl,cache\n" + "".join(f"{t},/{n},{known[n]}\n" for t, n in rows))
    assert (log.figures["max_hit_ratio"], log.figures["max_byte_hit_ratio"]) == (3 / 8, 0.35)
    assert log.figures["observed"] == {"hit_ratio": 2 / 8, "byte_hit_ratio": 0.5}
    assert (log.log.ideal(from_s=19)[0], log.log.observed(from_s=19)[0]) == (2 / 5, 2 / 5)


def test_the_long_reference_log_has_its_own_hit_ratio(read, shared):
    with gzip.open(shared / "cases/logs/cdn.csv.gz", "rt") as file:
        rows = list(csv.DictReader(file))
    fresh_until, hits = {}, 0
    for row in rows:
        key, now = (
            (row["url"].partition("?")[0], row["range"]),
            datetime.fromisoformat(row["timestamp"]),
        )
        if now.timestamp() < fresh_until.get(key, 0):
            hits += 1
        else:
            fresh_until[key] = now.timestamp() + int(row["ttl"])
    figures = read(file=str(shared / "cases/logs/cdn.csv.gz")).figures
    logged = sum(row["cache_status"] == "HIT" for row in rows)
    assert figures["observed"]["hit_ratio"] == round(logged / len(rows), 6)
    # Ranges that overlap add a few.
    assert 0 <= round(figures["max_hit_ratio"] * len(rows)) - hits < 200
