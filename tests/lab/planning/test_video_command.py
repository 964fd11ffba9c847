import json
import shutil
from dataclasses import replace
from pathlib import Path

import msgspec
import numpy as np
import pytest
from click.testing import CliRunner

from ndnlite.cli.main import cli
from ndnlite.lab.planning.demand import Sessions
from ndnlite.lab.planning.video.config import load_case
from ndnlite.lab.planning.video.planner import PeriodProblem, plan_video
from ndnlite.lab.planning.video.sites import Sites
from ndnlite.lab.planning.video.trace import Shape, synthetic_requests

PLANS = Path(__file__).parents[3] / "emulation/plans"
DAY = 86_400
SHORT = {"population": 4, "demes": 1, "generations": 2}
LILLE, METZ, LYON, POP = range(4)


def run(*arguments):
    return CliRunner().invoke(cli, ["plan", "video", *map(str, arguments)])


@pytest.fixture
def small(tmp_path):
    for path in PLANS.glob("video-small*"):
        shutil.copy(path, tmp_path)
    path = tmp_path / "video-small.toml"
    path.write_text(path.read_text() + "\n[genetic]\npopulation = 16\ngenerations = 6\n")
    return path


def requests(*rows):
    start_s, site, video = np.array(rows).T
    return Sessions(start_s.astype(float), start_s + 100.0, site, video, video)


def sites_in(path, **settings):
    case = load_case(path, **settings)
    return Sites(case.network, case.settings)


def ahead_of(case, **settings):
    case = replace(case, settings=msgspec.structs.replace(case.settings, **settings))
    return PeriodProblem(case, Sites(case.network, case.settings), 0, np.zeros((8, 3), dtype=bool))


def test_link_classes_and_cooperation_groups(small):
    assert sites_in(small).cost[LILLE].tolist() == [0, 5600, 5985, 20500]
    grouped = sites_in(small, cooperation="nearer-than-pop")
    assert np.isfinite(grouped.cost[:, :POP]).tolist() == [
        [True, False, False],
        [False, True, False],
        [False, True, True],
    ]


def test_sites_from_a_topology(small):
    links = [{"between": ["ATLAng", "pop"], "km": 50}]
    settings = {"topology": "sndlib/abilene", "site": [], "link": links, "demand": None}
    small.write_text("storage = 2\nsessions = 9\n[synthetic]\nrequests = 500\nvideos = 20\n")
    sites = sites_in(small, **settings)
    assert len(sites.network.routers) == 12
    gateway = sites.network.routers.index("ATLAng")
    assert sites.cost[:, -1] == pytest.approx(sites.km[:, gateway] + 50 * 1000)


def test_a_full_repository_passes_requests_on(small):
    sites = sites_in(small, sessions=1)
    asked = requests((0, METZ, 0), (1, METZ, 0), (2, METZ, 0), (100, METZ, 0))
    assert sites.servers(by_cost=True).play(asked, [(), [0], [0]]).tolist() == [
        METZ,
        LYON,
        POP,
        METZ,
    ]


def test_lru_asks_the_nearest_holder_unless_told_the_costs(small):
    sites = sites_in(small)
    later = ((400 + 200 * n, METZ, video) for n, video in enumerate([0, 1, 0, 2, 1]))
    asked = requests((0, LILLE, 0), (200, LYON, 0), *later)
    for by_cost, first in ((False, LILLE), (True, LYON)):
        served = sites.servers(by_cost=by_cost).play_lru(asked, np.ones(3), np.full(3, 2), False)
        assert served[2:].tolist() == [first, POP, METZ, POP, POP]


def test_history_never_sees_the_period_and_perfect_sees_only_it(small):
    trace = requests((0, LILLE, 0), (50, LILLE, 0), (DAY, LILLE, 0), (7 * DAY, LYON, 1))
    case = replace(load_case(small), trace=trace)
    history = ahead_of(case)
    assert (history.videos.tolist(), history.problem.demand.tolist()) == ([0], [[3, 0, 0]])
    assert history.scale == pytest.approx(1 / 7)
    # Three requests for a peak of two sessions, and three sessions a site.
    assert history.problem.capacity.tolist() == [4, 4, 4]
    for settings, video, demand in [
        ({}, 1, [0, 0, 1]),
        ({"accuracy": 0.0}, 0, [0, 0, 1]),
        ({"accuracy": 0.0, "mistake": "user"}, 1, [1, 0, 0]),
    ]:
        ahead = ahead_of(case, prediction="perfect", **settings)
        assert (ahead.videos.tolist(), ahead.problem.demand.tolist()) == ([video], [demand])


