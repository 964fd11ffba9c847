"""Each format of map gives its right links, in its own units."""

import json

import pytest
from click.testing import CliRunner

from ndnlite.cli.inspect.topology import topology as command
from ndnlite.errors import InputError
from ndnlite.lab.inputs.maps import draft
from ndnlite.lab.inputs.maps.formats.writers import write_topology
from ndnlite.lab.inputs.maps.load import load_topology
from ndnlite.lab.inputs.maps.topology import Link, Topology

NO_DELAYS = "got 1 ms"
DEGREE_MS = 0.555975  # One degree of a great circle, at 200 km per ms.

REPETITA = """NODES 3
label x y
p 0 1
q 1 2
r 2 0

EDGES 4
label src dest weight bw delay
e0 0 1 7 1000000 2500
e1 1 0 7 1000000 2500
e2 1 2 7 40000 4000
e3 2 1 7 40000 4000
"""
ABILENE = """router
#name\tcity\tlatitude\tlongitude
p\tPort Town\t0.0\t10.0
q\tQuay\t0.0\t12.0
r\tRye\t3.0\t12.0
link
#as measured (in 2003)
#x\ty\tcapacity(kbps)\tOSPF
p\tq\t10000000 3
q\tr\t2500000 9
"""
INET = "4 3\n0\t5\t9\n1\t70\t2\n2\t31\t44\n3\t8\t80\n0\t1\t65\n0\t2\t44\n2\t3\t43\n"
CCH = """-4 =192.0.2.1 r1
7 @Port,+ZZ + bb\t(2) &1 -> <8> <9> {-4} =p.example! r0
8 @?  \t(1) -> <7> \t=(null) r1
9 @Rye,+ZZ  \t(1) -> <7>  =r.example r0
#in 64500, saw 4 links
"""
BRITE = """Topology: ( 3 Nodes, 2 Edges )
Model (1 - RTWaxman):  3 1000 100 1  2  0.15 0.2 1 1 10.0 1024.0

Nodes: ( 3 )
4\t1\t2\t1\t1\t-1\tRT_NODE
5\t31\t42\t2\t2\t-1\tRT_NODE
6\t431\t42\t1\t1\t-1\tRT_NODE

Edges: ( 2 ):
0\t4\t5\t50.0\t0.17\t10.0\t-1\t-1\tE_RT\tU
1 5 6 400.0 -1.0 2.5E2 -1 -1 E_AS U
"""
NED = """package networks;
network line extends base_network{
  parameters:
    n = 3;  // node[0].face++ <--> node[2].face++;
    node_repos = "0;1";
  connections allowunconnected:
    node[0].face++ <--> { delay = 1.5ms; } <-->node[1].face++;
    node[1].face++ <--> {delay=2500us; datarate = 1Gbps;} <--> node[2].face++;
}
"""
NED_LOOPS = """network mesh {
  parameters: int n = default(3);
  types: channel Slow extends ned.DatarateChannel { delay = 2ms; datarate = 10Mbps; }
  connections:
    for i = 0..n-1, for j = i+1..n-1, if j != i+2 {
      node[i].face++ <--> Slow <--> node[j].face++;
    }
    for i = 0..9 { node[i].face++ <--> Slow { delay = 7ms; } <--> node[n-1].face++ if i == 0; }
}
"""
SNDLIB = """?SNDlib native format; type: network; version: 1.0
# LINKS (
NODES (
  p ( 10.00 0.00 )
  q ( 12.00 0.00 )
  r (12.00 3.00)
)
LINKS (
  L1 ( p q ) 622.00 0.00 0.00 0.00 ( 40.00 9.00 )
  L2 ( q r ) 0.00 0.00 0.00 0.00 ( 40.00 9.00 160.00 20.00 )
)
DEMANDS (
  D1 ( p r ) 1 5.00 UNLIMITED
)
"""
SNDLIB_XML = """<?xml version="1.0" encoding="ISO-8859-1"?>
<network xmlns="http://sndlib.zib.de/network"><networkStructure>
<nodes coordinatesType="geographical">
<node id="p"><coordinates><x>10</x><y>0</y></coordinates></node>
<node id="q"><coordinates><x>12</x><y>0</y></coordinates></node>
</nodes>
<links><link id="L"><source>p</source><target>q</target>
<preInstalledModule><capacity>622.0</capacity></preInstalledModule>
<additionalModules><addModule><capacity>40.0</capacity></addModule></additionalModules>
</link></links></networkStructure></network>
"""
P_Q, Q_R = round(2 * DEGREE_MS, 4), round(3 * DEGREE_MS, 4)

