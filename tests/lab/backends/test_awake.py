"""The processes that keep cores awake take only idle time, and never outlive their run."""

import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

from ndnlite.lab.backends.real import awake


@pytest.fixture(autouse=True)
def cgroups(monkeypatch, tmp_path):
    cores = set(sorted(os.sched_getaffinity(0))[:2])
    real = os.sched_getaffinity
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: real(pid) if pid else cores)
    monkeypatch.setattr(awake, "CGROUPS", tmp_path)
    return tmp_path


def wait_until_idle(pid):
    deadline = time.monotonic() + 60
    while os.sched_getscheduler(pid) != os.SCHED_IDLE:
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_each_core_has_one_of_the_lowest_priority_until_the_run_ends_even_by_an_error():
    with pytest.raises(LookupError), awake.cores_awake() as pids:
        for pid in pids:
            wait_until_idle(pid)
        cores = [core for pid in pids for core in os.sched_getaffinity(pid)]
        raise LookupError
    assert sorted(cores) == sorted(os.sched_getaffinity(0))
    assert not any(Path("/proc", str(pid)).exists() for pid in pids)


def test_one_ends_by_itself_when_its_parent_has_gone():
    command = [sys.executable, "-I", "-S", awake.__file__, str(min(os.sched_getaffinity(0)))]
    process = subprocess.Popen(command, stdin=subprocess.PIPE)
    try:
        wait_until_idle(process.pid)
        assert process.poll() is None
        process.stdin.close()
        assert process.wait(60) == 0
    finally:
        process.kill()


@pytest.mark.parametrize(
    "name, text, limited",
    [
        ("cpu.max", "200000 100000\n", True),
        ("cpu.max", "max 100000\n", False),
        ("cpu/cpu.cfs_quota_us", "50000\n", True),
        ("cpu/cpu.cfs_quota_us", "-1\n", False),
    ],
)
def test_none_runs_on_a_quota(cgroups, name, text, limited):
    (cgroups / "cpu").mkdir()
    (cgroups / name).write_text(text)
    with awake.cores_awake() as pids:
        assert (not pids) == limited


def test_none_runs_on_a_large_machine(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(awake.MAX_CORES + 1)))
    with awake.cores_awake() as pids:
        assert pids == []
