"""Tiny scenarios for the tests of runs, sweeps and reports."""

import time

RING = "<b>x</b> a 1\na $b^$ 2\n$b^$ c 2\nc d 3\nd a 1\n"
SCENARIO = """
[topology]
source = "ring.map"
edges = ["<b>x</b>", "c"]

[cache]
capacity = 5

[workload]
kind = "zipf"
objects = 100
requests = 150
rate = 5

[[variant]]
name = "lru"

[[variant]]
name = "coop"
strategy = "coop"
k = 2
"""
# A strategy that, while the file `gate` exists, names its process in a file and then waits.
GATED = """
import os, pathlib, time
from ndnlite.forwarder.strategy import Strategy

FOLDER = pathlib.Path({folder!r})

class Gated(Strategy):
    def on_data(self, request, data):
        deadline = time.monotonic() + 120
        while (FOLDER / "gate").exists() and time.monotonic() < deadline:
            (FOLDER / f"{{os.getpid()}}.pid").touch()
            time.sleep(0.02)
        self.cache(data)
"""


def write(folder, more="", text=SCENARIO):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "ring.map").write_text(RING)
    (folder / "study.toml").write_text(text + more)
    return folder / "study.toml"


def write_gated(folder, more=""):
    path = write(folder, '[[variant]]\nname = "gated"\nstrategy = "gated.py:Gated"\n' + more)
    (folder / "gated.py").write_text(GATED.format(folder=str(folder)))
    (folder / "gate").touch()
    return path


def waiting_processes(folder):
    return sorted(int(path.stem) for path in folder.glob("*.pid"))


def wait_for(condition, patience_s=90):
    deadline = time.monotonic() + patience_s
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return found


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def skip_report(monkeypatch):
    """Drawing takes seconds, and has tests of its own."""
    monkeypatch.setattr("ndnlite.lab.results.report.page.write_report", lambda folder: None)
