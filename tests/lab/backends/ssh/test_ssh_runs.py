"""The ssh back end, against real OpenSSH servers."""

import importlib.metadata
import json
import signal
import subprocess
import sys
import venv
import zipfile

import pytest
import tomli_w
from support import captures
from support.daemons import NDNLITE, wait_for

from ndnlite.lab.backends.ssh.bundle import LIBRARIES
from ndnlite.lab.scenario.loader import read_scenario
from ndnlite.lab.study.variants import measure
from ndnlite.protocol.packets import Data

pytestmark = [pytest.mark.peer, pytest.mark.network]

# Machine m2 has b, which is on the short way from d, and e. The way round is by c.
LINKS = "a b 2\na c 4\nb d 2\nc d 4\nb e 2\nc f 2\n"
PLACED = [
    {"host": "m1", "routers": ["a", "d"]},
    {"host": "m2", "routers": ["b", "e"]},
    {"host": "m3", "routers": ["c", "f"]},
]
OWN_POLICY = "from ndnlite.policies.queues import Lru\n\nclass Mine(Lru):\n    pass\n"
FAR_AWAY = """
import asyncio, os, sys

async def main():
    loop = asyncio.get_running_loop()
    reader, writer = await asyncio.open_connection(sys.argv[1], 22)
    def up():
        if not (block := os.read(0, 1 << 16)):
            os._exit(0)
        loop.call_later(0.06, writer.write, block)
    loop.add_reader(0, up)
    while block := await reader.read(1 << 16):
        sys.stdout.buffer.write(block)
        sys.stdout.buffer.flush()

asyncio.run(main())
"""
IN_A_CELL = """
import asyncio, sys, ndnlite

async def cell():
    summary = ndnlite.run(sys.argv[1], "ssh", out=sys.argv[2])
    assert summary["backend"] == "ssh"

asyncio.run(cell())
"""


def scenario(rack, **changes):
    tables = {
        "topology": {
            "source": "links.txt",
            "origins": ["a"],
            "edges": ["d", "e", "f"],
            "origin_delay_ms": 5,
        },
        "cache": {"capacity": 100},
        "workload": {"kind": "zipf", "objects": 1000, "rate": 50, "requests": 100},
        "run": {"speed": 1},
        "ssh": {"machines": PLACED, "config": "ssh_config", "python": sys.executable},
        "variant": [{"name": "lru"}],
    }
    for key, change in changes.items():
        tables[key] = tables.get(key, {}) | change if isinstance(change, dict) else change
    (rack.folder / "links.txt").write_text(LINKS)
    (rack.folder / "s.toml").write_text(tomli_w.dumps(tables))
    return rack.folder / "s.toml"


def simulate(path):
    read = read_scenario(path)
    return {v.name: measure(read, v, "sim", lambda *_: None).summary for v in read.variants}


def wait_for_traffic(rack, machine, interests):
    """Until the first router of a machine has had so many Interests."""

    def busy():
        assert rack.run.poll() is None, rack.stderr.read_text()
        for path in sorted(machine.tmp.glob("*/*.sock"))[:1]:
            asked = [*NDNLITE, "status", "--json", "--router", f"unix://{path}"]
            if status := subprocess.run(asked, capture_output=True).stdout:
                return json.loads(status)["counters"]["cs_misses"] >= interests

    wait_for(busy, "traffic", 90)


