"""The planners' own files, on the way from a log to a measured plan."""

import json
from datetime import datetime, timedelta

import pytest
from click.testing import CliRunner
from support import scenarios

from ndnlite.cli.main import cli
from ndnlite.lab.inputs.maps.topology import Link, Topology
from ndnlite.lab.planning.network import Network
from ndnlite.lab.planning.replay import fair_room
from ndnlite.lab.planning.tenants import plot as tenants_plot
from ndnlite.lab.planning.tenants.config import load_case
from ndnlite.lab.planning.tenants.planner import plan_tenants
from ndnlite.lab.planning.video import config as video_config
from ndnlite.lab.planning.video import plot as video_plot
from ndnlite.lab.planning.video.planner import plan_video
from ndnlite.lab.scenario.caches import router_caches
from ndnlite.lab.scenario.loader import read_scenario

PLANS = scenarios.ROOT / "emulation" / "plans"
DAY = 86_400
SHORT = {"population": 4, "demes": 1, "generations": 1}


def run(*arguments, status=0):
    result = CliRunner().invoke(cli, ["plan", *map(str, arguments)], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def printed(*arguments):
    return json.loads(run(*arguments, "--json").stdout)


def tenants_file(folder, rows, keys="", heading="time,router,film"):
    """hub - east, and room for one film."""
    (folder / "links.csv").write_text("source,target\nhub,east\n")
    films = "".join(f"{film},t\n" for film in {row[1] for row in rows})
    (folder / "films.csv").write_text("film,tenant\n" + films)
    lines = (",".join(map(str, [time, "east", *rest])) for time, *rest in rows)
    (folder / "log.csv").write_text("\n".join([heading, *lines]))
    (folder / "in.toml").write_text(
        f'topology = "links.csv"\ngateways = ["hub"]\nedges = ["east"]\nduration_s = 1000\n{keys}\n'
        'tenant = [{name = "t", lease_gb = 0.125}]\n'
        'demand = {trace = "log.csv", catalog = "films.csv"}\n'
    )
    return folder / "in.toml"


@pytest.mark.parametrize("folder", ["/blue/", "", "http://films.example/"])
def test_a_plan_has_the_names_and_the_clock_of_its_log(tmp_path, folder):
    """The log starts at 18:00, and so does each film's day."""
    first = datetime(2024, 3, 4, 18)
    rows = [(first + timedelta(hours=n * 1.01), f"{folder}film{n // 24}") for n in range(48)]
    path = tenants_file(tmp_path, rows, 'prediction = "perfect"\nstart_day = 0')
    run("tenants", path, "--export", tmp_path, "--requests", 1)
    (summary,) = scenarios.summaries(
        scenarios.scenario(
            tmp_path / "scenario.toml",
            workload={"kind": "trace", "file": "log.csv"},
            variant=[{"name": "p", "strategy": "planned", "plan": "plan.json"}],
        )
    ).values()
    assert (summary["plan"]["periods"], summary["warnings"]) == (2, [])
    assert summary["origin_requests"] == 1  # The second film's move.


def test_a_scenario_on_exported_names_still_takes_the_planners_file(tmp_path):
    path = tenants_file(tmp_path, [(0, "Atlas")], 'prediction = "perfect"\nstart_day = 0')
    run("tenants", path, "--export", tmp_path, "--requests", 5, "--prefix", "/content")
    assert "/content/t/Atlas" in (tmp_path / "requests.csv").read_text()
    variant = {"name": "p", "strategy": "planned", "planner": "tenants", "plan": "in.toml"}
    scenario = scenarios.scenario(tmp_path / "scenario.toml", variant=[variant])
    assert scenarios.summaries(scenario)["p"]["hit_ratio"] == 1


def test_a_small_logs_traffic_does_not_read_as_none(tmp_path):
    path = tenants_file(tmp_path, [(0, "a"), (5000, "b")], 'prediction = "perfect"\nstart_day = 0')
    (line,) = (line for line in run("tenants", path).stdout.splitlines() if "ingress links" in line)
    assert line.split()[-2:] == ["0.012", "0.023"]  # One film of 1,000 Mbit in a day, and two.


@pytest.mark.parametrize(
    ("planner", "text", "message"),
    [
        ("tenants", 'topology.source = "sndlib/geant"\ncache.capacity = 1', "workload: is missing"),
        ("game", 'workload.kind = "zipf"', "this is a scenario"),
    ],
)
def test_a_scenario_is_not_mistaken_for_a_planners_own_file(tmp_path, planner, text, message):
    (tmp_path / "in.toml").write_text(text)
    assert message in run(planner, tmp_path / "in.toml", status=2).stderr


def test_watched_durations_are_read_in_their_unit(tmp_path):
    rows = [(0, "a", 1.5), (2000, "a", ""), (4000, "a", "2 h")]
    keys, heading = 'prediction = "perfect"\nstart_day = 0', "start,city,id,Length (min)"
    trace = load_case(tenants_file(tmp_path, rows, keys, heading)).trace
    assert (trace.end_s - trace.start_s).tolist() == [90, 1000, 1000]


def test_a_missing_day_gives_way_to_another_with_a_warning(tmp_path):
    rows = [(n * 3600, "a") for n in range(9 * 24) if n // 24 != 1]
    result = run("tenants", tenants_file(tmp_path, rows), "--json")
    assert [p["actual"]["hit_ratio"] for p in json.loads(result.stdout)["periods"]] == [1, 1]
    assert "day 8: the log has next to nothing on day 1; day 7 stands in" in result.stderr


def test_one_video_of_four_segments_is_one_video(shared, tmp_path):
    case = video_config.load_case(shared / "cases" / "isp" / "seg.toml", genetic=SHORT)
    assert (case.catalog.titles, len(case.catalog.names)) == (("/vod/video_1",), 4)
    assert plan_video(case).actual["genetic"].local_hit_ratio == 1


def test_lru_and_an_appended_variant_get_every_slot(shared, tmp_path):
    starved = shared / "cases" / "isp" / "lru-starved.toml"
    found = printed("tenants", starved, "--export", tmp_path, "--requests", 10)
    assert [round(found[key]["hit_ratio"], 2) for key in ("actual", "lru")] == [0.62, 0.54]
    assert '"/blue/film137"' in (tmp_path / "plan.json").read_text()
    with (tmp_path / "scenario.toml").open("a") as file:
        file.write('[[variant]]\nname = "lcd"\nstrategy = "lcd"\n')
    scenario = read_scenario(tmp_path / "scenario.toml")
    for name in ("lce", "lcd"):
        caches = router_caches(scenario, scenario.variant(name))
        assert sum(cache.capacity for cache in caches.values()) == 120


def test_lru_gets_its_room_on_the_routers_that_requests_pass():
    links = Link("hub", "east", 1), Link("hub", "aside", 1)
    topology = Topology("star", ("hub", "east", "aside"), links)
    network = Network(topology, [Link("origin", "hub", 1)], ["east"], [10, 2, 10])
    assert fair_room(network, 9).tolist() == [7, 2, 0]
    assert fair_room(network, 15).tolist() == [10, 2, 3]


@pytest.mark.parametrize("backend", ["sim", pytest.param("local", marks=pytest.mark.network)])
def test_each_provider_keeps_its_own_origin_delay(shared, tmp_path, backend):
    run("delay", shared / "cases/isp/guarantee.toml", "--export", tmp_path, "--requests", 100)
    variant = {"name": "p", "strategy": "planned", "plan": "plan.json"}
    scenario = scenarios.scenario(tmp_path / "scenario.toml", variant=[variant])
    near, far = scenarios.summaries(scenario, backend)["p"]["providers"].values()
    assert near["latency_ms"]["mean"] < 200 < far["latency_ms"]["mean"]
    if backend == "sim":
        assert near["guarantee"] == {"max_delay_ms": 15, "delay_ms": 12, "edge": "E", "kept": True}


def test_the_slow_links_on_the_routers_route_are_the_ones_that_count(shared):
    result = run("tenants", shared / "cases" / "isp" / "tri.toml", status=1)
    assert "the link G -> M within its 1 Mbit/s" in result.stderr


def test_prediction_accuracy_worked_out_by_hand(tmp_path):
    """The favourite changes every day between two films, and a third is new each day."""
    rows = [(day * DAY + n * 30_000, "ab"[day % 2]) for day in range(8) for n in range(2)]
    rows += [(day * DAY + 80_000, f"new{day}") for day in range(8)]
    path = tenants_file(tmp_path, rows)
    one, two, three, *_ = printed("tenants", path, "--accuracy")["by_history"]
    assert (one["accuracy"][0], one["unseen"], two["unseen"]) == (0, 1, 0.5)
    assert three["accuracy"] == [0, 0, 0.5]
    assert "hours ahead" in run("tenants", path, "--accuracy", "--plot", tmp_path / "a.svg").stdout


def test_the_repositories_bandwidth_worked_out_by_hand(tmp_path):
    (tmp_path / "log.csv").write_text("time,site,video\n0,a,x\n0,a,x\n0,a,x\n82800,a,x\n")
    (tmp_path / "in.toml").write_text(
        'storage = 1\nsessions = 2\nprediction = "perfect"\nstart_day = 0\nsite = [{name = "a"}]\n'
        'link = [{between = ["a", "pop"], km = 1}]\ndemand = {trace = "log.csv", duration_s = 3600}'
    )
    plan = plan_video(video_config.load_case(tmp_path / "in.toml", genetic=SHORT))
    used = plan.actual["genetic"].bandwidth
    assert used.sessions == [2, *[0] * 22, 1]
    assert (used.peak_share, used.mean_share, used.site_share) == (1, 3 / 48, {"a": 3 / 48})


def test_the_fifty_sites_of_germany50(tmp_path):
    (tmp_path / "in.toml").write_text(
        'topology = "sndlib/germany50"\nstorage = 1\nsessions = 1\nperiods = 1\n'
        'link = [{between = ["Frankfurt", "pop"], km = 900}]\n'
        "synthetic = {requests = 2000, videos = 40, users = 200}"
    )
    plan = plan_video(video_config.load_case(tmp_path / "in.toml", genetic=SHORT))
    assert len(plan.periods[0].placement) == 50
    assert plan.predicted_cost["genetic"] < plan.predicted_cost["random"]


def test_the_game_says_whether_its_prices_are_an_equilibrium(tmp_path):
    path = tmp_path / "game.toml"
    path.write_text((PLANS / "game-paper.toml").read_text().partition("[sweep]")[0])
    assert "These prices are not an equilibrium: local-" in run("game", path).stdout
    assert not printed("game", path)["is_equilibrium"]
    found = printed("game", path, "--equilibrium")
    assert found["is_equilibrium"] and set(found["anticipated_gain"].values()) == {0}


def test_the_tenants_legend_covers_no_bar_and_days_are_whole():
    figure = tenants_plot.draw(plan_tenants(load_case(PLANS / "tenants-small.toml")))
    figure.draw_without_rendering()
    storage, hits, _ = figure.axes
    assert not storage.get_legend().get_window_extent().overlaps(storage.get_window_extent())
    assert [label.get_text() for label in hits.get_xticklabels()] == ["7", "8"]


def test_each_video_curve_has_a_colour_and_a_label():
    plan = plan_video(video_config.load_case(PLANS / "video-small.toml", genetic=SHORT))
    curves = video_plot.draw(plan).axes[0]
    assert [text.get_text() for text in curves.get_legend().texts] == ["day 7", "day 8"]
    assert len({line.get_color() for line in curves.lines}) == 2
