"""The benchmarks take too long for a test, but a rename in the package must not break them."""

import re
import runpy
import subprocess
import sys

from support.scenarios import ROOT

FOLDER = ROOT / "benchmarks"
RUN = runpy.run_path(str(FOLDER / "run.py"))
# In a process of its own, because the folders have the same names as those of the tests.
IMPORT = """
import importlib, sys
from unittest.mock import MagicMock

sys.modules["atheris"] = MagicMock()
for name in sys.argv[1:]:
    if hasattr(importlib.import_module(name), "main"):
        print(name)
"""


def test_every_benchmark_imports():
    paths = (path.relative_to(FOLDER).with_suffix("") for path in FOLDER.rglob("[a-z]*.py"))
    # These two run as they are imported, and use nothing of ndnlite.
    modules = {".".join(path.parts) for path in paths} - {"router.relay", "lab.icarus_peer"}
    command = [sys.executable, "-c", IMPORT, *sorted(modules)]
    done = subprocess.run(command, cwd=FOLDER, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert set(RUN["PARTS"].values()) <= set(done.stdout.split())
    assert set(RUN["PROGRAMS"].values()) <= modules


def test_the_manual_starts_only_benchmarks_that_exist():
    text = "".join(page.read_text("utf-8") for page in (ROOT / "docs").glob("*.md"))
    commands = set(re.findall(r"python benchmarks/(\S+) (\w+)", text))
    assert len(commands) >= 10
    assert commands <= {("run.py", name) for name in RUN["PARTS"] | RUN["PROGRAMS"]}


def test_a_program_gets_its_own_arguments():
    command = [sys.executable, FOLDER / "run.py", "big_log", "--help"]
    assert "--rows" in subprocess.check_output(command, text=True)