# The text, its links as "a b delay bandwidth", and a part of each warning.
CASES = {
    "repetita": (REPETITA, "p q 2.5 1000, q r 4 40"),
    "repetita-rocketfuel": (
        "NODES 2\nlabel x y\nP,+Z1 0 0\nQ,+Z2 0 0\nEDGES 1\ne 0 1 5 2000 7\n",
        "P,+Z1 Q,+Z2 7 2",
        "delays in ms",
    ),
    "abilene": (ABILENE, f"p q {P_Q} 10000, q r {Q_R} 2500"),
    "ndnsim": ("router\np x 0 1\nq x 2 3\nlink\np q 5000000 1 0.002\n", "p q 2 5"),
    "inet": (INET, "0 1 1, 0 2 1, 2 3 1", NO_DELAYS),
    "cch": (CCH, "7 8 1, 7 9 1", NO_DELAYS),
    "brite": (BRITE, "4 5 0.17 10, 5 6 2 250"),
    "ned": (NED, "0 1 1.5, 1 2 2.5 1000"),
    "ned-loops": (NED_LOOPS, "0 1 2 10, 0 2 7 10, 1 2 2 10"),
    "sndlib": (SNDLIB, f"p q {P_Q} 622, q r {Q_R}"),
    "sndlib-xml": (SNDLIB_XML, f"p q {P_Q} 622"),
    "sndlib-pixels": (SNDLIB_XML.replace("geographical", "pixel"), "p q 1 622", NO_DELAYS),
    "as": ("# source:x|y\n1|2|-1\n2|3|0|bgp\n", "1 2 1, 2 3 1", "relationships", NO_DELAYS),
    "as-peers": ("1|2|0\n2|3|0", "1 2 1, 2 3 1", "relationships", NO_DELAYS),
    "as-old": ("1 2 -1\n2 1 1\n2 3 2\n", "1 2 1, 2 3 1", "relationships", NO_DELAYS),
    "small-delays": ("0 1 2\n1 2 0\n0 2 1\n", "0 1 2, 0 2 1, 1 2 0"),
    "triangle": ("0 1 5\n0 2 3\n1 2 4\n", "0 1 5, 0 2 3, 1 2 4"),
    "units-row": ("from;to;delay;speed\n;;us;[Gbps]\na;b;500;10\n", "a b 0.5 10000"),
    "as-title": ('Peers\n"1","2","-1"\n', "1 2 1", "relationships", "as titles", NO_DELAYS),
    "counts-in-words": ("nodes 2\nedges 1\na b 5\n", "a b 5", "title", "title"),
    "two-columns": ("a b\nb c\nc a\n", "a b 1, a c 1, b c 1", NO_DELAYS),
    "two-like-a-header": ("node1,node2\nnode2,x\n", "node1 node2 1, node2 x 1", NO_DELAYS),
    "two-with-a-header": ("node1,node2\na,b\nb,c\n", "a b 1, b c 1", NO_DELAYS),
    "snap": ("# Nodes: 3\n# FromNodeId\tToNodeId\n0\t1\n1\t2\n", "0 1 1, 1 2 1", NO_DELAYS),
    "counts": ("3 2\n0 1\n1 2\n", "0 1 1, 1 2 1", "count of routers", NO_DELAYS),
    "networkx": ("a b {'delay': 3}\nb c {'rtt': 8, 'weight': 1}\n", "a b 3, b c 4"),
    "matrix": (
        "site,p,q,r,s\np,0,9.5,6,12.25\nq,9.5,0,4,7\nr,6,4,0,3.5\ns,12.25,7,3.5,0\n",
        "p q 9.5, p r 6, p s 12.25, q r 4, q s 7, r s 3.5",
    ),
    "matrix-bare": ("0 4 0\n2 0 5\n0 5 0\n", "0 1 3, 1 2 5", "no link", "their mean"),
    "matrix-rtt": (
        "RTT (us),p,q,r\np,90,4000,\nq,4000,70,6000\nr,8000,6000,80\n",
        "p q 2, p r 4, q r 3",
        "diagonal",
    ),
    "adjacency": ("0,1,0\n1,0,1\n0,1,0\n", "0 1 1, 1 2 1", NO_DELAYS),
    "rtt-avg": (
        "source,target,rtt_max_ms,rtt_avg_ms\na,b,40,30\nb,c,90,70\n",
        "a b 15, b c 35",
        "rtt from 'rtt_avg_ms'; other columns were ignored: 'rtt_max_ms'",
    ),
    "a-end": (
        "A End,Z End,Latency (ms),Capacity (Gbps)\na,b,3,100\nb,c,7,400\n",
        "a b 3 100000, b c 7 400000",
    ),
    "ten-ge": (
        "site_a,site_b,rtt_ms,speed\na,b,3,100G\nb,c,7,10GE\n",
        "a b 1.5 100000, b c 3.5 10000",
    ),
    "km": ("from,to,km\na,b,300\nb,c,700\n", "a b 1.5, b c 3.5"),
    "inventory": (
        "Circuit;Start;End;A-End PoP;B-End PoP;Latency (RTT, ms)\nC1;2020;2030;a;b;4,5\n",
        "a b 2.25",
        "source from 'A-End PoP'",
    ),
    "same-headings": ("linkID nodeID nodeID Length(Km)\n7 1 2 400\n", "1 2 2", "ignored: 'linkID'"),
    "bytes": ("u,v,Fibre length (miles),Rate (MB/s)\na,b,1000,10\n", "a b 8.0467 80"),
    "commented-unit": ("#x y capacity(kbps)\n1 2 5000\n", "1 2 1 5", NO_DELAYS),
    "commented-weight": ("# src dst weight\n1 2 50\n", "1 2 1", "ignored: 'weight'", NO_DELAYS),
    "unit-in-a-comment": ("# Delays are in microseconds.\n1 2 500\n", "1 2 0.5"),
    "unknown-ends": ("here,there,delay_us\na,b,500\n", "a b 0.5", "taken for a link's ends"),
    "pandas": (",source,target,delay\n0,1.0,2,3\n1,2.0,3,4\n", "1 2 3, 2 3 4"),
    "dotted-names": ("1.0 1.1 3\n1.1 1 4\n", "1 1.1 4, 1.0 1.1 3"),
    "pandas-json": (
        '{"nodes": [{"id": 1.0}, {"id": 2}], "edges": [{"source": 1, "target": 2.0, "km": 400}]}',
        "1 2 2",
    ),
    "minindn": ("[nodes]\na: _\nb: _\n[links]\na:b delay=2500\n", "a b 2.5", "microseconds"),
}


