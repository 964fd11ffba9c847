"""Demos in a row: how long each takes, and whether its timing is sound.

The run judges itself by pings. As a second opinion, its latency is set beside the simulator's.
"""

import json
import subprocess
import tempfile
import time
from pathlib import Path

from harness import NDNLITE, table

HEADER = ["variant", "sound", "mean ms", "the machine's share by pings, %"]


def variants(folder):
    return json.loads(Path(folder, "summary.json").read_text())["variants"]


def cells(name, variant):
    timing, mean_ms = variant["timing"], variant["latency_ms"]["mean"]
    share = 100 * timing["machine_latency_ms"] / mean_ms
    return [name, "yes" if timing["sound"] else "NO", mean_ms, share]


def demo(*flags):
    """Its seconds, and its variants' summaries."""
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        command = [*NDNLITE, "demo", "--out", folder, *flags]
        subprocess.run(command, check=True, capture_output=True, timeout=600)
        return time.perf_counter() - started, variants(folder)


def main(options):
    simulated = demo("--backend", "sim")[1]
    rows, sound = [], 0
    for number in range(1, options.demos + 1):
        elapsed_s, found = demo()
        sound += all(variant["timing"]["sound"] for variant in found.values())
        for name, variant in found.items():
            ideal = simulated[name]
            excess = 100 * (1 - ideal["latency_ms"]["mean"] / variant["latency_ms"]["mean"])
            points = 100 * (variant["hit_ratio"] - ideal["hit_ratio"])
            rows.append([number, elapsed_s, *cells(name, variant), excess, points])
    table(["demo", "s", *HEADER, "its share against sim, %", "hit ratio less sim's, points"], *rows)
    print(f"{sound} of {options.demos} demos were sound.\n")
