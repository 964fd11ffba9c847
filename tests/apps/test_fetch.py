"""A fetch against a publication, over a made-up network with a made-up clock."""

from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from ndn import encoding as peer
from ndn.security import DigestSha256Signer, HmacSha256Signer
from support.fetching import CONTENT, NAME, VERSIONED, Network, honest, publish

from ndnlite.apps.fetch import MAX_AHEAD_SEGMENTS, Fetch, FetchOptions, Refused
from ndnlite.apps.metadata import KEYWORD
from ndnlite.apps.publish import Publication
from ndnlite.apps.window import MAX_WINDOW
from ndnlite.errors import InputError, JobError
from ndnlite.protocol import names
from ndnlite.protocol.packets import Nack, decode, make_data, make_interest


def except_for(number, answer):
    wanted = VERSIONED + names.segment(number)
    return lambda interest: answer(interest) if interest.name == wanted else honest(interest)


def test_without_loss_each_segment_is_asked_for_once_and_the_window_opens():
    network = Network()
    assert network.run() == CONTENT
    discovery, *segments = network.asked
    assert discovery.name == names.from_uri("/video/32=metadata")
    assert discovery.can_be_prefix and discovery.must_be_fresh
    assert [one.name for one in segments] == [VERSIONED + names.segment(n) for n in range(2000)]
    assert network.now < 20 * 0.01
    assert network.fetch.rtt.smoothed_s == pytest.approx(0.01)


@settings(max_examples=60)
@given(st.integers(0, 3000), st.floats(0, 0.2), st.floats(0.001, 0.3), st.integers())
def test_loss_nacks_and_reordering_leave_the_content_intact(size, loss, jitter_s, seed):
    rng, publication = Random(seed), publish(CONTENT[:size])

    def respond(interest):
        if rng.random() >= loss:
            return publication.answer(interest, 9)
        return rng.choice([None, Nack(interest, 50), Nack(interest, 100), Nack(interest, 150)])

    network = Network(respond, lambda _: rng.uniform(0, jitter_s), timeout_ms=60_000)
    assert network.run() == CONTENT[:size]
    assert len({interest.nonce for interest in network.asked}) == len(network.asked)


def test_marks_halve_the_window_once_for_each_round_trip_and_lose_nothing():
    fetch, now = Fetch(VERSIONED, Random(0), FetchOptions()), 0.0
    sizes = []
    for marked in [False] * 6 + [True, True, False]:
        flight = fetch.poll(now)
        now += 0.01
        for interest in flight:
            assert fetch.receive(honest(interest), now, marked)
        sizes.append(round(fetch.window.size))
    assert sizes[5:] == [160, 80, 40, 41]
    assert (fetch.congestion_marks, fetch.retransmissions) == (240, 0)


@pytest.mark.parametrize("far_s", [0.25, 0.7, 1.5])
def test_the_timeout_learns_a_longer_path(far_s):
    network = Network(delay_s=lambda one: 0.001 if names.segment_index(one.name) < 50 else far_s)
    assert network.run() == CONTENT
    assert network.fetch.rtt.smoothed_s == pytest.approx(far_s)
    assert network.fetch.retransmissions < 200


def test_the_window_settles_at_a_bottleneck():
    departures = []

    def respond(interest):
        departures[:] = [time for time in departures if time > network.now]
        if len(departures) >= 20:
            return None
        departures.append(max([network.now, *departures]) + 0.001)
        return honest(interest)

    network = Network(respond, lambda _: departures[-1] - network.now + 0.01)
    assert network.run() == CONTENT
    assert network.fetch.retransmissions < 100
    assert network.now < 1.25 * 2000 * 0.001


def test_a_missing_segment_bounds_the_buffer_and_ends_the_fetch():
    network = Network(except_for(5, lambda _: None))
    with pytest.raises(JobError, match=r"/video/v=7/seg=5: timeout"):
        network.run()
    assert network.now == pytest.approx(15, abs=0.2)
    assert max(names.segment_index(one.name) for one in network.asked) == 4 + MAX_AHEAD_SEGMENTS


def test_no_route_fails_soon():
    network = Network(lambda interest: Nack(interest, 150))
    with pytest.raises(JobError, match="32=metadata: Nack, reason NoRoute"):
        network.run()
    assert network.now < 3


def test_a_route_that_fails_for_five_seconds_is_waited_for():
    network = Network(lambda one: Nack(one, 150) if 0.05 < network.now < 5 else honest(one))
    assert network.run() == CONTENT
    assert network.now > 5


def damaged(interest):
    wire = honest(interest).wire
    return decode(wire.replace(CONTENT[30:40], bytes(10)))


def test_a_damaged_copy_is_fetched_again():
    answers = iter([damaged, honest])
    assert Network(except_for(3, lambda one: next(answers)(one))).run() == CONTENT


def test_a_segment_that_stays_damaged_fails():
    with pytest.raises(JobError, match="seg=3: 5 copies failed the digest check"):
        Network(except_for(3, damaged)).run()


@pytest.mark.parametrize(
    ("final", "message"),
    [(names.segment(3), "disagree"), (names.generic("3"), "no segment number"), (b"", "no segm")],
)
def test_a_wrong_end_never_truncates(final, message):
    with pytest.raises(JobError, match=message):
        Network(except_for(3, lambda one: make_data(one.name, b"x", 0, final))).run()