@pytest.fixture
def load(tmp_path):
    def load(text, name="net", **options):
        (tmp_path / name).write_text(text)
        return load_topology(name, tmp_path, **options)

    return load


def described(topology):
    return ", ".join(
        f"{k.a} {k.b} {round(k.delay_ms, 4):g} {k.bandwidth_mbps or 0:g}".removesuffix(" 0")
        for k in topology.links
    )


@pytest.mark.parametrize("case", CASES)
def test_right_result(load, case):
    text, links, *warnings = CASES[case]
    for saved in (text, "\ufeff" + text.replace("\n", "\r\n\r\n")):
        topology = load(saved, connected=True)
        assert described(topology) == links
        for part, warning in zip(warnings, topology.warnings, strict=True):
            assert part in str(warning)


@pytest.mark.parametrize(
    ("speed", "mbps"),
    {
        "10GbE": 1e4, "GigE": 1e3, "2x100G": 2e5, "4 x 10 GE": 4e4, "100GBASE-LR4": 1e5,
        "STM-64": 9953.28, "OC-48c": 2488.32, "1 GB/s": 8e3, "1 Gb/s": 1e3, "622": 622,
    }.items(),
)  # fmt: skip
def test_speeds_as_operators_write_them(load, speed, mbps):
    assert load(f"from,to,speed\na,b,{speed}\n").links[0].bandwidth_mbps == mbps


def test_rocketfuel_weights_are_no_delays(load):
    text = "Port,+ZZ1 Quay,+ZZ2 2.5\n"
    weights = load(text, "1755.weights.intra")
    assert weights.links[0].delay_ms == 1 and "no delays" in str(weights.warnings[0])
    assert "may hold routing weights" in str(load(text).warnings[0])
    assert not load(text, "latencies.intra").warnings


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (REPETITA.replace("e3 2 1 7 40000 4000\n", ""), "line 7: 4 edges are announced, but 3"),
        (REPETITA.replace("e3 2 1", "e3 2 5"), "line 12: '5' is not among the nodes"),
        (REPETITA.replace("q 1 2", "q 1"), "line 4: expected 'label x y'"),
        (INET.removesuffix("2\t3\t43\n"), "line 1: 4 nodes and 3 links are announced, but 6"),
        (BRITE.partition("Edges: (")[0], "edges is missing"),
        (CCH.replace("-> <7>  =", "<7>  ="), "line 4: expected '1 @place"),
        (NED.replace("node[2].face++;\n}", "node[m].face++;\n}"), "line 8: cannot work out 'm'"),
        (NED.replace("1.5ms", "1.5 years"), "line 7: unknown unit"),
        (NED.removesuffix("}\n"), "got the end of the file"),
        (NED_LOOPS.replace("0..9", "0..9**9"), "cannot work out"),
        (SNDLIB.replace("L2 ( q r )", "L2 ( q s )"), "line 10: 's' is not among"),
        (SNDLIB.partition("  L2")[0], "LINKS is not closed"),
        (SNDLIB.partition("\nLINKS")[0], "it has no links"),
        ("1|2|-1\n" * 20 + "1|3\n", "line 21: expected two AS numbers"),
        ("a b\nb c\nc\n", "line 3: no target"),
        ("0 1 2\n1 0 -3\n2 3 0\n", "line 2: a latency is below 0"),
        ("x,q,r,p\np,4,5,0\nq,0,6,4\nr,6,0,5\n", "must name the rows, in their order"),
        ("id,p,q,delay\n1,a,b,3\n", "'id', 'p', 'q', 'delay'"),
        ("".join(f"{n} {n + 50} 7\n" for n in range(9)), "no two rows share a router"),
    ],
    ids=lambda value: value[-20:],
)
def test_faults(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)


