"""Where `tiered` keeps copies, and which way its Data takes, on cases small enough to follow."""

from random import Random

import pytest
from support import network
from support.network import Domain, line, segment, signed
from support.scenarios import scenario, summaries

from ndnlite.forwarder.prices import Prices
from ndnlite.lab.inputs.maps.topology import Link
from ndnlite.node.config import CacheConfig
from ndnlite.protocol import names
from ndnlite.protocol.header import Header
from ndnlite.protocol.packets import make_data, make_interest

PAGES = [names.from_uri(f"/video/page{number}") for number in range(4000)]


def priced(link):
    return Prices(origin_per_gb=1, link_per_gb=link)


class Fork(Domain):
    """The origin is at `o`, the viewer at `e`, and the owner `w` lies off the way between them.

    o - m - e
        |
        x - w
    """

    def __init__(self, prices=None, price_to_w=None, **capacities):
        links = [Link("o", "m", 1), Link("m", "e", 1), Link("m", "x", 1)]
        links.append(Link("x", "w", 1, price_per_gb=price_to_w))
        quiet = {"hello_interval_s": 0}
        super().__init__(links, strategy="tiered", k=5, prices=prices, routing=quiet)
        for router, config in self.configs.items():
            config.cache = CacheConfig(capacity=capacities.get(router, 0))
        self.start_all()
        self.origin, self.viewer = self.producer("o"), self.consumer("e")
        self.settle()
        owner = self.router("e").forwarder.strategy._owner
        self.owned = [name for name in PAGES if owner(name) == "w"]

    def play(self, asked, fresh=False):
        for name in asked:
            self.viewer.received.pop(name, None)
            interest = make_interest(name, self.rng.getrandbits(32), must_be_fresh=fresh)
            self.engine.deliver(self.viewer.face, interest, None)
            self.run(0.1)
            assert name in self.viewer.received

    def holders(self, name):
        return "".join(router for router in self.routers if name in self.router(router).view.store)

    def at_owner(self):
        """The Interests and the Data packets that have come to it."""
        face = self.faces["w", "x"]
        return face.interests_in, face.data_in


@pytest.fixture
def large(monkeypatch):
    monkeypatch.setattr(network, "signed", lambda name: make_data(name, bytes(4000)))


@pytest.mark.parametrize("prices", [None, priced(0.1)])
def test_data_that_the_owner_would_refuse_does_not_travel_through_it(prices, large):
    domain = Fork(prices, w=3)
    domain.play(PAGES[:3] * 20)
    (asked, came), new = domain.at_owner(), PAGES[100:130]
    domain.play(name for once in new for name in [once, *PAGES[:3]])
    assert domain.at_owner() == (asked + 120, came)
    assert domain.origin.asked[-30:] == new and domain.holders(PAGES[0]) == "w"


@pytest.mark.parametrize(("link", "holder"), [(0.001, "w"), (0.3, "m")])
def test_a_router_on_the_way_copies_a_hot_name_only_where_links_are_dear(link, holder, large):
    domain, rng = Fork(priced(link), w=40, m=4), Random(1)
    hot = domain.owned[0]
    domain.play(hot if turn % 8 == 0 else rng.choice(PAGES[:60]) for turn in range(700))
    assert domain.holders(hot)[0] == holder


def test_the_hottest_name_moves_to_the_edge(large):
    domain, rng = Fork(priced(0.2), w=20, m=2, e=2), Random(1)
    hot = domain.owned[0]
    domain.play(hot if turn % 3 == 0 else rng.choice(PAGES[:200]) for turn in range(600))
    assert "e" in domain.holders(hot)
    assert domain.statuses()["e"]["tables"]["edge_tier"] >= 1


@pytest.mark.parametrize(("own_price", "origin_requests"), [(None, 1), (2, 20)])
def test_an_owner_behind_a_link_that_costs_more_than_the_origin_is_not_used(
    own_price, origin_requests, large
):
    domain = Fork(priced(0.01), own_price, w=10)
    domain.play(PAGES[:1] * 20)
    assert len(domain.origin.asked) == origin_requests


def test_an_owner_whose_refusals_cost_more_than_its_hits_save_is_seldom_asked():
    domain = Fork(priced(0.3), w=2)
    domain.play(PAGES[:100])
    before, _ = domain.at_owner()
    domain.play(PAGES[100:260])
    assert 0 < domain.at_owner()[0] - before < 20


