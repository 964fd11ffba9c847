"""A pytest plugin for mutation runs: only the fast tests, and limits for a runaway mutant."""

import os
import resource
import signal
import time
from pathlib import Path

import pytest

SEEDS = 2  # Of a test that repeats itself with many.
FAST_CPU_S = 0.4
RUNAWAY_CPU_S = 2
MEMORY_BYTES = 4 << 30
TIMEOUT = 36  # An exit status, as mutmut reads it.
# mutmut first runs every test once, which finds the slow ones. These are too slow even for that.
HEAVY = ("_beats_", "test_with_bursts", "test_the_edge_tier_keeps", "test_a_very_hot_name")
FOUND_SLOW = Path("slow-tests.txt").absolute()


def pytest_collection_modifyitems(items):
    slow = FOUND_SLOW.read_text().splitlines() if FOUND_SLOW.exists() else []

    def is_fast(item):
        seed = item.callspec.params.get("seed", 0) if hasattr(item, "callspec") else 0
        marked = any(item.get_closest_marker(mark) for mark in ("slow", "network", "peer"))
        heavy = item.nodeid in slow or any(part in item.nodeid for part in HEAVY)
        return seed < SEEDS and not marked and not heavy

    items[:] = filter(is_fast, items)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    mutant, started = os.environ.get("MUTANT_UNDER_TEST", ""), time.process_time()
    if "__mutmut_" in mutant:
        resource.setrlimit(resource.RLIMIT_AS, (MEMORY_BYTES, MEMORY_BYTES))
        signal.signal(signal.SIGPROF, lambda *_: os._exit(TIMEOUT))
        signal.setitimer(signal.ITIMER_PROF, RUNAWAY_CPU_S)
    result = yield
    if mutant == "stats" and time.process_time() - started > FAST_CPU_S:
        with FOUND_SLOW.open("a") as file:
            print(item.nodeid, file=file)
    return result
