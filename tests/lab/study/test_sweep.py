import csv
import shutil
from pathlib import Path

import pytest
from scipy import stats
from support import studies

from ndnlite.errors import InputError, JobError
from ndnlite.lab.results import statistics
from ndnlite.lab.scenario import grid
from ndnlite.lab.scenario.loader import read_scenario
from ndnlite.lab.study import runner, task, variants
from ndnlite.lab.study.sweep import SweepStudy
from ndnlite.lab.study.workers import shipping

SWEEP = '[sweep]\nseeds = 3\n"variant.coop.k" = [2, 3]\n'
EXAMPLES = sorted((Path(__file__).parents[3] / "emulation").glob("sweep-*.toml"))


@pytest.fixture(autouse=True)
def no_report(monkeypatch):
    studies.skip_report(monkeypatch)


@pytest.fixture
def measured(monkeypatch):
    """The variant and seed of each run that takes place."""
    measure, runs = variants.measure, []

    def counted(scenario, variant, *rest):
        runs.append((variant.name, scenario.settings.seed))
        return measure(scenario, variant, *rest)

    monkeypatch.setattr(variants, "measure", counted)
    return runs


def study_of(path):
    scenario = read_scenario(path)
    return SweepStudy(scenario, scenario.sweep, "sim")


def test_interval_matches_a_table_of_students_t():
    found = statistics.interval([1, 2, 3, 4, 5])
    assert found["high"] - 3 == pytest.approx(2.776 * 0.5**0.5, abs=1e-3)
    assert found["low"] + found["high"] == pytest.approx(6)
    assert statistics.interval([7]) == {"n": 1, "mean": 7, "low": None, "high": None}


