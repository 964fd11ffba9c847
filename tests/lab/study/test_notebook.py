import asyncio
import os
import signal
import threading
import tomllib
from pathlib import Path

import numpy as np
import pandas
import pytest
from support import studies

import ndnlite
from ndnlite.lab.backends.real.interrupts import run_interruptibly
from ndnlite.lab.backends.real.namespaces import obstacles


@pytest.fixture
def raw(tmp_path, monkeypatch):
    studies.skip_report(monkeypatch)
    monkeypatch.chdir(tmp_path)
    return tomllib.loads(studies.write(tmp_path).read_text())


def test_a_dict_gives_what_its_file_gives_and_stays_as_it_was(raw):
    raw["topology"] |= {"source": Path("ring.map"), "edges": ("<b>x</b>", "c")}
    raw["cache"]["capacity"] = np.int64(5)
    before = repr(raw)
    assert ndnlite.run(raw) == ndnlite.run("study.toml")
    assert repr(raw) == before and Path("results/scenario/summary.json").is_file()
    with pytest.raises(ndnlite.InputError, match="scenario: cache.capacty.*'capacity'"):
        ndnlite.run(raw | {"cache": {"capacty": 5}})


@pytest.mark.parametrize("sweep", [{}, {"sweep": {"seeds": 2, "cache.capacity": np.arange(2, 4)}}])
def test_rows_for_pandas_are_those_of_the_csv(raw, sweep):
    summary = ndnlite.run(raw | {"run": {"bound": True}} | sweep, out="out")
    results = ndnlite.load_results("out")
    frame = pandas.DataFrame(results.rows())
    assert results.summary == summary and len(frame) == (12 if sweep else 3)
    pandas.testing.assert_frame_equal(frame, pandas.read_csv("out/results.csv"))
    details = results.details(frame.run_key[0] if sweep else "lru")
    assert sum(details["timeline"]["origin_requests"]) == frame.origin_requests[0]
    with pytest.raises(ndnlite.InputError, match=r"did you mean out\?"):
        ndnlite.load_results(".")


@pytest.mark.network
@pytest.mark.parametrize("backend", ["sim", "local", "mininet"])
async def test_a_run_inside_a_running_loop(raw, backend, unavailable):
    if backend == "mininet" and obstacles():
        unavailable(f"needs {obstacles()}")
    summary = ndnlite.run(raw | {"variant": raw["variant"][1:]}, backend)
    assert summary["variants"]["coop"]["delivered"] == 150


def test_interrupting_a_cell_lets_the_run_clean_up():
    cleaned = threading.Event()

    async def run():
        try:
            os.kill(os.getpid(), signal.SIGINT)
            await asyncio.Event().wait()
        finally:
            await asyncio.sleep(0)
            cleaned.set()

    async def cell():
        with pytest.raises(KeyboardInterrupt):
            run_interruptibly(run())

    loop = asyncio.new_event_loop()  # As a kernel does: asyncio.run would take over Ctrl-C.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        loop.run_until_complete(cell())
    finally:
        signal.signal(signal.SIGINT, previous)
        loop.close()
    assert cleaned.is_set()
