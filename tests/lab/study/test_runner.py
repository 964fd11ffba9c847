import csv
import json

import pytest
from support import studies

from ndnlite.errors import InputError, JobError
from ndnlite.lab.results.files import MANIFEST
from ndnlite.lab.results.folder import open_folder
from ndnlite.lab.study import runner, variants

MINE = '[[variant]]\nname = "mine"\nstrategy = "mine.py:Mine"\n'
SCHEME = """
import os
from ndnlite.forwarder.strategy import Strategy

class Mine(Strategy):
    def on_data(self, request, data):
        {}
"""


@pytest.fixture(autouse=True)
def no_report(monkeypatch):
    studies.skip_report(monkeypatch)


def test_summary_and_csv_hold_the_same_figures(tmp_path):
    path = studies.write(tmp_path, '[[variant]]\nname = "=1+1"\n[run]\nbound = true\n')
    summary = runner.run(path, out=tmp_path / "out")
    assert summary == json.loads((tmp_path / "out/summary.json").read_text())
    assert (summary["format"], summary["backend"]) == (1, "sim")
    lru, coop, same = summary["variants"].values()
    assert lru["requests"] == lru["delivered"] == 150 and same == lru
    assert summary["bound"]["origin_requests"] < coop["origin_requests"] < lru["origin_requests"]
    with (tmp_path / "out/results.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["variant"] for row in rows] == ["lru", "coop", "'=1+1", "clairvoyant bound"]
    assert float(rows[1]["saving"]) == 1 - coop["origin_requests"] / lru["origin_requests"]
    assert (tmp_path / "out/variants/%3D1%2B1/routers/%3Cb%3Ex%3C%2Fb%3E.names").read_text()


def test_default_folder_is_named_after_the_scenario(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner.run(str(studies.write(tmp_path / "in")))
    assert (tmp_path / "results/study/summary.json").is_file()


def test_reuse_removes_old_results_and_nothing_else(tmp_path):
    out = tmp_path / "out"
    runner.run(studies.write(tmp_path), out=out)
    theirs = {"notes.txt": b"mine", "variants/coop/notes.txt": b"mine too"}
    for name, content in theirs.items():
        (out / name).write_bytes(content)
    with (out / MANIFEST).open("a") as manifest:
        manifest.write("notes.txt\nvariants/../../ring.map\n")
    path = studies.write(tmp_path, text=studies.SCENARIO.replace('name = "coop"', 'name = "new"'))
    runner.run(path, out=out)
    runner.run(path, out=tmp_path / "fresh")
    assert studies.contents(out) == studies.contents(tmp_path / "fresh") | theirs


def test_someone_elses_file_is_not_overwritten(tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/results.csv").write_text("mine")
    with pytest.raises(InputError, match="results.csv is in the way"):
        runner.run(studies.write(tmp_path), out=tmp_path / "out")
    assert studies.contents(tmp_path / "out") == {"results.csv": b"mine"}


def test_a_mistake_in_the_last_variant_stops_everything_first(tmp_path):
    runner.run(studies.write(tmp_path), out=tmp_path / "out")
    before = studies.contents(tmp_path / "out")
    path = studies.write(tmp_path, '[[variant]]\nname = "big"\nstrategy = "coop"\nk = 9\n')
    with pytest.raises(InputError, match="'big'.*k = 9"):
        runner.run(path, out=tmp_path / "out")
    assert studies.contents(tmp_path / "out") == before


@pytest.mark.parametrize(
    "body, jobs, message",
    [
        ("1 / 0", 1, "ZeroDivisionError"),
        ("1 / 0", 2, "ZeroDivisionError"),
        ("os._exit(7)", 2, "mine: its process ended with status 7"),
    ],
)
def test_a_failure_leaves_the_earlier_results(tmp_path, body, jobs, message):
    runner.run(studies.write(tmp_path), out=tmp_path / "out")
    before = studies.contents(tmp_path / "out")
    (tmp_path / "mine.py").write_text(SCHEME.format(body))
    with pytest.raises(JobError, match=message):
        runner.run(studies.write(tmp_path, MINE), out=tmp_path / "out", jobs=jobs)
    assert studies.contents(tmp_path / "out") == before


def test_an_edited_scheme_runs_again_in_its_new_form(tmp_path):
    path = studies.write(tmp_path, MINE + "[sweep]\nseeds = 1\n")
    diversity = []
    for body in ("self.cache(data)", "pass"):
        (tmp_path / "mine.py").write_text(SCHEME.format(body))
        diversity.append(runner.run(path, out=tmp_path / "out")["variants"]["mine"]["diversity"])
    assert diversity[0] > diversity[1] == 0


def test_a_mistyped_scheduler_costs_no_results(tmp_path):
    runner.run(studies.write(tmp_path), out=tmp_path / "out")
    with pytest.raises(InputError, match="tcp://HOST:PORT"):
        runner.run(studies.write(tmp_path), out=tmp_path / "out", scheduler="tcp://127.0.0.1")
    assert (tmp_path / "out/summary.json").exists()


def test_two_runs_cannot_share_a_folder(tmp_path):
    with open_folder(tmp_path / "out"), pytest.raises(JobError, match="another ndnlite"):
        runner.run(studies.write(tmp_path), out=tmp_path / "out")


def test_real_back_ends_run_one_at_a_time(tmp_path, monkeypatch, caplog):
    measure, asked = variants.measure, []

    def simulated(scenario, variant, backend, *rest):
        asked.append(backend)
        return measure(scenario, variant, "sim", *rest)

    monkeypatch.setattr(variants, "measure", simulated)
    runner.run(studies.write(tmp_path), "local", tmp_path / "out", jobs=2)
    assert asked == ["local", "local"] and "one at a time" in caplog.text


def test_variants_spread_over_processes_give_the_same_files(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONHASHSEED", "4711")
    for jobs in (1, 3):
        path = studies.write(tmp_path / str(jobs), MINE)
        (path.parent / "mine.py").write_text(SCHEME.format("self.cache(data)"))
        runner.run(path, out=path.parent / "out", jobs=jobs)
    assert studies.contents(tmp_path / "1/out") == studies.contents(tmp_path / "3/out")