def test_an_application_nack_is_not_content():
    def refusal(one):
        meta = peer.MetaInfo(content_type=peer.ContentType.NACK)
        return decode(bytes(peer.make_data(names.split(one.name), meta, b"", DigestSha256Signer())))

    with pytest.raises(JobError, match="no such content"):
        Network(except_for(3, refusal)).run()


def test_a_producer_with_a_key_that_marks_only_its_last_segment():
    def respond(one):
        number = names.segment_index(one.name)
        meta = peer.MetaInfo(final_block_id=names.segment(9) if number == 9 else None)
        signer = HmacSha256Signer("/key", b"secret")
        wire = peer.make_data(names.split(one.name), meta, b"%d" % number, signer)
        return decode(bytes(wire)) if number <= 9 else Nack(one, 0)

    network = Network(respond, discover=False)
    assert network.run() == b"0123456789"
    assert network.fetch.unverified_segments == 10


def test_a_given_version_needs_no_discovery():
    network = Network(name=VERSIONED)
    assert network.run() == CONTENT
    assert len(network.asked) == 2000


@pytest.mark.parametrize("content", [b"", b"junk", b"\x07\x00", b"\x07\x03\x08\x01a"])
def test_bad_metadata(content):
    name = NAME + KEYWORD + names.version(1) + names.segment(0)
    with pytest.raises(JobError, match="not metadata"):
        Network(lambda _: make_data(name, content)).run()


def test_python_ndn_reads_our_metadata():
    data = honest(make_interest(NAME + KEYWORD, 1, can_be_prefix=True, must_be_fresh=True))
    name, meta, content, _ = peer.parse_data(data.wire)
    assert peer.Name.to_str(name) == "/video/32=metadata/v=9/seg=0"
    assert peer.Name.to_str(peer.Name.from_bytes(content)) == "/video/v=7"
    assert meta.freshness_period == 10


@pytest.mark.parametrize(
    "uri", ["/video", "/video/32=metadata", "/video/v=8/seg=0", "/video/v=7/seg=2000", "/video/3"]
)
def test_a_publication_refuses_what_it_does_not_have(uri):
    assert isinstance(honest(make_interest(names.from_uri(uri), 1)), Nack)


def test_a_publication_answers_prefixes_and_digests():
    first = honest(make_interest(NAME, 1, can_be_prefix=True))
    assert first.name == VERSIONED + names.segment(0)
    assert honest(make_interest(first.full_name(), 1)).wire == first.wire


def test_segments_shrink_to_fit_a_long_name_and_the_largest_number():
    name = names.generic("x" * 3000)
    publication = Publication(name, 7, 2**62, lambda _, length: bytes(length), None, 2**40)
    segment = publication.name + names.segment(2**33)
    assert len(publication.answer(make_interest(segment, 1), 9).wire) == 8800
    with pytest.raises(InputError, match="holds 1 to"):
        publish(name=name, segment_bytes=8000)


@pytest.mark.parametrize("first, stop", [(0, 1), (5, 50), (1990, None), (1998, 2500), (7, 7)])
def test_a_range_of_segments(first, stop):
    network = Network(name=VERSIONED, span=(first, stop))
    assert network.run() == CONTENT[10 * first : stop and 10 * stop]
    assert all(first <= asked.segment_index() < (stop or 2000) for asked in network.asked)


def test_nothing_new_is_asked_beyond_the_horizon():
    fetch = Fetch(VERSIONED, Random(0), FetchOptions(), 10, 100)
    fetch.horizon = 12
    assert [asked.segment_index() for asked in fetch.poll(0.0)] == [10, 11]
    fetch.horizon = 13
    assert [asked.segment_index() for asked in fetch.poll(0.0)] == [12]


def test_a_producers_refusal_has_its_own_error():
    network = Network(lambda asked: make_data(asked.name, b"", content_type=3), name=VERSIONED)
    with pytest.raises(Refused, match="no such content"):
        network.run()


@pytest.mark.parametrize("far_share", [0.02, 0.3, 0.7])
@pytest.mark.parametrize("near_s, far_s", [(0.001, 0.09), (0.09, 0.18), (0.03, 0.4)])
def test_answers_from_several_distances_are_not_taken_for_losses(near_s, far_s, far_share):
    def delay_s(interest):
        return far_s if Random(interest.name).random() < far_share else near_s

    network = Network(delay_s=delay_s)
    assert network.run() == CONTENT
    assert network.fetch.retransmissions < MAX_WINDOW and network.now < 20 * far_s


@pytest.mark.parametrize("seed", range(3))
def test_losses_that_a_nearer_store_makes_good_are_not_taken_for_ever_farther_stores(seed):
    rng, asked, again = Random(seed), set(), set()

    def respond(interest):
        (again if interest.name in asked else asked).add(interest.name)
        return honest(interest) if rng.random() >= 0.2 else None

    network = Network(respond, lambda interest: 0.002 if interest.name in again else 0.008)
    assert network.run() == CONTENT
    assert network.now < 5