def test_three_machines_agree_with_sim_and_are_left_clean(rack):
    (rack.folder / "my policy.py").write_text(OWN_POLICY)
    (rack.folder / "hosts").write_text("m1\nroot@m2:22 10.77.0.2\nm3\n")
    python = rack.folder / "it's $(a) `python`"
    python.write_text(f'#!/bin/sh\nexec {sys.executable} "$@"\n')
    python.chmod(0o755)
    path = scenario(
        rack,
        workload={"warmup_requests": 400, "requests": 800},
        run={"speed": 5},
        ssh={"machines": ["replaced"], "python": str(python), "ports": [21000, 21009]},
        variant=[
            {"name": "lru", "policy": "my policy.py:Mine"},
            {"name": "coop", "strategy": "coop", "k": 3},
        ],
    )
    rack.start(path, "--hosts", rack.folder / "hosts")
    first = rack.machines[0]
    wait_for(lambda: len(first.daemons()) == 2 or rack.run.poll() is not None, "daemons", 90)
    (key_file,) = first.tmp.glob("*/key")
    key = key_file.read_text()
    assert len(key) == 64 and key_file.parent.stat().st_mode & 0o077 == 0
    assert 'key_file = "key"' in (key_file.parent / "0.toml").read_text()
    assert not any(key in line for line in first.processes().values())
    (source,) = first.home.glob(".cache/ndnlite/*")
    installed = (source / "ndnlite/__init__.py").stat()
    said = rack.finish(0)
    rack.wait_until_clean()

    simulated = simulate(path)
    for name, figures in rack.variants().items():
        assert figures["delivered"] == simulated[name]["requests"] == 800
        assert figures["hit_ratio"] == pytest.approx(simulated[name]["hit_ratio"], abs=0.03)
        assert [len(m["routers"]) for m in figures["machines"].values()] == [2, 2, 2]
    assert list(first.home.glob(".cache/ndnlite/*")) == [source]
    assert (source / "ndnlite/__init__.py").stat().st_ctime_ns == installed.st_ctime_ns
    assert list(source.glob("ndnlite/daemon/__pycache__/server.*")), "another copy was run"
    assert "udp://10.77.0.2:2100" in (rack.out / "variants/coop/routers/b.log").read_text()
    results = [file.read_bytes() for file in rack.out.rglob("*") if file.is_file()]
    assert key not in said and not any(key.encode() in content for content in results)


def test_a_dying_machine_is_reported_and_the_others_results_are_kept(rack):
    path = scenario(
        rack,
        workload={"rate": 20, "requests": 140},
        ssh={"timeout_s": 3},
        variant=[{"name": "hit"}, {"name": "after", "strategy": "lcd"}],
    )
    rack.start(path, report=True)
    victim = rack.machines[1]
    wait_for_traffic(rack, victim, 5)
    rack.controller.ip("link set dev m2 down")  # First, so that no connection is closed in order.
    victim.kill_all()
    said = rack.finish(1)
    assert "machine m2 was lost" in said and "a machine was lost in: hit\n" in said
    hit, after = rack.variants().values()
    assert hit["machines_lost"] == 1 and "silent for 3 s" in hit["warnings"][0]
    # Only the users of e fail: those of d are served by the way round.
    assert 0 < hit["failed"] == hit["unreachable"] < hit["requests"] / 2
    kept = rack.out / "variants/hit/routers"
    assert {file.stem for file in kept.glob("*.names") if file.read_text()} == set("acdf")
    assert "m2 was lost" in (rack.out / "report.html").read_text()
    assert min(hit["messages_by_kind"].values()) >= 0
    assert after["failed"] == 0 and set(after["machines"]) == {"m1", "m3"}
    assert "m2 does not answer" in after["warnings"][0]
    rack.machines.remove(victim)
    rack.wait_until_clean()


@pytest.mark.parametrize("how", [signal.SIGSTOP, signal.SIGINT], ids=["vanishes", "interrupted"])
def test_routers_stop_without_their_controller(rack, how):
    ssh = {"machines": ["m1"], "timeout_s": 2}
    topology = {"routers": 2, "origins": 1, "edges": 1}
    rack.start(scenario(rack, workload={"requests": 100_000}, ssh=ssh, topology=topology))
    machine = rack.machines[0]
    wait_for_traffic(rack, machine, 1)
    assert len(machine.daemons()) == 2
    rack.run.send_signal(how)  # A stopped process leaves its connections open, and silent.
    wait_for(machine.has_no_ndnlite, "the routers to stop")
    rack.run.send_signal(signal.SIGCONT)
    assert ("every machine was lost" in rack.finish(1)) == (how == signal.SIGSTOP)
    rack.wait_until_clean()