def test_sweep_agrees_with_plain_runs_and_repeats_none(tmp_path, measured):
    summary = runner.run(studies.write(tmp_path, SWEEP), out=tmp_path / "out")
    assert len(measured) == 9 and measured.count(("lru", 2)) == 1
    savings = []
    for seed in (1, 2, 3):
        text = f"seed = {seed}\n" + studies.SCENARIO.replace("k = 2", "k = 3")
        plain = runner.run(studies.write(tmp_path, text=text), out=tmp_path / "plain")
        lru, coop = (figures["origin_requests"] for figures in plain["variants"].values())
        savings.append(1 - coop / lru)
    point = summary["sweep"]["points"][1]
    found = point["variants"]["coop"]["saving"]
    assert point["values"] == {"variant.coop.k": 3}
    expected = stats.ttest_1samp(savings, 0).confidence_interval(0.95)
    assert (found["low"], found["high"]) == pytest.approx(tuple(expected))
    with (tmp_path / "out/results.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 12
    assert [float(row["saving"]) for row in rows[-3:]] == savings
    assert all((tmp_path / f"out/runs/{row['run_key']}.json").is_file() for row in rows)


def test_an_interrupted_sweep_resumes(tmp_path, measured):
    class Impatient(runner.Watcher):
        def progress(self, doing, share):
            if len(measured) == 5:
                raise KeyboardInterrupt

    path, out = studies.write(tmp_path, SWEEP), tmp_path / "out"
    with pytest.raises(KeyboardInterrupt):
        runner.run(path, out=out, watcher=Impatient())
    saved = list((out / "runs").iterdir())
    assert len(saved) == 4 and not (out / "summary.json").exists()
    saved[0].write_text('{"format": 1, "vers')
    measured.clear()
    runner.run(path, out=out)
    assert len(measured) == 6
    runner.run(path, out=tmp_path / "whole")
    assert studies.contents(out) == studies.contents(tmp_path / "whole")


def test_only_what_changed_runs_again(tmp_path, measured):
    out = tmp_path / "out"
    runner.run(studies.write(tmp_path, "[sweep]\nseeds = [1, 2]"), out=out)
    measured.clear()
    path = studies.write(tmp_path, "[sweep]\nseeds = [2, 9]")
    runner.run(path, out=out)
    assert measured == [("lru", 9), ("coop", 9)] and len(list((out / "runs").iterdir())) == 4
    (tmp_path / "ring.map").write_text(studies.RING.replace("3", "4"))
    runner.run(path, out=out)
    assert len(measured) == 6


def test_keys_follow_a_traces_contents_and_not_its_place(tmp_path):
    text = '[topology]\nsource = "ring.map"\nedges = ["c"]\n[[variant]]\nname = "v"\n'
    text += '[workload]\nkind = "trace"\nfile = "t.csv"\n[sweep]\nseeds = 1\n'
    keys = []
    for folder, name in (("one", "/a/1"), ("two", "/a/1"), ("two", "/a/2")):
        path = studies.write(tmp_path / folder, text=text)
        (path.parent / "t.csv").write_text(f"time,router,name\n0,c,{name}\n1,c,/a/1\n")
        keys.append(list(study_of(path).tasks))
    assert keys[0] == keys[1] != keys[2]


def test_a_worker_without_the_files_is_sent_them(tmp_path):
    path = studies.write_gated(tmp_path / "in", "[sweep]\nseeds = 1\n")
    (tmp_path / "in/gate").unlink()
    last = list(study_of(path).tasks.values())[-1]
    expected, packed = task.perform(last, lambda *_: None), shipping.pack([last])
    (tmp_path / "in/ring.map").write_text(studies.RING.replace("3", "4"))
    with pytest.raises(JobError, match="ring.map is not what it was"):
        task.perform(last, lambda *_: None)
    assert shipping.perform_elsewhere(last, packed) == expected
    shutil.rmtree(tmp_path / "in")
    assert shipping.perform_elsewhere(last, packed) == expected
    last.identity["version"] = "0.0.1"
    with pytest.raises(JobError, match="not 0.0.1"):
        shipping.perform_elsewhere(last, packed)


def test_dotted_keys_reach_any_value():
    raw = {
        "Cache": {"Capacity": 1},
        "workload": [{"alpha": 1}, {"alpha": 1}],
        "variant": [{"name": "a"}, {"name": "a.5", "k": 2}],
    }
    values = {
        "cache.capacity": 2,
        "cache.routers.10.0.0.1.capacity": 3,
        "workload[1].alpha": 4,
        "variant.a.5.policy": "lfu",
        "variant.*.k": 5,
    }
    assert grid.with_values(raw, values, "s") == {
        "Cache": {"Capacity": 2, "routers": {"10.0.0.1": {"capacity": 3}}},
        "workload": [{"alpha": 1}, {"alpha": 4}],
        "variant": [{"name": "a"}, {"name": "a.5", "k": 5, "policy": "lfu"}],
    }


def test_a_key_without_effect_is_pointed_out(tmp_path):
    more = '[[variant]]\nname = "b"\nstrategy = "bernoulli"\np = 0.5\n[sweep]\n'
    more += "variant.b.parameters.p = [0.1, 0.2]\ncache.capacity = [1, 2]\n"
    (warning,) = study_of(studies.write(tmp_path, more)).warnings
    assert "variant.b.parameters.p changes nothing" in str(warning)


@pytest.mark.parametrize(
    "table, message",
    [
        ("cache.capacty = [1]", "did you mean 'capacity'"),
        ("cache.capacity = 5", "expected a list"),
        ("cache.capacity = []", "expected a list"),
        ("cache.capacity = [1, 1]", "listed twice"),
        ("cache.capacity.x = [1]", "not a table"),
        ('cache.capacity = [1]\n"cache.capacity" = [2]', "given twice"),
        ("variant.cop.k = [2]", "did you mean 'coop'"),
        ("variant.coop.k = [2, 6]", r"more than the 5 routers \(at variant.coop.k=6\)"),
        ('variant.coop.name = ["x"]', "cannot be swept"),
        ("seeds = 0", "at least 1"),
        ("seeds = [1, 1]", "listed twice"),
        (f"a = {list(range(40))}\nb = {list(range(40))}", "1,600 points"),
        (f"seeds = 1000\ncache.capacity = {list(range(11))}", "22,000 runs"),
    ],
    ids=lambda text: text[:30],
)
def test_mistakes_are_named(tmp_path, table, message):
    with pytest.raises(InputError, match=message):
        study_of(studies.write(tmp_path, f"[sweep]\n{table}\n"))


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_examples_are_sound(path):
    study = study_of(path)
    assert len(study.points) > 1 and len(read_scenario(path).sweep.seeds) > 1 and not study.warnings
