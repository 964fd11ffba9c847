"""Route flags, and forwarding by prefix, on one router."""

import pytest
from support.bench import Bench, data, interest

from ndnlite.errors import JobError
from ndnlite.forwarder.face import Face
from ndnlite.forwarder.forwarding.upstreams import MAX_CHOICES
from ndnlite.forwarder.request import OWN_FACE
from ndnlite.forwarder.tables.fib import CAPTURE, CHILD_INHERIT, route_flags
from ndnlite.protocol.names import from_uri
from ndnlite.protocol.packets import NACK_NO_ROUTE, Nack


@pytest.fixture
def r():
    return Bench()


def register(r, uri, flags=CHILD_INHERIT, cost=0, face=None):
    face = face or r.face()
    r.router.add_route(from_uri(uri), face, r.now, cost, flags=flags)
    return face


def tried(r, uri):
    """The faces that are asked in turn when each refuses."""
    asked, found = interest(uri), []
    (face,) = r.faces_after(r.a, asked)
    while face is not r.a:
        found.append(face)
        (face,) = r.faces_after(face, Nack(asked, NACK_NO_ROUTE))
    return found


def test_a_longer_prefix_hides_neither_its_parent_nor_the_default_route(r):
    site, me = register(r, "/site"), register(r, "/site/me")
    assert tried(r, "/site/me/x") == [me, site, r.up]
    assert r.faces_after(me, interest("/site/me/y")) == [site]


def test_a_route_without_child_inherit_serves_its_own_prefix_only(r):
    site, me = register(r, "/site", 0), register(r, "/site/me")
    assert tried(r, "/site/me/x") == [me, r.up]
    assert tried(r, "/site/you") == [site, r.up]


def test_capture_hides_shorter_prefixes_from_all_below(r):
    site, me = register(r, "/site", CAPTURE | CHILD_INHERIT), register(r, "/site/me")
    assert tried(r, "/site/x") == [site]
    assert tried(r, "/site/me/x") == [me, site]
    register(r, "/site", CHILD_INHERIT, face=site)
    assert tried(r, "/site/me/x") == [me, site, r.up]


def test_inherited_routes_are_ranked_by_cost_except_below_an_operators_route(r):
    dear = register(r, "/site", cost=10)
    assert tried(r, "/site/x") == [r.up, dear]
    register(r, "/site", route_flags(True, False), 10, dear)
    assert tried(r, "/site/x") == [dear, r.up]
    register(r, "/site", route_flags(True, True), 10, dear)
    assert tried(r, "/site/x") == [dear]


def test_a_face_has_the_cost_of_its_longest_prefix(r):
    other = register(r, "/site", cost=5)
    register(r, "/site", cost=10, face=r.up)
    assert tried(r, "/site/x") == [other, r.up]


def test_the_routers_own_services_inherit_nothing(r):
    service = Face(OWN_FACE, True, False)
    r.router.add_face(service)
    register(r, "/")
    register(r, "/localhost/nfd", face=service)
    assert tried(r, "/localhost/nfd/status") == [service]


def test_the_longest_prefix_chooses_the_forwarding():
    r = Bench(forward=[{"prefix": "/chat", "forwarding": "multicast"}])
    member = register(r, "/chat")
    r.router.set_forwarding(from_uri("/chat/files"), "best-route", r.now)
    assert r.faces_after(r.a, interest("/chat/1")) == [member, r.up]
    assert r.faces_after(r.a, interest("/chat/files/1")) == [member]
    assert r.router.unset_forwarding(from_uri("/chat/files"), r.now)
    assert not r.router.unset_forwarding(from_uri("/chat/files"), r.now)
    assert r.faces_after(r.a, interest("/chat/files/2")) == [member, r.up]
    assert r.router.forwarding_choices() == {b"": "best-route", from_uri("/chat"): "multicast"}


def test_choices_that_cannot_be_made_are_refused(r):
    with pytest.raises(JobError, match="best-route, multicast, flood, ccnd, not 'asf'"):
        r.router.set_forwarding(b"", "asf", r.now)
    with pytest.raises(JobError, match="must have"):
        r.router.unset_forwarding(b"", r.now)
    for number in range(MAX_CHOICES):
        r.router.set_forwarding(from_uri(f"/{number}"), "multicast", r.now)
    r.router.set_forwarding(from_uri("/0"), "best-route", r.now)
    with pytest.raises(JobError, match=str(MAX_CHOICES)):
        r.router.set_forwarding(from_uri("/more"), "multicast", r.now)


@pytest.fixture
def group(r):
    r.router.remove_face(r.up, r.now)
    r.router.set_forwarding(from_uri("/chat"), "multicast", r.now)
    register(r, "/chat", face=r.a)
    return r


def test_members_that_ask_the_same_name_hear_each_other(group):
    r = group
    register(r, "/chat", face=r.b)
    third = register(r, "/chat")
    assert r.faces_after(r.a, interest("/chat/1")) == [third, r.b]
    assert r.faces_after(r.b, interest("/chat/1")) == [r.a]
    assert r.faces_after(r.a, data("/chat/1")) == [r.b]


def test_a_member_is_not_kept_waiting_for_its_own_answer(group):
    r, first = group, interest("/chat/1")
    register(r, "/chat", face=r.b)
    r.send(r.a, first)
    r.send(r.b, interest("/chat/1"))
    assert r.faces_after(r.b, Nack(first, NACK_NO_ROUTE)) == [r.a]
    assert r.faces_after(r.a, data("/chat/1")) == [r.b]


def test_a_groups_interest_waits_for_a_member_to_come(group):
    r, asked = group, interest("/chat/1")
    assert r.send(r.a, asked) == [] and r.wait(1) == []
    for _ in range(2):
        late = register(r, "/chat")
        assert [(face, sent.nonce) for face, sent in r.wait(0.1)] == [(late, asked.nonce)]
    assert r.faces_after(late, data("/chat/1")) == [r.a]
