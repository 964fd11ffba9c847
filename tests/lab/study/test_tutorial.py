import json
import re
from pathlib import Path

import pytest
from support.bench import Bench

import ndnlite

PAGE = (Path(__file__).parents[3] / "docs" / "own-schemes.md").read_text()


@pytest.fixture
def scenario(tmp_path):
    (tmp_path / "patient.py").write_text("\n".join(re.findall(r"```python\n(.*?)```", PAGE, re.S)))
    (tmp_path / "patient.toml").write_text(re.search(r"```toml\n(.*?)```", PAGE, re.S)[1])
    return tmp_path / "patient.toml"


def stored(out, variant):
    files = (out / "variants" / variant / "routers").glob("*.names")
    return [int(line.rpartition("=")[2]) for file in files for line in file.read_text().split()]


@pytest.mark.parametrize("backend", ["sim", pytest.param("local", marks=pytest.mark.network)])
def test_the_tutorial_runs_as_written(scenario, tmp_path, backend):
    out = tmp_path / "out"
    summary = ndnlite.run(scenario, backend, out)
    assert summary == json.loads((out / "summary.json").read_text())
    assert [variant["delivered"] for variant in summary["variants"].values()] == [600] * 3
    lru, patient, openings = (stored(out, name) for name in summary["variants"])
    assert 0 < len(patient) < len(lru) / 2
    assert sum(openings) < sum(lru) and len(openings) == pytest.approx(len(lru), rel=0.1)


@pytest.mark.parametrize(
    "file, old, new, message",
    [
        ("toml", "misses = 2", "misses = 0", "misses is at least 1"),
        ("toml", "misses = 2", 'misses = "two"', "should be like 2"),
        ("toml", ":Patient", ":Patent", "did you mean 'Patient'"),
        ("toml", "patient.py:Patient", "absent.py:Patient", "cannot load .*absent.py"),
        ("py", "+= 1", "+= 1 / 0", r"ZeroDivisionError.*patient.py, line 18"),
    ],
)
def test_a_mistake_is_named(scenario, tmp_path, file, old, new, message):
    path = scenario.with_suffix(f".{file}")
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(ndnlite.NdnliteError, match=message):
        ndnlite.run(scenario, out=tmp_path / "out")


def test_the_policy_takes_a_name_that_is_no_segment(scenario):
    r = Bench(cache={"policy": f"{scenario.with_suffix('.py')}:KeepOpenings"})
    assert [r.fetch("/film/32=metadata") for _ in range(2)] == [False, True]


def test_hooks_may_return_anything_in_every_build(scenario, tmp_path):
    path = scenario.with_suffix(".py")
    text = path.read_text().replace("del self.index[key]", "return self.index.pop(key)")
    text = text.replace("request.reply_tag = (1,)", "return 1")
    path.write_text(text + "\n    def admits(self, key, now):\n        return len(key)\n")
    summary = ndnlite.run(scenario, out=tmp_path / "out")
    assert [variant["delivered"] for variant in summary["variants"].values()] == [600] * 3
