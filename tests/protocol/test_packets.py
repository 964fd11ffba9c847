import contextlib
from hashlib import sha256

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from ndn import encoding as peer
from ndn.security import DigestSha256Signer, HmacSha256Signer

from ndnlite.errors import InputError
from ndnlite.protocol import names, tlv
from ndnlite.protocol.packets import Data, decode, decode_interest, make_data, make_interest
from ndnlite.protocol.tlv import DecodeError

NAME = names.from_uri("/a/b")
some_names = st.lists(
    st.builds(tlv.encode, st.sampled_from([8, 32, 50, 300]), st.binary(max_size=8)),
    min_size=1,
    max_size=4,
).map(b"".join)
interest_fields = st.tuples(
    some_names,
    st.integers(0, 2**32 - 1),
    st.integers(0, 2**40),
    st.booleans(),
    st.booleans(),
    st.integers(-1, 255),
    st.lists(some_names, max_size=2).map(tuple),
    st.none() | st.binary(max_size=300),
)
data_fields = st.tuples(
    some_names,
    st.binary(max_size=300),
    st.integers(0, 2**40),
    st.none() | st.integers(0, 2**33).map(names.segment),
)


def digest(parts):
    return sha256(b"".join(parts)).digest()


@given(interest_fields)
def test_python_ndn_reads_our_interests(fields):
    _, nonce, lifetime_ms, can_be_prefix, must_be_fresh, hop_limit, hint, parameters = fields
    interest = make_interest(*fields)
    name, read, app_parameters, signature = peer.parse_interest(interest.wire)
    assert b"".join(name) == interest.name
    assert (read.nonce, 4000 if read.lifetime is None else read.lifetime) == (nonce, lifetime_ms)
    assert (bool(read.can_be_prefix), bool(read.must_be_fresh)) == (can_be_prefix, must_be_fresh)
    assert read.hop_limit == (None if hop_limit < 0 else hop_limit)
    assert tuple(b"".join(one) for one in read.forwarding_hint) == hint
    assert app_parameters == parameters
    if parameters is not None:
        assert digest(signature.digest_covered_part) == signature.digest_value_buf


@given(interest_fields, st.booleans())
def test_we_read_python_ndn_interests(fields, signed):
    name, nonce, lifetime_ms, can_be_prefix, must_be_fresh, hop_limit, hint, parameters = fields
    options = peer.InterestParam(
        can_be_prefix,
        must_be_fresh,
        nonce,
        lifetime_ms,
        None if hop_limit < 0 else hop_limit,
        [names.split(one) for one in hint],
    )
    signer = DigestSha256Signer(True) if signed and parameters is not None else None
    wire, full = peer.make_interest(names.split(name), options, parameters, signer, True)
    read = decode(bytes(wire))
    assert read.name == b"".join(full)
    assert fields[1:] == (
        read.nonce,
        read.lifetime_ms,
        read.can_be_prefix,
        read.must_be_fresh,
        read.hop_limit,
        read.hint,
        read.parameters,
    )


@given(data_fields)
def test_python_ndn_reads_our_data(fields):
    name, meta, content, signature = peer.parse_data(make_data(*fields).wire)
    assert (b"".join(name), content, meta.freshness_period or 0, meta.final_block_id) == fields
    assert signature.signature_info.signature_type == peer.SignatureType.DIGEST_SHA256
    assert digest(signature.signature_covered_part) == signature.signature_value_buf


@given(data_fields, st.booleans())
def test_we_read_python_ndn_data(fields, keyed):
    name, content, freshness_ms, final_block = fields
    meta = peer.MetaInfo(peer.ContentType.KEY, freshness_ms, final_block)
    signer = HmacSha256Signer("/key", b"secret") if keyed else DigestSha256Signer()
    data = decode(bytes(peer.make_data(names.split(name), meta, content, signer)))
    assert (data.name, data.content, data.freshness_ms, data.final_block) == fields
    assert (data.content_type, data.signature_type) == (2, 4 if keyed else 0)
    assert data.digest_holds() == (not keyed)


def test_a_changed_byte_breaks_the_digest():
    assert not decode(make_data(NAME, b"hello").wire.replace(b"hello", b"jello")).digest_holds()


def test_matching():
    data = make_data(NAME, b"x")
    digest_name = NAME + tlv.encode(tlv.IMPLICIT_DIGEST, sha256(data.wire).digest())
    assert make_interest(NAME, 1).matches(data)
    assert make_interest(digest_name, 1).matches(data)
    assert not make_interest(digest_name, 1).matches(make_data(NAME, b"y"))
    assert make_interest(names.parent(NAME), 1, can_be_prefix=True).matches(data)
    assert not make_interest(names.parent(NAME), 1).matches(data)


def interest_with(extra):
    return tlv.encode(tlv.INTEREST, tlv.encode(tlv.NAME, NAME) + extra + b"\x0a\x04\0\0\0\1")


def test_unknown_fields_pass_unless_critical():
    extra = tlv.encode(1000, b"kept")
    changed = decode_interest(interest_with(extra)).with_hop_limit(3).with_nonce(9)
    assert extra in changed.wire
    read = peer.parse_interest(changed.wire)[1]
    assert (read.hop_limit, read.nonce) == (3, 9)
    for kind in (16, 1001):
        with pytest.raises(DecodeError, match="critical"):
            decode(interest_with(tlv.encode(kind, b"")))


def test_a_new_lifetime_keeps_the_rest_and_never_overflows_a_packet():
    for old_ms in (4000, 9):
        changed = make_interest(NAME, 1, old_ms, hop_limit=3, parameters=b"p").with_lifetime(300)
        assert changed.wire == make_interest(NAME, 1, 300, hop_limit=3, parameters=b"p").wire
    room = 8800 - (len(make_interest(NAME, 1, parameters=bytes(1000)).wire) - 1000)
    assert len(make_interest(NAME, 1, parameters=bytes(room)).with_lifetime(300).wire) == 8800


