"""Results that several tests read. None of them may change these folders."""

import random

import pytest
from support import studies

from ndnlite.lab.study import runner

HOSTILE = r"[50%_&#{$x^}\~ Łódź Ω 東"
SWEEP = f"""
[[variant]]
name = '{HOSTILE}'
strategy = "hash"

[prices]
origin_per_gb = 1000
link_per_gb = 50

[sweep]
seeds = 2
"cache.capacity" = ["90MB", "30MB"]
"variant.coop.k" = [2, 3]
"""


@pytest.fixture(scope="package")
def sweep(tmp_path_factory):
    """With sizes, prices and intervals, so its tables are as wide as they come. It has no page."""
    folder = tmp_path_factory.mktemp("sweep")
    text = studies.SCENARIO.replace("requests = 150", 'requests = 60\nsize = "4MB"\nsize_sigma = 1')
    with pytest.MonkeyPatch.context() as patch:
        studies.skip_report(patch)
        runner.run(studies.write(folder, SWEEP, text), out=folder / "out", jobs=1)
    return folder / "out"


@pytest.fixture(scope="package")
def log(tmp_path_factory):
    """Thirty films at three sites, with verdicts, and an API whose answers may not be stored."""
    rng, rows, seen = random.Random(1), [], set()
    for n in range(400):
        site, film = rng.choice(["HAM", "MUC", "FRA"]), int(30 * rng.random() ** 2)
        url, rule = f"/a/long/path/to/film{film}/720p/seg_{rng.randrange(3)}.ts", "max-age=999999"
        if n % 10 == 0:
            url, rule = f"/<b>api</b>/{'with-a-very-long-name-' * 4}/{n}", "no-store"
        verdict = "HIT" if (site, url) in seen else "MISS"
        rows.append(f"{n * 200},{site},{url},{2 * 10**6 + film},{verdict},{rule}\n")
        seen.add((site, url))
    path = tmp_path_factory.mktemp("log") / "access.csv"
    path.write_text("time,pop,url,bytes,cache_status,cache_control\n" + "".join(rows))
    return path
