"""`ndnlite run --topology`."""

import json
from pathlib import Path

import pytest
from click.testing import CliRunner
from support import studies

from ndnlite.cli.main import cli

STAR = "hub w 1\nhub x 1\nhub y 1\nhub z 1\nw x 1\n"
EDGES = 'edges = ["<b>x</b>", "c"]'


@pytest.fixture
def run(monkeypatch, tmp_path):
    """Runs a scenario whose own map is gone, from another folder than the scenario's."""
    studies.skip_report(monkeypatch)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "star.map").write_text(STAR)

    def run(ends=EDGES, more="", source="star.map"):
        path = studies.write(tmp_path / "in", more, studies.SCENARIO.replace(EDGES, ends))
        (path.parent / "ring.map").unlink()
        options = ["--topology", source, "--out", "out", "--jobs", "1"]
        return CliRunner().invoke(cli, ["run", str(path), *options])

    return run


def ran(tmp_path):
    return json.loads((tmp_path / "out/scenario.json").read_text())["scenario"]["topology"]


def test_routers_that_the_map_has_are_kept_and_the_map_is_not_cut(run, tmp_path):
    result = run('routers = 3\norigins = ["z"]\nedges = ["w", "y"]')
    assert result.exit_code == 0 and "warning" not in result.stderr
    assert ran(tmp_path) == {
        "source": "../star.map",
        "origins": ["z"],
        "edges": ["w", "y"],
        "origin_delay_ms": 50,
    }


def test_others_give_way_to_as_many_by_degree_and_take_their_content_along(run, tmp_path):
    result = run(EDGES + '\norigins = ["a"]\ncontent = { a = ["/zipf"] }')
    assert result.exit_code == 0
    assert "topology.edges: star has no router '<b>x</b>', so its 2 least" in result.stderr
    topology = ran(tmp_path)
    assert (topology["origins"], topology["edges"]) == (["hub"], ["y", "z"])
    assert topology["content"] == {"hub": ["/zipf"]}


def test_more_edges_than_routers_become_all_but_the_origins(run, tmp_path):
    result = run("origins = 3\nedges = 20", source="sndlib/abilene")
    assert result.exit_code == 0 and "has only 12 routers" in result.stderr
    assert len(ran(tmp_path)["edges"]) == 9


def test_every_point_of_a_sweep_moves(run, tmp_path):
    assert run(more='[sweep]\n"cache.capacity" = [2, 3]\n').exit_code == 0
    runs = [json.loads(path.read_text()) for path in (tmp_path / "out/runs").iterdir()]
    assert len(runs) == 4 and all("hub" in own["details"]["routers"] for own in runs)


@pytest.mark.parametrize(
    "changes, message",
    [
        ({"source": "stars.map"}, "--topology: stars.map: no such file"),
        ({"more": '[sweep]\n"topology.routers" = [3, 4]\n'}, "it varies the map"),
        ({"more": '[[event]]\nkind = "router_down"\nat_s = 1\nrouter = "d"\n'}, "no router 'd'"),
        ({"more": "[cache.routers.d]\ncapacity = 1\n"}, "no router 'd'"),
    ],
)
def test_what_cannot_move_is_an_error(run, tmp_path, changes, message):
    result = run(**changes)
    assert result.exit_code == 2 and message in result.stderr
    assert not (tmp_path / "out").exists()


def test_a_traffic_script_for_a_router_that_the_map_lacks_is_named(tmp_path):
    experiment = Path(__file__).parents[3] / "emulation/ccnxprosimu/simCCNx.conf"
    options = ["--topology", "sndlib/abilene", "--out", str(tmp_path / "out")]
    result = CliRunner().invoke(cli, ["run", str(experiment), *options])
    assert result.exit_code == 2
    assert "traffic-router-0 is for router '0', which" in result.stderr
