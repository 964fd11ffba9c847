"""The rules of strategy `coop`, one at a time, in a line of three routers."""

import pytest
from support.network import Domain, line, segment

from ndnlite.errors import InputError
from ndnlite.protocol import names
from ndnlite.protocol.packets import make_interest

BY_NUMBER = {f"r{i}": i for i in range(3)}


def chain(capacity=2, **parameters):
    """origin - r0 - r1 - r2, with the viewer at r0."""
    settings = {"strategy": "coop", "k": 3, "parameters": parameters}
    domain = Domain(line(3), capacity=capacity, labels=BY_NUMBER, **settings).start_all()
    domain.origin, domain.viewer = domain.producer("r0"), domain.consumer("r0")
    return domain.settle()


def table(domain, router, name):
    return domain.statuses()[router]["tables"][name]


def sent(domain, router, kind):
    return sum(face["sent"][kind] for face in domain.statuses()[router]["faces"] if "sent" in face)


def test_a_p_interest_removes_the_ccs_entry_until_the_owner_has_the_segment_again():
    domain = chain()
    for index in (2, 5, 8):
        assert domain.fetch(domain.viewer, segment(index))
    assert domain.stored("r2") == [5, 8] and table(domain, "r0", "ccs") == 3
    domain.origin.asked.clear()
    domain.viewer.ask(segment(2))
    assert domain.run_while(lambda: not domain.origin.asked, 1, 0.001)
    assert table(domain, "r0", "ccs") == 2
    domain.run(0.5)
    assert domain.stored("r2") == [2, 8] and table(domain, "r0", "ccs") == 3
    # It is not sent back to the owner, and its Data needs no new offer.
    assert (sent(domain, "r0", "redirect"), sent(domain, "r0", "c_interest")) == (1, 3)


@pytest.mark.parametrize(
    ("parameters", "reserved"),
    [({}, 9), ({"share": 0.3}, 3), ({"share": 0}, 0), ({"share": 1}, 10)],
)
def test_share_is_the_room_that_other_names_cannot_take(parameters, reserved):
    domain = chain(10, streams=["/video/v0"], **parameters)
    own, others = [segment(3 * i) for i in range(12)], [segment(100 + i, 1) for i in range(12)]
    assert all(domain.fetch(domain.viewer, name) for name in own + others)
    stored = domain.stored("r0")
    assert len(stored) == 10 and sum(index < 100 for index in stored) == reserved


@pytest.mark.parametrize(
    "parameters", [{"share": 1.1}, {"share": -0.1}, {"ccs_capacity": -1}, {"streams": [1]}]
)
def test_bad_parameters_are_refused(parameters):
    with pytest.raises(InputError, match=next(iter(parameters))):
        chain(**parameters)


@pytest.mark.parametrize(("parameters", "entries"), [({}, 4), ({"ccs_capacity": 7}, 7)])
def test_by_default_the_ccs_is_as_large_as_the_other_owners_stores(parameters, entries):
    domain = chain(**parameters)
    assert all(domain.fetch(domain.viewer, segment(i)) for i in range(15))
    assert table(domain, "r0", "ccs") == entries


def test_an_entry_goes_when_its_owner_cannot_be_reached():
    domain = chain()
    assert domain.fetch(domain.viewer, segment(2)) and table(domain, "r0", "ccs") == 1
    del domain.router("r0").forwarder.fib.routers["r2"]
    assert domain.fetch(domain.viewer, segment(2)) and table(domain, "r0", "ccs") == 0


def test_an_owner_that_has_the_segment_does_not_pull_it_and_the_hold_lets_go():
    domain = chain(ccs_capacity=1)
    assert all(domain.fetch(domain.viewer, segment(i)) for i in (2, 5))
    pulls = sent(domain, "r2", "redirect")
    assert domain.fetch(domain.viewer, segment(2)) and sent(domain, "r0", "c_interest") == 3
    assert sent(domain, "r2", "redirect") == pulls == 2 and table(domain, "r0", "held") == 0


def test_when_cooperation_starts_a_router_keeps_its_own_segments_and_other_names():
    parameters = {"streams": ["/video/v0"]}
    domain = Domain(line(3), strategy="coop", k=3, labels=BY_NUMBER, parameters=parameters)
    domain.start("r0")
    domain.start("r1")
    domain.producer("r0")
    viewer = domain.consumer("r1")
    domain.run(2)
    others = [segment(20, 1), names.from_uri("/video/v0/index")]
    assert all(domain.fetch(viewer, name) for name in [*map(segment, range(5)), *others])
    domain.start("r2")
    assert domain.settle().stored("r1") == [-1, 1, 4, 20]


def test_an_owner_gives_no_stale_segment_to_an_interest_that_must_be_fresh():
    domain = chain()
    assert domain.fetch(domain.viewer, segment(0)) and domain.stored("r0") == [0]
    fresh = make_interest(segment(0), 1, must_be_fresh=True)
    domain.engine.deliver(domain.viewer.face, fresh, None)
    domain.run(0.5)
    assert domain.origin.asked == [segment(0)] * 2


def test_an_owner_pulls_a_segment_once_however_many_offer_it():
    owner = chain().router("r2")
    offer = names.generic("content_available") + names.generic("r0") + segment(2)
    for _ in range(2):
        assert owner.forwarder.strategy.on_message(offer) is not None
        pulls = len(owner.view.fetches)
        owner.on_timer(owner.view.now)
    assert pulls == 0 and owner.view.is_pending(segment(2))
