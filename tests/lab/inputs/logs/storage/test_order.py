"""Several files, any order of rows, and the limit."""

import gzip
import pickle
import random
import shutil
from collections import Counter

import numpy as np
import pytest
from support import studies

from ndnlite.errors import InputError
from ndnlite.lab.inputs.logs import loader, source
from ndnlite.lab.inputs.logs.storage import spool
from ndnlite.lab.scenario.loader import read_scenario
from ndnlite.lab.study import task
from ndnlite.lab.study.identity import Identities
from ndnlite.lab.study.workers import shipping


@pytest.fixture
def small(monkeypatch):
    """Runs of 16 rows, merged three at a time, so that a short log needs several passes."""
    monkeypatch.setattr(spool, "RUN_ROWS", 16)
    monkeypatch.setattr(spool, "MAX_MERGED", 3)
    monkeypatch.setattr(source, "BLOCK_LINES", 7)
    monkeypatch.setattr(loader, "JOINED_ROWS", 7)


@pytest.mark.parametrize("values", [1, 3, 1000])
@pytest.mark.parametrize("count", [0, 16, 17, 500])
def test_the_sort_on_disk_is_a_stable_sort(small, count, values):
    records = np.zeros(count, [("by", "<f8"), ("row", "<i8")])
    records["by"] = np.random.default_rng(count).integers(values, size=count)
    records["row"] = np.arange(count)
    stored = spool.Spool(records.dtype)
    stored.append(records)
    result = stored.sorted_by("by").read(0, count + 1)
    assert result.tolist() == sorted(records.tolist())


def test_counts_and_sizes_match_a_plain_count(read, monkeypatch):
    monkeypatch.setattr(spool.Spool.blocks, "__defaults__", (50,))
    monkeypatch.setattr("ndnlite.lab.inputs.logs.log.OBJECT_BLOCK_ROWS", 100)
    rng = random.Random(2)
    rows = [
        (rng.randrange(99), int(rng.paretovariate(0.2)), rng.randrange(900)) for _ in range(3000)
    ]
    log = read("time,name,size\n" + "".join("{},/o/{},{}\n".format(*row) for row in rows))
    rows.sort(key=lambda row: row[0])
    largest = {key: size for _, key, size in sorted(rows, key=lambda row: row[2])}
    assert log.names == [f"/o/{key}" for _, key, _ in rows]
    assert log.sizes == [largest[key] for _, key, _ in rows]
    assert log.log.objects.popularity == Counter(Counter(log.names).values())
    assert log.figures["bytes"] == sum(log.sizes) and len(largest) > 500


def test_rotated_files_are_one_log(read, tmp_path):
    (tmp_path / "web.log").write_text("time,url\n30,/c\n")
    (tmp_path / "web.log.1").write_text("")
    (tmp_path / "web.log.2.gz").write_bytes(gzip.compress(b"url,time\n/a,10\n/b,20\n"))
    for file in ("web.log*", ["web.log", "*.gz", "./web.log"]):
        assert read(file=file).names == ["/a", "/b", "/c"]
    for file, message in (("app*", "no file matches"), ("app", "no such file"), (".", "regular")):
        with pytest.raises(InputError, match=message):
            read(file=file)


def test_files_without_times_follow_their_numbers(read, tmp_path):
    for number in (10, 9):
        (tmp_path / f"part-{number}").write_text(f"k{number}\n")
    log = read(file="part-*")
    assert (log.times, log.names) == ([0, 1], ["/k9", "/k10"])


def test_the_limit_takes_the_earliest_requests(read, small):
    times = random.Random(3).sample(range(200), 200)
    log = read("time,name\n" + "".join(f"{n},/o/{n}\n" for n in times), max_requests=20)
    assert log.names == [f"/o/{n}" for n in range(20)] and log.figures["objects"] == 20


def test_the_limit_spares_reading_the_rest(read, small, monkeypatch):
    monkeypatch.setattr(loader, "LOOKAHEAD_ROWS", 20)
    text = "time,name\n" + "".join(f"{n},/o/{n}\n" for n in range(100)) + "bad,row\n" * 40
    log = read(text, max_requests=5)
    assert log.times == [0, 1, 2, 3, 4] and "the rest was not read" in log.warnings


def test_a_log_is_parsed_once(read):
    first = read("time,name\n1,/a\n").log
    assert read().log is first and read(query="drop").log is not first


def test_another_map_needs_no_second_parse_unless_it_decides(read):
    assert read("time,name\n1,/a\n", routers=["x"]).log is read(routers=["y"]).log
    assert read("1 0 7\n2 1 8\n", routers=["0", "1"]).names != read(routers=["y"]).names


def test_a_dask_worker_gets_the_log_as_it_was_parsed(tmp_path, monkeypatch):
    text = '[topology]\nsource = "ring.map"\nedges = ["c"]\n[[variant]]\nname = "v"\n'
    path = studies.write(
        tmp_path / "in", text=text + '[workload]\nkind = "trace"\nfile = "*.csv"\n'
    )
    (path.parent / "t.csv").write_text("time,router,name\n0,c,/a/1\n1,c,/a/1\n")
    [one] = task.tasks_of(read_scenario(path), Identities("sim"))
    parcel = pickle.loads(pickle.dumps(shipping.Parcel([one])))
    shutil.rmtree(path.parent)
    monkeypatch.setattr(loader, "load", None)
    assert parcel.perform(one).summary["hit_ratio"] == 0.5
