"""What the gateways put into names, tables and answers."""

from types import SimpleNamespace

import pytest

from ndnlite.gateway.rules import answers, fields, naming, variants
from ndnlite.gateway.rules.caching import CachePolicy
from ndnlite.gateway.rules.messages import Head
from ndnlite.gateway.rules.site import Site, host_name
from ndnlite.gateway.rules.table import HeadTable
from ndnlite.objects.rules import RuleSettings, UrlRules
from ndnlite.protocol import names, tlv

TV = naming.prefix_of("/tv")
CORS = ("Access-Control-Allow-Origin", "*")


def test_names_are_the_documented_ones():
    resource = naming.resource_name(TV, "/news/a.ts?x")
    assert names.to_uri(naming.head_name(resource)) == "/tv/news/a.ts/32=%3Fx/32=head"
    assert naming.target_of(TV, resource) == "/news/a.ts?x"
    long = naming.resource_name(TV, "/" + "a" * 600)
    assert naming.target_of(TV, long) is None
    assert naming.target_if_named(TV, long, b"/" + b"a" * 600) == "/" + "a" * 600
    assert naming.target_if_named(TV, long, b"/" + b"b" * 600) is None
    assert naming.split_number(resource + names.segment(300), tlv.SEGMENT) == (resource, 300)
    assert naming.split_number(resource + names.version(300), tlv.SEGMENT) == (resource, -1)
    assert naming.parameters_in(naming.hint_with(resource, b"asked")) == b"asked"
    assert naming.make_version(naming.BY_CONTENT, b"\0" * 6 + b"\1\xff\xff") == 0x1FD
    assert [naming.segment_count(length) for length in (0, 8000, 8001)] == [0, 1, 2]
    assert naming.is_key_of("/a?x=1&y=2", "/a?y=2&t=3&x=1")


def test_hosts_and_ports():
    assert [host_name(text) for text in ("TV.Example.:80", "[::1]:8", "a b")] == [
        "tv.example",
        "[::1]",
        "",
    ]
    assert [Site(url).port for url in ("http://h", "https://h", "https://h:8")] == [80, 443, 8]


def test_only_what_passes_through_keeps_its_cookies():
    given = [("Set-Cookie", "a"), ("Age", "1"), ("Alt-Svc", "h3"), ("Keep-Alive", "1"), ("X", "1")]
    assert fields.of_response(given, False) == given[-1:]
    assert fields.of_response(given, True) == given[:2] + given[-1:]


@pytest.mark.parametrize(
    ("asked", "field", "is_stored"),
    [
        ({"cookie": "a"}, ("Cache-Control", "max-age=9"), False),
        ({"authorization": "a"}, ("Cache-Control", "must-revalidate"), True),
        ({"authorization": "a"}, ("Cache-Control", "public"), True),
        ({}, ("Set-Cookie2", "a"), False),
        ({}, ("Cache-Control", "must-understand"), True),
    ],
)
def test_what_is_for_one_client(asked, field, is_stored):
    found = CachePolicy(UrlRules(RuleSettings())).freshness("/a", asked, 200, [field], 0)
    assert (found is not None) == is_stored


def test_a_table_keeps_variants_apart_and_stays_within_its_bytes():
    def entry(value, size=0):
        variant = variants.variant_of(["x"], {"x": value})
        head = Head(status=200, vary=["x"], variant=variant, fields=[("A", "a" * size)])
        return SimpleNamespace(head=head)

    table, first, second = HeadTable(10_000), entry("1"), entry("2")
    a, b = (naming.resource_name(TV, path) for path in ("/a", "/b"))
    table.replace(a, {"x": "1"}, first)
    table.replace(a, {"x": "2"}, second)
    assert [table.find(a, asked) for asked in ({"x": "1"}, {"x": "2"}, {})] == [first, second, None]
    table.replace(b, {"x": "1"}, entry("1", 7000))
    assert not table.variants(a) and table.variants(b)
    table.purge(a)
    assert table.variants(b)
    table.purge(TV)
    assert not table.variants(b)


def test_answers_carry_what_a_player_needs():
    def plan(*request, status=200):
        head = Head(status=status, fields=[CORS, ("X", "1")], length=100)
        return answers.plan("GET", list(request), head)

    whole = plan()
    assert whole.length == 100 and ("Accept-Ranges", "bytes") in whole.fields
    assert ("Content-Range", "bytes 1-2/100") in plan(("Range", "bytes=1-2")).fields
    assert plan(("If-None-Match", "*")) == answers.Answer(304, [CORS])
    assert [plan(("If-None-Match", "*"), status=300).status, plan(status=204).status] == [300, 204]
    ranges = "bytes=" + ",".join(f"{n}-{n}" for n in range(16))
    several = plan(("Range", ranges))
    sizes = [len(part) if isinstance(part, bytes) else 1 for part in several.parts]
    assert (several.status, several.length) == (206, sum(sizes)) and CORS in several.fields
    assert plan(("Range", ranges + ",20-")).status == 200
