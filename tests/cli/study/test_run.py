import os
import pty
import signal
import subprocess
import sys

import pytest
from click.testing import CliRunner
from support import studies

from ndnlite.cli.main import cli
from ndnlite.lab.study import runner

RUN = [sys.executable, "-m", "ndnlite", "run"]


@pytest.fixture
def invoke(monkeypatch, tmp_path):
    studies.skip_report(monkeypatch)
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: CliRunner().invoke(cli, list(map(str, arguments)))


def test_table_on_stdout_and_the_rest_on_stderr(tmp_path, invoke):
    path = studies.write(tmp_path, "[run]\nbound = true\n")
    (tmp_path / "ring.map").write_text(studies.RING + "far away 1\n")
    result = invoke("run", path)
    assert result.exit_code == 0
    lines = result.stdout.splitlines()
    assert [line.split()[0] for line in lines] == ["variant", "lru", "coop", "clairvoyant"]
    assert "baseline" in lines[1]
    assert "warning: ring.map" in result.stderr and "results/study" in result.stderr
    assert len(result.stderr.splitlines()) < 10


@pytest.mark.parametrize(
    "event, status",
    [
        ('kind = "link_down"', 0),  # The consumers are cut off, which is no fault of a scheme's.
        ('kind = "link_loss"\nloss = 0.9', 1),
    ],
)
def test_exit_status_tells_of_requests_that_could_have_arrived(tmp_path, invoke, event, status):
    path = studies.write(tmp_path, f'[[event]]\nat_s = 20\nlink = ["<b>x</b>", "a"]\n{event}\n')
    result = invoke("run", path)
    assert result.exit_code == status and "requests failed" in result.stderr
    assert (tmp_path / "results/study/summary.json").exists()


def test_bad_input_is_exit_status_2(tmp_path, invoke):
    path = studies.write(tmp_path)
    for arguments, message in (
        (["run", "missing.toml"], "missing.toml"),
        (["run", path, "--jobs", "0"], "--jobs"),
        (["run", path, "--out", path / "below"], "cannot write results"),
        (["report", tmp_path], "no summary.json"),
    ):
        result = invoke(*arguments)
        assert result.exit_code == 2 and message in result.stderr


def test_demo_is_the_packaged_scenario_on_real_daemons(invoke, monkeypatch, tmp_path):
    run, asked = runner.run, []

    def smaller(path, backend, out, **options):
        asked.append((path.is_file(), path.name, backend, str(out)))
        return run(studies.write(tmp_path), "sim", out, **options)

    monkeypatch.setattr(runner, "run", smaller)
    assert invoke("demo").exit_code == 0
    assert asked == [(True, "demo.toml", "local", "results/demo")]


def test_the_same_bytes_from_any_process_place_and_number_of_jobs(tmp_path):
    more = "[run]\nbound = true\n[sweep]\nseeds = 2\nvariant.coop.k = [2, 3]\n"
    processes = []
    for jobs in ("1", "2"):
        path = studies.write(
            tmp_path / jobs, '[[variant]]\nname = "own"\nstrategy = "own.py:Own"\n'
        )
        path.write_text(path.read_text() + more)
        (path.parent / "own.py").write_text(
            "from ndnlite.strategies.on_path import Bernoulli as Own"
        )
        command = [*RUN, path, "--jobs", jobs, "--out", path.parent / "out"]
        processes.append(subprocess.Popen(command, env=os.environ | {"PYTHONHASHSEED": jobs}))
    assert [process.wait(240) for process in processes] == [0, 0]
    one, two = (studies.contents(tmp_path / jobs / "out") for jobs in "12")
    assert {"report.html", "intervals.csv", "figures/trade-off-1.pdf"} <= set(one)
    assert [name for name in one | two if one.get(name) != two.get(name)] == []


def is_running(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True).stdout
    return bool(state.strip()) and not state.strip().startswith(b"Z")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_workers_end_with_the_command(tmp_path, number):
    path = studies.write_gated(tmp_path, "[sweep]\nseeds = 2\n")
    screen, terminal = pty.openpty()
    process = subprocess.Popen(
        [*RUN, path, "--jobs", "2", "--out", tmp_path / "out"],
        stderr=terminal,
        env=os.environ | {"TERM": "xterm"},
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        studies.wait_for(lambda: len(studies.waiting_processes(tmp_path)) == 2)
        os.killpg(process.pid, number)
        assert process.wait(60) != 0
        studies.wait_for(lambda: not any(map(is_running, studies.waiting_processes(tmp_path))), 20)
        os.set_blocking(screen, False)
        shown = os.read(screen, 1 << 16)
    finally:
        process.kill()
        (tmp_path / "gate").unlink()
        os.close(screen)
        os.close(terminal)
    assert b"\x1b[" in shown and b"Traceback" not in shown
    assert len(list((tmp_path / "out/runs").iterdir())) == 4
    assert not (tmp_path / "out/summary.json").exists()
