"""Whole networks of real daemons."""

import json
import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from support.daemons import NDNLITE, processes_with, run, wait_for
from support.scenarios import ROOT, outcomes, scenario, summaries

from ndnlite.errors import JobError
from ndnlite.lab.backends.real import namespaces
from ndnlite.lab.backends.real.pacing import PROBES_PER_STEP, Pacer
from ndnlite.lab.scenario.loader import DEMO

REAL = ["local", pytest.param("mininet", marks=pytest.mark.mininet)]
LONG_UNDER_MININET = [pytest.mark.mininet, pytest.mark.peer]
TINY = """
topology = { source = "sndlib/abilene", routers = 4 }
workload = { kind = "vod", users = 60, minutes = 600 }
run = { speed = 10 }
variant = [{ name = "coop", strategy = "coop", k = 2 }]
"""


@pytest.fixture(autouse=True)
def mininet_if_marked(request, unavailable):
    if request.node.get_closest_marker("mininet") and namespaces.obstacles():
        unavailable(f"Mininet needs {' and '.join(namespaces.obstacles())}")


@pytest.fixture(scope="module")
def simulated_demo():
    return summaries(scenario(DEMO))


@pytest.mark.network
@pytest.mark.parametrize("backend", ["local", pytest.param("mininet", marks=LONG_UNDER_MININET)])
def test_the_demo_on_40_daemons(backend, simulated_demo, tmp_path):
    printed = run("demo", "--backend", backend, "--out", tmp_path, timeout_s=600).stdout.decode()
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["format"], summary["backend"]) == (1, backend)
    lru, coop, tiered = summary["variants"].values()
    for name, found in summary["variants"].items():
        assert name in printed
        assert found["delivered"] == found["requests"] == simulated_demo[name]["requests"]
        assert found["hit_ratio"] == pytest.approx(simulated_demo[name]["hit_ratio"], abs=0.03)
        assert found["link_emulation"] in ("face", "netem")
    assert tiered["origin_requests"] < coop["origin_requests"] < lru["origin_requests"]
    assert coop["diversity"] > lru["diversity"]

    central = json.loads(
        run("labels", "sndlib/germany50", "--routers", 40, "-k", 4, "--json").stdout
    )
    folder = tmp_path / "variants" / "coop-4" / "routers"
    statuses = [json.loads(path.read_text()) for path in folder.glob("*.json")]
    assert len(statuses) == 40
    assert {status["name"]: status["label"] for status in statuses} == central["labels"]
    for status in statuses:
        held = (folder / f"{status['name']}.names").read_text().split()
        assert {int(name.rpartition("=")[2]) % 4 for name in held} <= {status["label"]}
        assert "CRT" in (folder / f"{status['name']}.log").read_text()


@pytest.mark.network
@pytest.mark.mininet
@pytest.mark.peer
def test_four_of_40_routers_are_killed_and_restarted_under_mininet():
    built = scenario(ROOT / "emulation" / "faults-germany.toml", routing={"authenticate": True})
    for found in outcomes(built, "mininet").values():
        assert found.summary["failed"] == found.summary["unreachable"] < 200
        assert found.summary["retransmissions"] > 0
        routers = found.details["routers"].values()
        assert all(router["label"] == router["first_label"] is not None for router in routers)
        assert found.logs["Berlin"].count("listens on") == 2


@pytest.mark.network
@pytest.mark.parametrize("backend", REAL)
def test_link_events_and_measured_distances(backend, tmp_path):
    (tmp_path / "ring.map").write_text("a b 5\nb c 5\na c 40\n")
    built = scenario(
        topology={"source": str(tmp_path / "ring.map"), "origins": ["a"], "edges": ["c"]},
        workload={"warmup_minutes": 0, "minutes": 4},
        routing={"hello_interval_s": 0.2, "distance": "measured"},
        run={"speed": 50, "periods": 4},
        event=[{"kind": "link_down", "at_minutes": 1, "link": ["a", "b"]}],
        variant=[{"name": "v", "strategy": "none"}],
    )
    found = outcomes(built, backend)["v"]
    latency_ms = found.details["timeline"]["latency_ms"]
    assert found.summary["delivered"] == 240
    assert latency_ms[3] >= 170 and found.details["latency_ms"]["5"] < 170
    assert 40 <= found.statuses["c"]["routers"]["a"]["distance_ms"] < 60


