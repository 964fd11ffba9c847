"""`make demo` in a fresh clone of the last commit, from the installation to the report."""

import os
import subprocess
import tempfile
import time
from pathlib import Path

from harness import ROOT, table

from lab.demo import HEADER, cells, variants


def main(options):
    env = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    env["CCACHE_DISABLE"] = "1"
    with tempfile.TemporaryDirectory() as folder:
        checkout = ROOT
        subprocess.run(["git", "clone", "--quiet", checkout, folder], check=True)
        times = []
        for target in ("install", "demo"):
            started = time.perf_counter()
            command = ["make", "-C", folder, target]
            subprocess.run(command, env=env, check=True, stdout=subprocess.DEVNULL, timeout=1800)
            times.append(time.perf_counter() - started)
        found = variants(Path(folder, "results/demo"))
    table(["installation, s", "demo, s", "together, s"], [*times, sum(times)])
    table(HEADER, *(cells(*pair) for pair in found.items()))
