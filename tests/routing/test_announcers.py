"""Every router that announces a prefix can be reached, under every kind of strategy."""

from random import Random

import pytest
from support.network import VIDEO, Domain, Producer, line, random_links, segment, signed

from ndnlite.forwarder import face as faces
from ndnlite.forwarder.tables.fib import CAPTURE, STATIC
from ndnlite.protocol.names import from_uri
from ndnlite.protocol.packets import NACK_NO_ROUTE, Data, Interest, Nack, make_interest

STRATEGIES = ["lce", "coop", "tiered", "hash", "probcache", "lcd"]
CHAT = from_uri("/chat")


class App(Producer):
    """Registers a prefix, asks, and either "answers", "refuses" or stays "silent"."""

    def __init__(self, domain, router, prefix=VIDEO, manner="answers"):
        super().__init__(domain.engine)
        self.manner, self.rng = manner, Random(domain.rng.random())
        self.received, self.nacks = [], []
        self.face = domain.attach(router, self, 0, [prefix] if prefix is not None else [], 0)

    def ask(self, name, **fields):
        self.engine.deliver(
            self.face, make_interest(name, self.rng.getrandbits(32), **fields), None
        )

    def on_packet(self, face, packet, now):
        if not isinstance(packet, Interest):
            (self.received if isinstance(packet, Data) else self.nacks).append(packet.name)
            return
        self.asked.append(packet.name)
        if self.manner != "silent":
            refuses = self.manner == "refuses"
            answer = Nack(packet, NACK_NO_ROUTE) if refuses else signed(packet.name)
            self.engine.schedule(now, face, answer, None)


def build(strategy, links, **settings):
    k = 3 if strategy in ("coop", "tiered") else 0
    return Domain(links, strategy=strategy, k=k, **settings).start_all().settle()


def sent(domain, kind):
    return sum(face.sent[kind] for face in domain.faces.values())


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("strategy", STRATEGIES[:4])
@pytest.mark.parametrize("everywhere", [False, True])
def test_multicast_reaches_every_member_once_and_is_not_steered(strategy, seed, everywhere):
    rng = Random(seed)
    forwarding = "multicast" if everywhere else "best-route"
    domain = build(strategy, random_links(rng, 8, (0, 1, 1, 2)), forwarding=forwarding)
    homes = rng.sample(domain.routers, rng.randint(2, 5))
    members = [App(domain, router, CHAT, "silent") for router in [*homes, homes[0]]]
    for router in [] if everywhere else homes:
        domain.router(router).set_forwarding(CHAT, "multicast", 0.0)
    domain.run(1)
    domain.disorder(0.0)
    said = [from_uri(f"/chat/seg={number}") for number in range(len(members))]
    for member, name in zip(members, said, strict=True):
        member.ask(name)
    domain.run(6)
    for member, own in zip(members, said, strict=True):
        assert sorted(member.asked) == [name for name in said if name != own]
        assert member.nacks == []
    assert sent(domain, faces.REDIRECT) == 0


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_one_answer_reaches_every_member_that_asked_the_same(strategy):
    domain = build(strategy, line(5))
    members = [App(domain, router, CHAT, "silent") for router in ("r0", "r2", "r4")]
    for router in ("r0", "r2", "r4"):
        domain.router(router).set_forwarding(CHAT, "multicast", 0.0)
    domain.run(1)
    name = from_uri("/chat/state")
    for member in members:
        member.ask(name)
    domain.run(0.5)
    domain.engine.deliver(members[0].face, signed(name), None)
    domain.run(0.5)
    assert [member.received for member in members[1:]] == [[name], [name]]


def test_a_groups_interest_reaches_a_member_that_joins_on_another_router():
    domain = build("lce", line(3))
    domain.router("r0").set_forwarding(CHAT, "multicast", 0.0)
    App(domain, "r0", CHAT).ask(CHAT)
    domain.run(1)
    late = App(domain, "r2", CHAT)
    domain.run(1)
    assert late.asked == [CHAT]


def test_a_stranger_to_a_group_is_not_steered():
    domain = build("hash", line(4))
    member, stranger = App(domain, "r0", CHAT), App(domain, "r3", None)
    domain.run(1)
    for number in range(8):
        stranger.ask(from_uri(f"/chat/{number}"), parameters=b"state")
    domain.router("r3").set_forwarding(CHAT, "multicast", 0.0)
    for number in range(8):
        stranger.ask(from_uri(f"/chat/{number}"))
    domain.run(1)
    assert len(member.asked) == 16 and sent(domain, faces.REDIRECT) == 0


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize("home", ["r0", "r1", "r2"])
def test_nacks_move_on_through_all_announcers(strategy, home):
    domain = build(strategy, line(6))
    near, middle, far = (App(domain, r, manner="refuses") for r in ("r1", "r4", "r5"))
    viewer = App(domain, home, None)
    domain.run(1)
    viewer.ask(segment(0))
    domain.run(0.5)
    assert viewer.nacks == [segment(0)] and near.asked and middle.asked and far.asked
    for app, index in ((far, 1), (middle, 2), (near, 3)):
        app.manner = "answers"
        viewer.ask(segment(index))
        domain.run(0.5)
        app.manner = "refuses"
    assert viewer.received == [segment(1), segment(2), segment(3)]
    assert all(node.router.forwarder.pit.size == 0 for node in domain.nodes.values())


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize("lifetime_ms", [200, 4000])
def test_a_hung_producer_is_passed_over_at_the_cost_of_one_retransmission(strategy, lifetime_ms):
    domain = build(strategy, line(6))
    App(domain, "r1", manner="silent")
    App(domain, "r5")
    viewer = App(domain, "r2", None)
    domain.run(1)
    asked = 0
    for index in range(20):
        while segment(index) not in viewer.received:
            viewer.ask(segment(index), lifetime_ms=lifetime_ms)
            asked += 1
            assert asked <= 21
            domain.run(0.25)


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_a_local_producer_is_asked_first_and_hides_no_other(strategy):
    domain = build(strategy, line(4))
    local, remote, viewer = App(domain, "r0"), App(domain, "r3"), App(domain, "r0", None)
    domain.run(1)
    wanted = [segment(index, video) for index in range(4) for video in range(4)]
    for name in wanted:
        viewer.ask(name)
    domain.run(0.0001)
    assert viewer.received == local.asked == wanted
    local.manner = "silent"
    for _ in range(2):
        viewer.ask(segment(99))
        domain.run(0.2)
    assert viewer.received[-1:] == remote.asked == [segment(99)]


