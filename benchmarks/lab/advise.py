"""The time and the memory that `ndnlite advise` takes for a big log.

    python benchmarks/run.py advise [--rows N] [--keep FILE] [--out DIR]

The log is a day at eight sites of unequal traffic: pictures and video segments of Zipf popularity,
live playlists that last two seconds, and answers that may not be stored. Its verdicts are those of
caches that hit what their site was asked for within the last two hours. Memory is the largest sum
of the resident sizes of all the command's processes. Exits with 1 beyond 3 minutes or 1 GB.
"""

import argparse
import resource
import sys
import tempfile
from pathlib import Path

import numpy as np
import polars as pl
from harness import BUILD, NDNLITE

from lab.big_log import watched
from ndnlite.lab.inputs.popularity import zipf_weights

MAX_S, MAX_MB = 180, 1000
SITES = ["FRA", "AMS", "LHR", "CDG", "MAD", "MXP", "WAW", "ARN"]
SEGMENTS = 40  # Of a film.
HELD_S = 7200
# The URL, the share of the requests, the objects for each million rows, the size and the lifetime.
KINDS = [
    ("/img/{}/{}.jpg", 0.5, 100_000, 40_000, 86_400),
    ("/vod/film{}/seg_{}.ts", 0.35, 40_000, 1_500_000, 86_400),
    ("/live/{}/{}.m3u8", 0.1, 2, 1200, 2),
    ("/api/{}/{}", 0.05, 1, 5000, 0),
]


def write(path, rows):
    rng = np.random.default_rng(1)

    def ranks(count, objects, alpha):
        weights = zipf_weights(max(1, objects), alpha)
        return rng.choice(len(weights), count, p=weights / weights.sum())

    parts = []
    for form, share, objects, size, lifetime_s in KINDS:
        count, objects = round(share * rows), objects * rows // 10**6
        item = ranks(count, objects, 0.9)
        if form.endswith(".ts"):
            item = ranks(count, objects // SEGMENTS, 0.9) * SEGMENTS + ranks(count, SEGMENTS, 0.3)
        sizes = (size * rng.lognormal(0, 0.7, item.max() + 1)).astype(int) + 1
        columns = {"time": np.round(rng.random(count) * 86_400, 3), "item": item}
        columns |= {"pop": pl.Series(SITES)[ranks(count, len(SITES), 0.7)], "bytes": sizes[item]}
        url = pl.format(form, pl.col("item") // SEGMENTS, pl.col("item") % SEGMENTS)
        parts.append(pl.DataFrame(columns).with_columns(url=url, ttl=lifetime_s).drop("item"))
    hit = pl.col("time").diff().over("pop", "url") < pl.min_horizontal(pl.col("ttl") / 2, HELD_S)
    verdict = pl.when(hit).then(pl.lit("HIT")).when(pl.col("ttl") > 0).then(pl.lit("MISS"))
    log = pl.concat(parts).sort("time").with_columns(cache_status=verdict.otherwise(pl.lit("PASS")))
    log.write_csv(path)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=5_000_000)
    parser.add_argument("--keep", type=Path, metavar="FILE", help="write the log here, if absent")
    parser.add_argument("--out", type=Path, metavar="DIR", help="keep the results here")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        log = options.keep or Path(folder, "big.csv")
        if not log.exists():
            write(log, options.rows)
        out = options.out or Path(folder, "out")
        wall_s, peak_mb = watched([*NDNLITE, "advise", log, "--out", out])
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    cpu_s = usage.ru_utime + usage.ru_stime
    print(f"\n{BUILD}: {options.rows:,} rows, {wall_s:.0f} s, {cpu_s:.0f} CPU s, {peak_mb:.0f} MB")
    return int(wall_s > MAX_S or peak_mb > MAX_MB)


if __name__ == "__main__":
    sys.exit(main())
