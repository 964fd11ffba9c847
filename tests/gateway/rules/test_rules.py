"""HTTP's rules and the gateways' names, without a socket."""

import posixpath
from email.utils import formatdate
from urllib.parse import unquote

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ndnlite.errors import InputError
from ndnlite.gateway.origin.spool import BLOCK_SEGMENTS, BlockMap, MemorySpool, Spool
from ndnlite.gateway.rules import answers, caching, fields, naming
from ndnlite.gateway.rules.answers import Span
from ndnlite.gateway.rules.caching import CachePolicy, request_directives
from ndnlite.gateway.rules.decision import Use, decide
from ndnlite.gateway.rules.errors import HttpError
from ndnlite.gateway.rules.messages import Head
from ndnlite.gateway.rules.site import Site
from ndnlite.objects.rules import RuleSettings, UrlRules
from ndnlite.protocol import names

NOW = 1_700_000_000
POLICY = CachePolicy(UrlRules(RuleSettings()))
PREFIX = names.from_uri("/tv")


def at(offset_s):
    return formatdate(NOW + offset_s, usegmt=True)


def lines(text):
    return [tuple(line.split(": ", 1)) for line in text.split("|") if line]


def response(text):
    return [*lines(text), ("Date", at(0))]


@pytest.mark.parametrize(
    ("status", "text", "storable"),
    [
        (200, "", True),
        (404, "", True),
        (500, "", False),
        (302, "", False),
        (302, "Expires: 0", True),
        (503, "Cache-Control: s-maxage=5", True),
        (200, "Cache-Control: public|cache-control: NO-STORE", False),
        (200, 'Cache-Control: private="X-A, X-B", max-age=5', False),
        (200, 'Cache-Control: x="a, private, b"', True),
        (200, 'Cache-Control: x="a, private', False),
        (200, "Cache-Control: private; max-age=5", False),
        (200, "Cache-Control: max-age=5;private", False),
        (200, "Cache-Control: no-cache no-store", False),
        (299, "Cache-Control: must-understand, max-age=5", False),
        (200, "Cache-Control: public|set-cookie: a=b", False),
        (200, "Vary: Accept-Encoding", True),
        (200, "Vary: Accept-Encoding|Vary: Origin", True),
        (200, "Vary: " + ",".join(f"x{n}" for n in range(17)), False),
        (200, "CDN-Cache-Control: private|Cache-Control: public", False),
        (200, "CDN-Cache-Control: max-age=5|Cache-Control: no-store", True),
        (200, "CDN-Cache-Control: no-store=?0, public|Cache-Control: no-store", True),
        (200, 'CDN-Cache-Control: max-age="5"|Cache-Control: no-store', False),
        (200, "CDN-Cache-Control: max-age=5, &|Cache-Control: no-store", False),
        (200, "Vary: *", False),
    ],
)
def test_what_is_stored(status, text, storable):
    assert (POLICY.freshness("/a", {}, status, response(text), NOW) is not None) == storable


@pytest.mark.parametrize(
    ("text", "lifetime_s"),
    [
        ("Cache-Control: max-age=5, s-maxage=7", 7),
        (f'Cache-Control: Max-Age="5", max-age=9|Expires: {at(99)}', 5),
        ("Cache-Control: max-age=5, no-cache", 0),
        (f"Cache-Control: max-age=-5|Last-Modified: {at(-500)}", 0),
        ("Cache-Control: max-age=" + "9" * 5000, 2**31),
        (f"Expires: {at(99)}", 99),
        ("Expires: Tuesday, 14-Nov-23 22:13:30 GMT", 10),
        ("Expires: Tue Nov 14 22:13:30 2023", 10),
        ("Expires: Tue, 14 Nov 2023 22:13:30 EST", 0),
        ("Expires: Tue, 14 Nov 0000 22:13:30 GMT", 0),
        (f"Expires: 0|Last-Modified: {at(-500)}", 0),
        (f"Last-Modified: {at(-500)}", 50),
        (f"Last-Modified: {at(-(10**8))}", 86_400),
        (f"Last-Modified: {at(500)}", 0),
        (f"Last-Modified: {at(-500)}|Pragma: no-cache", 0),
        (f"Last-Modified: {at(-500)}|Content-Type: application/dash+xml", 0),
        ("Cache-Control: max-age=2|Content-Type: application/x-mpegURL", 2),
        ("", 0),
        ("Expires: Thu, 18 Aug 50 02:01:18 GMT", 0),
        ("Expires: Thu, 18-Aug-2050 02:01:18 GMT", 0),
        ("Expires: Thu, 31 Feb 2050 02:01:18 GMT", 0),
        ('CDN-Cache-Control: a=(1 "x,y");b, max-age=7;c=?1|Cache-Control: no-cache', 7),
        (f"CDN-Cache-Control: public|Expires: {at(99)}", 0),
        ("CDN-Cache-Control: Max-Age=7|Cache-Control: max-age=5", 5),
    ],
    ids=lambda value: str(value)[:40],
)
def test_how_long_it_is_fresh(text, lifetime_s):
    assert POLICY.freshness("/a", {}, 200, response(text), NOW + 1000).lifetime_s == lifetime_s


