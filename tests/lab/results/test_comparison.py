"""The tables that compare variants, from figures that can be checked by hand."""

from ndnlite.lab.results import comparison, points, statistics, tables

MB = 1_000_000


def run(origin_mb, link_mb):
    figures = {"requests": 100, "origin_requests": origin_mb, "bytes": 1000 * MB}
    return figures | {
        "origin_bytes": origin_mb * MB,
        "link_bytes": link_mb * MB,
        "gbps": {"origin": 1},
    }


def bytes_rows(summary):
    (table,) = (own for own in comparison.further_tables(summary) if "800 MB" in own.rows[0])
    return {" ".join(row[: table.names][::-1]): set(row[table.names :]) for row in table.rows}


def test_each_point_of_a_sweep_saves_against_its_own_baseline():
    variants = {"lru 1": run(800, 100), "coop 1": run(600, 150), "lru 2": run(400, 200)}
    variants["coop 2"] = run(40, 180)
    swept = [{"values": {"k": k}, "variants": {}} for k in (1, 2)]
    for name, figures in variants.items():
        variant, k = name.split()
        own = statistics.intervals([figures], [variants[f"lru {k}"]])
        swept[int(k) - 1]["variants"][variant] = own
    rows = bytes_rows({"variants": variants, "sweep": {"points": swept}})
    assert {"25.0%", "+50.0%"} <= rows["coop 1"]
    assert {"90.0%", "-10.0%"} <= rows["coop 2"]
    assert "baseline" in rows["lru 1"] & rows["lru 2"]
    assert "baseline" not in rows["coop 1"] | rows["coop 2"]


def test_without_a_sweep_all_variants_and_the_bound_save_against_the_first():
    variants = {"lru": run(800, 100), "lcd": run(400, 100), "coop": run(200, 300)}
    bound = {"origin_requests": 80, "origin_bytes": 80 * MB}
    rows = bytes_rows({"variants": variants, "bound": bound})
    assert {"50.0%", "+0.0%"} <= rows["lcd"] and {"75.0%", "+200.0%"} <= rows["coop"]
    assert "90.0%" in rows[points.BOUND]


def test_a_row_of_a_sweep_saves_against_the_baseline_of_its_point_and_seed():
    runs = {"a": 800, "b": 400, "c": 600, "d": 40, "e": 100, "f": 200, "g": 50, "h": 150}
    swept = [
        {"values": {"k": 1}, "runs": {"lru": ["a", "b"], "coop": ["c", "d"]}},
        {"values": {"k": 2}, "runs": {"lru": ["e", "f"], "coop": ["g", "h"]}},
    ]
    summary = {"backend": "sim", "version": "1", "sweep": {"points": swept, "seeds": [7, 9]}}
    rows = tables.run_rows(summary, lambda key: run(runs[key], 1))
    saved = {(row["k"], row["seed"]): row["saving"] for row in rows if row["variant"] == "coop"}
    assert saved == {(1, 7): 0.25, (1, 9): 0.9, (2, 7): 0.5, (2, 9): 0.25}


def test_a_variant_is_lost_only_for_requests_that_had_a_way_to_an_origin():
    failures = {"sound": (0, 0), "cut off": (5, 5), "faulty": (6, 5)}
    variants = {name: {"failed": n, "unreachable": m} for name, (n, m) in failures.items()}
    assert comparison.lost({"variants": variants}) == ["faulty"]
