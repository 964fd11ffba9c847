from random import Random

import pytest
from support import hostile
from support.network import Domain, line, segment

from ndnlite.protocol import control, names
from ndnlite.protocol.packets import make_interest
from ndnlite.protocol.seal import WINDOW, Seal
from ndnlite.routing.database import Advert
from ndnlite.routing.link_state import UPDATE

KEY = b"the key of this domain"


def tables(domain, name="r1"):
    status = domain.statuses()[name]
    keys = ("label", "crt", "routes", "routers", "tables")
    return [status[key] for key in keys], status["routing"]["database"], domain.stored(name)


def forgeries():
    evil = Advert("r0", 1 << 40, {"r1": 1}, True, [names.from_uri("/evil")], 3, 0, b"")
    yield make_interest(UPDATE, 1, parameters=control.pack([evil])).wire
    for label in range(3):
        offer = f"/ndnlite.isp/r1/content_available/r0/video/v9/seg={label}"
        yield make_interest(names.from_uri(offer), 2).wire
    yield make_interest(names.from_uri("/ndnlite.isp/r2/CCS_inconsistent/video/v7/seg=2"), 3).wire


def quiet_domain(key):
    domain = Domain(line(3), strategy="coop", k=3, key=key, routing={"hello_interval_s": 0})
    domain.start_all().producer("r0")
    return domain


def test_the_forgeries_would_work_without_a_key():
    domain = quiet_domain(b"").settle()
    before = tables(domain)
    domain.inject("r0", "r1", next(forgeries()))
    domain.run(0.004)
    assert tables(domain) != before


@pytest.mark.parametrize("disguise", [bytes, Seal(b"another key entirely", b"12345678").wrap])
def test_a_forged_message_changes_no_table(disguise):
    domain = quiet_domain(KEY).settle()
    before, answers = tables(domain), domain.tap("r1", "r0")
    for frame in forgeries():
        domain.inject("r0", "r1", disguise(frame))
        domain.run(0.001)
        assert tables(domain) == before
    assert answers == [] and domain.statuses()["r1"]["drops"]["forged"] == 5


@pytest.mark.parametrize("restart", [None, "r0", "r1"])
@pytest.mark.parametrize("source, target", [("r0", "r1"), ("r2", "r1"), ("r1", "r0")])
def test_a_replayed_message_changes_no_table(restart, source, target):
    domain = quiet_domain(KEY)
    recorded = domain.tap("r0", "r1")
    viewer = domain.settle().consumer("r0")
    assert all(domain.fetch(viewer, segment(i)) for i in range(6))
    recorded = list(recorded)
    if restart:
        domain.kill(restart)
        domain.start(restart)
        domain.producer("r0")
        domain.settle(10)
    before, accepted = tables(domain, target), domain.faces[target, source].packets_in()
    for frame in recorded:
        domain.inject(source, target, frame)
        domain.run(0.03)
    assert len(recorded) > 10 and tables(domain, target) == before
    assert domain.faces[target, source].packets_in() == accepted
    assert domain.fetch(domain.consumer("r2"), segment(99))


def test_a_seal_takes_frames_out_of_order_but_only_once():
    a, b = Seal(KEY, b"aaaaaaaa"), Seal(KEY, b"bbbbbbbb")
    assert a.unwrap(b.unwrap(a.wrap(b"first contact"))[1]) == (b"", None)
    frames = [a.wrap(b"%d" % i) for i in range(WINDOW + 1)]
    opened = [b.unwrap(frames[i])[0] for i in (2, 1, 1, 2, WINDOW, 3, 0)]
    assert opened == [b"2", b"1", None, None, b"%d" % WINDOW, b"3", None]


def mutated(rng, sample):
    sample = bytearray(sample)
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(1, len(sample) + 1)
        sample[at : at + rng.choice([0, 1, 1, 1, 5])] = rng.randbytes(rng.choice([0, 1, 1, 1, 3]))
    return bytes(sample)


def test_mangled_messages_from_a_neighbour_raise_nothing():
    rng, seeds, drops = Random(1), hostile.seeds(), set()
    for _ in range(60):
        domain = hostile.working_domain()
        domain.run(rng.choice([0, 0.03, 0.06, 1]))  # Before, during and after the labelling.
        for _ in range(60):
            hostile.feed(domain, mutated(rng, rng.choice(seeds)))
        drops |= set(domain.statuses()["r1"]["drops"])
    assert {"malformed", "bad_control"} <= drops
