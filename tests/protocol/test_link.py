from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st
from ndn import encoding as peer
from ndn.encoding import ndnlp_v2

from ndnlite.forwarder.counters import Counters
from ndnlite.node.port import Port
from ndnlite.protocol import link, names, tlv
from ndnlite.protocol.header import ONWARD, PROBE, VIA, Header, Leg
from ndnlite.protocol.link import LinkService
from ndnlite.protocol.packets import NACK_NO_ROUTE, Nack, make_data, make_interest
from ndnlite.protocol.tlv import DecodeError

DOMAIN = names.from_uri("/isp")
NAME = names.from_uri("/a/seg=1")
INTEREST = make_interest(NAME, 5)
BIG = make_data(NAME, Random(0).randbytes(8700))

packets = st.one_of(
    st.integers(0, 8700).map(lambda size: make_data(NAME, Random(size).randbytes(size))),
    st.integers(0, 8000).map(lambda size: make_interest(NAME, 1, parameters=bytes(size))),
    st.sampled_from([0, 50, 100, 150]).map(lambda reason: Nack(INTEREST, reason)),
)
legs = st.builds(Leg, st.sampled_from([VIA, PROBE, ONWARD]), st.sampled_from(["", "r1", "Köln"]))
tags = st.lists(st.integers(-(2**63), 2**63 - 1), max_size=16).map(tuple)


def peer_frame(wire, **fields):
    packet = ndnlp_v2.LpPacket()
    packet.lp_packet = ndnlp_v2.LpPacketValue()
    for key, value in (fields | {"fragment": wire}).items():
        setattr(packet.lp_packet, key, value)
    return bytes(packet.encode())


def test_a_packet_without_fields_goes_bare():
    assert LinkService().encode(INTEREST) == [INTEREST.wire]


def test_nacks_agree_with_python_ndn():
    (frame,) = LinkService().encode(Nack(INTEREST, NACK_NO_ROUTE))
    assert peer.parse_lp_packet(frame) == (peer.NackReason.NO_ROUTE, INTEREST.wire)
    theirs = bytes(peer.make_network_nack(INTEREST.wire, peer.NackReason.DUPLICATE))
    nack, _ = LinkService().decode(theirs, 0)
    assert (nack.reason_text, nack.interest.nonce, nack.name) == ("Duplicate", 5, NAME)


def test_python_ndn_reads_our_token_and_skips_our_own_fields():
    (frame,) = LinkService().encode(INTEREST, Header(b"token", Leg(VIA, "r1"), (1, -2)))
    read = peer.parse_lp_packet_v2(frame)
    assert (read.pit_token, read.fragment) == (b"token", INTEREST.wire)


def test_we_read_their_token_and_congestion_mark():
    packet, header = LinkService().decode(
        peer_frame(INTEREST.wire, pit_token=b"t", congestion_mark=1), 0
    )
    assert (packet.wire, header.token, header.mark) == (INTEREST.wire, b"t", 1)


def test_no_cache_and_marks_agree_with_python_ndn():
    (frame,) = LinkService().encode(BIG, Header(b"t", None, (1,), True, 3))
    read = peer.parse_lp_packet_v2(frame)
    assert (read.cache_policy.cache_policy_type, read.congestion_mark) == (1, 3)
    header = LinkService().decode(peer_frame(BIG.wire, cache_policy=read.cache_policy), 0)[1]
    assert (header.no_cache, header.mark) == (True, 0)