def test_loops_in_ned_are_bounded(load, monkeypatch):
    monkeypatch.setattr("ndnlite.lab.inputs.maps.formats.ned.MAX_STEPS", 100)
    with pytest.raises(InputError, match="over 100 steps"):
        load(NED_LOOPS.replace("0..9", "0..999"))


def test_a_map_over_the_limit_can_be_cut_down(load, monkeypatch):
    monkeypatch.setattr(draft, "MAX_ROUTERS", 5)
    text = "".join(f"0|{n}|-1\n" for n in range(1, 20))
    assert len(load(text, routers=4).routers) == 4
    for routers in (None, 6):
        with pytest.raises(InputError, match="limit of 5"):
            load(text, routers=routers)


def test_minindn_interfaces_fit_in_15_bytes(tmp_path):
    spokes = ["Frankfurt_a", "Düsseldorf-Süd", *(f"Frankfurt am Main {n}" for n in range(10))]
    links = tuple(Link("Hubhubhubhub", spoke, 2.0) for spoke in [*spokes, "Frankfurt_"])
    remarks = write_topology(
        Topology("x", ("Hubhubhubhub", *spokes, "Frankfurt_"), links), tmp_path / "x.conf"
    )
    neighbours = load_topology("x.conf", tmp_path).neighbours()
    assert len(neighbours) == 14 and remarks[0].code == "respelt-routers"
    assert max(len(f"{n}-eth{len(others) - 1}".encode()) for n, others in neighbours.items()) == 15


def test_the_summary_says_which_columns_were_used(tmp_path):
    (tmp_path / "net").write_text(CASES["ten-ge"][0])
    shown, as_json = (
        CliRunner().invoke(command, [str(tmp_path / "net"), *flag]).stdout
        for flag in ([], ["--json"])
    )
    assert "source: site_a; target: site_b; bandwidth: speed; rtt: rtt_ms" in shown
    assert json.loads(as_json)["read_as"] == "list of links"


METRICS = {
    "ndnsim.txt": "router\na\nb\nc\nlink\na b 1Mbps 1 9ms\nb c 1Mbps 2 9ms\na c 1Mbps 7 2ms\n",
    "table.csv": "from;to;delay;IGP metric\na;b;9;1\nb;c;9;2\na;c;2;7\n",
    "repetita.graph": "NODES 3\nlabel x y\na 0 0\nb 0 1\nc 1 1\n\nEDGES 3\n"
    "label src dest weight bw delay\ne0 0 1 1 9 9000\ne1 1 2 2 9 9000\ne2 0 2 7 9 2000\n",
}


@pytest.mark.parametrize("name", METRICS)
@pytest.mark.parametrize("again", ["", ".csv", ".txt", ".graphml", ".json"])
def test_a_maps_metric_is_its_routing_distance_scaled_to_its_delays(tmp_path, name, again):
    (tmp_path / name).write_text(METRICS[name])
    topology = load_topology(str(tmp_path / name))
    if again:
        write_topology(topology, tmp_path / f"again{again}")
        topology = load_topology(str(tmp_path / f"again{again}"))
    assert topology.distances_us()["c"] == {"a": 14_000, "b": 4000}
    assert topology.delays_us()["c"] == {"a": 2000, "b": 9000}


def test_a_map_without_metrics_keeps_its_routes_under_ndnsim(tmp_path):
    (tmp_path / "map.csv").write_text("from,to,delay,metric\na,b,1,5\nb,c,2,\na,c,9,1\n")
    topology = load_topology(str(tmp_path / "map.csv"))
    assert [notice.code for notice in topology.warnings] == ["partial-metrics"]
    assert topology.distances_us() == topology.delays_us()
    write_topology(topology, tmp_path / "map.txt")
    assert load_topology(str(tmp_path / "map.txt")).distances_us() == topology.delays_us()
