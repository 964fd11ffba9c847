import pytest
from hypothesis import given
from hypothesis import strategies as st
from ndn.encoding import Name

from ndnlite.errors import InputError
from ndnlite.protocol import names, tlv

components = st.one_of(
    st.builds(tlv.encode, st.sampled_from([8, 9, 32, 50, 54, 253, 65535]), st.binary(max_size=12)),
    st.builds(tlv.encode, st.just(8), st.sampled_from([b".", b"..", b"...", b"a=b", b"x" * 300])),
    st.builds(tlv.encode, st.sampled_from([1, 2]), st.binary(min_size=32, max_size=32)),
    st.builds(tlv.encode_integer, st.sampled_from([50, 52, 54, 56, 58]), st.integers(0, 2**64 - 1)),
)
component_lists = st.lists(components, max_size=5)


@pytest.mark.parametrize(
    "uri",
    [
        "/",
        "/a/b",
        "/Hello-._~/%00%2F%3D%FF",
        "/video/v=1700000000000/seg=0",
        "/a/seg=256/off=65536/t=4294967296/seq=18446744073709551615",
        "/a/32=metadata/65535=x",
        "/a/sha256digest=" + "ab" * 32,
        "/a/params-sha256=" + "01" * 32,
    ],
)
def test_uris_agree_with_python_ndn(uri):
    theirs = b"".join(Name.from_str(uri))
    assert names.from_uri(uri) == theirs
    assert names.to_uri(theirs) == uri
    assert Name.to_str(Name.from_bytes(tlv.encode(tlv.NAME, names.from_uri(uri)))) == uri


@pytest.mark.parametrize(
    "uri", ["ndn:/a/b", "ccnx:/a/b", "NDN://host/a/b", "a/b", "/a/b/", " /8=a/%62\n"]
)
def test_other_spellings(uri):
    assert names.from_uri(uri) == b"\x08\x01a\x08\x01b"


def test_periods_follow_the_specification():
    assert names.from_uri("/.../....") == b"\x08\x00\x08\x01."


@pytest.mark.parametrize(
    "uri",
    ["/.", "/..", "/%", "/%4g", "/seg=x", "/seg=-1", f"/v={2**64}", "/sha256digest=ab", "/0=a"]
    + ["/65536=a", "/a=b", "/1=short", pytest.param("/" + "x" * 9000, id="long")],
)
def test_bad_uris_are_input_errors(uri):
    with pytest.raises(InputError, match="bad name"):
        names.from_uri(uri)


@given(component_lists)
def test_every_name_survives_its_uri(parts):
    name = b"".join(parts)
    assert names.from_uri(names.to_uri(name)) == name
    assert names.split(name) == parts
    assert names.parent(name) == b"".join(parts[:-1])
    assert [bytes(part) for part in Name.from_bytes(tlv.encode(tlv.NAME, name))] == parts


@given(component_lists, component_lists)
def test_byte_order_is_canonical_order(one, other):
    def key(parts):
        return [(kind, len(value), value) for kind, value in tlv.elements(b"".join(parts))]

    assert (b"".join(one) < b"".join(other)) == (key(one) < key(other))


@given(st.text(st.sampled_from("/%=.:0129afsegvt é\udcff"), max_size=20))
def test_parsing_gives_a_valid_name_or_an_input_error(text):
    try:
        name = names.from_uri(text)
    except InputError as error:
        assert "bad name" in str(error)
    else:
        assert names.from_uri(names.to_uri(name)) == name


@pytest.mark.parametrize(
    ("uri", "index"),
    [
        ("/a/seg=7", 7),
        ("/a/seg=7/b", 7),
        ("/a/part12", 12),
        ("/a/seg=7/sha256digest=" + "00" * 32, 7),
        ("/a/v=3", -1),
        ("/a/b", -1),
        ("/", -1),
    ],
)
def test_segment_index(uri, index):
    assert names.segment_index(names.from_uri(uri)) == index
