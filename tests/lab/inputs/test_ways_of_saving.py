"""Each kind of file gives the same result however it was saved."""

import gzip
import re

import pytest
from support.scenarios import load_workload

from ndnlite.lab.inputs.maps.load import load_topology
from ndnlite.lab.inputs.maps.topology import Link
from ndnlite.protocol.names import from_uri
from ndnlite.reading.settings import read_toml

LINKS = (Link("Bonn", "Köln", 1.5), Link("Bonn", "Mainz", 10))
REQUESTS = [(0, 0, from_uri("/a/é")), (1.5, 1, from_uri("/a/seg=2"))]


def links(path):
    return tuple(Link(k.a, k.b, k.delay_ms) for k in load_topology(str(path)).links)


def requests(path):
    raw = {"kind": "trace", "file": path.name}
    return list(load_workload(raw, "x", path.parent, ["Köln", "Bonn"], 1).requests())


def settings(path):
    return load_workload(read_toml(path)["workload"], "x", path.parent, ["a"], 1).settings[0]


FILES = {
    "csv": "source,target,delay\nKöln,Bonn,1.5\nBonn,Mainz,10\n",
    "map": "# source target delay\nKöln Bonn 1.5\nBonn Mainz 10\n",
    "rocketfuel": "Köln Bonn 1.5\nBonn Köln 1.5\nBonn Mainz 10\nMainz Bonn 10\n",
    "minindn": "[nodes]\nKöln: _\nBonn: _\nMainz: _\n"
    "[links]\nKöln:Bonn delay=1.5ms\nBonn:Mainz delay=10ms\n",
    "ndnsim": "router\nKöln NA 1 1\nBonn NA 2 2\nMainz NA 3 3\n"
    "link\nKöln Bonn 1Mbps 1 1.5ms 20\nBonn Mainz 1Mbps 1 0.01s 20\n",
    "gml": 'graph [\nnode [ id 0 label "Köln" ]\nnode [ id 1 label "Bonn" ]\n'
    'node [ id 2 label "Mainz" ]\nedge [ source 0 target 1 delay 1.5 ]\n'
    "edge [ source 1 target 2 delay 10 ]\n]\n",
    "graphml": '<graphml>\n<key id="d" for="edge" attr.name="delay"/>\n<graph>\n'
    '<node id="Köln"/><node id="Bonn"/><node id="Mainz"/>\n'
    '<edge source="Köln" target="Bonn"><data key="d">1.5</data></edge>\n'
    '<edge source="Bonn" target="Mainz"><data key="d">10</data></edge>\n</graph></graphml>\n',
    "json": '{"nodes": [{"id": "Köln"}, {"id": "Bonn"}, {"id": "Mainz"}],\n"links": [\n'
    '{"source": "Köln", "target": "Bonn", "delay": "1.5"},\n'
    '{"source": "Bonn", "target": "Mainz", "delay": "10"}]}\n',
    "trace": "time,router,name\n0,Köln,/a/é\n1.5,Bonn,/a/seg=2\n",
    "toml": '[workload]\nkind = "vod"\nprefix = "/é"\nalpha = 1.5\nminutes = 10\n',
}
TABLES = ("csv", "map", "rocketfuel", "trace")
ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")


def separated(text, separator):
    return re.sub("[, ]", separator, text)


def with_units(kind, text):
    if kind in ("trace", "toml"):
        return text.replace("1.5,", "1500ms,").replace("= 10", "= 600s")
    return re.sub(r"\b10\b", "10ms", text)


def other_case(text):
    words = r"source|target|delay|time|router|name\b(?!=)|nodes|links?|label|alpha|kind"
    return re.sub(words, lambda match: match[0].title(), text)


def saved(kind):
    text = FILES[kind]
    for encoding in ENCODINGS:
        yield encoding, text.encode(encoding)
    yield "gzip", gzip.compress(text.encode("utf-16"))
    ways = {
        "crlf": text.replace("\n", "\r\n"),
        "blank-rows": "\n" + text.replace("\n", "\n \n"),
        "units": with_units(kind, text),
        "decimal-comma": (separated(text, ";") if kind in TABLES else text).replace("1.5", "1,5"),
    }
    if kind != "json":
        ways["title"] = "Our network, March 2024\n" + text
    if kind == "graphml":
        ways["case"] = text.replace("delay", "Delay")
    elif kind != "json":
        ways["case"] = other_case(text)
    if kind in TABLES:
        ways |= {"tabs": separated(text, "\t"), "semicolons": separated(text, ";")}
    for way, changed in ways.items():
        yield way, changed.encode()


@pytest.mark.parametrize(
    ("kind", "content"),
    [pytest.param(kind, data, id=f"{kind}-{way}") for kind in FILES for way, data in saved(kind)],
)
def test_same_result(tmp_path, kind, content):
    path = tmp_path / "file"
    path.write_bytes(content)
    if kind == "toml":
        assert settings(path).items() >= {"prefix": "/é", "alpha": 1.5, "minutes": 10}.items()
    elif kind == "trace":
        assert requests(path) == REQUESTS
    else:
        assert links(path) == LINKS