def test_parameters_must_match_their_digest():
    with pytest.raises(DecodeError, match="digest"):
        decode(make_interest(NAME, 1, parameters=b"hello").wire.replace(b"hello", b"jello"))


A = "0703080161"  # The name /a.
SIGNED = "16031b01001700"
EMPTY_PARAMETERS_DIGEST = "0220" + sha256(b"\x24\x00").hexdigest()


def named(*components):
    return tlv.encode(tlv.NAME, bytes.fromhex("080161" + "".join(components))).hex()


# Each verdict is that of ndn-cxx 0.9.0.
VERDICTS = {
    "a digest without parameters": (5, named(EMPTY_PARAMETERS_DIGEST), False),
    "parameters without a digest": (5, A + "2400", False),
    "two digests": (5, named(EMPTY_PARAMETERS_DIGEST * 2) + "2400", False),
    "a digest amid the name": (5, named(EMPTY_PARAMETERS_DIGEST, "0800") + "2400", True),
    "late fields outside the digest": (5, named(EMPTY_PARAMETERS_DIGEST) + "2400220024014a", True),
    "a hint of the old format": (5, A + "1e0a1f081e0101" + A, True),
    "an old hint without a name": (5, A + "1e051f031e0101", False),
    "a length in a long form": (5, "07fd0003080161", True),
    "an empty FinalBlockId": (6, A + "14021a00" + SIGNED, False),
    "a FinalBlockId of two components": (6, A + "14061a0408000800" + SIGNED, False),
    "an application's field 26": (6, A + "140480001a00" + SIGNED, True),
    "a ContentType of 2^32": (6, A + "140a18080000000100000000" + SIGNED, False),
    "a SignatureType of 2^16": (6, A + "16061b04000100001700", False),
    "two SignatureTypes": (6, A + "16061b01001b01001700", False),
    "a stranger before the SignatureType": (6, A + "160580001b01001700", True),
    "a critical stranger in SignatureInfo": (6, A + "16051b010081001700", False),
    "a ValidityPeriod": (6, A + "16071b0100fd00fd001700", True),
    "an empty SignatureNonce": (6, A + "16051b010026001700", False),
    "a KeyLocator cut short": (6, A + "16091b01001c04070208051700", False),
    "a KeyLocator before the SignatureType": (6, A + "16051c001b01001700", False),
}


@pytest.mark.parametrize("case", VERDICTS)
def test_we_accept_just_what_ndn_cxx_accepts(case):
    kind, body, accepted = VERDICTS[case]
    with contextlib.nullcontext() if accepted else pytest.raises(DecodeError):
        assert decode(tlv.encode(kind, bytes.fromhex(body))).name.startswith(b"\x08\x01a")


def test_a_long_form_names_the_same_thing():
    wire = bytes.fromhex("fd0005fe0000000f070dfd0008fd000161" + "32fd00020007")
    assert decode(wire).name == b"\x08\x01a\x32\x02\x00\x07"
    assert tlv.split_frames(wire + wire[:7], 100) == ([wire], wire[:7])


def test_a_freshness_period_after_a_stranger_is_the_applications():
    assert decode(tlv.encode(6, bytes.fromhex(A + "14058000190109" + SIGNED))).freshness_ms == 0


def test_we_make_no_interest_with_a_stray_digest():
    with pytest.raises(InputError, match="params-sha256"):
        make_interest(NAME + bytes.fromhex(EMPTY_PARAMETERS_DIGEST), 1)


def test_a_packet_has_at_most_8800_bytes():
    room = 8800 - (len(make_data(NAME, bytes(1000)).wire) - 1000)
    assert len(decode(make_data(NAME, bytes(room)).wire).wire) == 8800
    with pytest.raises(InputError):
        make_data(NAME, bytes(room + 1))
    over = peer.make_data("/a/b", peer.MetaInfo(), bytes(room + 1), DigestSha256Signer())
    with pytest.raises(DecodeError):
        decode(bytes(over))


wires = interest_fields.map(lambda fields: make_interest(*fields).wire) | data_fields.map(
    lambda fields: make_data(*fields).wire
)


@settings(max_examples=150)
@given(wires, st.randoms(use_true_random=True))
def test_damaged_packets_raise_only_decode_errors(wire, rng):
    for _ in range(40):
        damaged = bytearray(wire)
        for _ in range(rng.randint(1, 3)):
            damaged[rng.randrange(len(wire))] = rng.choice([0, 1, 2, 253, 255, rng.randrange(60)])
        try:
            packet = decode(bytes(damaged))
        except DecodeError:
            continue
        # Whatever was accepted can be used without a further error.
        assert names.from_uri(names.to_uri(packet.name)) == packet.name
        if isinstance(packet, Data):
            assert min(packet.content_type, packet.signature_type) >= 0
            assert packet.content in packet.wire and (packet.final_block or b"") in packet.wire
        else:
            assert packet.with_nonce(7).nonce == 7
            assert packet.with_hop_limit(7).hop_limit == 7


@given(wires, st.integers(0, 10_000))
def test_cut_packets_are_refused(wire, at):
    with pytest.raises(DecodeError):
        decode(wire[: at % len(wire)])


@given(wires)
def test_frame_size_waits_for_the_header(wire):
    sizes = [tlv.frame_size(b"xy" + wire[:at], 2) for at in range(6)]
    header = 2 if wire[1] < 253 else 4
    assert sizes == [0] * header + [len(wire)] * (6 - header)
