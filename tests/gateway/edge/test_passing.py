"""Requests that pass through to the server, and HTTP as clients send it."""

import asyncio

import pytest
from support.daemons import until
from support.web import CACHEABLE, Page, noise

from ndnlite.gateway import limits
from ndnlite.gateway.edge import connection, memory

FILM = noise(100_003)


async def test_a_marked_path_passes_with_its_cookies_and_is_never_stored(web):
    await web.new_edge(pass_through=["/api/*"])
    web.pages["/pub/api/me"] = Page(FILM, CACHEABLE | {"Set-Cookie": "id=\xe9"})
    cookie = {"Cookie": "c" * 12_000, "X-Forwarded-For": "192.0.2.1"}
    for fields in ({"Cookie": "a=\xff"}, cookie):
        got = await web.get("/api/me", fields)
        assert (got.body, got.headers["Set-Cookie"]) == (FILM, "id=\xe9")
        assert web.server.visits[-1].fields["Cookie"] == fields["Cookie"]
    assert web.server.visits[-1].fields["X-Forwarded-For"] == "192.0.2.1, 127.0.0.1"
    assert got.headers["Cache-Status"] == "ndnlite; fwd=bypass"
    got = await web.get("/api/me", {"Range": "bytes=5-6"})
    assert (got.body, got.headers["Content-Range"]) == (FILM[5:7], "bytes 5-6/100003")
    assert (await web.get("/api/me", {"If-None-Match": '"one"'})).status == 304
    assert (await web.get("/api/me", method="HEAD")).headers["Content-Length"] == "100003"
    assert web.server.statuses() == [200, 200, 206, 304, 200] and await web.stored() == []


@pytest.mark.parametrize("size", [0, 6900, 300_000])
async def test_a_body_reaches_the_server_once_and_whole(web, size):
    web.pages["/pub/a"] = Page(b"made", {}, 201)
    got = await web.get("/a", {"Cookie": "a=b"}, "PUT", noise(size))
    assert (got.status, got.body) == (201, b"made")
    [visit] = web.server.visits
    assert (visit.method, visit.body, visit.fields["Cookie"]) == ("PUT", noise(size), "a=b")


@pytest.mark.parametrize(("status", "is_invalidated"), [(200, True), (403, False)])
async def test_an_unsafe_method_invalidates_its_url_at_every_edge(web, status, is_invalidated):
    web.pages.update({"/pub/a": Page(b"old"), "/pub/a/b": Page(b"below")})
    await web.get("/a"), await web.get("/a/b")
    first = web.edge
    await web.new_edge()
    web.pages["/pub/a"] = Page(status=status)
    await web.get("/a", method="POST")
    web.pages.update({"/pub/a": Page(b"new"), "/pub/a/b": Page(b"changed")})
    for edge in (web.edge, first):
        web.edge = edge
        assert (await web.get("/a")).body == (b"new" if is_invalidated else b"old")
        assert (await web.get("/a/b")).body == b"below"


async def test_a_read_only_origin_refuses_unsafe_methods(web):
    await web.restart_origin(read_only=True)
    assert (await web.get("/a", method="DELETE")).status == 405
    assert web.server.visits == []


async def test_bodies_of_requests_are_bounded(web, monkeypatch):
    monkeypatch.setattr(limits, "MAX_REQUEST_BODY_BYTES", 100)
    assert (await web.get("/a", {}, "POST", bytes(101))).status == 413
    assert (await web.get("/a", {}, "POST", iter([bytes(60)] * 2))).status == 413
    monkeypatch.setattr(connection, "MAX_HELD_BODY_BYTES", 90)
    assert (await web.get("/a", {}, "POST", bytes(100))).status == 503
    assert [(await web.get("/a", {}, "POST", bytes(90))).status for _ in range(2)] == [404, 404]


async def test_pipelined_requests_with_an_upgrade_a_trailer_and_an_expectation(web):
    web.pages["/pub/a"] = Page(b"<a>")
    upgrade = b"Connection: Upgrade\r\nUpgrade: h2c\r\n"
    answer = await web.raw(
        b"POST /a HTTP/1.1\r\nExpect: 100-continue\r\n%bContent-Length: 2\r\n\r\nhi" % upgrade
        + b"POST /a HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nho\r\n0\r\nCookie: x\r\n\r\n"
        + b"GET /a HTTP/1.1\r\n\r\n" * 2
        + b"GET /a HTTP/1.1\r\nConnection: close\r\n\r\n"
    )
    assert answer.startswith(b"HTTP/1.1 100 ") and answer.count(b"\r\n\r\n<a>") == 5
    assert [visit.body for visit in web.server.visits] == [b"hi", b"ho", b""]
    assert "Cookie" not in web.server.visits[1].fields


