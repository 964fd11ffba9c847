"""When a stored response may answer, and what the operator's rules change."""

import pytest

from ndnlite.gateway.rules import answers, caching, naming
from ndnlite.gateway.rules.caching import CachePolicy, Freshness, request_directives
from ndnlite.gateway.rules.decision import Use, decide, serves_on_error
from ndnlite.gateway.rules.messages import Head
from ndnlite.gateway.rules.outcomes import Outcome, cache_status
from ndnlite.objects.rules import RuleSettings, UrlRule, UrlRules
from ndnlite.protocol import names

DATE = ("Date", "Tue, 14 Nov 2023 22:13:20 GMT")
HEAD = Head(status=200, stamp=100, lifetime_s=10, stale_while_revalidate_s=5, stale_if_error_s=20)


@pytest.mark.parametrize(
    ("age_s", "asked", "use", "on_error"),
    [
        (9.9, "", Use.FRESH, True),
        (10, "", Use.STALE, True),
        (15, "", Use.VALIDATE, True),
        (30, "", Use.VALIDATE, False),
        (30, "stale-if-error=21", Use.VALIDATE, True),
        (3, "max-age=3", Use.VALIDATE, True),
        (3, "max-age=4, min-fresh=6", Use.FRESH, True),
        (12, "min-fresh=1", Use.VALIDATE, True),
        (-0.5, "", Use.FRESH, True),
        (-1, "", Use.VALIDATE, False),
    ],
)
def test_the_decision(age_s, asked, use, on_error):
    request = request_directives({"cache-control": asked})
    assert decide(HEAD, request, 100 + age_s) is use
    assert serves_on_error(HEAD, request, 100 + age_s) == on_error


@pytest.mark.parametrize(
    ("url", "status", "control", "expected"),
    [
        ("h/a", 200, "max-age=9", (9, 2, 3)),
        ("h/a", 200, "max-age=9, stale-if-error=7, stale-while-revalidate=x", (9, 0, 7)),
        ("h/a", 200, "s-maxage=9, stale-while-revalidate=7", (9, 7, 0)),
        ("h/a", 200, "max-age=9, proxy-revalidate, stale-if-error=7", (9, 0, 0, True)),
        ("h/a", 200, "max-age=0", (0, 0, 3)),
        ("h/a", 400, "max-age=9", (9, 0, 0)),
        ("h/a.ts", 200, "", (60, 2, 3)),
        ("h/a.ts", 200, "max-age=9", (9, 2, 3)),
        ("h/a.ts", 404, "", (0, 0, 0)),
        ("h/a.ts", 302, "", None),
        ("h/forced/a", 200, "private", (70, 2, 3)),
        ("h/forced/a", 404, "private", None),
        ("g/forced/a", 200, "private", None),
        ("h/never/a", 404, "max-age=9", None),
    ],
)
def test_the_operator_fills_in_what_the_server_leaves_open(url, status, control, expected):
    rules = [
        UrlRule(match="*.ts", lifetime_s=60),
        UrlRule(match="h/forced/*", lifetime_s=70, store=True, override=True),
        UrlRule(match="/never/*", store=False, override=True),
    ]
    policy = CachePolicy(UrlRules(RuleSettings(rule=rules)), 2, 3)
    found = policy.freshness(url, {}, status, [("Cache-Control", control)], 0)
    keys = Freshness.__struct_fields__
    assert found == (expected and Freshness(**dict(zip(keys, expected, strict=False))))


def test_a_tag_validates_alone_and_a_date_only_once_its_second_is_over():
    tag, old, new = ("ETag", '"a"'), DATE[1].replace("20 G", "19 G"), DATE[1]
    for fields, length, expected in [
        ([tag, ("Last-Modified", old)], 9, [("If-None-Match", '"a"')]),
        ([("Last-Modified", old)], 9, [("If-Modified-Since", old)]),
        ([tag, ("Last-Modified", new)], 64_000, []),
        ([tag, ("Last-Modified", new)], 64_001, [("If-None-Match", '"a"')]),
        ([("Last-Modified", new)], 10**6, []),
    ]:
        assert caching.conditions([*fields, DATE], length) == expected


@pytest.mark.parametrize(
    ("span", "modified", "control", "expected"),
    [
        ("90-100", "13:00", "max-age=9", True),
        ("0-1,90-100", "13:00", "max-age=9", True),
        ("90-99", "13:00", "max-age=9", False),
        ("90-", "13:00", "max-age=9", False),
        ("-200", "13:00", "max-age=9", False),
        ("90-100", "12:20", "max-age=9", False),
        ("100-", "12:21", "max-age=9", True),
        ("100-", "12:20", "max-age=9", False),
        ("100-", "12:20", None, True),
    ],
)
def test_a_range_beyond_a_file_that_may_have_grown(span, modified, control, expected):
    fields = [DATE, ("Last-Modified", DATE[1].replace("13:20", modified))]
    fields += [("Cache-Control", control)] * bool(control)
    request, head = [("Range", f"bytes={span}")], Head(status=200, fields=fields, length=100)
    assert answers.may_be_outdated(request, head, answers.plan("GET", request, head)) == expected


def test_a_preflight_is_the_edges_only_as_far_as_the_operator_has_spoken():
    asked = {"origin": "http://page", "access-control-request-method": "GET"}
    allowed, methods = ("Access-Control-Allow-Origin", "*"), ("Access-Control-Allow-Methods", "*")
    assert ("Access-Control-Allow-Methods", "GET, HEAD") in answers.preflight(
        asked, [allowed], True
    )
    assert answers.preflight(asked, [allowed, methods], False)
    assert answers.preflight(asked, [allowed], False) is None
    assert answers.preflight(asked, [methods], True) is None
    for name in asked:
        assert answers.preflight({name: asked[name]}, [allowed, methods], True) is None


def test_a_key_may_only_leave_things_out_of_its_url():
    token = "/exp=1~hmac=" + "a" * 64
    assert naming.is_key_of("/a?x=1", "/a?t=2&x=1") and naming.is_key_of("/a", f"{token}/a?t=2")
    assert not naming.is_key_of("/a?x=1", "/a?x=2") and not naming.is_key_of("/a", "/b")


def test_a_purge_takes_the_heads_under_its_prefix():
    resource = names.from_uri("/tv/a")
    variant = naming.head_name(resource, b"x")
    assert naming.resource_of_head(variant) == resource
    assert naming.resource_of_head(resource) is None
    for prefix in (names.parent(resource), naming.head_name(resource), variant):
        assert naming.purges_head(prefix, resource)
    assert not naming.purges_head(naming.head_name(names.parent(resource)), resource)


def test_cache_status_counts_down_through_zero():
    assert cache_status(Outcome.HIT, 1.9) == "ndnlite; hit; ttl=1; detail=edge"
    assert cache_status(Outcome.STALE, -0.1).startswith("ndnlite; hit; ttl=-1; ")
    assert cache_status(Outcome.REVALIDATED, 5) == "ndnlite; fwd=stale; fwd-status=304; ttl=5"
    assert cache_status(Outcome.PASS, 0) == "ndnlite; fwd=miss"