def test_age_counts_the_servers_word_its_clock_and_the_wait():
    assert caching.initial_age_s(response("Age: 30, 7"), NOW - 2, NOW) == 32
    assert caching.initial_age_s(response("Age: soon"), NOW + 0.5, NOW + 0.75) == 0.25
    assert caching.initial_age_s(response(""), NOW + 9, NOW + 9) == 9
    head = Head(status=200, stamp=NOW, age_s=10, lifetime_s=30)
    uses = [decide(head, request_directives({}), NOW + later_s) for later_s in (19, 20, -5)]
    assert uses == [Use.FRESH, Use.VALIDATE, Use.VALIDATE]
    for field in ["Cache-Control: max-age=9", "Cache-Control: min-fresh=21", "Pragma: no-cache"]:
        assert decide(head, request_directives(fields.by_name(lines(field))), NOW) is Use.VALIDATE


def test_only_strong_validators_let_two_responses_be_combined():
    def identity(text, length=10**6):
        return caching.identity(response(text), length, {})

    strong = [identity('ETag: "a"'), identity('ETag: "b"'), identity('ETag: "a"', 10**7)]
    strong += [identity(f"Last-Modified: {at(-1)}"), identity('ETag: "a"|Content-Encoding: br')]
    assert all(strong) and len(set(strong)) == 5
    assert not identity(f'ETag: W/"a"|Last-Modified: {at(-9)}')
    assert not identity(f'ETag: "a"|Last-Modified: {at(0)}')
    assert not identity('ETag: "a"', None) and not identity("")


def test_a_304_about_another_body_freshens_nothing():
    assert caching.freshened(lines('ETag: "a"'), lines('ETag: "b"')) is None
    assert caching.freshened(lines('ETag: W/"a"|A: 1|a: 2'), lines('ETag: "a"|A: 3')) == lines(
        'ETag: W/"a"|A: 3'
    )


@pytest.mark.parametrize(
    ("text", "status", "spans"),
    [
        ("Range: bytes=0-0", 206, [(0, 1)]),
        ("Range: BYTES=90-999", 206, [(90, 100)]),
        ("Range: bytes=-999", 206, [(0, 100)]),
        ("Range: bytes=1-" + "9" * 5000, 206, [(1, 100)]),
        ("Range: bytes= 0-1, 500-,,-1", 206, [(0, 2), (99, 100)]),
        ("Range: bytes=100-", 416, []),
        ("Range: bytes=-0", 416, []),
        *[
            (f"Range: {odd}", 200, [(0, 100)])
            for odd in ["bytes=5-4", "bytes=-", "bytes=a-", "x=1-"]
        ],
        ("Range: bytes=0-50,40-60", 200, [(0, 100)]),
        ('Range: bytes=1-|If-Range: "a,b"', 206, [(1, 100)]),
        ('Range: bytes=1-|If-Range: W/"a,b"', 200, [(0, 100)]),
        (f"Range: bytes=1-|If-Range: {at(-9)}", 206, [(1, 100)]),
        (f"Range: bytes=1-|If-Range: {at(-8)}", 200, [(0, 100)]),
        ('Range: bytes=1-|If-None-Match: "x", W/"a,b"', 304, []),
        (f'If-None-Match: "x"|If-Modified-Since: {at(0)}', 200, [(0, 100)]),
        (f"If-Modified-Since: {at(-9)}", 304, []),
        (f"If-Modified-Since: {at(-10)}", 200, [(0, 100)]),
        ("If-Modified-Since: today", 200, [(0, 100)]),
        ('If-Match: W/"a,b"', 412, []),
        (f"If-Match: *|If-Unmodified-Since: {at(-10)}", 200, [(0, 100)]),
        (f"If-Unmodified-Since: {at(-10)}|If-None-Match: *", 412, []),
    ],
    ids=lambda value: str(value)[:40],
)
def test_preconditions_and_ranges(text, status, spans):
    head = Head(status=200, fields=response(f'ETag: "a,b"|Last-Modified: {at(-9)}'), length=100)
    answer = answers.plan("GET", lines(text), head)
    assert answer.status == status
    assert [(part.start, part.stop) for part in answer.parts if isinstance(part, Span)] == spans
    missing = answers.plan("GET", lines(text), Head(status=404, fields=head.fields, length=100))
    assert (missing.status, missing.parts) == (404, [Span(0, 100)])


