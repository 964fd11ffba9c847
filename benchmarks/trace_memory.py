"""Peak memory of replaying a long trace, against that of one a tenth as long.

    python benchmarks/trace_memory.py [ROWS]

Every row has a name of its own, which is the worst case for the reader's caches. Exits with 1 if
the long trace needs over 20% more memory. The caches take some 400,000 rows to fill, so keep ROWS
above four million.
"""

import gzip
import multiprocessing
import resource
import sys
import tempfile
import time
from pathlib import Path

from ndnlite.lab.inputs.workloads import load_workload
from ndnlite.lab.inputs.workloads.trace import TraceSettings

EDGES = [f"r{number}" for number in range(20)]
MAX_RATIO = 1.2


def write(path: Path, rows: int) -> None:
    with gzip.open(path, "wt", compresslevel=1) as file:
        file.write("time,router,name\n")
        for row in range(rows):
            video, segment = divmod(row, 10)
            file.write(f"{row / 100:.2f},{EDGES[video % 20]},/vod/video_{video}/seg={segment}\n")


def replay(path: Path) -> tuple[int, float, float, float]:
    """Requests, CPU seconds to check and to replay them, and this process' peak in MB."""
    start_s = time.process_time()
    workload = load_workload(TraceSettings(file=path.name), "", path.parent, EDGES, 1)
    checked_s = time.process_time()
    count = sum(1 for _ in workload.requests())
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak_mb = peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    return count, checked_s - start_s, time.process_time() - checked_s, peak_mb


def main() -> int:
    longest = int(sys.argv[1]) if len(sys.argv) > 1 else 10_000_000
    peaks_mb = []
    with tempfile.TemporaryDirectory() as folder:
        for rows in (longest // 10, longest):
            path = Path(folder) / "trace.csv.gz"
            write(path, rows)
            # A fresh process each time, because a peak never falls.
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                count, check_s, replay_s, peak_mb = pool.apply(replay, (path,))
            if count != rows:
                raise SystemExit(f"wrote {rows:,} rows but read {count:,}")
            print(
                f"{rows:>12,} rows: peak {peak_mb:.0f} MB; per row, {check_s / rows * 1e6:.1f} us "
                f"to check and {replay_s / rows * 1e6:.1f} us to replay"
            )
            peaks_mb.append(peak_mb)
    ratio = peaks_mb[1] / peaks_mb[0]
    print(f"ten times the rows took {ratio:.2f} times the memory")
    return int(ratio > MAX_RATIO)


if __name__ == "__main__":
    sys.exit(main())