def test_distance_to_a_machine_is_neither_latency_nor_load(rack):
    (rack.folder / "far.py").write_text(FAR_AWAY)
    rack.configure_first(f"Host m1\n  ProxyCommand {sys.executable} {rack.folder}/far.py %h\n")
    path = scenario(
        rack,
        topology={"routers": 2, "origins": 1, "edges": 1, "origin_delay_ms": 50},
        workload={"objects": 100_000, "rate": 20, "requests": 60},
        ssh={"machines": ["m1"]},
    )
    rack.start(path)
    rack.finish(0)
    figures = rack.variants()["lru"]
    simulated = simulate(path)["lru"]
    assert figures["machines"]["m1"]["distance_ms"] >= 60
    # Were it counted, each request would take 120 ms longer, and each ping would add 60 ms a hop.
    assert figures["latency_ms"]["p50"] == pytest.approx(simulated["latency_ms"]["p50"], abs=45)
    assert figures["timing"]["machine_latency_ms"] < 120


def test_a_ccnxprosimu_experiment_runs_on_its_own_list_of_machines(rack):
    (rack.folder / ".ssh").mkdir()  # As a user has it: no setting names these.
    (rack.folder / "ssh_config").rename(rack.folder / ".ssh/config")
    rack.machines[0].home.joinpath(".bashrc").write_text(f"PATH={sys.prefix}/bin:$PATH\n")
    files = {
        "simCCNx.conf": "MACHINE_LIST=list\nNETWORK_NODES=map\nTRAFFIC_PATH=t\nUSER_LOGIN=root\n",
        "list": "m1\n",
        "map": "0 1 20\n",
        "t/traffic-router-0": "./ccnsendchunks ccnx:/film\n",
        "t/traffic-router-1": "./ccncatchunks ccnx:/film/chunk_1\nsleep 0.5\n" * 2,
    }
    (rack.folder / "t").mkdir()
    for name, text in files.items():
        (rack.folder / name).write_text(text)
    rack.start(rack.folder / "simCCNx.conf")
    rack.finish(0)
    outputs = rack.out / "variants/lce/ccnxprosimu"
    assert (outputs / "res_ccnx.log_1").read_text() == "ccnx:/film/chunk_1\n"
    accesses, delay_ms = (outputs / "access_number_0.txt").read_text().split()[-2:]
    assert accesses == "1" and float(delay_ms) > 20


def test_events_stop_and_restart_a_remote_router(rack):
    events = [
        {"kind": "router_down", "router": "b", "at_s": 0.5},
        {"kind": "router_up", "router": "b", "at_s": 1},
    ]
    topology = {"routers": 2, "origins": ["a"], "edges": ["b"]}
    rack.start(scenario(rack, topology=topology, ssh={"machines": ["m1"]}, event=events))
    rack.run.wait(120)
    assert rack.variants()["lru"]["unreachable"] > 0
    assert (rack.out / "variants/lru/routers/b.log").read_text().count("listens on") == 2
    rack.wait_until_clean()


def test_remote_routers_flood(rack):
    variants = [
        {"name": name, "strategy": "coop", "k": 2, "forwarding": name} for name in ("flood", "ccnd")
    ]
    topology = {"routers": 4, "origins": ["a"], "edges": ["d"]}
    rack.start(scenario(rack, topology=topology, ssh={"machines": ["m1", "m2"]}, variant=variants))
    assert rack.run.wait(120) == 0
    for name, found in rack.variants().items():
        details = json.loads((rack.out / f"variants/{name}/details.json").read_text())
        assert found["delivered"] == found["requests"] > 0
        assert all(link["messages"] for link in details["links"])


