"""How prefixes are dealt out to pages, and which announcers a router addresses by name."""

from random import Random

import pytest

from ndnlite.errors import JobError
from ndnlite.forwarder.face import Face
from ndnlite.forwarder.forwarding.next_hops import EACH
from ndnlite.forwarder.tables.fib import Fib
from ndnlite.routing import announcements
from ndnlite.routing.announcements import PAGE_BYTES, Announcements
from ndnlite.routing.database import Advert
from ndnlite.routing.domain import Domain
from ndnlite.routing.link_state import LinkState
from ndnlite.routing.routes import Routes

WHOLE_PAGE = PAGE_BYTES - 3


def test_pages_fill_to_the_byte_and_then_a_prefix_is_refused(monkeypatch):
    monkeypatch.setattr(announcements, "MAX_PAGES", 10)  # Eight of them are spare.
    own, prefixes = Announcements(), [letter * WHOLE_PAGE for letter in (b"a", b"b", b"c")]
    with pytest.raises(JobError, match=f"over {WHOLE_PAGE} bytes"):
        own.add(bytes(WHOLE_PAGE + 1))
    for prefix in prefixes:
        own.add(prefix)
    with pytest.raises(JobError, match="MB of prefixes"):
        own.add(b"d")
    assert own.for_advert(PAGE_BYTES) == prefixes[:1] and b"d" not in own
    assert own.changed_pages() == [(1, prefixes[1:2]), (2, prefixes[2:])]
    own.remove(prefixes[1])
    own.add(b"d")
    assert own.changed_pages() == [(1, [b"d"])]
    assert own.for_advert(10) == [] and own.changed_pages() == [(3, prefixes[:1])]


@pytest.mark.parametrize(("old", "named"), [("", ["b", "c"]), ("b", []), ("c", ["b"])])
def test_no_announcer_is_addressed_by_name_through_a_router_of_release_0_1(old, named):
    state, face, prefix = LinkState("a", 0, 0, Random(1)), Face("b", False, True), b"\x08\x01p"
    state.add_neighbour(face, 1000)
    state.neighbours[face.id].assume_up("b", 1)
    links = {"a": {"b": 1000}, "b": {"a": 1000, "c": 1000}, "c": {"b": 1000}}
    for name, row in links.items():
        capacity = None if name == old else 10
        prefixes = [] if name == "a" else [prefix]
        state.database.adverts[name] = Advert(name, 1, row, True, prefixes, 0, -1, b"", capacity)
    fib = Fib()
    Routes(fib).update(state, Domain(state.database))
    routes = fib.next_hops(prefix, EACH).routes
    assert routes and [route.leg.router for route in routes if route.leg] == named
