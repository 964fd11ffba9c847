"""The time and the memory that `ndnlite compare` takes for a big log.

    python benchmarks/run.py big_log [--rows N] [--format csv|combined] [--keep FILE]

The log is a day of web requests: Zipf's law with alpha = 0.9 over a quarter as many objects as
there are rows, with sizes, from 200,000 clients. Memory is the largest sum of the resident sizes of
all the command's processes. Exits with 1 beyond 5 minutes or 1 GB.
"""

import argparse
import contextlib
import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from harness import BUILD, NDNLITE, memory_mb

MAX_S, MAX_MB = 300, 1000
CLIENTS = 200_000
BLOCK = 100_000
AGENT = "Mozilla/5.0 (X11; Linux x86_64; rv:128.0) Gecko/20100101 Firefox/128.0"


def write(path, rows, form):
    rng = np.random.default_rng(1)
    popularity = np.cumsum(np.arange(1, rows // 4 + 1) ** -0.9)
    sizes = rng.lognormal(10, 1.2, len(popularity)).astype(int) + 1
    clients = [f"10.{n >> 16}.{n >> 8 & 255}.{n & 255}" for n in range(CLIENTS)]
    stamps = [f"17/Oct/2024:{s // 3600:02}:{s // 60 % 60:02}:{s % 60:02}" for s in range(86_400)]
    with path.open("w") as file:
        file.write("time,client,url,bytes\n" if form == "csv" else "")
        for start in range(0, rows, BLOCK):
            times = np.arange(start, min(start + BLOCK, rows)) * (86_400 / rows)
            items = popularity.searchsorted(rng.random(len(times)) * popularity[-1])
            who = map(clients.__getitem__, rng.integers(CLIENTS, size=len(times)).tolist())
            urls = [f"/media/{item % 1000}/item-{item}.jpg" for item in items.tolist()]
            cells = zip(times.tolist(), who, urls, sizes[items].tolist(), strict=True)
            if form == "csv":
                lines = [f"{at:.3f},{client},{url},{size}\n" for at, client, url, size in cells]
            else:
                lines = [
                    f'{client} - - [{stamps[int(at)]} +0000] "GET {url} HTTP/1.1" 200 {size} '
                    f'"-" "{AGENT}"\n'
                    for at, client, url, size in cells
                ]
            file.writelines(lines)


def family_mb(pid):
    with contextlib.suppress(OSError, StopIteration):  # It may end while it is looked at.
        lists = Path(f"/proc/{pid}/task").glob("*/children")
        children = [child for path in lists for child in path.read_text().split()]
        return memory_mb(pid) + sum(map(family_mb, children))
    return 0.0


def watched(command):
    """Runs it, and returns its seconds and its peak of memory. Exits if it fails."""
    start_s, peak_mb = time.monotonic(), 0.0
    with subprocess.Popen(command) as process:
        while process.poll() is None:
            peak_mb = max(peak_mb, family_mb(process.pid))
            time.sleep(0.1)
    if process.returncode:
        sys.exit(process.returncode)
    return time.monotonic() - start_s, peak_mb


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=20_000_000)
    parser.add_argument("--format", choices=["csv", "combined"], default="combined")
    parser.add_argument("--keep", type=Path, metavar="FILE", help="write the log here, if absent")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        log, out = options.keep or Path(folder, "big.log"), Path(folder, "out")
        if not log.exists():
            write(log, options.rows, options.format)
        wall_s, peak_mb = watched([*NDNLITE, "compare", log, "--out", out])
        measured = json.loads((out / "summary.json").read_text())["variants"]["lru"]["requests"]
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    print(
        f"\n{BUILD}: {measured:,} measured requests in {wall_s:.0f} s, "
        f"{usage.ru_utime + usage.ru_stime:.0f} CPU s and {peak_mb:.0f} MB"
    )
    return int(wall_s > MAX_S or peak_mb > MAX_MB)


if __name__ == "__main__":
    sys.exit(main())