async def test_lines_of_the_documented_length(web):
    web.pages["/pub/a"] = Page()
    assert (await web.get("/a", {"Cookie": "c" * (16_000 - len("Cookie: "))})).status == 200
    assert (await web.get("/a", {"Cookie": "c" * 16_000})).status == 400
    assert (await web.get("/a", {f"X-{n}": "c" * 15_000 for n in range(14)})).status == 431


async def test_every_byte_of_a_field_arrives_unchanged(web):
    value = bytes(range(0x80, 0x100))
    web.pages["/pub/a"] = b'HTTP/1.1 200 OK\r\nX-A: %b\r\nETag: "%b"\r\n\r\n' % (value, value)
    for _ in range(2):
        assert b"X-A: %b\r\n" % value in await web.raw(b"GET /a HTTP/1.0\r\n\r\n")
    assert web.server.visits[1].fields["If-None-Match"].encode("latin-1") == b'"%b"' % value


async def test_an_idle_connection_is_closed(web, monkeypatch):
    monkeypatch.setattr(connection, "KEEP_ALIVE_S", 0)
    assert await web.raw(b"GET /a HTTP/1.1\r\nA: ") == b""


async def test_cache_status_and_the_log_say_where_an_answer_came_from(web):
    async def status(path, fields=None):
        got = await web.get(path, fields)
        return " ".join(
            word for word in got.headers["Cache-Status"].split()[1:] if "ttl" not in word
        )

    large = noise(300_000)
    web.pages.update({"/pub/a": Page(FILM), "/pub/b": Page(), "/pub/c": Page(large)})
    for path in ("/a", "/b", "/c"):
        assert [await status(path), await status(path)] == ["fwd=miss; stored", "hit; detail=edge"]
    await web.new_edge(memory=0)
    assert {await status(path) for path in 2 * ["/a", "/b"]} == {"hit; detail=domain"}
    assert await status("/a", {"Cache-Control": "no-cache"}) == "fwd=request; fwd-status=304;"
    web.pages["/pub/d"] = Page(large)
    await web.get("/d", method="HEAD")
    assert await status("/d") == "fwd=miss; stored"
    web.pages["/pub/e"] = page = Page(large, {"ETag": 'W/"e"'}, pause_at=100_000, dies=True)
    with await web.begin("/e"):
        page.resume.set()
        await until(lambda: len(web.records) == 14, "the transfer to break")
    words = "MISS HIT " * 3 + "DOMAIN_HIT " * 4 + "REVALIDATED MISS MISS MISS"
    assert [record.outcome for record in web.records] == words.split()
    assert [record.is_complete for record in web.records] == [True] * 13 + [False]


async def test_an_edge_holds_bodies_only_briefly_and_within_its_memory(web, monkeypatch):
    await web.new_edge(memory=500_000)
    web.pages.update({"/pub/a": Page(FILM), "/pub/large": Page(FILM * 2)})
    for url in [*(f"/a?{n}" for n in range(6)), "/large", "/a?5", "/a?0", "/large"]:
        await web.get(url)
    assert [record.outcome for record in web.records[-3:]] == ["HIT", "DOMAIN_HIT", "DOMAIN_HIT"]
    monkeypatch.setattr(memory, "HOLD_S", 1e-9)
    await web.new_edge()
    await web.get("/a?5"), await web.get("/a?5")
    assert web.records[-1].outcome == "DOMAIN_HIT"


async def test_draining_lets_a_download_finish_and_takes_no_new_one(web):
    page = web.pages["/pub/a"] = Page(FILM, pause_at=50_000)
    with await web.begin("/a") as response:
        drains = [asyncio.create_task(gateway.drain()) for gateway in (web.edge, web.origin)]
        with pytest.raises(ConnectionError):
            await web.get("/a")
        assert not any(drain.done() for drain in drains)
        page.resume.set()
        assert await asyncio.to_thread(response.read) == FILM
    await asyncio.gather(*drains)
