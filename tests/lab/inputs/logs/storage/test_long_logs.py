"""The ways in which a long log is read faster must not change what is read."""

import os
import signal
from pathlib import Path

import numpy as np
import pytest

from ndnlite.errors import JobError
from ndnlite.lab import processes
from ndnlite.lab.inputs.logs import cache
from ndnlite.lab.inputs.logs.columns import cells
from ndnlite.lab.inputs.logs.columns.places import Places
from ndnlite.lab.inputs.logs.load import read_log
from ndnlite.lab.inputs.logs.settings import LogSettings
from ndnlite.lab.inputs.logs.storage import register

CLIENTS = ["10.0.0.1", "10.0.0.1:80", "10.0.0.2, 10.9.9.9", "[::1]:8", "::1", "-", "", "Straße"]


@pytest.fixture
def children(monkeypatch):
    """Those that are started, where any log counts as long."""
    started, start = [], processes.start
    monkeypatch.setattr(register, "ALONE_ROWS", 1000)
    monkeypatch.setattr(processes, "cores", lambda: 2)
    monkeypatch.setattr(processes, "start", lambda *a: started.append(start(*a)) or started[-1])
    return started


def write(folder, rows=5000):
    lines = (f"{row ^ 5},/{row // 50}/film/part_{row % 70}.ts,{row % 9}\n" for row in range(rows))
    (folder / "log.csv").write_text("time,url,bytes\n" + "".join(lines))


@pytest.mark.parametrize("limit", [None, 2500])
def test_a_second_process_names_the_rows_as_one_would(tmp_path, monkeypatch, children, limit):
    def read():
        cache._cached.clear()
        log = read_log(LogSettings("log.csv", max_requests=limit), tmp_path)
        names = [name for block in log.blocks() for name in log.names(block)]
        return names, log.digest, log.titles, log.catalogue.prefixes, log.warnings

    write(tmp_path)
    helped = read()
    monkeypatch.setattr(processes, "cores", lambda: 1)
    assert helped == read() and len(helped[0]) == (limit or 5000)
    assert [child.returncode for child in children] == [0]


def test_the_death_of_that_process_is_an_error(tmp_path, monkeypatch, children):
    close = register.Register.close

    def killed_first(self):
        os.kill(children[0].pid, signal.SIGKILL)
        close(self)

    write(tmp_path)
    monkeypatch.setattr(register.Register, "close", killed_first)
    with pytest.raises(JobError, match="killed by signal 9"):
        read_log(LogSettings("log.csv"), tmp_path)


@pytest.mark.parametrize("texts", [CLIENTS, CLIENTS[:1], ["a\nb", "c"], ["10.0.0.1", "10.0.0.9"]])
def test_clients_in_a_batch_are_placed_as_each_alone(texts):
    places = Places(LogSettings("log"), Path(), ["10.0.0.9"])
    assert places.of_clients(texts).tolist() == list(map(places._of_client, texts))
    assert places.of_routers(texts, True).tolist() == list(map(places._of_either, texts))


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
