import json
import textwrap
import tomllib

import networkx
import pytest
from click.testing import CliRunner

import ndnlite
from ndnlite.cli.main import cli
from ndnlite.errors import InputError
from ndnlite.lab.inputs.icarus.maps import IcarusMap
from ndnlite.lab.inputs.icarus.scenarios import import_config
from ndnlite.lab.inputs.icarus.ties import delays_ms
from ndnlite.lab.inputs.maps.load import load_topology
from ndnlite.lab.scenario.loader import read_scenario

START = """\
import copy
from collections import deque
from icarus.util import Tree
EXPERIMENT_QUEUE = deque()
usual = Tree()
usual["topology"] = {"name": "TREE", "k": 2, "h": 3, "delay": 2}
usual["workload"] = dict(name="STATIONARY", n_contents=200, alpha=0.8, n_warmup=500, n_measured=900)
usual["cache_placement"]["name"] = "UNIFORM"
usual["cache_placement"]["network_cache"] = 0.3
usual["content_placement"]["name"] = "UNIFORM"
usual["cache_policy"]["name"] = "LRU"
def add(strategy, **changes):
    one = copy.deepcopy(usual)
    one["strategy"]["name"] = strategy
    for part, keys in changes.items():
        one[part].update(keys)
    EXPERIMENT_QUEUE.append(one)
"""


def imported(folder, rest, status=0):
    (folder / "config.py").write_text(START + textwrap.dedent(rest))
    arguments = ["import", "icarus", str(folder / "config.py"), "--out", str(folder)]
    result = CliRunner().invoke(cli, arguments)
    assert result.exit_code == status, result.output
    return result


def test_a_grid_of_experiments_is_one_sweep_and_what_is_lost_is_named(tmp_path):
    result = imported(
        tmp_path,
        """
        N_REPLICATIONS = 3
        for strategy in "LCE", "HR_SYMM", "HR_HYBRID_AM":
            for alpha in 0.6, 1.0:
                for share in 0.3, 0.6:
                    add(strategy, workload={"alpha": alpha, "beta": 1},
                        cache_placement={"network_cache": share})
        """,
    )
    assert result.stdout == f"{tmp_path / 'config.toml'}\n"
    for said in "Running", "HR_HYBRID_AM has no counterpart (4 ", "beta = 1", "8 of 12":
        assert said in result.stderr
    scenario = read_scenario(tmp_path / "config.toml")
    assert scenario.sweep.axes == {"workload.alpha": [0.6, 1.0], "cache.capacity": [10, 20]}
    assert scenario.sweep.seeds == [1, 2, 3]
    assert [variant.strategy for variant in scenario.variants] == ["lce", "hash"]
    assert "exists already" in imported(tmp_path, "add('LCE')", 2).stderr


def test_no_combination_is_invented(tmp_path):
    imported(tmp_path, "add('LCE'); add('LCD'); add('LCE', workload={'alpha': 1.2})")
    files = [tomllib.loads(path.read_text()) for path in tmp_path.glob("*.toml")]
    runs = {(own["workload"]["alpha"], v["name"]) for own in files for v in own["variant"]}
    assert runs == {(0.8, "LCE"), (0.8, "LCD"), (1.2, "LCE")}
    assert not any("sweep" in own for own in files)


def test_strategies_pass_over_nodes_without_a_cache(tmp_path):
    imported(tmp_path, "for name in 'NO_CACHE LCD EDGE CL4M RAND_CHOICE'.split(): add(name)")
    found = ndnlite.run(tmp_path / "config.toml", out=False, jobs=1)["variants"]
    none = found.pop("NO_CACHE")
    # Icarus divides the three links by the four nodes, and has no delay but the links'.
    assert (none["path_stretch"], none["latency_ms"]["p50"]) == pytest.approx((0.75, 12), abs=0.01)
    assert all(own["hit_ratio"] > 0.15 for own in found.values()), found


