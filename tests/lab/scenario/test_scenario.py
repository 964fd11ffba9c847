import pytest
from support.scenarios import ROOT, scenario

from ndnlite.errors import InputError
from ndnlite.lab.scenario.caches import THESIS_GAMMAS, entering_degrees
from ndnlite.lab.scenario.loader import parse_scenario
from ndnlite.lab.study.variants import router_configs


def caches(**changes):
    built = scenario(**changes)
    return {name: config.cache for name, config in router_configs(built, built.variants[0]).items()}


def test_the_most_specific_cache_setting_wins():
    found = caches(
        cache={"policy": "lrfu", "gamma": 0.1, "routers": {"NYCMng": {"capacity": 7}}},
        variant=[
            {
                "name": "v",
                "capacity": 50,
                "routers": {"LOSAng": {"gamma": 0.2}, "CHINng": {"policy": "fifo"}},
            }
        ],
    )
    seen = {name: (c.capacity, c.policy, c.policy_parameters) for name, c in found.items()}
    assert seen["NYCMng"] == (7, "lrfu", {"gamma": 0.1})
    assert seen["LOSAng"] == (50, "lrfu", {"gamma": 0.2})
    assert seen["CHINng"] == (50, "fifo", {})


def test_multi_gamma_follows_the_entering_degree(tmp_path):
    (tmp_path / "tree.map").write_text("o m 1\nm a 1\nm b 1\no c 1\n")
    tree = {"source": str(tmp_path / "tree.map"), "origins": ["o"], "edges": ["a", "b", "c"]}
    assert entering_degrees(scenario(topology=tree)) == {"o": 3, "m": 2, "a": 1, "b": 1, "c": 1}
    found = caches(topology=tree, variant=[{"name": "v", "policy": "lrfu", "gamma": "multi"}])
    assert [found[name].policy_parameters["gamma"] for name in "amo"] == THESIS_GAMMAS[:3]


def test_the_resolved_settings_are_a_scenario_again():
    first = scenario(variant=[{"name": "b", "strategy": "Bernoulli", "p": 0.5}])
    assert first.resolved()["variant"][0]["parameters"] == {"p": 0.5}
    assert parse_scenario(first.resolved(), "again", first.base).resolved() == first.resolved()


def variant(**keys):
    return {"variant": [{"name": "v"} | keys]}


def event(kind, **keys):
    return {"event": [{"kind": kind, "at_s": 1} | keys]}


@pytest.mark.parametrize(
    "changes, message",
    [
        (variant(strategy="copo"), "did you mean 'coop'"),
        (variant(strategy="coop"), "needs k"),
        (variant(strategy="coop", k=13), "more than the 12 routers"),
        (variant(strategy="coop", k=2, share=2), "share is from 0 to 1"),
        (variant(strategy="coop", k=2, streams="/vod"), "list"),
        (variant(k=2), "takes no k"),
        (variant(policy="lrfu", gamma=-1), "gamma is 0 or more"),
        (variant(partition=[{"prefix": "/a", "capacity": 41}]), "41 slots of 40"),
        (variant(routers={"Paris": {"capacity": 1}}), "no router 'Paris'"),
        ({"variant": [{"name": "v"}] * 2}, "two variants"),
        ({"cache": {"capasity": 1}}, "did you mean 'capacity'"),
        ({"topology": {"origins": ["ATLAn"]}}, "did you mean 'ATLAng'"),
        ({"topology": {"edges": 13}}, "topology.edges"),
        (event("router_up", router="NYCMng"), "already up"),
        (event("link_down", link=["NYCMng", "LOSAng"]), "no link between"),
        (event("link_loss", link=["NYCMng", "CHINng"]), "takes link and loss"),
        (event("router_down", router="NYCMng", at_s=600), "ends after 600 s"),
    ],
)
def test_a_mistake_names_the_file_and_the_cause(changes, message):
    with pytest.raises(InputError, match=f"test.toml.*{message}"):
        scenario(**changes)


@pytest.mark.parametrize("name", ["vod-germany", "catchup-germany", "faults-germany"])
def test_the_ready_scenarios_have_40_routers(name):
    assert len(scenario(ROOT / "emulation" / f"{name}.toml").links) == 40
