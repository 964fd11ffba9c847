"""The ways in which a long log is read faster must not change what is read."""

from pathlib import Path

import numpy as np
import polars as pl
import pytest

from ndnlite.lab.inputs.logs.columns import cells
from ndnlite.lab.inputs.logs.columns.places import Places
from ndnlite.lab.inputs.logs.load import read_log
from ndnlite.lab.inputs.logs.memo import Memo
from ndnlite.lab.inputs.logs.settings import LogSettings

CLIENTS = ["10.0.0.1", "10.0.0.1:80", "10.0.0.2, 10.9.9.9", "[::1]:8", "::1", "-", "", "Straße"]


@pytest.mark.parametrize("texts", [CLIENTS, CLIENTS[:1], ["a\nb", "c"], ["10.0.0.1", "10.0.0.9"]])
def test_clients_in_a_batch_are_placed_as_each_alone(texts):
    places = Places(LogSettings("log"), Path(), ["10.0.0.9"])
    assert places.of_clients(pl.Series(texts)).tolist() == list(map(places._of_client, texts))
    assert places.of_routers(pl.Series(texts), True).tolist() == list(map(places._of_either, texts))


def test_the_quick_test_for_an_address_takes_only_addresses():
    for octet in [*map(str, range(300)), "01", "", "１"]:
        text = f"10.{octet}.0.{octet}"
        assert bool(cells.IPV4.fullmatch(text)) == (cells.address(text) is not None)


@pytest.mark.parametrize("last, size", [("8", 8), ("1 kB", 1000), ("-5", -1)])
def test_plain_sizes_are_read_alike_beside_others(tmp_path, last, size):
    text = f"time,url,bytes\n1,/a,007\n2,/b,-\n3,/c,999999999999999\n4,/d,{last}\n"
    (tmp_path / "log.csv").write_text(text)
    rows = np.concatenate(list(read_log(LogSettings("log.csv"), tmp_path).blocks()))
    assert rows["size"].tolist() == [7, -1, 10**15 - 1, size]


def test_a_memo_asks_once_for_each_text_until_it_is_full():
    asked = []
    memo = Memo(lambda texts: asked.extend(texts) or list(map(int, texts)), np.int64, limit=256)
    rng = np.random.default_rng(1)
    for top in [100] * 9 + [1000] * 9:
        if top > 100 and len(asked) <= 100:
            assert len(asked) == len(set(asked)) > 90
        numbers = rng.integers(top, size=60)
        assert memo(pl.Series(numbers).cast(pl.String)).tolist() == numbers.tolist()
    assert len(asked) > len(set(asked))


def test_faults_of_files_that_are_parsed_together_keep_their_places(read, tmp_path):
    (tmp_path / "1.csv").write_text("time,router,url\n1,x,/a\n")
    (tmp_path / "2.csv").write_text("time,router,url\n2,y,/a\nsoon,y,/a\n")
    log = read(file="*.csv", max_broken=1)
    assert "2.csv: line 3 is the first broken" in log.warnings
    assert log.log.routers["y"].endswith("2.csv: line 2")


def test_a_quoted_cell_may_run_on_into_the_next_block(read, monkeypatch):
    monkeypatch.setattr("ndnlite.reading.text._BLOCK_BYTES", 2)
    monkeypatch.setattr("ndnlite.lab.inputs.logs.source.BLOCK_CHARACTERS", 16)
    log = read("time,url,note\n" + "".join(f'{n},/a,"x\n9,/b,y\nz"\n' for n in range(5)))
    assert (log.names, log.figures["skipped"]) == (["/a"] * 5, {})
