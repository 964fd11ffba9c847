"""One router's link-state protocol between two neighbours, whose packets are written by hand."""

from random import Random

import pytest

from ndnlite.forwarder.face import Face
from ndnlite.protocol import control, names
from ndnlite.protocol.packets import Interest, make_data, make_interest
from ndnlite.protocol.tlv import DecodeError
from ndnlite.routing import link_state
from ndnlite.routing.database import Advert, Page
from ndnlite.routing.link_state import HELLO, PAGES, UPDATE, LinkState
from ndnlite.routing.neighbour import Hello

MANY_PREFIXES = [names.from_uri(f"/{'x' * 1000}/{i}") for i in range(8)]


def advert(router, sequence=1, links=None, prefixes=()):
    return Advert(router, sequence, links or {}, True, list(prefixes), 0, -1, b"", 10)


def page(router, sequence=1, number=1, prefixes=()):
    return Page(router, sequence, number, list(prefixes))


class Middle:
    """Router `me`, whose neighbours a and b are up and know all that it knows."""

    def __init__(self):
        self.state, self.now, self.faces = LinkState("me", 0, 0, Random(1)), 0.0, {}
        for number, name in enumerate("ab", 1):
            face = self.faces[name] = Face(name, False, True)
            face.id = number
            self.state.add_neighbour(face, 1000 * number)
        self.run()

    def hear(self, neighbour, *news):
        verb = PAGES if isinstance(news[0], Page) else UPDATE
        interest = make_interest(verb, 1, parameters=control.pack(list(news)))
        self.state.on_packet(self.faces[neighbour], interest, self.now)

    def run(self, seconds=1.0, deaf=""):
        """What each neighbour is told in this time. All but `deaf` answer at once."""
        told, end = {"a": [], "b": []}, self.now + seconds
        while self.state.deadline() <= end:
            self.now = max(self.now, self.state.deadline())
            self.state.on_timer(self.now)
            sent, self.state.outbox = self.state.outbox, []
            for face, packet in [each for each in sent if isinstance(each[1], Interest)]:
                if not packet.name.startswith(HELLO):
                    kind = Page if packet.name.startswith(PAGES) else Advert
                    told[face.uri] += control.unpack(packet.parameters, list[kind])
                if face.uri != deaf:
                    answer = make_data(packet.name, control.pack(Hello(face.uri, 1, True)))
                    self.state.on_packet(face, answer, self.now)
        self.now = end
        return told


@pytest.fixture
def me():
    return Middle()


both_kinds = pytest.mark.parametrize("news", [advert, page])


@both_kinds
def test_news_goes_once_to_every_neighbour_but_its_source(me, news):
    digest, me.state.changed = me.state.database.digest(), False
    me.hear("a", news("x"))
    assert me.state.changed and not me.state.is_settled() and me.state.database.digest() != digest
    assert me.run() == {"a": [], "b": [news("x")]} and me.state.is_settled()
    me.hear("a", news("x"))
    assert me.run() == {"a": [], "b": []}


@both_kinds
def test_a_neighbour_that_has_just_said_the_same_is_not_told(me, news):
    me.hear("a", news("x"))
    me.hear("b", news("x"))
    assert me.run() == {"a": [], "b": []}


@both_kinds
def test_old_news_is_answered_with_the_newer(me, news):
    me.hear("a", news("x", 5))
    me.run()
    me.hear("b", news("x", 4))
    assert me.run() == {"a": [], "b": [news("x", 5)]}


@both_kinds
def test_of_two_with_one_number_the_same_wins_in_either_order(news):
    rivals, kept = [news("x", 1, prefixes=[names.from_uri(uri)]) for uri in ("/p", "/q")], []
    for order in (rivals, rivals[::-1]):
        me = Middle()
        me.hear("a", *order)
        kept.append(me.run()["b"])
    assert kept[0] == kept[1] and len(kept[0]) == 1


@both_kinds
def test_news_is_repeated_until_it_is_acknowledged(me, news):
    me.hear("a", news("x"))
    assert me.run(deaf="b")["b"][:3] == [news("x")] * 3
    me.state.on_packet(me.faces["b"], make_data(UPDATE + names.version(1), b""), me.now)
    assert me.run()["b"] == [news("x")] and me.state.is_settled()


@both_kinds
def test_what_an_earlier_run_of_this_router_said_is_outbid(me, news):
    me.hear("a", news("me", 70, prefixes=[names.from_uri("/gone")]))
    told = me.run()
    (new,) = [each for each in told["a"] if type(each) is type(news("me"))]
    assert (new.sequence, new.prefixes) == (71, []) and told["a"] == told["b"]


@both_kinds
def test_news_that_could_not_be_passed_on_is_refused(me, news):
    with pytest.raises(DecodeError, match="too large"):
        me.hear("a", news("x", prefixes=MANY_PREFIXES))
    me.hear("a", news("x", prefixes=MANY_PREFIXES[:7]), news("y"))
    me.hear("a", news("z", prefixes=MANY_PREFIXES[:7]))
    assert [each.router for each in me.run()["b"]] == ["x", "y", "z"]


def test_a_full_database_forgets_the_routers_out_of_reach_and_then_takes_no_more(me, monkeypatch):
    monkeypatch.setattr(link_state, "MAX_ROUTERS", 3)
    me.hear("a", advert("a", links={"me": 1}), advert("gone"), advert("b", links={"me": 1}))
    me.hear("a", advert("late"), advert("a", 2, {"me": 1}))
    known = {name: each.sequence for name, each in me.state.database.adverts.items()}
    assert known.keys() == {"me", "a", "b"} and known["a"] == 2


def test_so_do_its_pages(me, monkeypatch, caplog):
    monkeypatch.setattr(link_state, "MAX_PAGES_IN_ALL", 2)
    me.hear("a", advert("a", links={"me": 1}))
    me.hear("a", page("gone"), *(page("a", 1, number) for number in (1, 2, 3, 4)), page("a", 2))
    assert list(me.state.database.pages.values()) == [page("a", 2), page("a", 1, 2)]
    assert caplog.text.count("pages of prefixes") == 1


def test_a_change_of_its_own_is_advertised_and_a_repeat_is_not(me):
    for expected in (1, 0):
        me.state.set_cost(me.faces["a"], 7, me.now)
        assert [each.links for each in me.run()["b"]] == [{"a": 7, "b": 2000}] * expected
        me.state.set_store(5, True, me.now)
        assert [(each.capacity, each.counts_bytes) for each in me.run()["b"]] == [
            (5, True)
        ] * expected
    me.state.remove_neighbour(me.faces["a"], me.now)
    assert [(each.links, each.complete) for each in me.run()["b"]] == [({"b": 2000}, True)]


@pytest.mark.parametrize("name", [HELLO + names.generic("x" * 128), UPDATE[:-1] + b"!"])
def test_a_strange_message_is_refused(me, name):
    interest = make_interest(name, 1, parameters=control.pack(Hello("a", 1)))
    with pytest.raises(DecodeError):
        me.state.on_packet(me.faces["a"], interest, me.now)


def test_a_namesake_is_reported_at_its_fourth_advertisement_within_a_minute(me, caplog):
    reported = []
    for number, gap_s in enumerate([0, 0, 61, 1, 1, 1, 1], 1):
        me.run(gap_s)
        me.hear("a", advert("me", 100 * number))
        reported.append(caplog.text.count("another router is named"))
    assert reported == [0, 0, 0, 0, 0, 1, 1]