@pytest.mark.parametrize(
    ("prices", "capacity", "winner"),
    [(None, "4200B", "small"), (priced(0.01), "4200B", "large"), (priced(0.01), 1, "large")],
)
def test_a_copy_is_priced_by_its_size(prices, capacity, winner, monkeypatch):
    """Requests favour the small object, and bytes the large. Only one fits."""
    sizes = {PAGES[0]: 4000, PAGES[1]: 400}
    monkeypatch.setattr(network, "signed", lambda name: make_data(name, bytes(sizes[name])))
    domain, rng = Fork(prices, w=capacity), Random(1)
    domain.play(rng.choices(PAGES[:2], [1, 2] if capacity == 1 else [3, 1], k=300))
    assert domain.holders(PAGES[0] if winner == "large" else PAGES[1]) == "w"


def test_an_object_that_expires_before_its_next_request_gives_way(monkeypatch):
    brief, lasting = PAGES[:2]

    def dated(name):
        return make_data(name, b"", freshness_ms=20 if name == brief else 3_600_000)

    monkeypatch.setattr(network, "signed", dated)
    domain = Fork(w=1)
    domain.play([brief, brief, brief, lasting] * 30, fresh=True)
    assert domain.origin.asked.count(lasting) <= 5


def test_what_may_not_be_stored_goes_straight_to_the_origin_until_it_may():
    domain = Fork(w=10)
    domain.origin.header = Header(b"", None, (), True)
    domain.play([segment(0)])
    before = domain.at_owner()
    domain.play(segment(index % 5) for index in range(20))
    assert domain.at_owner() == before and len(domain.origin.asked) == 21
    domain.origin.header = None
    domain.play([segment(0)] * 30)
    assert domain.holders(segment(0)) == "w"


@pytest.mark.parametrize("kind", ["pages", "segments"])
def test_a_scan_leaves_the_popular_names_alone(kind):
    domain = Domain(line(3), capacity=200, strategy="tiered", k=3).start_all()
    origin, viewer = domain.producer("r0"), domain.consumer("r2")
    domain.settle()
    every = PAGES if kind == "pages" else [segment(index) for index in range(3400)]
    for name in every[:400] * (15 if kind == "pages" else 5) + every[400:3400] + every[:400]:
        viewer.ask(name)
        domain.run(0.03)
    assert len(viewer.received) == 3400 and len(origin.asked) <= 3400 + 20


@pytest.mark.parametrize("strategy", ["tiered", "hash"])
def test_a_name_has_one_owner_with_or_without_its_digest(strategy):
    k = 4 if strategy == "tiered" else 0
    star = [Link("hub", f"r{number}", 1) for number in range(3)]
    domain = Domain(star, capacity=50, strategy=strategy, k=k)
    domain.configs["hub"].cache = CacheConfig(capacity=0)
    origin, first = domain.start_all().producer("hub"), domain.consumer("r0")
    second = domain.settle().consumer("r1")
    for name in PAGES[:12]:
        assert domain.fetch(first, name)
        second.ask(signed(name).full_name())
        domain.run(0.1)
    assert len(second.received) == len(origin.asked) == 12


def test_the_older_rule_says_that_it_ignores_prices():
    domain = Domain(line(2), strategy="tiered", k=2, parameters={"edge_share": 0}, prices=priced(1))
    assert "ignores the prices" in domain.start("r0").view.warnings()[0]


@pytest.mark.parametrize("link", [0.02, 0.2])
def test_its_bill_is_below_those_of_the_usual_designs(link):
    usual = [{"name": name, "strategy": name, "policy": "arc"} for name in ("lcd", "hash")]
    workload = {"kind": "zipf", "objects": 600, "alpha": 0.9, "size": "50kB", "size_sigma": 0.5}
    built = scenario(
        workload=workload | {"warmup_requests": 1000, "requests": 1000},
        cache={"capacity": "400kB"},
        prices={"origin_per_gb": 1, "link_per_gb": link},
        variant=[{"name": "tiered", "strategy": "tiered", "k": 12}, *usual],
    )
    ours, *theirs = (own["cost"]["total"] for own in summaries(built).values())
    assert ours < 0.95 * min(theirs)