@pytest.mark.network
@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize("backend", REAL)
@pytest.mark.parametrize("ending", ["ctrl-c", "crashed daemon", "killed"])
def test_nothing_is_left_behind(backend, ending, tmp_path):
    (tmp_path / "tiny.toml").write_text(TINY)
    interfaces = os.listdir("/sys/class/net")
    with tempfile.TemporaryDirectory() as scratch:
        command = [*NDNLITE, "run", tmp_path / "tiny.toml", "--backend", backend]
        env = os.environ | {"TMPDIR": scratch}
        with subprocess.Popen(command, cwd=tmp_path, env=env, stderr=subprocess.PIPE) as process:
            try:
                wait_for(lambda: len(list(Path(scratch).glob("*/*.sock"))) == 4, "the daemons")
                if ending == "crashed daemon":
                    started = processes_with(scratch)
                    os.kill(next(p for p in started if b"\0daemon" in started[p]), signal.SIGKILL)
                else:
                    process.send_signal(signal.SIGINT if ending == "ctrl-c" else signal.SIGKILL)
                errors = process.communicate(timeout=60)[1].decode()
            finally:
                process.kill()
        assert process.returncode != 0 and "Traceback" not in errors
        wait_for(lambda: not processes_with(scratch), "every process to end")
        assert not list(Path(scratch).glob("*/*.sock"))
        assert ending == "killed" or not list(Path(scratch).glob("ndnlite-*"))
    assert os.listdir("/sys/class/net") == interfaces
    assert not list(tmp_path.rglob("summary.json"))


@pytest.mark.network
@pytest.mark.mininet
def test_the_mininet_prompt_lets_one_try_the_tools(tmp_path):
    (tmp_path / "tiny.toml").write_text(TINY)
    (tmp_path / "film").write_bytes(os.urandom(50_000))
    typed = (
        "r0 ndnlite sendchunks /film film &\n"
        "r3 for i in $(seq 60); do ndnlite catchchunks /film -o copy && break; sleep 0.2; done\n"
        "exit\n"
    )
    command = [sys.executable, ROOT / "emulation" / "mininet_prompt.py", "tiny.toml"]
    env = os.environ | {"HOME": str(tmp_path)}  # Mininet keeps its history there.
    subprocess.run(command, input=typed, text=True, cwd=tmp_path, env=env, timeout=120, check=True)
    assert (tmp_path / "copy").read_bytes() == (tmp_path / "film").read_bytes()
    wait_for(lambda: not processes_with(f"HOME={tmp_path}"), "every process to end")


def test_mininet_says_what_it_lacks(monkeypatch):
    monkeypatch.setattr(os, "geteuid", lambda: 1000)
    monkeypatch.setenv("PATH", "")
    with pytest.raises(JobError, match="root.*mnexec.*apt-get install mininet"):
        outcomes(scenario(), "mininet")


@pytest.mark.parametrize("round_trip_s, sound", [(0.0002, True), (0.02, False)])
def test_a_busy_machine_slows_the_run_and_is_reported(round_trip_s, sound):
    (summary,) = summaries(scenario()).values()
    pacer = Pacer(100.0)
    for _ in range(3 * PROBES_PER_STEP):
        pacer.on_probe(round_trip_s, True)
    pacer.judge(summary, True)
    assert summary["timing"]["sound"] == (pacer.speed == 100) == (not summary["warnings"]) == sound


@pytest.mark.network
@pytest.mark.parametrize("forwarding", ["flood", "ccnd"])
def test_daemons_flood_as_simulated_routers_do(forwarding):
    built = scenario(
        topology={"routers": 6, "origins": 1, "edges": 3},
        workload={"kind": "zipf", "objects": 10_000, "alpha": 0.0, "requests": 60, "rate": 60.0},
        run={"speed": 1},
        variant=[{"name": "v", "strategy": "coop", "k": 2, "forwarding": forwarding}],
    )
    real, simulated = (summaries(built, backend)["v"] for backend in ("local", "sim"))
    assert real["delivered"] == 60
    assert real["messages"] == pytest.approx(simulated["messages"], rel=0.15)
