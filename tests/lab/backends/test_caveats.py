"""The warnings that a figure may mislead come when they should, and only then."""

import pytest
from support import studies
from support.scenarios import outcomes, scenario

import ndnlite
from ndnlite.lab.results.bound import below_bound


def codes(capacity, objects, warmup, strategy="lce"):
    built = scenario(
        topology={"edges": 2},
        cache={"capacity": capacity},
        workload={"kind": "zipf", "objects": objects, "warmup_requests": warmup, "requests": 300},
        variant=[{"name": "v", "strategy": strategy}],
    )
    return [notice.code for notice in outcomes(built)["v"].summary["warnings"]]


@pytest.mark.parametrize(
    "arguments, expected",
    [
        ((2000, 5000, 100), ["stores-never-full"]),
        ((120, 5000, 10), ["stores-full-late"]),
        ((50, 5000, 400), []),
        ((2000, 10, 400), []),  # They hold all that there is.
        ((2000, 5000, 100, "none"), []),
    ],
)
def test_stores_that_were_still_filling(arguments, expected):
    assert codes(*arguments) == expected


@pytest.mark.parametrize(
    "figures, cause",
    [
        ({"origin_requests": 50}, None),
        ({"outcomes": {"failed": 10}}, "failed requests"),
        ({"outcomes": {"failed": 4, "merged": 6}}, "merged"),
        ({"outcomes": {"merged": 9}}, "more storage"),
        ({"plan": {}}, "the plan"),
        ({"origin_requests": 50, "origin_bytes": 10}, "origin bytes are below"),
    ],
)
def test_the_cause_of_beating_the_bound(figures, cause):
    bound = {"origin_requests": 50, "origin_bytes": 500}
    notice = below_bound(bound | {"origin_requests": 40} | figures, bound)
    assert notice is None if cause is None else cause in str(notice)


def test_a_sweep_says_once_for_each_variant_that_it_beat_the_bound(tmp_path, monkeypatch):
    studies.skip_report(monkeypatch)
    study = {
        "topology": {"source": "sndlib/abilene", "edges": 1},
        "cache": {"capacity": 0},
        "run": {"bound": True},
        "workload": {"kind": "zipf", "objects": 5, "requests": 20, "rate": 0.001},
        "variant": [{"name": "none"}, {"name": "roomy", "capacity": 5}],
        "sweep": {"seeds": 2},
    }
    (warning,) = ndnlite.run(study, out=tmp_path, jobs=1)["warnings"]
    assert warning.startswith("roomy [seed=1]") and "more storage" in warning


def test_an_edge_that_reaches_only_other_origins_is_cut_off_from_the_rest(tmp_path):
    (tmp_path / "map").write_text("a e 1\ne b 1\n")
    topology = {"source": str(tmp_path / "map"), "origins": ["a", "b"], "edges": ["e"]}
    built = scenario(
        topology=topology | {"content": "split"},
        workload={"kind": "zipf", "requests": 40},
        event=[{"kind": "link_down", "at_s": 0, "link": ["e", "b"]}],
    )
    found = outcomes(built)["lru"].summary
    assert 10 < found["failed"] == found["unreachable"] < 30 and found["origins"]["b"] == 0
