import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from support import studies

from ndnlite.lab.study import runner

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def cluster(tmp_path, unavailable):
    """A scheduler's address, and the process ids of its two workers."""
    try:
        import distributed
    except ImportError:
        unavailable("dask is not installed")
    processes = []

    def start(role, *arguments):
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *LOOPBACK, *arguments]
        processes.append(subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL))
        return processes[-1].pid

    try:
        place = ["--scheduler-file", str(tmp_path / "scheduler.json")]
        start("scheduler", "--port", "0", *place)
        workers = [start("worker", "--no-nanny", "--nthreads", "1", *place) for _ in range(2)]
        studies.wait_for((tmp_path / "scheduler.json").exists)
        with distributed.Client(scheduler_file=place[1], timeout=90) as client:
            client.wait_for_workers(2, timeout=90)
            address = client.scheduler.address
        yield address, workers
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_sweep_outlives_a_worker(tmp_path, cluster, monkeypatch):
    studies.skip_report(monkeypatch)
    address, workers = cluster
    folder = tmp_path / "in"
    path = studies.write_gated(folder, "[sweep]\nseeds = 2\ncache.capacity = [3, 6]\n")
    with ThreadPoolExecutor(1) as pool:
        sweep = pool.submit(runner.run, path, out=tmp_path / "dask", scheduler=address)
        try:
            studies.wait_for(lambda: studies.waiting_processes(folder) or sweep.done())
            assert not sweep.done(), sweep.result()
            victim = studies.waiting_processes(folder)[0]  # It is in the middle of a run.
            assert victim in workers
            os.kill(victim, signal.SIGKILL)
        finally:
            (folder / "gate").unlink()
        summary = sweep.result(timeout=120)
    assert summary == runner.run(path, out=tmp_path / "serial")
    assert studies.contents(tmp_path / "dask") == studies.contents(tmp_path / "serial")
