import math
import pickle

import networkx as nx
import pytest
import topohub

from ndnlite.errors import InputError
from ndnlite.lab.inputs.maps.formats.writers import FORMATS, write_topology
from ndnlite.lab.inputs.maps.layout import layout
from ndnlite.lab.inputs.maps.load import load_topology
from ndnlite.lab.inputs.maps.topology import Link, Topology

SAMPLES = {
    "Geant2012.graphml": (40, 61),
    "ebone-1755.latencies.intra": (87, 161),
    "ebone-40.map": (40, 87),
    "minindn-geant.conf": (45, 71),
    "minindn-ucla.conf": (10, 23),
    "sprint-1239.latencies.intra": (315, 972),
}


@pytest.fixture
def load(tmp_path):
    def load(text, **options):
        (tmp_path / "net").write_text(text)
        return load_topology("net", tmp_path, **options)

    return load


def from_graph(graph):
    links = tuple(Link(str(a), str(b), 1.0) for a, b in graph.edges)
    return Topology("g", tuple(map(str, graph)), links)


@pytest.mark.parametrize("name", SAMPLES)
def test_public_samples(shared, name):
    path = shared / "data/topologies" / name
    topology = load_topology(str(path), connected=True)
    assert (len(topology.routers), len(topology.links)) == SAMPLES[name]
    assert pickle.loads(pickle.dumps(topology)) == topology
    if name.endswith((".map", ".intra")):
        theirs = nx.read_edgelist(path, data=[("delay_ms", float)])
        assert all(theirs.edges[k.a, k.b]["delay_ms"] == k.delay_ms for k in topology.links)
        assert not topology.warnings


def test_roles_on_ebone(shared):
    topology = load_topology("data/topologies/ebone-40.map", shared)
    assert topology.most_connected(3) == ["0", "1", "2"]
    assert topology.least_connected(20) == [str(n) for n in range(20, 40)]
    assert topology.least_connected(2, exclude=["39"]) == ["37", "38"]
    assert topology.least_connected(0) == []
    with pytest.raises(InputError, match="40 routers out of 39"):
        topology.least_connected(40, exclude=["0"])


def test_delays_from_coordinates_agree_with_topohub(shared):
    ours = load_topology("data/topologies/Geant2012.graphml", shared).graph()
    theirs = load_topology("topozoo/Geant2012")
    assert len(theirs.links) > 50
    for link in theirs.links:
        assert ours.edges[link.a, link.b]["delay_ms"] == pytest.approx(link.delay_ms, rel=0.01)


@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_a_bundled_name():
    topology = load_topology("SNDlib/Germany50")
    graph = topology.graph()
    assert (len(graph), topology.name, topology.geographic) == (50, "sndlib/germany50", True)
    for edge in topohub.get("sndlib/germany50", use_names=True)["edges"]:
        delay_ms = graph.edges[edge["source"], edge["target"]]["delay_ms"]
        assert delay_ms == pytest.approx(edge["dist"] / 200)
    with pytest.raises(InputError, match="did you mean 'sndlib/germany50'"):
        load_topology("germany50")


@pytest.mark.parametrize("seed", range(20))
def test_cut_follows_the_plain_rule(seed):
    topology = from_graph(nx.connected_watts_strogatz_graph(25, 2 + seed % 3, 0.5, seed=seed))
    graph = topology.graph()
    while len(graph) > 1:
        free = set(graph) - set(nx.articulation_points(graph))
        graph.remove_node(min(free, key=lambda router: (graph.degree[router], -int(router))))
        assert nx.utils.graphs_equal(topology.cut(len(graph)).graph(), graph)


def test_loops_parallel_links_and_islands(load):
    text = "a b 5\nb a 3\na a 1\nb c 1\nx y 1\n"
    topology = load(text)
    assert topology.links == (Link("a", "b", 3), Link("b", "c", 1))
    for word, warning in zip(("itself", "parallel", "'x', 'y'"), topology.warnings, strict=True):
        assert word in str(warning)
    with pytest.raises(InputError, match="no path joins 'a' and 'x'"):
        load(text, connected=True)


def test_csv_measures(load):
    topology = load(
        "From,To,RTT (ms),Capacity (Gbps),Loss %,Length\na,b,8,10,2,\nb,c,,100 Mbps,,400\nc,d\n"
    )
    assert topology.links == (
        Link("a", "b", 4, 10_000, 0.02),
        Link("b", "c", 2, 100),
        Link("c", "d", 3),
    )
    assert "got 3 ms, the median" in str(topology.warnings[0])


def test_unused_columns_are_reported(load):
    assert "'lag'" in "".join(map(str, load("source,target,lag\na,b,7\n").warnings))


def test_rocketfuel_names_keep_their_commas(load):
    assert load("Paris,+France1 Rome,+Italy2 7\n").routers == ("Paris,+France1", "Rome,+Italy2")


def test_switches_become_links(load):
    topology = load(
        "[nodes]\na: _\nb: _\nc: _\n[switches]\ns: _\nt: _\n[links]\n"
        "a:s delay=1ms bw=10 loss=10\nB:s delay = 2 ms bw=100 loss=50\ns:t delay=4ms\n"
        "t:c delay=8ms jitter=1\n"
    )
    assert topology.links == (
        Link("a", "b", 3, 10, pytest.approx(0.55)),
        Link("a", "c", 13, 10, 0.1),
        Link("b", "c", 14, 100, 0.5),
    )
    assert "jitter" in str(topology.warnings[0])