@pytest.mark.parametrize(
    ("fields", "packet"),
    [
        ("620174620174", INTEREST),  # Two tokens.
        ("fd03400101620174", INTEREST),  # A token after a mark.
        ("6200", INTEREST),
        ("fd033405fd03350101", INTEREST),  # NoCache.
        ("fd033405fd03350102", BIG),  # An unknown cache policy.
        ("fd034003000001", BIG),  # A mark of three bytes.
        ("fd0320030c0101", INTEREST),  # A Nack with something other than a reason.
        ("510101520100530102", INTEREST),  # A sequence number of one byte.
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_link_fields_that_nfd_refuses(fields, packet):
    body = bytes.fromhex(fields) + tlv.encode(link.FRAGMENT, packet.wire)
    with pytest.raises(DecodeError):
        LinkService().decode(tlv.encode(link.LP_PACKET, body), 0)


def test_a_stream_is_never_fragmented_and_advice_makes_no_frame_too_long():
    port = Port(Counters(), 1000)
    port.never_fragment()
    port.lower_mtu(500)
    full = make_data(NAME, bytes(8700 + tlv.MAX_PACKET_BYTES - len(BIG.wire)))
    advice = Header(b"", None, (), True, 1)
    assert port.encode(full, advice) == LinkService().encode(full, advice) == [full.wire]
    (frame,) = port.encode(full, Header(b"token", None, ()))
    assert peer.parse_lp_packet_v2(frame).pit_token == b"token"
    assert port.encode(Nack(make_interest(NAME, 1, parameters=bytes(8740)), 150), None) == []
    neighbour = LinkService(domain=DOMAIN)
    assert [neighbour.decode(frame, 0) for frame in neighbour.encode(full, advice)][-1][1].no_cache


def test_an_idle_frame_carries_nothing():
    assert LinkService().decode(b"\x64\x00", 0) == (None, None)


@pytest.mark.parametrize("kind", [99, 801, 802, 960])
def test_unknown_fields_outside_the_ignorable_range_are_refused(kind):
    body = tlv.encode(kind, b"") + tlv.encode(link.FRAGMENT, INTEREST.wire)
    with pytest.raises(DecodeError):
        LinkService().decode(tlv.encode(link.LP_PACKET, body), 0)


@given(packets, st.integers(256, 8800), st.binary(max_size=32), legs, tags, st.integers())
def test_fragments_in_any_order_give_the_packet_back(packet, mtu, token, leg, tag, seed):
    leg = None if packet.wire[0] == tlv.DATA else leg
    frames = LinkService(mtu, DOMAIN).encode(packet, Header(token, leg, tag))
    assert max(map(len, frames)) <= mtu
    Random(seed).shuffle(frames)
    receiver = LinkService(mtu, DOMAIN)
    *early, (read, header) = [receiver.decode(frame, 0) for frame in frames]
    assert all(result == (None, None) for result in early)
    assert (type(read), read.wire) == (type(packet), packet.wire)
    assert getattr(read, "reason", None) == getattr(packet, "reason", None)
    header = header or Header(b"", None, ())
    assert (header.token, header.tag) == (token, tag)
    assert (header.leg and (header.leg.kind, header.leg.router)) == (leg and (leg.kind, leg.router))


def test_a_p_interest_travels_under_its_own_name():
    (frame,) = LinkService(domain=DOMAIN).encode(INTEREST, Header(b"", Leg(ONWARD, "r1"), ()))
    assert peer.Name.to_str(peer.parse_interest(frame)[0]) == "/isp/r1/CCS_inconsistent/a/seg=1"


def test_a_repeated_fragment_does_no_harm():
    first, second = LinkService(5000).encode(BIG)
    receiver = LinkService()
    assert [receiver.decode(first, 0) for _ in range(3)] == [(None, None)] * 3
    assert receiver.decode(second, 0)[0].wire == BIG.wire


def test_partial_packets_expire_and_are_bounded():
    sender, receiver = LinkService(5000), LinkService()
    halves = [sender.encode(BIG) for _ in range(link.MAX_PARTIAL_PACKETS + 5)]
    for first, _ in halves:
        receiver.decode(first, 0)
    assert receiver.abandoned == 5
    assert receiver.decode(halves[-1][1], 0)[0].wire == BIG.wire
    assert receiver.decode(halves[-2][1], link.REASSEMBLY_S) == (None, None)


def test_each_fragment_starts_the_reassembly_timer_again():
    frames, receiver = LinkService(1000).encode(BIG), LinkService()
    found = [receiver.decode(one, n * 0.9 * link.REASSEMBLY_S)[0] for n, one in enumerate(frames)]
    assert len(frames) > 3 and found[-1].wire == BIG.wire


def test_damaged_frames_raise_only_decode_errors():
    rng = Random(1)
    sender, receiver = LinkService(256, DOMAIN), LinkService(256, DOMAIN)
    frames = [
        frame
        for packet in (INTEREST, Nack(INTEREST, 150), make_data(NAME, bytes(300)))
        for leg in (None, Leg(VIA, "r1"), Leg(ONWARD, "r1"))
        if leg is None or packet.wire[0] == tlv.INTEREST
        for frame in sender.encode(packet, Header(b"t", leg, (1,)))
    ]
    accepted = refused = 0
    for step in range(30_000):
        frame = bytearray(rng.choice(frames))
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(min(len(frame), 80))
            frame[at] = rng.choice([0, 1, 8, 80, 82, 83, 253, 255, rng.randrange(256)])
        if step % 10 == 0:
            frame = frame[: rng.randrange(len(frame))]
        try:
            accepted += receiver.decode(bytes(frame), step / 1000)[0] is not None
        except DecodeError:
            refused += 1
    assert min(accepted, refused) > 1000
