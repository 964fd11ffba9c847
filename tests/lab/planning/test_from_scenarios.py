"""Planners that take a scenario, and their plans on its routers."""

import json
from itertools import pairwise

import numpy as np
import pytest
from click.testing import CliRunner
from support import scenarios

from ndnlite.cli.main import cli
from ndnlite.errors import InputError, JobError
from ndnlite.lab.planning.case import case_of
from ndnlite.lab.planning.demand import title_of
from ndnlite.lab.planning.tenants.planner import plan_tenants
from ndnlite.lab.results import comparison
from ndnlite.lab.scenario.loader import parse_scenario
from ndnlite.lab.study import variants
from ndnlite.protocol import names

DAY = 86_400
PLANNERS = ["delay", "tenants", "video", "stb"]
SHORT = {"genetic": {"population": 4, "demes": 1, "generations": 2}, "scenarios": 10}
STAR = "source,target,delay_ms\nhub,east,1\nhub,west,2\n"


def planned(planner, **more):
    return {"name": planner, "strategy": "planned", "planner": planner, **more}


def built(folder, rows, variant, warmup_s=DAY, links=STAR, **tables):
    """Rows are a time, a router, a name and perhaps a size."""
    (folder / "links.csv").write_text(links)
    header = ["time_s", "router", "name", "size"][: len(rows[0])]
    (folder / "log.csv").write_text("\n".join(",".join(map(str, row)) for row in [header, *rows]))
    raw = {
        "topology": {"source": "links.csv", "origins": ["hub"], "edges": ["east", "west"]},
        "cache": {"capacity": 4},
        "workload": {"kind": "trace", "file": "log.csv", "warmup_s": warmup_s},
        "planning": SHORT,
        "variant": [variant],
    }
    raw |= {key: raw.get(key, {}) | table for key, table in tables.items()}
    scenario = parse_scenario(raw, "study.toml", folder)
    variants.check(scenario)
    return scenario


def plan_of(scenario):
    return variants.prepare(scenario, scenario.variants[0], "sim").rollout.plan.file


def summary_of(scenario):
    (summary,) = scenarios.summaries(scenario).values()
    assert summary["failed"] == 0
    return summary


def held(period):
    return {uri for uris in period.placement.values() for uri in uris}


