import pytest
from support.network import Domain, line, segment

from ndnlite.errors import InputError
from ndnlite.lab.inputs.maps.topology import Link
from ndnlite.node.plan_file import Period, Plan, PlanFile
from ndnlite.protocol import names
from ndnlite.strategies.fetcher import WINDOW

A, B, C = "/video/v0", "/video/v1", "/video/v2"


def install(domain, placement, selection=None, segments=4):
    period = Period(placement=placement, selection=selection or {})
    file = PlanFile(format=1, segments=dict.fromkeys((A, B, C), segments), periods=[period])
    plan = Plan(file, "plan.json")
    for name, node in domain.nodes.items():
        node.router.forwarder.strategy.install(plan.share(name, 1), domain.engine.now)
        domain.engine.flush(node)


def started(links=None, capacity=4, **parameters):
    """By default r0 - r1 - r2 - r3, with the origin at r0."""
    domain = Domain(links or line(4), capacity=capacity, strategy="planned", parameters=parameters)
    origin = domain.start_all().producer("r0")
    return domain.settle(), origin


def held(domain, router):
    return {names.to_uri(names.parent(name)) for name in domain.router(router).view.store.names()}


def table(domain, router, key):
    return domain.statuses()[router]["tables"][key]


def hits(domain):
    return {name: s["counters"]["cs_hits"] for name, s in domain.statuses().items()}


def test_a_request_leaves_the_origins_path_for_its_holder():
    domain, origin = started()
    install(domain, {"r3": [A]})
    domain.run(1)
    assert sorted(origin.asked) == [segment(index) for index in range(4)]
    consumer = domain.consumer("r1")
    assert domain.fetch(consumer, segment(2))
    assert len(origin.asked) == 4
    for _ in range(2):
        assert domain.fetch(consumer, segment(4))
    assert len(origin.asked) == 6
    assert [held(domain, router) for router in domain.routers] == [set(), set(), set(), {A}]


def test_the_plans_choice_of_server_beats_nearer_copies():
    domain, origin = started()
    placement = {"r1": [A], "r2": [A], "r3": [A]}
    install(domain, placement, {"r3": {A: {"r1": 3, "": 1}}})
    domain.run(1)
    before, consumer = hits(domain), domain.consumer("r3")
    origin.asked.clear()
    for _ in range(200):
        assert domain.fetch(consumer, segment(0))
    served = {router: count - before[router] for router, count in hits(domain).items()}
    assert served == {"r0": 0, "r1": 200 - len(origin.asked), "r2": 0, "r3": 0}
    assert 30 < len(origin.asked) < 70


@pytest.mark.parametrize("admission", ["always", "frequency"])
def test_reactive_copies_take_only_the_free_slots(admission):
    domain, origin = started(capacity=6, reactive=True)
    if admission == "frequency":
        domain.router("r3").view.store.filter_by_frequency()
    consumer = domain.consumer("r3")
    for index in range(6):
        domain.fetch(consumer, segment(index, 1))
    install(domain, {"r3": [A]})
    domain.run(1)
    for index in range(20):
        domain.fetch(consumer, segment(index, 2))
    store = domain.router("r3").view.store
    assert len(store) == 6
    assert all(segment(index) in store for index in range(4))
    origin.asked.clear()
    assert all(domain.fetch(consumer, name) for name in store.names())
    assert not origin.asked


def test_full_routers_swap_their_objects_without_the_origin():
    domain, origin = started(handover_s=5)
    install(domain, {"r1": [C], "r2": [A], "r3": [B]})
    domain.run(1)
    origin.asked.clear()
    install(domain, {"r2": [B], "r3": [A]})
    domain.run(1)
    assert [held(domain, router) for router in ("r1", "r2", "r3")] == [{C}, {B}, {A}]
    assert not origin.asked
    assert domain.fetch(domain.consumer("r3"), segment(0, 2))
    assert origin.asked == [segment(0, 2)]  # Nobody is sent to what awaits its removal.
    domain.run(5)
    assert held(domain, "r1") == set()


def test_a_peer_that_has_nothing_is_followed_by_the_origin():
    domain, origin = started()
    install(domain, {"r2": [A]})
    domain.run(1)
    domain.router("r2").view.store.remove(segment(1))
    origin.asked.clear()
    install(domain, {"r3": [A]})
    domain.run(0.2)
    assert domain.stored("r3") == [0, 1, 2, 3]
    assert origin.asked == [segment(1)]


@pytest.mark.parametrize(("selection", "to_origin"), [({}, 0), ({"r1": {A: "near"}}, 1)])
def test_a_dead_holder_is_bypassed(selection, to_origin):
    domain, origin = started([Link("r0", "r1", 1), Link("r1", "near", 1), Link("r1", "far", 9)])
    install(domain, {"near": [A], "far": [A]}, selection)
    domain.run(1)
    domain.kill("near")
    domain.run(10)
    origin.asked.clear()
    assert domain.fetch(domain.consumer("r1"), segment(0))
    assert len(origin.asked) == to_origin


def test_fetches_are_paced_and_survive_loss():
    domain, origin = started(capacity=300, fetches_per_s=100)
    install(domain, {"r3": [A]}, segments=300)
    domain.run(1)
    assert 90 <= len(origin.asked) <= 102
    domain.set_loss("r1", "r2", 0.2)
    domain.run(120)
    assert domain.stored("r3") == list(range(300))
    assert table(domain, "r3", "plan_origin_fetches") > 300


def test_a_missing_origin_is_asked_rarely_and_found_at_once():
    domain = Domain(line(2), capacity=300, strategy="planned").start_all().settle()
    install(domain, {"r1": [A]}, segments=300)
    domain.run(160)
    assert table(domain, "r1", "plan_origin_fetches") <= 12 * WINDOW
    domain.producer("r0")
    domain.run(2)
    assert table(domain, "r1", "plan_pinned") == 300


def test_a_plan_that_is_too_large_leaves_the_old_one():
    domain, _ = started()
    install(domain, {"r0": [A]})
    domain.run(1)
    with pytest.raises(InputError, match="8 packets on router 'r0', whose store has a .* of 4"):
        install(domain, {"r0": [B, C]})
    domain.run(60)
    assert held(domain, "r0") == {A}


def test_a_packet_beyond_the_bytes_of_a_store_is_refused_and_evicts_no_pinned_one():
    domain, _ = started(capacity="10kB")
    install(domain, {"r1": [A]}, segments=1)
    domain.run(1)
    size = domain.router("r1").view.store.used
    domain, _ = started(capacity=f"{3 * size + 1}B")
    for titles in ([A, B], [B, C]):
        install(domain, {"r1": titles}, segments=2)
        domain.run(5)
        assert (table(domain, "r1", "plan_pinned"), table(domain, "r1", "plan_refused")) == (3, 1)
    assert held(domain, "r1") == {B, C}


def test_a_router_counts_only_its_own_users_and_only_once_it_is_asked_to():
    domain, _ = started()
    consumer = domain.consumer("r3")
    edge, transit = (domain.router(name).forwarder.strategy for name in ("r3", "r1"))
    assert domain.fetch(consumer, segment(9))
    assert edge.take_demand().names == transit.take_demand().names == []
    install(domain, {"r3": [A]})
    domain.run(1)
    for index in (0, 0, 9):
        assert domain.fetch(consumer, segment(index))
    assert [row[:2] for row in edge.take_demand().names] == [(segment(0), 2), (segment(9), 1)]
    assert edge.take_demand().names == transit.take_demand().names == []
