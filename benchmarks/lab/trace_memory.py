"""Peak memory of reading and replaying a long log, against that of one a tenth as long.

    python benchmarks/run.py trace_memory [ROWS]

The log is in nginx's combined format. Its rows are in random order, and every second one asks for a
video segment that no other row does, which is the worst case for the sort and for the reader's
caches. Exits with 1 if the long log needs over 20% more memory. The caches take some 800,000 rows
to fill, so keep ROWS above eight million.
"""

import multiprocessing
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from ndnlite.lab.inputs.workloads import load_workload
from ndnlite.lab.inputs.workloads.trace import TraceSettings

EDGES = [f"r{number}" for number in range(20)]
MAX_RATIO = 1.2
PAGES = 1000
SEGMENT_BYTES, PAGE_BYTES = 2_000_000, 5000


def write(path: Path, rows: int) -> None:
    rng = np.random.default_rng(1)
    stamps = [f"17/Oct/2024:{s // 3600:02}:{s // 60 % 60:02}:{s % 60:02}" for s in range(86400)]
    with path.open("w") as file:
        for start in range(0, rows, 10_000):
            seconds = rng.integers(86400, size=min(10_000, rows - start)).tolist()
            for row, second in enumerate(seconds, start):
                video, segment = divmod(row // 2, 100)
                url, size = f"/vod/{video}/chunk_{segment}.ts", SEGMENT_BYTES
                if row % 2:
                    url, size = f"/pages/{row // 2 % PAGES}.html", PAGE_BYTES
                file.write(
                    f"10.0.{row % 251}.{row % 7} - - [{stamps[second]} +0000] "
                    f'"GET {url} HTTP/1.1" 200 {size} "-" "tv"\n'
                )


def replay(path: Path, rows: int) -> tuple[float, float, float]:
    """CPU seconds to read and to replay the log, and the peak of memory in MB."""
    start_s = time.process_time()
    workload = load_workload(TraceSettings(file=path.name), "", path.parent, EDGES, 1)
    read_s = time.process_time()
    count, last_s = 0, 0.0
    for time_s, _, _ in workload.requests():
        if time_s < last_s:
            raise ValueError(f"request {count:,} is out of order")
        count, last_s = count + 1, time_s
    segments = (rows + 1) // 2
    expected = rows, (segments + PAGES, segments * SEGMENT_BYTES + PAGES * PAGE_BYTES)
    if (count, workload.catalogue) != expected:
        raise ValueError(f"wrote {expected} but read {count, workload.catalogue}")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak_mb = peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    return read_s - start_s, time.process_time() - read_s, peak_mb


def main() -> int:
    longest = int(sys.argv[1]) if len(sys.argv) > 1 else 10_000_000
    peaks_mb = []
    with tempfile.TemporaryDirectory() as folder:
        for rows in (longest // 10, longest):
            path = Path(folder) / "access.log"
            write(path, rows)
            # A fresh process each time, because a peak never falls.
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                read_s, replay_s, peak_mb = pool.apply(replay, (path, rows))
            print(
                f"{rows:>12,} rows: peak {peak_mb:.0f} MB; per row, {read_s / rows * 1e6:.1f} us "
                f"to read and {replay_s / rows * 1e6:.1f} us to replay"
            )
            peaks_mb.append(peak_mb)
    ratio = peaks_mb[1] / peaks_mb[0]
    print(f"ten times the rows took {ratio:.2f} times the memory")
    return int(ratio > MAX_RATIO)


if __name__ == "__main__":
    sys.exit(main())
