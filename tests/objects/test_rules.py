import pytest

from ndnlite.errors import InputError
from ndnlite.objects import freshness
from ndnlite.objects.rules import RuleSettings, UrlRules, multiplying_parameters
from ndnlite.reading.settings import convert

HMAC = "0f" * 32


def rules(**keys):
    return UrlRules(convert(keys, RuleSettings, "site.toml"))


@pytest.mark.parametrize(
    ("query", "kind"),
    [
        ("Expires=1&Signature=a~b&Key-Pair-Id=K1", "CloudFront"),
        ("Policy=eyJ&Signature=a&Key-Pair-Id=K1", "CloudFront"),
        (f"hdnts=exp=1~acl=/*~hmac={HMAC}", "Akamai"),
        (f"__token__=exp=1~hmac={HMAC}", "Akamai"),
        ("X-Amz-Algorithm=A&X-Amz-Credential=c&X-Amz-Date=d&X-Amz-Signature=s", "S3"),
        ("AWSAccessKeyId=A&Expires=1&Signature=s", "S3"),
        ("sv=2022-11-02&sr=b&sp=r&se=2025&sig=x%3D", "Azure"),
        ("md5=_e4Nc3&expires=2147483647", "nginx secure link"),
        ("CMCD=br%3D3200%2Csid%3D%22a%22", "CMCD"),
    ],
)
def test_tokens_are_left_out_and_the_rest_stays(query, kind):
    assert rules().split(f"/a.ts?{query}") == ("/a.ts", (kind,))
    assert rules().key(f"https://h/a.ts?w=2&{query}&h=1") == "https://h/a.ts?w=2&h=1"
    assert rules(query="keep").key(f"/a.ts?{query}") == f"/a.ts?{query}"
    assert (rules(query="keep-tokens").key(f"/a.ts?{query}") == "/a.ts") == (kind == "CMCD")


@pytest.mark.parametrize(
    "url", ["/a?expires=1", "/a?sp=2&st=3", "/a?md5=ff", "/a?", "/a?versionId=3", "/a=b/c", "17"]
)
def test_a_word_of_a_token_is_no_token_by_itself(url):
    assert rules().split(url) == (url, ())


def test_a_token_that_is_a_folder_is_left_out():
    url = f"/film/exp=1~acl=%2f*~hmac={HMAC}/seg1.ts"
    assert rules().split(url) == ("/film/seg1.ts", ("Akamai",))
    assert rules(query="keep-tokens").key(url) == url


def test_listed_parameters_are_the_name_in_any_order():
    own = rules(query=["w", "h"], rule=[{"match": "/search", "query": "keep"}])
    assert own.key("/a?user=1&w=2&h=3") == own.key("/a?h=3&w=2") == "/a?h=3&w=2"
    assert own.key("/a?user=1") == "/a"
    assert own.key("http://h/search?q=1") == "http://h/search?q=1"


def test_rules_fill_in_what_nobody_says_and_override_only_when_told():
    own = rules(
        rule=[
            {"match": "/api/logo[1].png", "lifetime_s": "2h"},
            {"match": "/api/*", "store": False},
            {"match": "https://Live.example/*.m3u8", "lifetime_s": 2, "override": True},
            {"match": "*", "lifetime_s": 60},
        ]
    )
    assert own.caching("/api/logo[1].png?x=1") == (None, 7200)
    assert own.caching("https://a.example/api/me")[0] is False
    assert own.caching("/api/me", True, 5) == (True, 5)
    assert own.caching("http://live.example:80/a/i.m3u8", True, 600) == (True, 2)
    assert own.caching("live.example/a/i.m3u8", False, 600) == (False, 2)
    assert own.caching("http://other.example/a/i.m3u8") == (None, 60)


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        ({"match": "/a"}, "needs lifetime_s, store or query"),
        ({"match": "/a?b=*", "store": False}, "leave out the query"),
        ({"match": "/a", "store": False, "lifetime_s": 1}, "has no lifetime"),
        ({"match": "/a", "lifetime_s": -1}, "at least 0"),
    ],
)
def test_a_senseless_rule_is_refused(rule, cause):
    with pytest.raises(InputError, match=rf"site.toml: rule\[0\].*{cause}"):
        rules(rule=[rule])


def test_parameters_that_multiply_objects_are_found():
    users = [f"/v{n % 5}.ts?w={n % 2}&session={n}" for n in range(100)]
    assert multiplying_parameters(users) == {"session": 10}
    signed = [f"/v{n % 5}.ts?until={n}&mac={n * 7}" for n in range(100)]
    assert multiplying_parameters(signed) == {"mac": 5, "until": 5}
    assert multiplying_parameters(f"/v{n}.js?hash={n}" for n in range(100)) == {}


@pytest.mark.parametrize(
    ("control", "expires", "lifetime_s"),
    [
        ("public, MAX-AGE=60, s-maxage=5", None, 5),
        ('max-age="60"', "Thu, 01 Jan 1970 00:20:00 GMT", 60),
        ("no-cache, max-age=60", None, 0),
        ("max-age=soon", None, 0),
        ("", "Thu, 01 Jan 1970 00:20:00 GMT", 200),
        ("", "Thu, 31 Feb 2050 00:20:00 GMT", 0),
        ("", "Thursday, 01-Jan-70 00:20:00 GMT", 2**31),
        ("", "Thu Jan  1 00:20:00 1970", 200),
        ("", "Thu, 18 Aug 50 02:01:18 GMT", 0),
        ("", "Thu, 18-Aug-2050 02:01:18 GMT", 0),
        ("", "0", 0),
        ("public", None, None),
    ],
)
def test_the_lifetime_that_a_response_states(control, expires, lifetime_s):
    assert freshness.stated_lifetime_s(freshness.directives(control), expires, 1000) == lifetime_s