def test_a_period_without_requests(small):
    trace = requests((0, LILLE, 0), (8 * DAY, LYON, 1))
    case = replace(load_case(small, prediction="perfect", genetic=SHORT), trace=trace)
    plan = plan_video(case, exact=True, time_limit_s=10)
    assert [period.predicted_hit_ratio for period in plan.periods] == [0, 1]


@pytest.mark.slow
def test_the_synthetic_trace_has_the_thesis_statistics():
    trace, user = synthetic_requests(Shape(), np.ones(13))
    distinct = [len(np.unique(column)) for column in (trace.title, user, trace.edge)]
    assert [len(user), *distinct] == [728_931, 21_385, 22_305, 13]
    minutes = (trace.end_s - trace.start_s) / 60
    assert (minutes.min(), minutes.max()) == (60, 120)
    hourly = np.bincount((trace.start_s % DAY // 3600).astype(int))
    assert hourly.argmax() in (22, 23) and hourly[:18].argmax() in (0, 13, 14)
    assert hourly.argmin() in (4, 5, 6)


def test_the_plan_beats_the_baselines_and_adds_up():
    shape = {"requests": 20_000, "videos": 600, "users": 600}
    sizes = {"storage": 140, "sessions": 28, "genetic": SHORT}
    plan = plan_video(load_case(PLANS / "video-france.toml", synthetic=shape, **sizes))
    costs = plan.predicted_cost
    assert costs["genetic"] < costs["proportional"] < costs["random"]
    (period,) = plan.periods
    hits = 0
    for wanted in period.selection.values():
        for video, split in wanted.items():
            assert all(video in period.placement[server] for server in split.keys() - {"pop"})
            hits += sum(count for server, count in split.items() if server != "pop")
    asked = sum(sum(wanted.values()) for wanted in period.predicted_demand.values())
    assert hits / asked == pytest.approx(period.predicted_hit_ratio)


def test_the_command_with_the_optimum_checkpoints_and_a_plot(small, tmp_path):
    options = [small, "--exact", "--checkpoint", tmp_path / "state"]
    first, second = run(*options, "--json"), run(*options, "--plot", tmp_path / "plan.svg")
    assert first.exit_code == second.exit_code == 0, first.output + second.output
    assert "continuing" not in first.stderr and "continuing after generation 6" in second.stderr
    found = json.loads(first.stdout)
    assert list(found["actual"]) == [
        "genetic",
        "exact",
        "proportional",
        "random",
        "lru",
        "lru-by-cost",
    ]
    assert max(period["gap"] for period in found["periods"]) < 0.02
    assert f"{found['actual']['genetic']['normalized_cost']:.4g}" in second.stdout
    assert "<svg" in (tmp_path / "plan.svg").read_text()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('class = "low-priority"', 'class = "slow"', "link[0].class: 'slow' is not a class"),
        ("peering = 100", "peerin = 100", "cost_per_km.peerin: no link has this class"),
        ('["Metz", "Lyon"]', '["Metz", "Lille"]', "link[1].between: a link joins"),
        ('["Metz", "Lyon"]', '["Metz", "Lion"]', "did you mean 'Lyon'"),
        ("km = 385", "", "link[1].km: is missing"),
        ("storage = 3", '[[site]]\nname = "Nice"', "no path joins Nice and the PoP"),
        ("sessions = 3", "sessions = 3\naccuracy = 0.5", "accuracy: below 1 it needs"),
        ("population = 16", "population = 5", "population must be twice demes"),
    ],
)
def test_bad_input_names_the_key_and_the_cause(small, old, new, message):
    small.write_text(small.read_text().replace(old, new))
    result = run(small)
    assert result.exit_code == 2
    assert "video-small.toml" in result.stderr and message in result.stderr


def test_a_format_in_quotes_is_the_same_format(small):
    small.write_text(small.read_text().replace("format = 1", 'format = "1"'))
    assert load_case(small).periods == 2


def test_titles_that_differ_in_case_are_two_and_get_a_warning(small, caplog):
    trace = small.with_name("video-small-trace.csv")
    trace.write_text(trace.read_text().replace("Atlas", "ATLAS", 1))
    assert {"ATLAS", "Atlas"} < set(load_case(small).catalog.titles)
    assert "'ATLAS' and 'Atlas' look alike" in caplog.text
