"""What counts as one object: the operator's rules, hosts, variants, and purges."""

import asyncio

import pytest
from support.daemons import run, until
from support.web import CACHEABLE, Gateways, Page, noise

from ndnlite.gateway.rules.variants import MAX_VARIANTS
from ndnlite.objects.rules import UrlRule

FILM = noise(100_003)
TWO = CACHEABLE | {"ETag": '"two"'}
RELOAD = {"Cache-Control": "no-cache"}
CACHED = {"Cache-Control": "only-if-cached"}


def asked(web):
    return [visit.path.removeprefix("/pub") for visit in web.server.visits]


def echoing(web, name, fields):
    """A page whose body is a field of the request."""

    async def page():
        return Page(web.server.visits[-1].fields.get(name, "none").encode(), fields)

    return page


async def test_by_default_only_cmcd_is_left_out_and_the_server_sees_it(web):
    web.pages["/pub/a"] = Page(FILM)
    urls = ["/a?v=1&CMCD=bl%3D1", "/a?CMCD=bl%3D2&v=1", "/a?v=1", "/a?v=1&hdnts=1", "/a?", "/a"]
    for url in urls:
        assert (await web.get(url)).body == FILM
    assert asked(web) == [urls[0], *urls[3:]]


async def test_urls_whose_tokens_are_dropped_are_one_object_in_the_routers(web):
    web.pages["/pub/a"] = Page(FILM)
    await web.new_edge(query="auto")
    await web.get("/a?hdnts=1")
    await web.stop_origin()
    await web.new_edge(rule=[UrlRule(match="/a", query=["v"])])
    assert (await web.get("/a?session=2")).body == FILM
    assert asked(web) == ["/a?hdnts=1"]


@pytest.mark.parametrize("status", [302, 403, 404])
async def test_the_answer_to_a_bad_token_is_nobody_elses(web, status):
    async def refusal():
        await until(lambda: web.edge.counters.requests % 2 == 0, "both clients to ask")
        return Page(b"no", CACHEABLE | {"ETag": '"no"'}, status)

    web.pages.update({"/pub/a?t=bad": refusal, "/pub/a?t=good": Page(FILM)})
    await web.new_edge(query="drop")
    bad = asyncio.create_task(web.get("/a?t=bad"))
    await until(lambda: web.server.visits, "the first request")
    assert ((await web.get("/a?t=good")).body, (await bad).status) == (FILM, status)
    await web.get("/a?t=good")
    assert (await web.get("/a?t=bad", RELOAD)).status == status
    assert (await web.get("/a?t=good")).body == FILM
    assert asked(web) == ["/a?t=bad", "/a?t=good", "/a?t=bad"]


async def test_rules_give_lifetimes_and_forbid_storing(web, caplog):
    rules = [
        UrlRule(match="*.m3u8", lifetime_s=600),
        UrlRule(match="/live/*", store=False, override=True),
    ]
    await web.restart_origin(rule=rules)
    await web.new_edge()
    web.pages.update({"/pub/a.m3u8": Page(fields={}), "/pub/live/b": Page()})
    for url in 2 * ["/a.m3u8", "/live/b", "/missing.m3u8"]:
        await web.get(url)
    assert asked(web) == ["/a.m3u8", *2 * ["/live/b", "/missing.m3u8"]]
    assert "has other rules than this edge" in caplog.text


async def test_only_if_cached_never_reaches_the_server(web):
    web.pages.update({"/pub/a": Page(FILM), "/pub/b": Page(fields={"Cache-Control": "no-cache"})})
    assert (await web.get("/a", CACHED)).status == 504
    await web.get("/a"), await web.get("/b")
    for _ in range(2):
        assert (await web.get("/a", CACHED)).body == FILM
        assert (await web.get("/b", CACHED)).status == 504
        await web.new_edge()
    assert asked(web) == ["/a", "/b"]


async def test_purge_takes_a_url(web):
    web.pages.update({"/pub/d/a": Page(FILM), "/pub/d/ab": Page(), "/pub/e": Page()})

    async def purge(path):
        flags = ["--router", web.router, "--edge", web.edge.url]
        await asyncio.to_thread(run, "purge", f"http://tv.example{path}", *flags)
        await until(lambda: not web.edge.gauges()["memory_bytes"], "the edge to hear of it")

    async def fetch():
        return [(await web.get(url)).body for url in ("/d/a", "/d/ab", "/e")]

    await fetch()
    web.pages["/pub/d/a"] = Page(FILM[::-1])  # With the same validators.
    await purge("/d/a?CMCD=1")
    assert (await fetch())[0] == FILM[::-1]
    await purge("/d/")
    await fetch()
    assert asked(web)[3:] == ["/d/a", "/d/a", "/d/ab"]


@pytest.mark.parametrize("forgets", [False, True])
async def test_a_copy_that_a_reload_replaced_comes_back_nowhere(web, forgets):
    web.pages["/pub/a"] = Page(FILM)
    await web.get("/a")
    first = web.edge
    web.pages["/pub/a"] = Page(b"new", TWO)
    if forgets:
        await web.restart_origin()
    await web.new_edge()
    assert (await web.get("/a", RELOAD)).body == b"new"
    await web.new_edge()
    assert (await web.get("/a")).body == b"new"
    web.edge = first
    assert (await web.get("/a")).body == b"new"


