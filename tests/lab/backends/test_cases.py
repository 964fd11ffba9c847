"""The reference cases in which figures once went wrong. Each file's first line has the answer."""

import json

import pytest
from support import studies
from support.scenarios import outcomes, scenario

import ndnlite
from ndnlite.lab.backends.sim.backend import Simulation
from ndnlite.lab.scenario.caches import total_capacity
from ndnlite.lab.study.variants import prepare


@pytest.fixture
def case(shared):
    def path(number):
        (found,) = (shared / "cases" / "figures").glob(f"{number}-*.toml")
        return found

    return path


def codes(outcome):
    return [notice.code for notice in outcome.summary["warnings"]]


def test_a_routers_own_pulls_are_no_hits(case):
    found = outcomes(scenario(case(1)))
    for outcome in found.values():
        assert not any(router["cs_hits"] for router in outcome.details["routers"].values())
    assert found["coop"].summary["messages_by_kind"]["c_interest"] > 0
    assert found["coop"].details["routers"]["x"]["stored"] > 0


def test_dropped_bytes_are_not_carried(case):
    (outcome,) = outcomes(scenario(case(2))).values()
    near, far = outcome.details["links"]
    assert far["bytes"][1] == near["bytes"][1] > 400_000
    assert far["dropped_bytes"][1] > near["dropped_bytes"][1] == 0
    assert outcome.summary["messages_by_kind"]["data"] == 2 * 400


def test_a_failure_is_no_hit(case):
    found = outcomes(scenario(case(3)))["none"].summary
    assert found["hit_ratio"] == found["byte_hit_ratio"] == 0
    assert found["outcomes"] == {"hit": 0, "merged": 0, "origin": 100, "failed": 100}


def test_loss_does_not_move_the_hit_ratio(case):
    found = outcomes(scenario(case(4)))
    for outcome in found.values():
        assert outcome.summary["hit_ratio"] == outcome.summary["byte_hit_ratio"] == 0
        assert outcome.summary["outcomes"]["origin"] == 200
    assert found["none"].summary["origin_requests"] > 200


def test_a_cut_off_router_serves_what_it_holds(case):
    found = outcomes(scenario(case(5)))["lce"].summary
    assert found["outcomes"] == {"hit": 59, "merged": 0, "origin": 1, "failed": 0}


def test_a_variant_below_the_bound_is_explained(case, tmp_path, monkeypatch):
    studies.skip_report(monkeypatch)
    summary = ndnlite.run(case(6), out=tmp_path, jobs=1)
    for found in summary["variants"].values():
        assert found["origin_requests"] < summary["bound"]["origin_requests"]
        (notice,) = (own for own in found["notices"] if own["code"] == "below-bound")
        assert "merged" in notice["values"]["cause"]
    assert summary["variants"]["none"]["outcomes"]["hit"] == 0


def test_a_status_of_numpy_numbers_is_stored(case, tmp_path, monkeypatch):
    studies.skip_report(monkeypatch)
    ndnlite.run(case(7), out=tmp_path)
    status = json.loads((tmp_path / "variants/mine/routers/a.json").read_text())
    assert status["tables"]["updates"] == 0


def test_an_overloaded_link_is_pointed_out(case):
    outcome = outcomes(scenario(case(8)))["lce"]
    notice = outcome.summary["warnings"][codes(outcome).index("link-overloaded")]
    assert notice.values["mbps"] == pytest.approx(80, rel=0.02) and notice.values["others"] == 1


def test_routes_follow_the_metric(case):
    by_metric = outcomes(scenario(case(9)))["lce"].summary["latency_ms"]["mean"]
    by_delay = outcomes(scenario(case(9), topology={"route_by": "delay"}))["lce"].summary
    assert 40 < by_metric < 46 and by_delay["latency_ms"]["mean"] < 5


def test_split_content_takes_one_route_for_each_origin(case):
    workload = {"objects": 300_000, "warmup_requests": 0, "requests": 2000}
    built = scenario(case(10), workload=workload)
    simulation = Simulation(prepare(built, built.variants[0], "sim"))
    outcome = simulation.run(lambda *_: None)
    assert {status["tables"]["fib"] for status in outcome.statuses.values()} == {10}
    asked = {name for *_, name in built.workload.requests()}
    for origin, load in outcome.summary["origins"].items():
        own = sum(built.origins_of(name) == (origin,) for name in asked)
        assert 100 < own <= load < 1.5 * own
    assert outcome.summary["failed"] == 0


def test_stores_add_up_without_the_routers_that_have_none(case):
    assert total_capacity(scenario(case(11))) == 120
