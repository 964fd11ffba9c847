from pathlib import Path

import pytest
from support.scenarios import SMALL, outcomes, scenario, summaries

from ndnlite.errors import InputError
from ndnlite.lab.scenario.caches import router_caches
from ndnlite.lab.scenario.loader import parse_scenario
from ndnlite.lab.study.variants import router_configs

ZIPF = {"kind": "zipf", "objects": 400, "requests": 300, "rate": 2}


@pytest.fixture
def kite(tmp_path):
    """The short way from a to c leads through b, and d hangs off c."""
    (tmp_path / "kite.map").write_text("a b 1\nb c 1\na c 5\nc d 1\n")
    return {"source": str(tmp_path / "kite.map"), "origins": ["a", "d"], "edges": ["b"]}


def capacities(topology, cache, **variant):
    raw = SMALL | {"topology": topology, "cache": cache, "workload": ZIPF | {"objects": 20}}
    built = parse_scenario(raw | {"variant": [{"name": "v", **variant}]}, "s.toml", Path())
    return [cache.capacity for cache in router_caches(built, built.variants[0]).values()]


@pytest.mark.parametrize(
    "cache, variant, expected",
    [
        ({"total_capacity": 102}, {}, [26, 26, 25, 25]),
        ({"total_capacity": 80, "allocate": "Degree"}, {}, [20, 20, 30, 10]),
        ({"total_capacity": 80}, {"allocate": "betweenness"}, [0, 40, 40, 0]),
        ({"total_capacity": 80, "allocate": "degree"}, {"capacity": 7}, [7] * 4),
        ({"capacity": 7}, {"total_capacity": "60%"}, [3] * 4),
        ({"total_capacity": 80, "routers": {"d": {"capacity": 3}}}, {}, [26, 26, 25, 3]),
        ({"capacity": "49,5 %"}, {}, [10] * 4),
        ({"capacity": "1 500"}, {}, [1500] * 4),
    ],
)
def test_stores_are_sized(kite, cache, variant, expected):
    assert capacities(kite, cache, **variant) == expected


@pytest.mark.parametrize(
    "cache, message",
    [
        ({"capacity": 5, "total_capacity": 80}, "not both"),
        ({"allocate": "degree"}, "needs total_capacity"),
        ({"capacity": "10GB"}, "have no sizes"),
        ({"capacity": "10 furlongs"}, 'capacity: .*bytes as "10GB"'),
        ({"capacity": "-1%"}, "not from 0%"),
        ({"capacity": "1GB", "partition": [{"prefix": "/a", "capacity": 5}]}, "must too"),
        ({"stand_ins": True}, "for a daemon"),
    ],
)
def test_mistakes_are_named(kite, cache, message):
    with pytest.raises(InputError, match=message):
        capacities(kite, cache)


def test_each_origin_is_asked_for_its_own_content(kite):
    workloads = [ZIPF | {"prefix": "/near"}, ZIPF | {"prefix": "/far", "requests": 100}]
    changes = {"workload": workloads, "cache": {"capacity": 0}}
    alike = summaries(scenario(topology=kite, **changes))["lru"]
    assert alike["origins"]["d"] == 0
    for content in ({"a": ["/near"], "d": ["/far"]}, {"a": ["/near"]}):
        found = summaries(scenario(topology=kite | {"content": content}, **changes))["lru"]
        assert found["failed"] == 0
        assert found["origins"] == pytest.approx({"a": 300, "d": 100}, abs=3)


def test_a_longer_prefix_leads_past_a_nearer_origin(kite):
    workload = {"kind": "vod", "videos": 1, "users": 20, "warmup_minutes": 1, "minutes": 3}
    topology = kite | {"content": {"d": ["/vod/video_1"]}, "edges": ["a", "b"]}
    found = summaries(scenario(topology=topology, workload=workload))["lru"]
    assert found["origins"]["a"] == found["failed"] == 0 < found["origins"]["d"]


@pytest.mark.parametrize("strategy", [{}, {"strategy": "coop", "k": 2}])
def test_split_content_gives_each_title_one_origin(kite, strategy):
    built = scenario(topology=kite | {"content": "split"}, variant=[{"name": "v", **strategy}])
    homes = {(built.workload.group(n), built.origins_of(n)) for *_, n in built.workload.requests()}
    assert len(homes) == len(dict(homes)) and {home for _, home in homes} == {("a",), ("d",)}
    found = outcomes(built)["v"].summary
    assert found["failed"] == 0 < min(found["origins"].values())


@pytest.mark.parametrize(
    "content, message",
    [
        ({"b": ["/vod"]}, "'b' is not one of the origins"),
        ({"a": ["/vdo"]}, "nobody asks for /vdo"),
        ({"a": ["/vod/video_1"], "d": ["/vod/video_2"]}, "no origin has /vod/video_"),
    ],
)
def test_content_that_nobody_has_or_wants_is_named(kite, content, message):
    with pytest.raises(InputError, match=f"topology.content: {message}"):
        scenario(topology=kite | {"content": content})


def test_a_scenario_may_name_routers_as_pandas_wrote_them_in_its_map(tmp_path):
    (tmp_path / "m.csv").write_text("source,target,delay\n1.0,2.0,1\n")
    topology = {"source": str(tmp_path / "m.csv"), "origins": ["1.0"], "edges": ["2.0"]}
    variant = {"name": "v", "strategy": "coop", "k": 2, "labels": {"1.0": 1, "2.0": 0}}
    cache = {"routers": {"2.0": {"capacity": 3}}}
    built = scenario(topology=topology, cache=cache, variant=[variant])
    configs = router_configs(built, built.variants[0]).values()
    assert [(c.label, c.cache.capacity) for c in configs] == [(1, 40), (0, 3)]
