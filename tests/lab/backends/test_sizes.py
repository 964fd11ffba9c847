"""Objects with sizes, from the store to the results."""

import dataclasses
import itertools
from functools import cache
from random import Random

import libcachesim
import numpy as np
import pytest
from support.scenarios import outcomes, summaries

from ndnlite.errors import InputError
from ndnlite.lab.analysis.bound import clairvoyant
from ndnlite.lab.inputs.workloads import Workload
from ndnlite.lab.inputs.workloads.stream import Stream
from ndnlite.lab.scenario.caches import router_caches
from ndnlite.lab.scenario.loader import parse_scenario
from ndnlite.lab.study.variants import check
from ndnlite.node.config import CacheConfig
from ndnlite.node.stores import build_store
from ndnlite.protocol import names
from ndnlite.protocol.packets import decode, make_data

MB = 10**6
PREFIX = names.from_uri("/o")


class Listed(Stream):
    sized = True

    def __init__(self, asked, sizes, warm, gap_s):
        self._asked = [PREFIX + names.generic(str(one)) for one in asked]
        self._sizes = {PREFIX + names.generic(str(at)): int(n) for at, n in enumerate(sizes)}
        self._times = (np.arange(len(asked)) - warm) * gap_s
        self.prefixes, self.expected_requests = (PREFIX,), len(asked)
        self.warmup_s, self.measured_s = warm * gap_s, (len(asked) - warm) * gap_s

    def blocks(self):
        yield self._times, [0] * len(self._asked), self._asked

    def size_of(self, name):
        return self._sizes[name]


@pytest.fixture
def line(tmp_path):
    """Users at `edge`, which has the only store unless `cache` says otherwise."""

    def build(asked, sizes, capacity, warm=0, gap_s=1.0, **variant):
        (tmp_path / "line.map").write_text("edge middle 1\nmiddle hub 1\n")
        raw = {
            "topology": {"source": "line.map", "origins": ["hub"], "edges": ["edge"]},
            "cache": {"capacity": 0, "routers": {"edge": {"capacity": capacity}}},
            "workload": {"kind": "zipf"},
            "run": {"speed": 5},
            "variant": [{"name": "v", **variant}],
        }
        workload = Workload([Listed(asked, sizes, warm, gap_s)], [{"kind": "listed"}])
        built = dataclasses.replace(parse_scenario(raw, "s.toml", tmp_path), workload=workload)
        check(built)
        return built

    return build


@pytest.mark.parametrize("capacity_mb", [60, 700])
def test_an_lru_cache_of_bytes_misses_as_libcachesim_does(line, capacity_mb):
    rng = np.random.default_rng(5)
    sizes = np.round(10 ** rng.uniform(3, 8, 600)).astype(int)
    weights = np.arange(1, 601) ** -0.8
    asked = rng.choice(600, 3000, p=weights / weights.sum())
    peer, missed = libcachesim.LRU(capacity_mb * MB), []
    for one in asked:
        if not peer.get(libcachesim.Request(obj_size=int(sizes[one]), obj_id=int(one))):
            missed.append(one)
    found = summaries(line(asked, sizes, f"{capacity_mb}MB"))["v"]
    assert found["bytes"] == sizes[asked].sum() and found["origin_requests"] == len(missed)
    assert found["origin_bytes"] == sizes[missed].sum()
    assert abs(found["byte_hit_ratio"] - found["hit_ratio"]) > 0.01


@pytest.mark.parametrize("backend", ["sim", pytest.param("local", marks=pytest.mark.network)])
def test_one_small_packet_stands_for_a_large_object(line, backend):
    built = line([0, 1, 0, 2, 0, 1], [4 * MB, 3 * MB, 5 * MB], "9.5 MB")
    outcome = outcomes(built, backend)["v"]
    found = outcome.summary
    assert (found["delivered"], found["origin_requests"], found["messages"]) == (6, 4, 16)
    assert (found["bytes"], found["origin_bytes"]) == (23 * MB, 15 * MB)
    assert found["link_bytes"] == pytest.approx(2 * 15 * MB, abs=500)
    tables = outcome.statuses["edge"]["tables"]
    assert tables["cs_used_bytes"] == 7 * MB and tables["cs_bytes"] < 1000


def test_a_router_that_was_not_told_to_believes_no_claimed_size():
    claim = make_data(names.from_uri("/a"), b"x", stands_for=4 * MB)
    for told, size in ((None, len(claim.wire)), (True, 4 * MB)):
        store = build_store(CacheConfig(capacity="5MB", stand_ins=told), Random(0))
        assert store.insert(decode(claim.wire), 0.0) and store.used == size


def test_rates_are_billed_as_transit_is(line):
    """Forty samples of five minutes; the two dearest are free."""
    sizes = [300 * MB] * 37 + [900 * MB, 3000 * MB, 6000 * MB]
    found = summaries(line(range(40), sizes, 0, gap_s=300.0))["v"]
    mean = 8 * sum(sizes) / 12_000 / 1e9
    expected = {"origin": mean, "origin_p95": 0.024, "internal": 2 * mean, "busiest_link": mean}
    expected["origin_peak"] = 0.16
    assert found["gbps"] == pytest.approx(expected, rel=1e-4)
    assert found["busiest_link"] in (["hub", "middle"], ["middle", "edge"])


def test_a_share_of_the_catalogue_is_in_bytes_where_there_are_sizes(line):
    built = line([0, 1, 1], [300 * MB, 100 * MB, 999], "1 %")
    assert router_caches(built, built.variants[0])["edge"].capacity == f"{4 * MB}B"


def test_stores_of_two_units_are_refused(line):
    with pytest.raises(InputError, match="one unit"):
        line([0], [5], "1GB", routers={"hub": {"capacity": 5}})


def least_cost(asked, warm, weights, costs, capacity):
    """By trying every choice of what to keep after each request."""

    def choices(objects):
        subsets = (itertools.combinations(objects, n) for n in range(len(objects) + 1))
        fitting = (s for s in itertools.chain(*subsets) if sum(weights[o] for o in s) <= capacity)
        return map(frozenset, fitting)

    @cache
    def best(at, held):
        if at == len(asked):
            return 0
        rest = min(best(at + 1, kept) for kept in choices(held | {asked[at]}))
        return rest + (asked[at] not in held) * costs[asked[at]]

    return min(best(warm, held) for held in choices(set(asked[:warm])))


@pytest.mark.parametrize("seed", range(12))
def test_the_bound_is_never_above_the_true_optimum(line, seed):
    rng, ones = np.random.default_rng(seed), [1] * 6
    sizes, asked = rng.integers(1, 9, 6).tolist(), rng.integers(6, size=30).tolist()
    for capacity, amount, weights in ((2, 2, ones), ("10B", 10, sizes)):
        bound = clairvoyant(line(asked, sizes, capacity, warm=5), capacity)
        misses, missed = (least_cost(asked, 5, weights, cost, amount) for cost in (ones, sizes))
        assert bound["origin_requests"] <= misses and bound["origin_bytes"] <= missed
        assert bound["origin_requests"] >= misses / 3 and bound["origin_bytes"] >= missed / 3
        assert capacity != 2 or bound["origin_requests"] == misses
    alike = clairvoyant(line(asked, [5] * 6, "10B", warm=5), "10B")
    assert alike["origin_bytes"] == 5 * least_cost(asked, 5, ones, ones, 2)
