"""`ndnlite plan delay|stb|game` as a user runs them, on the examples and on faulty copies."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from ndnlite.cli.main import cli
from ndnlite.lab.planning.delay.read import read_delay

EXAMPLES = Path(__file__).resolve().parents[3] / "emulation" / "plans"


def run(planner, path, *options):
    return CliRunner().invoke(cli, ["plan", planner, str(path), *map(str, options)])


def result(planner, path):
    done = run(planner, path, "--json")
    assert done.exit_code == 0, done.output
    return json.loads(done.stdout, parse_constant=pytest.fail)


@pytest.fixture
def edited(tmp_path):
    """Copy the examples, change one, and return the TOML file that uses it."""
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)

    def edit(name, old, new):
        text = (tmp_path / name).read_text("utf-8")
        assert old in text
        (tmp_path / name).write_text(text.replace(old, new, 1), "utf-8")
        return tmp_path / (
            name if name.endswith(".toml") else f"{name.split('-')[0]}-measured.toml"
        )

    return edit


def test_the_three_reference_results(shared, tmp_path):
    case = shared / "cases" / "delay-abilene.toml"
    plan = result("delay", case)
    assert round(plan["mean_delay"], 5) == 1.67483
    counts = {n: (p["local_objects"], p["network_objects"]) for n, p in plan["providers"].items()}
    assert counts == {"p1": (360, 1575), "p2": (640, 8425)}

    strict = tmp_path / "strict.toml"
    strict.write_text(case.read_text().replace("max_delay = 3", "max_delay = 1.6"))
    plan = result("delay", strict)
    assert round(plan["mean_delay"], 5) == 1.68766
    assert plan["providers"]["p1"]["worst_delay"] <= 1.6

    strict.write_text(case.read_text().replace("max_delay = 3", "max_delay = 1.5"))
    done = run("delay", strict)
    assert done.exit_code == 1 and done.stdout == ""
    assert "strict.toml: max_delay = 1.5 of provider p1 cannot be met" in done.stderr


def test_the_map_of_abilene_gives_the_papers_table_1():
    problem = read_delay(EXAMPLES / "delay-abilene.toml")
    assert problem.local_delay.tolist() == [1, 1]
    assert problem.peer_delay == pytest.approx([41 / 11, 35 / 11])
    assert problem.origin_delay.tolist() == [[4, 6], [4, 5]]


def test_delays_in_milliseconds_follow_the_fastest_path(tmp_path):
    (tmp_path / "map.csv").write_text("a,b,delay_ms\n1,2,3\n2,3,4\n1,3,20\n")
    (tmp_path / "plan.toml").write_text(
        'capacity = 1\ntopology = { source = "map.csv", local_delay = 2, origin_delay = 50 }\n'
        'provider = [{ name = "p", objects = 4, alpha = 1, origin = 3 }]\n'
        "edge = [{ name = 1, rate = 1 }]\n"
    )
    plan = result("delay", tmp_path / "plan.toml")
    assert {router: held[0]["first"] for router, held in plan["placement"].items()} == {
        "1": 1,
        "2": 2,
        "3": 3,
    }
    expected = np.average([2, 5, 9, 59], weights=[1, 1 / 2, 1 / 3, 1 / 4])
    assert plan["placed_mean_delay"] == pytest.approx(expected)


def test_measured_demand_is_ranked_and_repeats_are_summed(edited):
    plan = result("delay", edited("delay-news.csv", "letters,90", "letters,3000\nletters,3000"))
    assert plan["providers"]["news"]["object_names"][:2] == ["letters", "front-page"]
    assert plan["providers"]["films"]["max_delay"] is None


def test_a_total_row_is_not_an_object(edited):
    path = edited("delay-news.csv", "obituaries,45", "obituaries,45\nTotal,13855")
    assert result("delay", path) == result("delay", EXAMPLES / "delay-measured.toml")


def test_names_that_look_alike_get_a_warning(edited, caplog):
    result("stb", edited("stb-homes.csv", "home-2,western", "home-2,Western"))
    assert "'western' and 'Western' look alike" in caplog.text


def test_stb_names_the_boxes_and_objects():
    plan = result("stb", EXAMPLES / "stb-measured.toml")
    assert plan["best"]["placement"] == "optimal" and plan["gap"] < 1e-6
    assert sorted(plan["placement"]["boxes"]) == ["home-1", "home-2", "home-3", "home-4"]
    assert plan["placement"]["router"] == ["western"]


def test_stb_sweep(edited, tmp_path):
    sweep = 'seed = 2\nsweep = { key = "uplink", values = [0, 1] }\nscenarios = 20'
    path = edited("stb-measured.toml", "scenarios = 200", sweep)
    plan = result("stb", path)
    assert plan["sweep"][1]["outcomes"] == plan["outcomes"]
    assert {outcome["score"]["peer"] for outcome in plan["sweep"][0]["outcomes"]} == {0}
    assert "Cost by uplink" in run("stb", path, "--plot", tmp_path / "sweep.png").stdout
    assert (tmp_path / "sweep.png").read_bytes().startswith(b"\x89PNG")


def test_game_sweep():
    plan = result("game", EXAMPLES / "game-paper.toml")
    assert set(plan["isps"][0]["prices"].values()) == {0.75}
    assert max(plan["sweep"], key=lambda point: point["isps"][0]["utility"])["caching"] == 0.8


@pytest.mark.parametrize(
    ("name", "old", "line"),
    [("delay-abilene.toml", "p1", "as placed"), ("game-paper.toml", "local-1.2", "Proposition 5")],
)
def test_table_and_plot_keep_a_name_as_text(name, old, line, tmp_path):
    odd = "$\\x{ [red]$"
    text = (EXAMPLES / name).read_text().replace(f'"{old}"', f"'{odd}'")
    (tmp_path / name).write_text(text.replace(f"{old} =", f"'{odd}' ="))
    done = run(name.split("-")[0], tmp_path / name, "--plot", tmp_path / "plot.svg")
    assert done.exit_code == 0 and line in done.stdout and odd in done.stdout
    assert odd in (tmp_path / "plot.svg").read_text()


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("delay-abilene.toml", '"Seattle"', '"Seatle"', "edge[0].name: there is no router"),
        ("delay-abilene.toml", 'origin = "New York"', "", "provider[1].origin: is missing"),
        ("delay-abilene.toml", '"Seattle"', '"Seattle"\npeer_delay = 2', "from the [topology]"),
        ("delay-abilene.toml", '"p2"', '"p1"', "provider[1]: the name 'p1' is used twice"),
        ("delay-abilene.toml", "max_delay = 4", "max_dealy = 4", "did you mean 'max_delay'"),
        ("delay-measured.toml", "news = 20, ", "", "edge[0].rate: has no value for provider"),
        ("delay-measured.toml", "news = 20", "nwes = 20", "did you mean 'news'"),
        ("delay-measured.toml", "peer_delay = 9", "peer_delay = 1", "edge[1].peer_delay: 1 is"),
        ("delay-measured.toml", '["north", "south", "core"]', "1", "fewer than the 2 edges"),
        ("delay-measured.toml", '"south", ', "", "there is no router 'south'"),
        ("delay-measured.toml", "alpha = 0.9", "", "both objects and alpha"),
        ("delay-news.csv", "2900", "-1", "line 3: requests"),
        ("delay-news.csv", "2900", "2.900", "line 3: requests: '2.900' is ambiguous"),
        ("stb-homes.csv", "0.6", "6", "line 2: probability"),
        ("stb-homes.csv", "home-1,cartoon", "home-1,western", "line 3: box 'home-1'"),
        ("stb-measured.toml", "uplink = 1", "uplink = 1\nalpha = 1", "alpha: has no meaning"),
        ("stb-exact.toml", "boxes = 10", "", "boxes: is missing"),
        ("stb-exact.toml", "cost = 10", "cost = 0.5", "origin_link_cost: must be at least"),
        ("stb-paper.toml", "0.6,", "-1,", "sweep.values[0]: alpha"),
        ("stb-paper.toml", '"alpha"', '"uplink"', "sweep.values[0]: uplink"),
        ("stb-paper.toml", "boxes = 1000", "boxes = 1000\nrequests_per_box = 999", "over"),
        ("game-paper.toml", "revenue = 3", "revenue = 1", "revenue: must be above congestion"),
        ("game-paper.toml", "to = 0.9", "to = 1", "sweep.to: must be below 1"),
        ("game-paper.toml", "to = 0.9", "to = 0.9999", "caching_cost: overflows"),
        ("game-paper.toml", 'isp = "local-1.1"', 'isp = "local-9"', "sweep.isp"),
        ("game-paper.toml", '"local-2.2"', '"regional-1"', "local[3].name"),
        ("game-paper.toml", "revenue = 3", "min_price = 2", "min_price: 2 is above"),
    ],
)
def test_bad_input_names_the_file_and_the_cause(edited, name, old, new, message):
    done = run(name.split("-")[0], edited(name, old, new))
    assert done.exit_code == 2
    assert name in done.stderr and message in done.stderr


@pytest.mark.parametrize(
    "options", [("--plot", "a.txt"), ("--plot", "absent/a.png"), ("--time-limit", "nan")]
)
def test_bad_options_are_refused_before_solving(options):
    done = run("delay", EXAMPLES / "delay-measured.toml", *options)
    assert done.exit_code == 2 and done.stdout == ""