def zipf_rows(day, count=150, objects=30, word="film", seed=0):
    rng, weights = np.random.default_rng([seed, day]), 1 / np.arange(1, objects + 1)
    ranks = rng.choice(objects, count, p=weights / weights.sum())
    edges = rng.choice(["east", "west"], count)
    times = day * DAY + np.arange(count) * (DAY // count)
    return [
        (t, e, f"/{'ab'[n % 2]}/{word}{n}") for t, e, n in zip(times, edges, ranks, strict=True)
    ]


@pytest.mark.parametrize("planner", PLANNERS)
def test_each_period_is_planned_from_the_past_alone(tmp_path, planner):
    past = zipf_rows(0)
    plans = []
    for word in ("film", "new"):
        future = zipf_rows(1, word=word, objects=len(word) * 5) + zipf_rows(2, word=word)
        plans.append(plan_of(built(tmp_path, past + future, planned(planner))))
    assert [period.start_s for period in plans[1].periods] == [0, DAY]
    assert plans[0].periods[0] == plans[1].periods[0]
    assert "/a/film0" in held(plans[1].periods[0]) <= {row[2] for row in past}
    assert "/a/new0" in held(plans[1].periods[1])


@pytest.mark.parametrize("planner", PLANNERS)
def test_a_segmented_log_is_planned_by_title(tmp_path, planner):
    rows = [(n * 600, "east", f"/vod/video_1/seg={n % 3}") for n in range(144)]
    rows += [(DAY + n * 600, "east", f"/vod/video_1/seg={n % 4}") for n in range(288)]
    plan = plan_of(scenario := built(tmp_path, rows, planned(planner)))
    assert [held(period) for period in plan.periods] == [{"/vod/video_1"}] * 2
    # The fourth segment is not known before the second period.
    assert (plan.segments, plan.periods[1].segments) == ({"/vod/video_1": 3}, {"/vod/video_1": 4})
    summary = summary_of(scenario)
    assert summary["origin_requests"] - summary["plan"]["migration"]["origin_fetches"] in (35, 36)


@pytest.mark.parametrize("planner", PLANNERS)
def test_an_edge_that_never_asked_for_a_title_gets_a_copy_of_it(tmp_path, planner):
    rows = [(0, "east", "/a/x"), (1, "east", "/a/x"), (DAY + 1, "west", "/a/x")]
    stores = {"capacity": 0, "routers": {"hub": {"capacity": 1}}}
    assert summary_of(built(tmp_path, rows, planned(planner), cache=stores))["hit_ratio"] == 1


@pytest.mark.parametrize("planner", PLANNERS)
def test_a_title_larger_than_any_store_is_placed_in_parts(tmp_path, planner):
    rows = [(n * 600, "east", f"/tv/film/chunk_{n % 8 + 1}") for n in range(280)]
    assert summary_of(built(tmp_path, rows, planned(planner)))["hit_ratio"] == 1


@pytest.mark.parametrize(
    ("uri", "title"),
    [("/v/a/seg=3", "/v/a"), ("/v/a/chunk_12", "/v/a"), ("/isp/blue/film137", "/isp/blue/film137")],
)
def test_only_a_segment_belongs_to_a_title(uri, title):
    assert names.to_uri(title_of(names.from_uri(uri))) == title


@pytest.mark.parametrize("planner", PLANNERS)
def test_a_plan_fits_and_fills_stores_that_count_bytes(tmp_path, planner):
    def size(uri):
        return 100 + int(uri[7:]) * 7919 % 900

    rows = [(*row, size(row[2])) for day in range(3) for row in zipf_rows(day)]
    cache = {"capacity": "2kB", "routers": {"west": {"capacity": "1200B"}}}
    scenario = built(tmp_path, rows, planned(planner), cache=cache)
    for period in plan_of(scenario).periods:
        used = {router: sum(map(size, uris)) for router, uris in period.placement.items()}
        assert max(used.values()) <= 2000 and used["west"] <= 1200 and sum(used.values()) > 4200
    summary = summary_of(scenario)
    assert summary["hit_ratio"] > 0.5
    assert not any("not in place" in warning for warning in summary["warnings"])


def test_a_plan_file_beyond_the_bytes_of_a_store_is_refused(tmp_path):
    plan = {"format": 1, "periods": [{"placement": {"hub": ["/a/x", "/a/y"]}}]}
    (tmp_path / "plan.json").write_text(json.dumps(plan))
    variant = {"name": "p", "strategy": "planned", "plan": "plan.json", "capacity": "1kB"}
    with pytest.raises(InputError, match="1,200 bytes on router 'hub'"):
        built(tmp_path, [(0, "east", "/a/x", 600), (DAY, "east", "/a/y", 600)], variant)


def test_a_run_warns_of_names_that_nobody_asks_for_and_of_a_wrong_prediction(tmp_path):
    def warnings(uri, predicted):
        periods = [{"placement": {"hub": [uri]}}]
        plan = {"format": 1, "predicted_hit_ratio": predicted, "periods": periods}
        (tmp_path / "plan.json").write_text(json.dumps(plan))
        variant = {"name": "p", "strategy": "planned", "plan": "plan.json"}
        return summary_of(built(tmp_path, [(0, "east", "/a/x"), (DAY, "east", "/a/x")], variant))[
            "warnings"
        ]

    assert warnings("/a/x", 0.95) == []
    unasked, wrong = warnings("/a/%2Fa%2Fx", 0.607)
    assert "nobody asks for 1 of the plan's 1 objects" in unasked and unasked.endswith("as /a/x")
    assert "the hit ratio is 0.0%, but the plan predicted 60.7%" in wrong


@pytest.mark.parametrize("planner", PLANNERS)
def test_a_gap_in_the_history_falls_back_on_earlier_days(tmp_path, planner):
    rows = zipf_rows(0) + zipf_rows(5, 20)
    summary = summary_of(built(tmp_path, rows, planned(planner), warmup_s=5 * DAY))
    assert summary["plan"]["fill"]["packets"] > 0 and summary["hit_ratio"] > 0.4
    assert "its history has no requests; day 0 is the last" in summary["warnings"][0]


def test_leases_are_kept_and_a_variant_changes_single_keys(tmp_path):
    variant = planned("tenants", planning={"Leases": {"a": 2}})
    tables = {"run": {"providers": {"a": "/a"}}, "planning": {"period_hours": 12}}
    plan = plan_of(built(tmp_path, zipf_rows(0) + zipf_rows(1), variant, **tables))
    assert [period.start_s for period in plan.periods] == [0, DAY / 2]
    copies = [uri[1] for uris in plan.periods[0].placement.values() for uri in uris]
    assert (copies.count("a"), copies.count("b")) == (2, 10)


def test_routes_and_the_baseline_are_those_of_the_routers():
    """A map with many equal paths: the simulator's packets cross the very links of the model."""
    rng = np.random.default_rng(1)
    scenario = scenarios.scenario(
        topology={"source": "sndlib/geant", "origins": 2, "edges": 8},
        cache={"capacity": 5},
        workload={"kind": "zipf", "objects": 40, "rate": 0.01, "requests": 300},
        planning={"prediction": "perfect", "request_s": 1e-3},
    )
    links = tuple(type(k)(k.a, k.b, int(rng.integers(1, 3))) for k in scenario.topology.links)
    object.__setattr__(scenario.topology, "links", links)
    scenario.__dict__.pop("links", None)
    case, (outcome,) = (
        case_of(scenario, scenario.variants[0]),
        scenarios.outcomes(scenario).values(),
    )
    network = case.network
    ways = {
        frozenset(network.routers[end] for end in ends)
        for edge in network.edges
        for ends in pairwise(network.routes[network.origin][edge][1:])
    }
    assert ways == {frozenset((k["a"], k["b"])) for k in outcome.details["links"] if k["messages"]}
    assert plan_tenants(case).lru.hit_ratio == pytest.approx(outcome.summary["hit_ratio"])


def test_a_guarantee_moves_storage_and_the_results_say_whether_it_was_kept(tmp_path):
    rows = [row for day in range(2) for row in zipf_rows(day, 600, objects=40)]
    tables = {
        "topology": {"provider_delay_ms": {"a": 200, "b": 20}},
        "run": {"providers": {"a": "/a", "b": "/b"}},
        "planning": {"max_delay_ms": {"b": 12}},
    }
    free = planned("delay", planning={"max_delay_ms": {}})
    found = {
        name: summary_of(built(tmp_path, rows, variant, **tables))
        for name, variant in (("free", free), ("bound", planned("delay")))
    }
    free, bound = (summary["providers"]["b"]["guarantee"] for summary in found.values())
    assert free["delay_ms"] > 14 and not free["kept"]
    assert bound["delay_ms"] <= 12 and bound["kept"]
    tables = comparison.further_tables({"variants": found})
    (table,) = (own for own in tables if own.name == "guarantees")
    assert [row[:3] for row in table.rows] == [["free", "b", "no"], ["bound", "b", "yes"]]


def test_a_miss_goes_to_the_origin_that_has_the_name(tmp_path):
    rows = [(n * 9000, "east", f"/{'ab'[n % 2]}/x") for n in range(20)]
    topology = {"origins": ["hub", "west"], "content": {"hub": ["/a"], "west": ["/b"]}}
    tables = {"topology": topology, "run": {"providers": {"b": "/b"}}, "cache": {"capacity": 0}}
    variant = planned("delay", planning={"max_delay_ms": {"b": 53}})
    verdict = summary_of(built(tmp_path, rows, variant, **tables))["providers"]["b"]["guarantee"]
    assert (verdict["delay_ms"], verdict["kept"]) == (53, True)
    variant["planning"]["max_delay_ms"]["b"] = 52
    with pytest.raises(JobError, match="the least it can have is 53"):
        plan_of(built(tmp_path, rows, variant, **tables))


@pytest.mark.parametrize(
    ("variant", "tables", "message"),
    [
        (planned("stb"), {"workload": {"warmup_s": 0}}, "give the workload a warm-up"),
        (planned("tenants", planning={"alfa": 1}), {}, "planning.alfa: unknown key"),
        (planned("tenants"), {"planning": {"leases": {"x": 1}}}, "'x' is not in run.providers"),
        ({"name": "a"}, {"topology": {"provider_delay_ms": {"x": 1}}}, "not in run.providers"),
        (planned("video"), {"planning": {"sessions": {"wets": 1}}}, "did you mean 'west'"),
        (planned("delay", partition=[{"prefix": "/a", "capacity": 1}]), {}, "partitions"),
        ({"name": "a", "strategy": "planned"}, {}, "needs a planner"),
    ],
)
def test_bad_settings_are_refused_before_anything_runs(tmp_path, variant, tables, message):
    with pytest.raises(InputError, match=f"study.toml: .*{message}"):
        built(tmp_path, [(0, "east", "/a/x"), (DAY - 1, "east", "/a/x")], variant, 1, **tables)


@pytest.mark.parametrize("planner", PLANNERS)
def test_the_command_exports_the_plan_that_a_variant_would_make(tmp_path, planner):
    scenario = built(tmp_path, zipf_rows(0) + zipf_rows(1), planned(planner))
    (tmp_path / "study.toml").write_text(
        'topology = {source = "links.csv", origins = ["hub"], edges = ["east", "west"]}\n'
        'workload = {kind = "trace", file = "log.csv", warmup_s = 86400}\ncache.capacity = 4\n'
        "planning = {scenarios = 10, genetic = {population = 4, demes = 1, generations = 2}}\n"
    )
    arguments = ["plan", planner, str(tmp_path / "study.toml")]
    printed = CliRunner().invoke(cli, [*arguments, "--json", "--export", str(tmp_path / "out")])
    assert printed.exit_code == CliRunner().invoke(cli, arguments).exit_code == 0, printed.output
    (exported,) = json.loads((tmp_path / "out" / "plan.json").read_text())["periods"]
    assert exported["placement"] == plan_of(scenario).periods[0].placement
    assert json.loads(printed.stdout)["periods"][0]["placement"] == exported["placement"]


@pytest.mark.slow
def test_every_planner_beats_lru_by_ten_points_on_the_isps_log(shared):
    listed = [{"name": "lru"}, *map(planned, PLANNERS)]
    study = scenarios.scenario(shared / "cases" / "isp" / "study.toml", variant=listed)
    ratios = {name: own["hit_ratio"] for name, own in scenarios.summaries(study).items()}
    print(ratios)
    assert all(ratios[planner] >= ratios["lru"] + 0.1 for planner in PLANNERS), ratios