@pytest.mark.parametrize("cost, origin", [(1, 0), (0, STATIC)])
def test_a_far_server_behind_the_consumers_router_is_still_shielded_by_the_owners(cost, origin):
    domain = build("hash", line(4))
    server, viewer = App(domain, "r0", None), App(domain, "r0", None)
    domain.router("r0").add_route(VIDEO, server.face, domain.engine.now, cost, origin)
    domain.run(2)
    for index in [*range(8)] * 2:
        viewer.ask(segment(index))
        domain.run(0.1)
    assert len(viewer.received) == 16 and len(server.asked) == 8


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize("prefix", [VIDEO, from_uri("/video/v0"), b""])
def test_a_request_never_returns_to_the_application_that_sent_it(strategy, prefix):
    domain = build(strategy, line(4))
    asker, other = App(domain, "r0", prefix), App(domain, "r3", manner="refuses")
    domain.run(1)
    for index in range(6):
        asker.ask(segment(index))
    domain.run(1)
    assert asker.asked == [] and len(asker.nacks) == len(set(other.asked)) == 6


@pytest.mark.parametrize("home", ["r0", "r1", "r2", "r3", "r4"])
def test_a_longer_prefix_hides_no_other_routers_prefix_unless_it_captures(home):
    domain = build("lce", line(5))
    me = App(domain, "r2", from_uri("/site/me"), "refuses")
    site, default = App(domain, "r0", from_uri("/site"), "refuses"), App(domain, "r4", b"")
    viewer, name = App(domain, home, None), from_uri("/site/me/x")
    domain.run(1)
    viewer.ask(name)
    domain.run(1)
    assert me.asked == site.asked == default.asked == viewer.received == [name]
    domain.router("r2").add_route(from_uri("/site/me"), me.face, domain.engine.now, flags=CAPTURE)
    viewer.ask(from_uri("/site/me/y"))
    domain.run(1)
    assert len(viewer.nacks) == 1 and site.asked == [name]


def test_an_unannounced_default_route_is_inherited_by_a_learned_prefix():
    domain = build("lce", line(2))
    remote, gateway = App(domain, "r1", manner="refuses"), App(domain, "r0", None)
    viewer = App(domain, "r0", None)
    domain.router("r0").add_route(b"", gateway.face, domain.engine.now, announce=False)
    domain.run(1)
    viewer.ask(segment(0))
    domain.run(1)
    assert remote.asked == viewer.received == [segment(0)]


def test_a_dead_announcers_prefix_gives_way_to_a_shorter_one():
    domain = build("lce", line(3))
    App(domain, "r2", from_uri("/video/v0"))
    general, viewer = App(domain, "r0"), App(domain, "r1", None)
    domain.run(1)
    domain.kill("r2")
    domain.run(5)
    viewer.ask(segment(0))
    domain.run(1)
    assert general.asked == [segment(0)]


def test_a_longer_lifetime_is_sent_on_across_routers():
    domain = build("tiered", line(4))
    live = App(domain, "r3", manner="silent")
    hasty, patient = App(domain, "r0", None), App(domain, "r0", None)
    domain.run(1)
    hasty.ask(segment(0), lifetime_ms=1000)
    patient.ask(segment(0), lifetime_ms=10_000)
    domain.run(5)
    domain.engine.deliver(live.face, signed(segment(0)), None)
    domain.run(1)
    assert (hasty.received, patient.received) == ([], [segment(0)])


@pytest.mark.parametrize("seed", range(12))
def test_no_request_waits_on_itself_while_announcers_pass_it_round(seed):
    rng = Random(seed)
    forwarding = rng.choice(["best-route", "best-route", "multicast"])
    domain = build(STRATEGIES[seed % 4], random_links(rng, 7), forwarding=forwarding)
    apps = [App(domain, router, manner="refuses") for router in rng.sample(domain.routers, 4)]
    apps[0].manner = "answers" if seed % 3 else "refuses"
    domain.run(1)
    domain.disorder(0.0)
    viewers = []
    for _ in range(80):
        viewers.append(App(domain, rng.choice(domain.routers), None))
        viewers[-1].ask(segment(rng.randrange(10)))
        domain.run(rng.choice([0, 0.001, 0.004]))
    domain.run(2)
    assert all(viewer.received if seed % 3 else viewer.nacks for viewer in viewers)
    domain.run(3)  # A Nack for an overtaken copy leaves a relay's entry to expire.
    assert all(node.router.forwarder.pit.size == 0 for node in domain.nodes.values())
