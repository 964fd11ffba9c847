"""A pytest plugin for mutation runs: a sample of the mutants, the fast tests, and CPU limits."""

import os
import resource
import signal
from random import Random

import pytest

SEEDS = 3  # Of a test that repeats itself with many.
TEST_CPU_S = 5
MEMORY_BYTES = 4 << 30
SKIPPED, TIMEOUT = 34, 36  # Exit statuses, as mutmut reads them.
# Tests with one of these in their id take about a second or more, and would for every survivor.
HEAVY = (
    "coop/test_tiered.py",
    "test_pictures",
    "test_the_memory_of_timeouts_is_bounded",
    "test_a_neighbour_of_the_same_name_is_reported_once",
    "test_ten_thousand_prefixes",
    "its_last_run[3000]",
)


def mutant():
    name = os.environ.get("MUTANT_UNDER_TEST", "")
    return name if "__mutmut_" in name else ""


@pytest.hookimpl(tryfirst=True)
def pytest_load_initial_conftests():
    if mutant():
        draw = Random(f"{os.environ['MUTATION_SEED']} {mutant()}").random()
        if draw >= float(os.environ["MUTATION_SHARE"]):
            os._exit(SKIPPED)
        resource.setrlimit(resource.RLIMIT_AS, (MEMORY_BYTES, MEMORY_BYTES))
        signal.signal(signal.SIGPROF, lambda *_: os._exit(TIMEOUT))


def is_fast(item):
    seed = item.callspec.params.get("seed", 0) if hasattr(item, "callspec") else 0
    marked = any(item.get_closest_marker(mark) for mark in ("slow", "network", "peer"))
    return seed < SEEDS and not marked and not any(part in item.nodeid for part in HEAVY)


def pytest_collection_modifyitems(items):
    items[:] = filter(is_fast, items)


def pytest_runtest_setup():
    if mutant():
        signal.setitimer(signal.ITIMER_PROF, TEST_CPU_S)