def test_zoo_gml_with_odd_names(load):
    topology = load(
        'Creator "x"\ngraph [\n node [ id 0 label "None" Longitude 0 Latitude 0 ]\n'
        ' node [ id 1 label "None" Longitude 90 Latitude 0 ]\n'
        f' node [ id 2 label "a&#9;b{"é" * 200}" ]\n'
        " edge [ source 0 target 1 LinkSpeedRaw 1.0E9 ] edge [ source 0 target 1 ]\n"
        " edge [ source 1 target 2 ]\n]"
    )
    assert topology.routers == ("None_0", "None_1", "a b" + "é" * 62)
    quarter_ms = math.pi / 2 * 6371 / 200
    assert topology.links[0] == Link("None_0", "None_1", pytest.approx(quarter_ms), 1000)
    assert len(topology.warnings) == 3


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a b 1\nb c x\n", "line 2: delay: expected a number"),
        ("a b x\nb c 1\n", "line 1: delay: expected a number"),
        ("a b\nb c 1\n", "line 1: no delay"),
        ("a b -1\n", "line 1: delay must be from 0"),
        ("a b 1 100\n", "line 1: 4 cells"),
        ("source,target,dealy\na,b,1\n", "did you mean 'delay'"),
        ("source,target,loss\na,b,2\n", "such as 2%"),
        ("source,target,delay\n", "no routers"),
        ("Dear reader\n", "expected the columns source, target, delay"),
        ("[nodes]\nucla: _\n[links]\nucla:ulca\n", "line 4: 'ulca' is not among the nodes"),
        ("[nodes]\na: _\nb: _\n[links]\na:b dealy=1ms\n", "did you mean 'delay'"),
        ("[nodes]\na: _\nb: _\n[links]\na:b 10ms\n", "line 5: expected 'a:b delay"),
        ("router\na\nb\nlink\na b fast 1 1ms\n", "line 5: expected a number"),
        ("graph [ node [ id 0 ]", "not closed"),
        ("graph [ node [ id 0 ] edge [ source 0 target 1 ] ]", "there is no node '1'"),
        ("graph [ node [ id 0 latitude 95 longitude 0 ] ]", "not on the Earth"),
        ("<graphml><graph>", "not valid XML"),
        ('<!DOCTYPE x [<!ENTITY a "b">]><graphml/>', "entity"),
        ("<html>", "not GraphML"),
        ('{"nodes": 3}', "node-link"),
        ("".join(f"{n} {n + 1} 1\n" for n in range(10_000)), "limit of 10,000"),
    ],
    ids=lambda value: value[:20],
)
def test_faults(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)


@pytest.mark.parametrize("suffix", FORMATS)
def test_conversion_keeps_what_the_format_can_hold(tmp_path, suffix):
    links = (Link("a", "b", 0.00001, 2.5, 0.015), Link("b", "é", 12.125, 100.0))
    path = tmp_path / f"x{suffix}"
    remarks = write_topology(Topology("x", ("a", "b", "é"), links), path)
    if suffix == ".map":
        links = tuple(Link(k.a, k.b, k.delay_ms) for k in links)
    assert load_topology(str(path)).links == links
    assert len(remarks) == 2 * (suffix == ".map")


@pytest.mark.parametrize("suffix", FORMATS)
def test_conversion_of_odd_names(tmp_path, suffix):
    routers = ("#1", '<b>"x"</b>', "=1+1", "a b", "a,b", "graph [", "link")
    path = tmp_path / f"x{suffix}"
    remarks = write_topology(from_graph(nx.cycle_graph(routers)), path)
    again = load_topology(str(path))
    assert len(again.routers) == len(again.links) == 7
    assert again.routers == routers or remarks[0].code == "respelt-routers"
    assert suffix != ".csv" or '"=' not in path.read_text()


@pytest.mark.parametrize(("suffix", "read"), [(".gml", nx.read_gml), (".graphml", nx.read_graphml)])
def test_networkx_reads_what_we_write(tmp_path, suffix, read):
    topology = load_topology("sndlib/polska")
    path = tmp_path / f"x{suffix}"
    write_topology(topology, path)
    graph = read(path)
    assert all(graph.edges[k.a, k.b]["delay_ms"] == k.delay_ms for k in topology.links)
    assert load_topology(str(path)).positions == topology.positions


@pytest.mark.parametrize(
    "graph", [nx.path_graph(1), nx.path_graph(3), nx.star_graph(9), nx.balanced_tree(2, 9)]
)
def test_layout_is_repeatable_and_keeps_routers_apart(graph):
    topology = from_graph(graph)
    at = layout(topology)
    assert at == layout(topology)
    assert tuple(at) == topology.routers
    assert len(set(at.values())) == len(graph)
    assert all(map(math.isfinite, sum(at.values(), ())))


def test_layout_keeps_given_positions():
    path = from_graph(nx.path_graph(3))
    at = layout(Topology("x", path.routers, path.links, {"0": (0, 0), "1": (10, 0)}))
    assert (at["0"], at["1"]) == ((0, 0), (10, 0))
    assert 0 < math.dist(at["1"], at["2"]) < 1


@pytest.mark.parametrize("top", ["", "# src dst ms\n", "a,b,delay\n", "# from here to there\n"])
def test_rows_that_resemble_a_header(load, top):
    text = top + "src,dst,5\ndst,z,7\n"
    assert load(text).links == (Link("dst", "src", 5), Link("dst", "z", 7))


def test_a_bundled_network_without_real_distances_says_so():
    assert "not real" in str(load_topology("sndlib/atlanta").warnings[0])
