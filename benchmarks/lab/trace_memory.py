"""The CPU time and the memory that `ndnlite trace` takes for long logs in the combined format.

    python benchmarks/run.py trace_memory [ROWS] [--release NDNLITE]

A `popular` log is in order of time, and asks for 200,000 objects by Zipf's law. A `scattered` one
is in random order, and every second row asks for a video segment that no other row does, which is
the worst case for the sort and for the reader's tables.

Both are read with a tenth of ROWS, also by the `ndnlite` command of an earlier release if one is
given. The scattered one is then read with all ROWS. Exits with 1 if that takes over 500 MB, or if
a log takes more than a third of the release's time.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from harness import NDNLITE

MAX_MB, MAX_SHARE, REPEATS = 500, 1 / 3, 3
OBJECTS, PAGES, CLIENTS, DAY_S = 200_000, 1000, 60_000, 86_400
AGENT = "Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/120.0"


def popular(rng, rows, total):
    """The seconds and the URLs of these rows."""
    weights = np.arange(1, OBJECTS + 1) ** -0.8
    asked = rng.choice(OBJECTS, len(rows), p=weights / weights.sum()).tolist()
    urls = [f"/vod/{n // 100}/chunk_{n % 100}.ts" if n % 2 else f"/img/{n}.jpg" for n in asked]
    return [row * DAY_S // total for row in rows], urls


def scattered(rng, rows, total):
    urls = [
        f"/pages/{n // 2 % PAGES}.html" if n % 2 else f"/vod/{n // 200}/chunk_{n // 2 % 100}.ts"
        for n in rows
    ]
    return rng.integers(DAY_S, size=len(rows)).tolist(), urls


def write(path, kind, total):
    rng = np.random.default_rng(1)
    stamps = [f"17/Oct/2024:{s // 3600:02}:{s // 60 % 60:02}:{s % 60:02}" for s in range(DAY_S)]
    clients = [f"10.{n >> 8}.{n & 255}.7" for n in range(CLIENTS)]
    with path.open("w") as file:
        for start in range(0, total, 100_000):
            rows = range(start, min(start + 100_000, total))
            who = rng.integers(CLIENTS, size=len(rows)).tolist()
            file.writelines(
                f'{clients[client]} - - [{stamps[second]} +0000] "GET {url} HTTP/1.1" 200 '
                f'{len(url) * 4001} "https://tv.example/watch" "{AGENT}"\n'
                for client, second, url in zip(who, *kind(rng, rows, total), strict=True)
            )


def read(command, path):
    """The totals, the CPU seconds of the command and all that it starts, and its peak in MB."""
    with subprocess.Popen([*command, "trace", path, "--json"], stdout=subprocess.PIPE) as process:
        figures = json.load(process.stdout)
        usage = os.wait4(process.pid, 0)[2]
    totals = [figures[key] for key in ("requests", "objects", "bytes", "duration_s", "titles")]
    return totals, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6


def measure(path, rows, commands, repeats):
    """For each command, its least CPU time and its peak. They take turns, as the load varies."""
    turns = [[read(command, path) for command in commands] for _ in range(repeats)]
    totals = [own for turn in turns for own, _, _ in turn]
    if totals[0][0] != rows or any(own != totals[0] for own in totals):
        raise ValueError(f"wrote {rows:,} rows, but read {totals}")
    return [min(run[1:] for run in runs) for runs in zip(*turns, strict=True)]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("rows", nargs="?", type=int, default=10_000_000)
    parser.add_argument("--release", metavar="NDNLITE", help="an earlier release's command")
    options, failed = parser.parse_args(), False
    short, earlier = options.rows // 10, [[options.release]] if options.release else []
    cases = [(kind, short, [NDNLITE, *earlier], REPEATS) for kind in (popular, scattered)]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "access.log"
        for kind, rows, commands, repeats in [*cases, (scattered, options.rows, [NDNLITE], 1)]:
            write(path, kind, rows)
            (cpu_s, peak_mb), *others = measure(path, rows, commands, repeats)
            line = f"{kind.__name__:>9}, {rows:>10,} rows: {cpu_s:.1f} CPU s, {peak_mb:.0f} MB"
            failed |= peak_mb > MAX_MB
            for their_s, _ in others:
                line += f"; {cpu_s / their_s:.2f} of the release's {their_s:.1f} s"
                failed |= cpu_s > MAX_SHARE * their_s
            print(line, flush=True)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