def test_no_field_from_the_network_can_start_a_line():
    given = [("A", "1\r\nSet-Cookie: x\0"), ("B\r\nC", "2"), ("Content-Length", "9"), ("", "")]
    assert fields.end_to_end(given) == [("A", "1  Set-Cookie: x ")]
    assert fields.encoded([fields.decoded(b"A", b"\xa0\xe9\x85 ")]) == b"A: \xa0\xe9\x85\r\n"


PIECES = [
    "/",
    ".",
    "..",
    "%2e",
    "%2E",
    "%2f",
    "%25",
    "2e",
    "\\",
    "%5c",
    "?",
    ";",
    "#",
    "a",
    "é",
    " ",
]


@given(st.lists(st.sampled_from(PIECES), max_size=9).map(lambda parts: "/" + "".join(parts)))
def test_a_target_has_one_name_and_stays_in_its_folder(text):
    try:
        target = naming.clean_target(text.encode())
    except HttpError:
        assert ".." in unquote(unquote(unquote(text)))
        return
    assert naming.target_of(PREFIX, naming.resource_name(PREFIX, target)) == target
    path = unquote(unquote(Site("http://h/pub/").path_of(target).partition("?")[0]))
    assert (posixpath.normpath(path.replace("\\", "/")) + "/").startswith("/pub/")


@pytest.mark.parametrize(
    ("location", "shown"),
    [
        ("b/", "/a/b/"),
        ("HTTP://H:80/pub/c?d#e", "/c?d#e"),
        ("/pub//other.example/", "/.//other.example/"),
        ("/public", "/public"),
        ("../../c?", "/c?"),
        ("http://tv.example/pub/c", "/c"),
        ("https://h/pub/c", "https://h/pub/c"),
        ("//other.example/pub/c", "//other.example/pub/c"),
        ("http://[", "http://["),
    ],
)
def test_a_redirect_within_the_folder_stays_at_the_edge(location, shown):
    assert (
        Site("http://h/pub", "tv.example").relocated("/a/x", [("location", location)])[0][1]
        == shown
    )


@pytest.mark.parametrize(
    "url",
    ["h/a", "ftp://h/", "http://", "http://h:x/", "http://h/a?b", "http://h/../a", "http://["],
)
def test_a_bad_url_is_refused(url):
    with pytest.raises(InputError, match="bad URL"):
        Site(url)


@pytest.mark.parametrize("url", ["localhost:8000", "127.0.0.1:8000/films"])
def test_a_url_without_a_scheme_is_shown_one(url):
    with pytest.raises(InputError, match="write http://host/folder/"):
        Site(url)


@pytest.mark.parametrize("kind", [Spool, MemorySpool])
def test_a_full_spool_keeps_what_is_awaited_or_was_used_last(kind):
    spool = kind(3 * BLOCK_SEGMENTS * naming.SEGMENT_BYTES)
    maps = [BlockMap() for _ in range(4)]
    for number, block_map in enumerate(maps):
        spool.put(block_map, 1, bytes([number]) * 8000, awaited=number == 0)
        spool.get(maps[1], 1)
    assert [(spool.get(block_map, 1) or b"-")[-1:] for block_map in maps] == [
        b"\0",
        b"\1",
        b"-",
        b"\3",
    ]
    assert [block_map.has_lost for block_map in maps] == [False, False, True, False]
    assert spool.get(maps[3], 0) is None
    spool.close()
