"""The rules of strategy `coop`, one at a time, in a line of three routers."""

import pytest
from support.network import Domain, line, segment

BY_NUMBER = {f"r{i}": i for i in range(3)}


def chain(capacity=2, **parameters):
    """origin - r0 - r1 - r2, with the viewer at r0."""
    settings = {"strategy": "coop", "k": 3, "parameters": parameters}
    domain = Domain(line(3), capacity=capacity, labels=BY_NUMBER, **settings).start_all()
    domain.origin, domain.viewer = domain.producer("r0"), domain.consumer("r0")
    return domain.settle()


def table(domain, router, name):
    return domain.statuses()[router]["tables"][name]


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
