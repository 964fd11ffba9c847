"""A real run's captures."""

import pytest
from support.captures import need, read_capture

import ndnlite
from ndnlite.lab.results.files import MANIFEST
from ndnlite.protocol.packets import Data

SCENARIO = {
    "topology": {"source": "sndlib/abilene", "routers": 3},
    "workload": {"kind": "vod", "videos": 5, "users": 20, "warmup_minutes": 0, "minutes": 5},
    "variant": [{"name": "lru"}],
    "run": {"speed": 100, "pcap_max_bytes": "1MB"},
}


@pytest.fixture(autouse=True)
def without_reports(monkeypatch):
    monkeypatch.setattr("ndnlite.lab.results.report.page.write_report", lambda folder: None)


def captures(folder):
    found = sorted(str(path.relative_to(folder)) for path in folder.rglob("*.pcap"))
    assert set(found) <= set((folder / MANIFEST).read_text().splitlines())
    return found


@pytest.mark.slow
def test_each_start_of_each_router_has_one_until_a_later_run(tmp_path, unavailable):
    need(unavailable, "tshark")
    ndnlite.run(SCENARIO, out=tmp_path)
    routers = sorted(path.stem for path in tmp_path.glob("variants/lru/routers/*.json"))
    events = [
        {"kind": kind, "router": routers[0], "at_s": at_s}
        for kind, at_s in (("router_down", 100), ("router_up", 150))
    ]
    ndnlite.run(SCENARIO | {"event": events}, "local", tmp_path, pcap=True)
    expected = [f"variants/lru/routers/{name}.pcap" for name in [*routers, f"{routers[0]}@2"]]
    assert captures(tmp_path) == sorted(expected)
    for name in expected[1:]:
        assert any(isinstance(record["packet"], Data) for record in read_capture(tmp_path / name))
    ndnlite.run(SCENARIO, out=tmp_path)
    assert captures(tmp_path) == []


@pytest.mark.slow
def test_a_resumed_sweep_keeps_them(tmp_path):
    swept = SCENARIO | {"sweep": {"cache.capacity": [10]}}
    ndnlite.run(swept, "local", tmp_path, pcap=True)
    first = captures(tmp_path)
    ndnlite.run(swept, "local", tmp_path, pcap=True)
    assert len(first) == 3 and captures(tmp_path) == first
