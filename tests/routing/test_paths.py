from support.network import Domain, line

from ndnlite.routing import paths
from ndnlite.routing.database import Advert, Database


def both_ways(**costs):
    """`ab=1` is a link of cost 1 between routers a and b."""
    links = {}
    for (a, b), cost in costs.items():
        links.setdefault(a, {})[b] = links.setdefault(b, {})[a] = cost
    return links


def database(**links):
    known = Database()
    for router, own in links.items():
        known.adverts[router] = Advert(router, 1, own, True, [], 0, -1, b"")
    return known


def ways(links, router):
    return paths.downhill(links, paths.distances(links, ["o"]), router)


def test_two_routers_as_far_from_the_origin_do_not_forward_to_each_other():
    links = both_ways(oa=5, ob=5, ab=1)
    assert ways(links, "a") == ways(links, "b") == [(5, "o")] and ways(links, "o") == []


def test_a_link_of_no_cost_leads_downhill_one_way_only():
    links = both_ways(oa=5, ab=0)
    assert ways(links, "a") == [(5, "o")] and ways(links, "b") == [(5, "a")]


def test_ways_are_ranked_by_cost_then_hops_then_name():
    links = both_ways(ox=9, oc=2, cx=2, od=2, dx=2, oe=1, eb=1, bx=2)
    assert ways(links, "x") == [(4, "c"), (4, "d"), (4, "b"), (9, "o")]


def test_a_link_costs_the_higher_of_what_its_ends_say():
    assert database(a={"b": 1}, b={"a": 7, "c": 4}, c={"b": 2}).links() == both_ways(ab=7, bc=4)


def test_a_link_counts_only_if_another_router_confirms_it():
    assert database(a={"a": 1, "b": 1, "unknown": 1}, b={}).links() == {"a": {}, "b": {}}


def test_both_ends_of_a_link_agree_on_its_length():
    domain = Domain(line(2)).start_all()
    (neighbour,) = domain.router("r1").control.link_state.neighbours.values()
    neighbour.cost_us = 7000
    domain.settle()
    assert domain.router("r0").view.distance_ms["r1"] == 7
    assert domain.router("r1").view.distance_ms["r0"] == 7
