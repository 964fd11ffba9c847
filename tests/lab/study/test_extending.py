import csv
import itertools

import networkx
import pytest

import ndnlite
from ndnlite.policies.queues import Lru

ZIPF = {"kind": "zipf", "objects": 50, "warmup_requests": 100, "requests": 300, "rate": 0.2}
LINE = {"source": "path:4,delay_ms=3", "origins": ["3"], "edges": ["0"]}


def scenario(*variants, **tables):
    named = [{"name": str(at), **own} for at, own in enumerate(variants)]
    return {"topology": LINE, "cache": {"capacity": 5}, "workload": ZIPF, "variant": named} | tables


def figures(*variants, **tables):
    summary = ndnlite.run(scenario(*variants, **tables), out=False)
    return list(summary["variants"].values())


class Counting(ndnlite.Strategy):
    def on_miss(self, request):
        self.count("misses")
        self.count("half.way", 0.5)


def test_own_figures_are_summed_over_routers_for_the_measured_period():
    own, plain = figures({"strategy": Counting}, {})
    missed = round(own["hops"]["mean"] * 300) + own["origin_requests"]
    assert own["own"] == {"misses": missed, "half.way": missed / 2}
    assert "own" not in plain


def test_own_figures_get_intervals_even_if_a_seed_counts_nothing(tmp_path):
    runs = itertools.count()

    class Once(ndnlite.Strategy):
        def on_miss(self, request):
            self.count("misses")
            if next(runs) == 2000:
                self.count("rare", 3)

    summary = ndnlite.run(scenario({"strategy": Once}, sweep={"seeds": 3}), out=tmp_path)
    found = summary["sweep"]["points"][0]["variants"]["0"]
    assert found["own_misses"]["low"] < found["own_misses"]["mean"] < found["own_misses"]["high"]
    assert (found["own_rare"]["n"], found["own_rare"]["mean"]) == (3, 1)
    with (tmp_path / "results.csv").open() as rows:
        assert {"own_misses", "hops_mean", "path_stretch"} <= next(csv.DictReader(rows)).keys()
    assert "misses" in (tmp_path / "report.html").read_text()


def test_a_bad_count_is_a_warning():
    class Careless(ndnlite.Strategy):
        def on_miss(self, request):
            self.count(ndnlite.to_uri(request.name) + str(self.router.now))
            self.count("nan", float("nan"))

    (own,) = figures({"strategy": Careless})
    assert len(own["own"]) <= 4 * 64 and "nan" not in own["own"]
    assert any("keeps 64 names" in warning for warning in own["warnings"])


def test_hops_and_stretch_count_detours():
    class Asks(ndnlite.Strategy):
        def on_miss(self, request):
            if request.from_consumer:
                request.probe("0")

        def on_data(self, request, data):
            pass

    none, asks = figures({"strategy": "none"}, {"strategy": Asks}, topology=LINE | {"edges": ["1"]})
    assert none["hops"] == pytest.approx({"mean": 2, "p99": 2}, abs=0.02)
    assert asks["hops"] == pytest.approx({"mean": 3, "p99": 3}, abs=0.03)
    # With the user's link and the server's, the shortest way has four links and five nodes.
    assert none["path_stretch"] == pytest.approx(8 / 10, abs=0.01)
    assert asks["path_stretch"] == pytest.approx(9 / 10, abs=0.01)


@pytest.mark.network
def test_real_daemons_count_the_same_hops():
    workload = ZIPF | {
        "warmup_requests": 0,
        "requests": 40,
        "rate": 40,
        "objects": 10**6,
        "alpha": 0,
    }
    contents = scenario({"strategy": "hash"}, workload=workload, topology=LINE | {"edges": ["2"]})
    real, simulated = (
        ndnlite.run(contents, b, out=False)["variants"]["0"] for b in ("local", "sim")
    )
    assert real["hops"] == simulated["hops"] and real["hops"]["p99"] == 5


def test_a_policy_reads_its_routers_distances():
    class Far(ndnlite.Policy):
        def setup(self):
            self.keys = {}

        def insert(self, key, now):
            self.keys[key] = None
            self.count(f"{self.router.name} to 3: {self.router.distance_to('3'):g}")

        def remove(self, key):
            del self.keys[key]

        def victim(self):
            return next(iter(self.keys))

    (own,) = figures({"policy": Far})
    assert set(own["own"]) == {"0 to 3: 9", "1 to 3: 6", "2 to 3: 3", "3 to 3: 0"}


def test_routers_may_have_different_strategies():
    mixed = {"strategy": "none", "routers": {"1": {"strategy": "bernoulli", "p": 1.0}}}
    alone = {"capacity": 0, "routers": {"1": {"capacity": 5}}}
    one, other = figures(mixed, alone)
    assert one["hit_ratio"] == other["hit_ratio"] > 0 and one["diversity"] == 5
    with pytest.raises(ndnlite.InputError, match="probability"):
        figures({"strategy": "bernoulli", "routers": {"2": {"parameters": {"p": 2}}}})


def test_coop_can_be_subclassed_and_mixed_with_routers_that_have_no_label():
    class Loud(ndnlite.Coop):
        def on_miss(self, request):
            self.count("misses")
            return super().on_miss(request)

    common = {"k": 2, "routers": {"3": {"strategy": "none"}}}
    loud, plain = figures({"strategy": Loud} | common, {"strategy": "coop"} | common)
    assert loud["own"]["misses"] and loud["messages_by_kind"]["c_interest"]
    assert loud["messages_by_kind"] == plain["messages_by_kind"]


def test_a_graph_is_a_map_and_nothing_is_written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    graph = networkx.path_graph(4)
    networkx.set_edge_attributes(graph, 3, "delay_ms")
    assert figures({"policy": Lru}, topology=LINE | {"source": graph}) == figures({})
    assert not list(tmp_path.iterdir())


WORKLOAD = """
import itertools
import ndnlite

class Loop(ndnlite.Workload):
    def setup(self, objects=3):
        self.objects = objects

    def requests(self):
        for at in itertools.count():
            yield at, self.rng.choice(self.edges), f"/loop/{at % self.objects}"

    def size(self, name):
        return 1000
"""


def test_a_scenario_names_a_workload_class(tmp_path):
    (tmp_path / "mine.py").write_text(WORKLOAD)
    workload = {"kind": f"{tmp_path}/mine.py:Loop", "objects": 5, "warmup_s": 10, "duration_s": 30}
    fits, thrashes = figures({}, workload=workload, sweep={"workload.objects": [5, 6]})
    assert (fits["requests"], fits["bytes"], fits["hit_ratio"]) == (30, 30_000, 1)
    assert thrashes["hit_ratio"] == 0


@pytest.mark.parametrize(
    ("made", "cause"),
    [
        ([(1, "0", "/a"), (0, "0", "/a")], "request 2: the time"),
        ([(0, "9", "/a")], "not in self.edges"),
        ([(0, "0", b"plain")], "workload"),
        ([(0, "0")], "ValueError"),
        ([], "no request"),
    ],
)
def test_a_bad_workload_is_refused(made, cause):
    class Bad(ndnlite.Workload):
        def requests(self):
            return made

    with pytest.raises(ndnlite.InputError, match=cause):
        figures({}, workload={"kind": Bad})