async def test_each_host_has_its_own_name(web):
    async with Gateways(web.router) as other:
        web.pages["/pub/a"], other.pages["/pub/a"] = Page(b"one"), Page(b"two")
        await web.new_edge(name=None, hosts={"One.example": web.name, "two.example": other.name})
        for host, body in 2 * [("one.example", b"one"), ("TWO.example.:8080", b"two")]:
            assert (await web.get("/a", {"Host": host})).body == body
        assert (await web.get("http://two.example/a", {"Host": "one.example"})).body == b"two"
        assert (await web.get("/a", {"Host": "three.example"})).status == 421
        await web.new_edge(hosts={"two.example": other.name})
        assert (await web.get("/a", {"Host": "three.example"})).body == b"one"


async def test_the_server_sees_the_host_that_the_operator_names(web):
    await web.restart_origin(host="tv.example")
    web.pages["/pub/a"] = Page(b"", {"Location": "http://tv.example/pub/b"}, 302)
    assert (await web.get("/a")).headers["Location"] == "/b"
    assert web.server.visits[0].fields["Host"] == "tv.example"


@pytest.mark.parametrize("control", ["max-age=600", "no-cache", "private"])
async def test_vary_is_keyed_on(web, control):
    fields = {"Cache-Control": control, "Vary": "X-Device"}
    web.pages["/pub/a"] = echoing(web, "X-Device", fields)
    for _ in range(2):
        for device in ("tv", "phone", None):
            got = await web.get("/a", {"X-Device": device} if device else {})
            assert got.body == (device or "none").encode()
        if control == "max-age=600":
            assert len(web.server.visits) == 3
        await web.new_edge()


async def test_variants_with_one_size_and_time_keep_their_own_bytes(web):
    async def page():
        seed = int(web.server.visits[-1].fields.get("X-N", 0))
        return Page(noise(70_000, seed), CACHEABLE | {"Vary": "X-N"})

    web.pages["/pub/a"] = page
    for seed in (1, 2, 1):
        assert (await web.get("/a", {"X-N": seed})).body == noise(70_000, seed)


async def test_the_variants_of_a_resource_are_bounded(uncached):
    web = uncached
    await web.new_edge(forward_headers=["x-n"])
    web.pages["/pub/a"] = echoing(web, "X-N", {"Cache-Control": "max-age=600", "Vary": "X-N"})
    for number in [*range(MAX_VARIANTS + 1), 1, 0]:
        assert (await web.get("/a", {"X-N": number})).body == b"%d" % number
    assert [int(visit.fields["X-N"]) for visit in web.server.visits][-2:] == [MAX_VARIANTS, 0]


async def test_a_server_that_sends_cors_fields_only_to_an_allowed_origin(web):
    async def page():
        origin = web.server.visits[-1].fields.get("Origin")
        cors = {"Access-Control-Allow-Origin": origin, "Vary": "Origin"}
        return Page(FILM, CACHEABLE | (cors if origin == "http://good" else {}))

    web.pages["/pub/a"] = page
    for origin in 2 * [None, "http://bad", "http://good"]:
        got = await web.get("/a", {"Origin": origin} if origin else {})
        allowed = origin if origin == "http://good" else None
        assert (got.body, got.headers["Access-Control-Allow-Origin"]) == (FILM, allowed)
    assert len(web.server.visits) == 3
    assert web.origin.counters.segment_bytes == len(FILM)


async def test_a_preflight_is_answered_by_the_server_or_for_the_operator(web):
    preflight = {"Origin": "http://page", "Access-Control-Request-Method": "GET"}
    preflight["Access-Control-Request-Headers"] = "range, cmcd-request"
    web.pages["/pub/a"] = Page(b"", {"Access-Control-Allow-Headers": "range"}, 204)
    got = await web.get("/a", preflight, "OPTIONS")
    assert (got.status, got.headers["Access-Control-Allow-Headers"]) == (204, "range")
    assert preflight.items() <= web.server.visits[0].fields.items()
    await web.new_edge(headers=["Access-Control-Allow-Origin: *"])
    got = await web.get("/a", preflight, "OPTIONS")
    assert (got.status, got.headers["Access-Control-Allow-Origin"]) == (204, "*")
    assert got.headers["Access-Control-Allow-Headers"] == "range, cmcd-request"
    assert len(web.server.visits) == 1
    await web.get("/a", preflight | {"Access-Control-Request-Method": "PUT"}, "OPTIONS")
    assert len(web.server.visits) == 2


async def test_the_answer_to_a_forwarded_credential_is_shared_only_if_it_is_public(web):
    await web.new_edge(forward_headers=["Authorization"])
    for path, control, second in [("/a", "max-age=600", b"2"), ("/b", "s-maxage=600", b"1")]:
        web.pages["/pub" + path] = echoing(web, "Authorization", {"Cache-Control": control})
        got = [(await web.get(path, {"Authorization": who})).body for who in "12"]
        assert got == [b"1", second]
