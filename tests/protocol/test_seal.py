import hmac

import pytest

from ndnlite.protocol import tlv
from ndnlite.protocol.link import FRAGMENT, LP_PACKET
from ndnlite.protocol.seal import OVERHEAD, SEAL, WINDOW, Seal

KEY = b"the key of this domain"
A, B = b"aaaaaaaa", b"bbbbbbbb"
# Where each part of a sealed frame is, counted from the start of the seal's value.
PARTS = {"sender": 0, "receiver": 8, "sequence": 23, "floor": 31, "mac": 47, "payload": 50}


def introduce(a, b):
    """Have `a` learn the challenge of `b`."""
    frame, notice = b.unwrap(a.wrap(b"first contact"))
    assert frame is None and a.unwrap(notice) == (b"", None)


@pytest.fixture
def ends():
    a, b = Seal(KEY, A), Seal(KEY, B)
    introduce(a, b)
    return a, b


@pytest.mark.parametrize("part", PARTS)
def test_no_part_of_a_frame_can_be_changed(ends, part):
    a, b = ends
    sealed = a.wrap(b"payload")
    changed = bytearray(sealed)
    changed[sealed.index(A) + PARTS[part]] ^= 4
    with pytest.raises(tlv.DecodeError, match="the seal is wrong"):
        b.unwrap(bytes(changed))
    assert b.unwrap(sealed) == (b"payload", None)


def test_the_bytes_on_the_wire_are_those_that_other_releases_expect():
    fields = A + bytes(8) + (1).to_bytes(8) + bytes(8)
    seal = tlv.encode(SEAL, fields + hmac.digest(KEY, fields + b"payload", "sha256")[:16])
    expected = tlv.encode(LP_PACKET, seal + tlv.encode(FRAGMENT, b"payload"))
    assert Seal(KEY, A).wrap(b"payload") == expected
    assert len(Seal(KEY, A).wrap(bytes(8800))) == 8800 + OVERHEAD


def test_a_frame_without_a_seal_is_refused(ends):
    a, b = ends
    other_type = b"\x05" + a.wrap(b"payload")[1:]
    for frame in (tlv.encode(LP_PACKET, tlv.encode(FRAGMENT, b"payload")), other_type):
        with pytest.raises(tlv.DecodeError, match="no seal"):
            b.unwrap(frame)


def test_a_reflected_frame_is_neither_taken_nor_answered(ends):
    a, _ = ends
    assert a.unwrap(a.wrap(b"payload")) == (None, None)


def test_a_frame_is_taken_once_and_only_within_the_window(ends):
    a, b = ends
    frames = [a.wrap(b"%d" % number) for number in range(WINDOW + 3)]
    order = [0, 0, 3, 0, 3, 2, 2, 3, WINDOW + 2, WINDOW + 2, 1, 2, 3, 4, 4, WINDOW + 1, WINDOW]
    taken = [int(frame) for number in order if (frame := b.unwrap(frames[number])[0])]
    assert taken == [0, 3, 2, WINDOW + 2, 4, WINDOW + 1, WINDOW]


def test_the_last_place_in_the_window_is_open_and_the_next_is_not(ends):
    a, b = ends
    frames = [a.wrap(b"x") for _ in range(WINDOW + 1)]
    assert [b.unwrap(frames[number])[0] for number in (WINDOW, 0, 1)] == [b"x", None, b"x"]


def test_a_restarted_sender_is_heard_again_and_its_old_frames_are_not(ends):
    a, b = ends
    old = [a.wrap(b"old") for _ in range(5)]
    assert b.unwrap(old[3])[0] == b"old"
    again = Seal(KEY, b"cccccccc")
    b.wrap(b"")
    introduce(again, b)
    assert b.unwrap(again.wrap(b"new")) == (b"new", None)
    assert [b.unwrap(frame)[0] for frame in old] == [None] * 5
    assert again.unwrap(b.wrap(b"reply")) == (b"reply", None)


def test_a_stale_notice_gets_no_notice_in_return():
    notice = Seal(KEY, B).unwrap(Seal(KEY, A).wrap(b"first contact"))[1]
    assert Seal(KEY, b"cccccccc").unwrap(notice) == (None, None)
