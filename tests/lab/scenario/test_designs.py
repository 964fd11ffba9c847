import pytest
from support.scenarios import outcomes, scenario

from ndnlite.errors import InputError
from ndnlite.lab.inputs.maps.gazetteer import locate
from ndnlite.lab.scenario.warnings import input_notices
from ndnlite.lab.study.variants import router_configs
from ndnlite.node.capacity import amount_of

DESIGNS = [{"name": name, "strategy": name} for name in ("edges", "shield", "hierarchy")]
SITES = ["Hamburg", "Bremen", "Muenchen", "NUE"]


def on_sites(tmp_path, rows, variants, **changes):
    path = tmp_path / "log.csv"
    lines = (f"{10 * at},{site},{url},1000\n" for at, (site, url) in enumerate(rows))
    path.write_text("time,pop,url,bytes\n" + "".join(lines))
    return scenario(
        topology={"source": "sites", "origins": 1, "edges": None},
        workload={"kind": "trace", "file": str(path)},
        variant=variants,
        **changes,
    )


def stores(built, name):
    configs = router_configs(built, built.variant(name))
    return {at: n for at, own in configs.items() if (n := amount_of(own.cache.capacity)[0])}


def test_every_design_has_the_storage_of_the_other_variants():
    built = scenario(variant=[{"name": "lru"}, *DESIGNS])
    edges, shield, hierarchy = (stores(built, one["name"]) for one in DESIGNS)
    assert {sum(own.values()) for own in (edges, shield, hierarchy, stores(built, "lru"))} == {480}
    assert edges == dict.fromkeys(built.edges, 80)
    assert shield == dict.fromkeys(built.edges, 40) | {"ATLAng": 240}
    assert hierarchy["ATLAng"] == 160 and set(built.edges) < set(hierarchy)


def test_shares_and_single_stores_can_be_set():
    edge = scenario().edges[0]
    own = {"name": "s", "Strategy": "Shield", "shield_share": 0.25, "total_capacity": 80}
    built = scenario(variant=[own | {"routers": {edge: {"capacity": 7}}}])
    assert stores(built, "s") == dict.fromkeys(built.edges, 10) | {"ATLAng": 20, edge: 7}
    with pytest.raises(InputError, match="add up to more than 1"):
        scenario(variant=[DESIGNS[2] | {"shield_share": 0.8}])
    with pytest.raises(InputError, match="shield_share: unknown key"):
        scenario(variant=[DESIGNS[0] | {"parameters": {"shield_share": 0.5}}])


def test_each_tier_answers_what_the_one_below_cannot(tmp_path):
    rows = [(site, "/a") for site in SITES * 2]
    built = on_sites(tmp_path, rows, [*DESIGNS[:2], DESIGNS[2] | {"shield_share": 0}])
    found = {name: own.summary for name, own in outcomes(built).items()}
    assert [own["origin_requests"] for own in found.values()] == [4, 1, 2]
    configs = router_configs(built, built.variant("hierarchy"))
    regions = {frozenset((at, *own.parameters.values())) for at, own in configs.items()}
    assert {frozenset(SITES[:2]), frozenset(SITES[2:])} <= regions


def test_a_site_whose_parent_is_down_goes_to_the_origin(tmp_path):
    rows = [(site, f"/{n}") for n in range(6) for site in SITES]
    built = on_sites(tmp_path, rows, DESIGNS[2:])
    parents = router_configs(built, built.variants[0])
    parent = next(own.parameters["parent"] for own in parents.values() if own.parameters)
    rows = [(parent, "/first")] + [row for row in rows if row[0] != parent]
    down = [{"kind": "router_down", "router": parent, "at_s": 5}]
    (outcome,) = outcomes(on_sites(tmp_path, rows, DESIGNS[2:], event=down)).values()
    assert outcome.summary["delivered"] == len(rows)


def test_the_map_is_the_sites_around_an_origin(tmp_path):
    rows = [(site, "/a") for site in ["Köln", "FRA56-P1", "new-york-2", "rack-7", "origin"]]
    built = on_sites(tmp_path, rows, DESIGNS)
    assert built.origins == ["origin-server"] and set(built.edges) == {site for site, _ in rows}
    delays_us = built.links["origin-server"]
    assert 28_000 < delays_us["new-york-2"] < 33_000  # About 6,100 km, at 200 km a millisecond.
    assert delays_us["Köln"] + delays_us["FRA56-P1"] < 2000 and delays_us["rack-7"] == 10_000
    assert {"map-of-sites", "unplaced-sites"} <= {notice.code for notice in input_notices(built)}


def test_places_are_found_in_the_names_that_cdns_give_sites():
    names = ("cache-lhr7320-LHR", "LON", "Sao Paulo", "München", "pop-a", "edge-1", "site2")
    found = {name: (round(lon), round(lat)) for name, (lon, lat) in locate(names).items()}
    assert found == dict(zip(names, [(0, 51), (0, 52), (-47, -24), (12, 48)], strict=False))


def test_sites_need_a_log():
    with pytest.raises(InputError, match="no workload is a trace"):
        scenario(topology={"source": "sites"})
