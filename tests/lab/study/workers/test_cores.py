import os
import subprocess
import sys

import pytest
from support import studies

from ndnlite.lab.study import runner, variants
from ndnlite.lab.study.watcher import Watcher
from ndnlite.lab.study.workers import cores

NAMING = """
import os, pathlib
from ndnlite import Strategy

class Naming(Strategy):
    def setup(self):
        pathlib.Path({folder!r}, f"{{os.getpid()}}.pid").touch()
"""
OWN = '[[variant]]\nname = "own"\nstrategy = "{}:Naming"\n'


@pytest.fixture
def study(tmp_path, monkeypatch):
    studies.skip_report(monkeypatch)
    monkeypatch.setattr(cores, "cores", lambda: 2)
    (tmp_path / "own.py").write_text(NAMING.format(folder=str(tmp_path)))
    return studies.write(tmp_path, OWN.format("own.py"))


def others(folder):
    return set(studies.waiting_processes(folder)) - {os.getpid()}


def test_workers_start_by_default_but_not_for_a_tiny_study(study, monkeypatch):
    tiny = runner.run(study, out=study.parent / "out")
    assert not others(study.parent)
    monkeypatch.setattr(cores, "WORTH_A_WORKER", 300)
    runner.run(study, out=study.parent / "out", jobs=1)
    assert not others(study.parent)
    assert runner.run(study, out=study.parent / "out") == tiny
    assert others(study.parent)


def test_real_back_ends_stay_here_without_a_warning(study, monkeypatch, caplog):
    measure, asked = variants.measure, []

    def simulated(scenario, variant, backend, *rest):
        asked.append(backend)
        return measure(scenario, variant, "sim", *rest)

    monkeypatch.setattr(variants, "measure", simulated)
    monkeypatch.setattr(cores, "WORTH_A_WORKER", 0)
    runner.run(study, "local", study.parent / "out")
    assert asked == ["local"] * 3 and not caplog.text


def test_a_script_may_define_its_scheme_and_needs_no_guard(tmp_path):
    studies.write(tmp_path, OWN.format("__main__"))
    script = NAMING.format(folder=str(tmp_path)) + (
        "import ndnlite, ndnlite.lab.study.workers.cores as cores\n"
        "import ndnlite.lab.results.report.page as page\n"
        "cores.WORTH_A_WORKER, cores.cores, page.write_report = 0, lambda: 2, id\n"
        "print(*ndnlite.run('study.toml')['variants'])\n"
    )
    (tmp_path / "script.py").write_text(script)
    printed = subprocess.check_output([sys.executable, "script.py"], cwd=tmp_path, text=True)
    assert printed == "lru coop own\n"


def test_workers_replay_the_log_that_was_parsed_before_they_started(study):
    log = study.parent / "log.csv"
    rows = "".join(f"{row},/a/{row * row % 17},{100 + row % 17}\n" for row in range(200))
    log.write_text("time,name,size\n" + rows)
    start, _, rest = studies.SCENARIO.partition('kind = "zipf"')
    study.write_text(f'{start}kind = "trace"\nfile = "log.csv"\n{rest[rest.index("[[") :]}')
    (study.parent / "ring.map").write_text(studies.RING + "far away 1\n")  # For a warning.
    alone = runner.run(study, out=study.parent / "out", jobs=1)

    class Spoiler(Watcher):
        def warn(self, text):
            log.write_text("not a log any more")

    assert runner.run(study, out=study.parent / "out", jobs=2, watcher=Spoiler()) == alone
    assert log.read_text() == "not a log any more"
