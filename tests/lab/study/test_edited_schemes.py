"""A sweep resumes only runs of the code that it would run now."""

import functools
import importlib
import os
import sys
from types import ModuleType

import pytest
from support import studies

import ndnlite
from ndnlite.lab.study.watcher import Watcher

SCHEME = """
import ndnlite
KEEP = {keep}
class Mine(ndnlite.Strategy):
    def on_data(self, request, data):
        if KEEP and {also}:
            self.cache(data)
"""


class Notes(Watcher):
    def __init__(self):
        self.resumed = False

    def note(self, text):
        self.resumed |= "already in" in text


@pytest.fixture
def sweep(tmp_path, monkeypatch):
    """Whether a scheme had hits, and whether those were taken from an earlier run."""
    studies.skip_report(monkeypatch)
    monkeypatch.syspath_prepend(tmp_path)

    def run(strategy):
        scenario = {
            "topology": {"source": "sndlib/abilene", "edges": 1},
            "workload": {"kind": "zipf", "objects": 5, "requests": 30},
            "variant": [{"name": "v", "strategy": strategy}],
            "sweep": {"seeds": 1},
        }
        summary = ndnlite.run(scenario, out=tmp_path / "out", jobs=1, watcher=(notes := Notes()))
        return summary["variants"]["v"]["hit_ratio"] > 0, notes.resumed

    yield run
    for name in ("edited", "helper"):
        sys.modules.pop(name, None)


def edit(path, text):
    """With the same size and time, so that Python's own cache would not notice."""
    path.write_text(text)
    os.utime(path, (1e9, 1e9))
    importlib.invalidate_caches()


@pytest.mark.parametrize("change", [{"keep": 0}, {"also": 0}])
def test_an_edited_module_is_run_anew(sweep, tmp_path, change):
    edit(tmp_path / "edited.py", SCHEME.format(keep=1, also=1))
    assert [sweep("edited:Mine") for _ in range(2)] == [(True, False), (True, True)]
    edit(tmp_path / "edited.py", SCHEME.format(**{"keep": 1, "also": 1} | change))
    assert sweep("edited:Mine") == (False, False)


def test_so_is_one_that_was_edited_between_its_import_and_the_first_run(sweep, tmp_path):
    edit(tmp_path / "edited.py", SCHEME.format(keep=1, also=1))
    importlib.import_module("edited")
    edit(tmp_path / "edited.py", SCHEME.format(keep=1, also=0))
    assert sweep("edited:Mine") == (False, False)


def test_a_variable_that_the_user_sets_stays_and_counts(sweep, tmp_path):
    edit(tmp_path / "helper.py", "ON = 1")
    edit(tmp_path / "edited.py", "import helper" + SCHEME.format(keep=1, also="helper.ON"))
    importlib.import_module("edited").KEEP = 0
    assert sweep("edited:Mine") == (False, False)
    sys.modules["edited"].KEEP = 1
    assert sweep("edited:Mine") == (True, False)
    sys.modules["helper"].ON = 0
    assert sweep("edited:Mine") == (False, False)


def test_a_class_that_a_notebook_defines_again_is_another_only_if_it_differs(sweep, monkeypatch):
    notebook = ModuleType("__main__")
    notebook.open = functools.wraps(open)(lambda *given: None)  # As IPython has it.
    monkeypatch.setitem(sys.modules, "__main__", notebook)
    found = []
    for cell, also in enumerate((1, 1, 0)):
        exec(compile(SCHEME.format(keep=1, also=also), f"<cell {cell}>", "exec"), vars(notebook))
        found.append(sweep("__main__:Mine"))
    assert found == [(True, False), (True, True), (False, False)]
