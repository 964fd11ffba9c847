import pytest
from support.network import Domain, line, segment

from ndnlite.coop.tables import HOLD_PACKETS, HOLD_S, Ccs, Hold
from ndnlite.lab.inputs.maps.topology import Link
from ndnlite.protocol import names
from ndnlite.protocol.link import LinkService
from ndnlite.protocol.packets import make_data

BY_NUMBER = {f"r{i}": i for i in range(3)}


def sent(domain, kind):
    faces = [face for status in domain.statuses().values() for face in status["faces"]]
    return sum(face["sent"][kind] for face in faces if "sent" in face)


def two_viewers(**settings):
    """Figure 5.1: the server is behind r0, the first viewer at r2 and the second at r1."""
    links = [Link("r0", "r1", 1), Link("r0", "r2", 1), Link("r1", "r2", 1)]
    domain = Domain(links, capacity=10, **settings).start_all()
    origin = domain.producer("r0")
    first, second = domain.consumer("r2"), domain.consumer("r1")
    domain.settle()
    assert all(domain.fetch(first, segment(i)) for i in range(21))
    stores = [domain.stored(router) for router in BY_NUMBER]
    origin.asked.clear()
    assert all(domain.fetch(second, segment(i)) for i in range(21))
    return stores, origin.asked


def test_figure_5_1_with_cooperation():
    stores, asked = two_viewers(strategy="coop", k=3, labels=BY_NUMBER)
    assert stores == [list(range(label, 21, 3)) for label in range(3)]
    assert asked == []


def test_figure_5_1_with_labels_found_over_the_wire():
    assert two_viewers(strategy="coop", k=3)[1] == []


def test_figure_5_1_without_cooperation():
    stores, asked = two_viewers(strategy="lce")
    assert stores == [list(range(11, 21)), [], list(range(11, 21))]
    assert len(asked) == 21


@pytest.fixture
def chain():
    """origin - r0 - r1 - r2, with the viewer at r0: an owner's way out leads back through it."""
    domain = Domain(line(3), capacity=2, strategy="coop", k=3, labels=BY_NUMBER).start_all()
    domain.origin, domain.viewer = domain.producer("r0"), domain.consumer("r0")
    return domain.settle()


def test_an_owner_two_hops_away_is_offered_a_segment_and_then_serves_it(chain):
    assert chain.fetch(chain.viewer, segment(2)) and chain.fetch(chain.viewer, segment(2))
    assert [chain.stored(router) for router in BY_NUMBER] == [[], [], [2]]
    assert chain.origin.asked == [segment(2)]
    assert sent(chain, "c_interest") == sent(chain, "c_ack") == 2


def test_after_an_eviction_the_p_interest_passes_the_router_that_redirected(chain):
    for index in (2, 5, 8, 2):
        assert chain.fetch(chain.viewer, segment(index))
    assert chain.origin.asked[-1] == segment(2)  # The producer sees the plain name.
    assert sent(chain, "p_interest") == 2 and chain.stored("r2") == [2, 8]


def test_control_interests_have_the_names_of_the_thesis(chain):
    frames = chain.tap("r0", "r1"), chain.tap("r1", "r0")
    for index in (2, 5, 8, 2):
        chain.fetch(chain.viewer, segment(index))
    seen = {names.to_uri(LinkService().decode(frame, 0.0)[0].name) for frame in sum(frames, [])}
    assert "/ndnlite.isp/r2/content_available/r0/video/v0/seg=2" in seen
    assert "/ndnlite.isp/r2/CCS_inconsistent/video/v0/seg=2" in seen


def test_the_hold_is_no_extra_cache(chain):
    chain.set_loss("r0", "r1", 1.0)
    assert chain.fetch(chain.viewer, segment(2)) and chain.fetch(chain.viewer, segment(2))
    assert chain.origin.asked == [segment(2)] * 2


def test_the_hold_and_the_ccs_are_bounded():
    hold, ccs = Hold(), Ccs(3)
    packets = [make_data(segment(i), b"") for i in range(HOLD_PACKETS + 1)]
    assert [hold.add(packet, 0.0) for packet in packets] == [True] * HOLD_PACKETS + [False]
    assert hold.take(segment(0), HOLD_S) is None
    assert hold.add(packets[-1], HOLD_S) and len(hold) == 1
    for i in range(9):
        ccs.add(segment(i), "r1")
    assert len(ccs) == 3 and ccs.points_to(segment(8), "r1")


def test_other_names_get_plain_caching_and_cannot_take_the_reserved_share():
    parameters = {"streams": ["/video/v0"], "share": 0.5}
    domain = Domain(line(2), capacity=4, strategy="coop", k=2, parameters=parameters).start_all()
    domain.producer("r0")
    viewer = domain.consumer("r1")
    domain.settle()
    plain = [segment(10, 1), segment(11, 1), segment(12, 1), names.from_uri("/video/v0/index")]
    for name in [*map(segment, range(4)), *plain]:
        assert domain.fetch(viewer, name)
    for router, label in domain.labels().items():
        assert domain.stored(router) == [-1, label, label + 2, 12]


def test_until_its_crt_is_ready_a_router_caches_plainly():
    domain = Domain(line(3), strategy="coop", k=3)
    domain.start("r0")
    domain.start("r1")
    domain.producer("r0")
    viewer = domain.consumer("r1")
    domain.run(2)
    assert all(domain.fetch(viewer, segment(i)) for i in range(3))
    assert domain.stored("r1") == [0, 1, 2]
    domain.start("r2")
    domain.settle()
    assert domain.stored("r1") == [domain.labels()["r1"]]