def write_wheels(folder):
    """An index of the libraries that these tests run on."""
    for name in LIBRARIES:
        found = importlib.metadata.distribution(name)
        tag = found.read_text("WHEEL").split("Tag: ")[-1].split()[0]
        path = folder / f"{name.replace('-', '_')}-{found.version}-{tag}.whl"
        with zipfile.ZipFile(path, "w") as wheel:
            for file in found.files:
                if ".." not in file.parts and file.suffix != ".pyc":
                    wheel.write(file.locate(), str(file))


def test_a_bare_python_gets_its_libraries_or_is_told_which(rack):
    venv.create(rack.folder / "bare", with_pip=False, symlinks=True)
    (packages,) = rack.folder.glob("bare/lib/*/site-packages")
    (packages / "pip").symlink_to(importlib.metadata.distribution("pip").locate_file("pip"))
    path = scenario(
        rack,
        topology={"routers": 2, "origins": 1, "edges": 1},
        workload={"requests": 10},
        ssh={"machines": ["m1"], "python": str(rack.folder / "bare/bin/python")},
    )
    rack.start(path)
    said = rack.finish(1)
    assert "m1: " in said and "lacks asyncio-dgram>=" in said and "ssh.python" in said
    rack.wait_until_clean()
    write_wheels(rack.machines[0].home)
    rack.start(path)
    rack.finish(0)
    assert rack.variants()["lru"]["delivered"] == 10


def test_machines_that_cannot_be_used_are_named_with_the_cause(rack):
    def refused(status, **ssh):
        topology = {"routers": 2, "origins": 1, "edges": 1}
        rack.start(scenario(rack, topology=topology, ssh={"machines": ["m1"]} | ssh))
        return rack.finish(status)

    assert "m1: cannot run 'no such; python'" in refused(1, python="no such; python")
    assert "m1:2222 does not answer (Connection refused)" in refused(1, machines=["m1:2222"])
    rack.controller.ip(*(f"link set dev {m} type bridge_slave isolated on" for m in ("m1", "m2")))
    assert "must reach each other by UDP" in refused(1, machines=["m1", "m2"], timeout_s=2)
    known = rack.folder / "known_hosts"
    known.write_text(known.read_text().replace("10.77.0.1 ", "10.77.0.9 "))
    rack.configure_first("StrictHostKeyChecking no\n")
    assert "m1: its host key is not in your known hosts" in refused(1)
    rack.configure_first("UserKnownHostsFile none\n")
    assert "always checks host keys" in refused(1)
    rack.wait_until_clean()


def test_a_run_inside_a_running_loop(rack):
    rack.configure_first("ServerAliveInterval 1m\nIdentityFile ~/absent\nHost m1\n  ProxyJump m2\n")
    topology = {"routers": 2, "origins": 1, "edges": 1}
    path = scenario(rack, topology=topology, workload={"requests": 10}, ssh={"machines": ["m1"]})
    rack.start_python(IN_A_CELL, path, rack.out)
    rack.finish(0)
    assert rack.variants()["lru"]["delivered"] == 10
    rack.wait_until_clean()


def test_each_routers_capture_is_brought_home(rack, unavailable):
    captures.need(unavailable, "tshark")
    path = scenario(
        rack,
        topology={"routers": 2, "origins": ["a"], "edges": ["b"]},
        workload={"objects": 100_000},
        run={"pcap": True, "payload_bytes": 8000},
        ssh={"machines": ["m1"]},
    )
    rack.start(path)
    rack.finish(0)
    capture = rack.out / "variants/lru/routers/b.pcap"
    packets = [record["packet"] for record in captures.read_capture(capture)]
    assert capture.stat().st_size > 1 << 20, "it came in one piece"
    assert sum(isinstance(p, Data) and len(p.content) == 8000 for p in packets) >= 100
    rack.wait_until_clean()