def test_each_source_has_its_share_of_a_catalogue_or_of_a_trace(tmp_path):
    (tmp_path / "asked.txt").write_text("".join(f"a {at % 300}\n" for at in range(900)))
    trace = "dict(name='TRACE_DRIVEN', reqs_file='asked.txt', n_contents=300, "
    trace += "n_warmup=300, n_measured=600)"
    result = imported(
        tmp_path,
        f"""
        usual["topology"] = dict(name="MESH", n=3, m=2)
        usual["content_placement"] = dict(name="WEIGHTED", source_weights={{6: 3, 7: 1}})
        add("NO_CACHE", workload=dict(alpha=0, n_contents=2000, n_warmup=0, n_measured=600))
        usual["workload"] = {trace}
        add("NO_CACHE")
        """,
    )
    assert len(result.stdout.split()) == 2
    for file in result.stdout.split():
        own = ndnlite.run(file, out=False, jobs=1)["variants"]["NO_CACHE"]
        assert own["requests"] == own["delivered"] == 600
        assert own["origins"]["6"] / 600 == pytest.approx(0.75, abs=0.07)


def test_a_real_map_comes_from_the_checkout(tmp_path):
    assert "--icarus" in imported(tmp_path, "add('LCE', topology={'name': 'GEANT'})", 2).stderr
    links = "".join(f'<edge source="{a}" target="{b}"/>' for a, b in ("01", "12", "13", "23", "34"))
    nodes = "".join(f'<node id="{node}"/>' for node in range(5))
    (tmp_path / "resources/topologies").mkdir(parents=True)
    (tmp_path / "resources/topologies/Geant2012.graphml").write_text(
        '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'
        f'<graph edgedefault="undirected">{nodes}{links}</graph></graphml>'
    )
    imported(tmp_path, "usual['topology'] = {'name': 'GEANT'}; add('LCE')")
    scenario = read_scenario(tmp_path / "config.toml")
    assert (scenario.origins, scenario.edges) == (["1002"], ["0", "4"])
    assert scenario.links["1002"] == {"2": 34_000}
    cache = scenario.settings.cache
    assert cache.capacity == 30 and set(cache.routers) == {"0", "2", "4", "1002"}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x = 1\nprint 'old'", "line 2: not Python 3"),
        ("x = 1\n\n1 / 0", "line 3: ZeroDivisionError"),
        ("import icarus.tools", "only icarus.util.Tree"),
        ("EXPERIMENT_QUEUE = []", "at least one experiment"),
        ("EXPERIMENT_QUEUE = [{}]", "topology has no name"),
        (START + "add('LCE', topology={'k': 'two'})", "topology TREE: cannot use"),
        (START + "add('LCE', workload={'alpha': None})", "alpha"),
    ],
)
def test_a_bad_configuration_is_refused(tmp_path, text, cause):
    (tmp_path / "config.py").write_text(text)
    with pytest.raises(InputError, match=cause):
        import_config(tmp_path / "config.py")


@pytest.mark.parametrize(
    ("source", "routers", "links"),
    [("path:1", 1, 0), ("Ring:8", 8, 8), ("tree:3,2", 13, 12), ("grid:3x4", 12, 17),
     ("star:5", 6, 5), ("mesh:5, delay_ms=2", 5, 10)],
)  # fmt: skip
def test_generated_maps(source, routers, links):
    result = CliRunner().invoke(cli, ["topology", source, "--json"])
    found = json.loads(result.stdout)
    assert (found["routers"], found["links"]) == (routers, links)


@pytest.mark.parametrize(
    "source", ["tree:2", "path:0", "ring:x", "tree:9,99", "path:3,delay_ms=-1"]
)
def test_a_bad_generated_map_is_refused(source):
    with pytest.raises(InputError, match=source):
        load_topology(source)


@pytest.mark.parametrize("name", ["thesis/walk", "thesis-vod", "openings-routers"])
def test_an_example_is_copied_with_the_files_that_it_names(tmp_path, name):
    result = CliRunner().invoke(cli, ["init", str(tmp_path / "mine.toml"), "--example", name])
    assert result.exit_code == 0, result.output
    assert read_scenario(tmp_path / "mine.toml").variants
    assert " mine.toml" in (tmp_path / "mine.toml").read_text()


def test_ties_are_broken_as_icarus_breaks_them():
    """Its search from the source meets "b" first, where our routers would prefer "a"."""
    graph = networkx.Graph()
    graph.add_edges_from(
        [("user", "b"), ("user", "a"), ("b", "source"), ("a", "source")], delay_ms=2
    )
    found = delays_ms(IcarusMap(graph, ["user"], ["source"], ["a", "b"]))
    assert found["user", "b"] == 2 < found["user", "a"] < 2.01
