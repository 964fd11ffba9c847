"""What a client sees at an edge, through a real router."""

import asyncio
import email
import http.client
import json
import time

import pytest
from support.daemons import run, until
from support.web import CACHEABLE, LONG_AGO, Page, noise

from ndnlite.gateway.edge import connection, consumer, origin_link, transfer
from ndnlite.gateway.edge import server as edge
from ndnlite.gateway.origin import body

FILM = noise(100_003)


@pytest.mark.parametrize("size", [0, 1, 8000, 16_001])
@pytest.mark.parametrize("framing", ["length", "chunked", "close"])
async def test_a_body_arrives_whole(web, size, framing):
    web.pages["/pub/a"] = Page(noise(size), {"Content-Type": "video/mp2t"}, framing=framing)
    got = await web.get("/a")
    assert (got.status, got.body) == (200, noise(size))
    assert got.headers["Content-Type"] == "video/mp2t"
    assert got.headers["Content-Length"] == str(size)
    assert len(web.server.visits) == 1


async def test_a_second_edge_is_served_by_the_router_alone(web):
    web.pages["/pub/a/b.ts"] = Page(FILM)
    await web.get("/a/b.ts")
    stored = await web.stored()
    assert f"{web.name}/a/b.ts/32=head" in stored and len(stored) == 1 + 13
    await web.stop_origin()
    await web.new_edge()
    assert (await web.get("/a/b.ts")).body == FILM
    assert len(web.server.visits) == 1


async def test_head_ranges_and_conditions(web):
    web.pages["/pub/a"] = Page(FILM, CACHEABLE | {"Content-Type": "video/mp4"})
    got = await web.get("/a", method="HEAD")
    assert (got.status, got.headers["Content-Length"], got.body) == (200, "100003", b"")
    assert web.origin.counters.segments == 0
    got = await web.get("/a", {"Range": "bytes=15999-24000"})
    assert (got.status, got.body) == (206, FILM[15999:24001])
    assert got.headers["Content-Range"] == "bytes 15999-24000/100003"
    assert web.origin.counters.segments == 3
    assert (await web.get("/a", {"Range": "bytes=-5"})).body == FILM[-5:]
    assert (await web.get("/a", {"Range": "bytes=100003-"})).status == 416
    assert (await web.get("/a", {"If-None-Match": '"one"'})).status == 304
    assert (await web.get("/a", {"If-Modified-Since": LONG_AGO})).status == 304
    assert (await web.get("/a", {"Range": "bytes=0-0", "If-Range": '"two"'})).body == FILM
    got = await web.get("/a", {"Range": "bytes=0-1,50000-60000"})
    kind = got.headers["Content-Type"].encode()
    parts = email.message_from_bytes(b"Content-Type: %s\r\n\r\n%s" % (kind, got.body)).get_payload()
    assert [part.get_payload(decode=True) for part in parts] == [FILM[:2], FILM[50000:60001]]
    assert len(web.server.visits) == 1


async def test_a_failed_precondition_is_checked_with_the_server(web):
    web.pages["/pub/a"] = Page(b"old")
    await web.get("/a")
    web.pages["/pub/a"] = Page(b"new", CACHEABLE | {"ETag": '"two"'})
    assert (await web.get("/a", {"If-Match": '"two"'})).body == b"new"
    assert (await web.get("/a", {"If-Match": '"one"'})).status == 412


@pytest.mark.parametrize("status", [204, 403, 404, 410, 500, 503])
async def test_the_servers_status_is_passed_on(web, status):
    text = b"" if status == 204 else b"sorry"
    web.pages["/pub/a"] = Page(text, {"Retry-After": "7"}, status)
    got = await web.get("/a", {"Range": "bytes=1-2"})
    assert (got.status, got.body, got.headers["Retry-After"]) == (status, text, "7")
    web.pages["/pub/a"] = Page()
    assert (await web.get("/a")).status == 200


@pytest.mark.parametrize(
    "path", ["/", "/a/", "//a//b", "/a%2Fb%20%C3%A9", "/a?x=/../%zz&y", "/v=1/seg=0", "/..."]
)
async def test_odd_urls_reach_the_server_unchanged(web, path):
    web.pages["/pub" + path] = Page(path.encode())
    assert (await web.get(path)).body == path.encode()


async def test_long_urls(web):
    for path in ["/" + "a" * 580, "/" + "a" * 590, "/a?" + "b" * 7997, "/a?" + "b" * 7996 + "c"]:
        web.pages["/pub" + path] = Page(path.encode() * 20)
        assert (await web.get(path)).body == path.encode() * 20
    assert (await web.get("/a?" + "b" * 7998)).status == 414


async def test_nothing_outside_the_folder_is_asked_for(web):
    for path in ["/../secret", "/a/%2e%2E/%2e%2e/secret", "/..%2fsecret", "/..;/secret"]:
        assert (await web.get(path)).status == 400
    assert (await web.get(web.server.url + "/pub/a")).status == 403
    assert (await web.get(web.server.url[7:], method="CONNECT")).status == 405
    assert (await web.get("/a", method="TRACE")).headers["Allow"] == "GET, HEAD"
    assert (await web.raw(b"\x16\x03 nonsense\r\n\r\n")).split()[1] == b"400"
    for name in ["/...../secret/32=head", "/%2E%2E%2Fsecret/v=4/seg=0", "/32=%2F..%2Fs/32=head"]:
        await asyncio.to_thread(run, "peek", web.name + name, "--router", web.router, status=None)
    assert web.server.visits == []
    await web.get(web.edge.url + "/a", {"Host": "elsewhere.invalid"})
    assert [(v.path, v.fields["Host"]) for v in web.server.visits] == [
        ("/pub/a", web.server.url[7:])
    ]


async def test_redirects_go_to_the_client(web):
    for location, shown in [("/pub/b?c", "/b?c"), ("../b", "/b")]:
        web.pages["/pub/a"] = Page(b"", {"Location": location}, 302)
        got = await web.get("/a")
        assert (got.status, got.headers["Location"]) == (302, shown)
    assert {visit.path for visit in web.server.visits} == {"/pub/a"}


async def test_cookies_and_credentials_stay_where_they_are(web):
    web.pages["/pub/a"] = Page(fields={"Set-Cookie": "id=1", "Connection": "close, X-A", "X-A": 1})
    for _ in range(2):
        got = await web.get("/a", {"Cookie": "secret", "Authorization": "secret", "X-B": "secret"})
        assert "Set-Cookie" not in got.headers and "X-A" not in got.headers
    assert "secret" not in repr(web.server.visits) and "id=1" not in repr(web.server.visits)


@pytest.mark.parametrize(
    "fields",
    [
        {"Cache-Control": "max-age=60, Private"},
        {"Cache-Control": "no-store"},
        {"Set-Cookie": "a=b"},
        {"Vary": "Accept-Encoding, *"},
    ],
)
async def test_what_is_for_one_client_is_neither_stored_nor_shared(web, fields):
    seeds = iter(range(100))

    async def page():
        await until(lambda: web.edge.counters.requests >= 3, "all clients to ask")
        return Page(noise(20_000, next(seeds)), CACHEABLE | fields)

    web.pages["/pub/a"] = page
    got = [*await asyncio.gather(*[web.get("/a") for _ in range(3)]), await web.get("/a")]
    assert {one.body for one in got} == {noise(20_000, seed) for seed in range(4)}
    assert len(web.server.visits) == 4
    assert await web.stored() == []


async def test_a_client_may_forbid_storing_or_demand_validation(web):
    web.pages["/pub/a"] = Page(FILM)
    assert (await web.get("/a", {"Cache-Control": "no-store"})).body == FILM
    assert await web.stored() == []
    for fields in [{}, {}, {"Cache-Control": "no-cache"}, {"Cache-Control": "max-age=500"}]:
        assert (await web.get("/a", fields)).body == FILM
    assert web.server.statuses() == [200, 200, 304]


async def test_an_edge_that_has_seen_a_later_answer_does_not_go_back(web):
    web.pages["/pub/a"] = Page()
    await web.get("/a")
    del web.pages["/pub/a"]
    assert (await web.get("/a")).status == 200
    assert (await web.get("/a", {"Cache-Control": "no-cache"})).status == 404
    assert (await web.get("/a")).status == 404


async def test_viewers_who_ask_together_cost_one_request(web):
    async def page():
        await until(lambda: web.edge.counters.requests == 4, "all clients to ask")
        return Page(FILM)

    web.pages["/pub/a"] = page
    assert all(got.body == FILM for got in await asyncio.gather(*[web.get("/a") for _ in range(4)]))
    assert len(web.server.visits) == 1


@pytest.mark.parametrize("fields", [{"Cache-Control": "no-cache"}, {"Last-Modified": LONG_AGO}, {}])
async def test_a_playlist_stays_live(web, fields):
    for number in range(3):
        web.pages["/pub/a.m3u8"] = Page(b"%d" % number, fields)
        assert (await web.get("/a.m3u8")).body == b"%d" % number


async def test_a_head_that_a_router_takes_for_fresh_expires_by_its_own_age(web, monkeypatch):
    web.pages["/pub/a"] = Page(b"old", CACHEABLE | {"Age": "100"})
    await web.get("/a")
    web.pages["/pub/a"] = Page(b"new", CACHEABLE | {"ETag": '"two"'})
    clock = time.time
    monkeypatch.setattr(time, "time", lambda: clock() + 400)
    await web.new_edge()
    got = await web.get("/a")
    assert got.body == b"old" and 500 <= int(got.headers["Age"]) < 560
    monkeypatch.setattr(time, "time", lambda: clock() + 501)
    assert (await web.get("/a")).body == b"new"


@pytest.mark.parametrize("skew_s", [-3600, 3600])
async def test_an_edge_with_a_wrong_clock_tells_the_right_age(web, monkeypatch, skew_s):
    wrong = type("Clock", (), {"time": staticmethod(lambda: time.time() + skew_s)})
    monkeypatch.setattr(origin_link, "time", wrong)
    await web.new_edge()
    web.pages["/pub/a"] = Page()
    await web.get("/a")
    assert int((await web.get("/a")).headers["Age"]) < 60
    assert web.origin.counters.heads == 1


async def test_a_client_that_stalls_or_leaves_stops_the_fetching(uncached, monkeypatch):
    monkeypatch.setattr(body, "LEFT_S", 0)
    web, size = uncached, 64_000_000
    web.pages["/pub/a"] = Page(bytes(size))
    monkeypatch.setattr(transfer, "HOLD_S", 0.05)
    holds = []
    monkeypatch.setattr(
        body.Body,
        "hold",
        lambda *args, hold=body.Body.hold: (holds.append(args[1]), hold(*args)),
    )
    response = await web.begin("/a")
    await until(lambda: holds[-4:] == holds[-1:] * 4 != [], "the transfer to stall")
    response.close()
    await until(lambda: not web.server.visits[0].open, "the server's connection to close", 10)
    assert web.server.visits[0].sent < size / 2
    assert web.edge.counters.segments + 256 >= web.origin.counters.segments - 256
    assert not web.edge._consumer.resumers and not web.edge._consumer._listeners


async def test_an_edge_without_an_origin_or_without_room_says_so(web, monkeypatch):
    monkeypatch.setattr(consumer, "NO_ROUTE_GRACE_S", 0.05)
    await web.stop_origin()
    got = await web.get("/a")
    assert (got.status, got.body) == (502, f"no http-origin serves {web.name}\n".encode())
    monkeypatch.setattr(edge, "MAX_REQUESTS", 0)
    assert (await web.get("/a")).status == 503
    monkeypatch.setattr(connection, "MAX_CONNECTIONS", 0)
    assert await web.raw(b"") == b""


async def test_one_connection_carries_many_requests(web):
    web.pages["/pub/a"] = Page(FILM)
    web.pages["/pub/b"] = Page(b"ab", {}, framing="chunked", pause_at=1)

    def ask():
        client = http.client.HTTPConnection(web.edge.url[7:], timeout=30)
        for method, path, fields, expected in [
            ("HEAD", "/a", {}, b""),
            ("HEAD", "/b", {}, b""),
            ("HEAD", "/..", {}, b""),
            ("GET", "/a", {"If-None-Match": "*"}, b""),
            ("GET", "/a", {"Range": "bytes=999999-"}, b""),
            ("GET", "/a", {}, FILM),
        ]:
            client.request(method, path, headers=fields)
            assert client.getresponse().read() == expected
            assert client.sock is not None
        client.close()

    await asyncio.to_thread(ask)


async def test_the_log_keeps_a_clients_text_in_its_field(web, tmp_path):
    web.pages["/pub/a"] = Page(FILM)
    await web.get("/a", {"User-Agent": 'x" 200 5 "bytes=1-2\\ é', "X-Forwarded-For": '" site="x'})
    await web.get("/a", {"Range": "bytes=-3"})
    await web.get('/"')
    await until(lambda: len(web.records) == 3, "the log")
    log = tmp_path / "access.log"
    log.write_bytes(b"".join(record.line() for record in web.records))
    assert log.read_bytes().isascii() and log.read_text().count('"') == 3 * 14
    found = json.loads((await asyncio.to_thread(run, "trace", log, "--json")).stdout)
    assert (found["requests"], found["objects"], found["bytes"]) == (2, 2, len(FILM) + 3)
    assert found["skipped"]["status"] == 1 and not found["skipped"].get("broken")


async def test_the_lab_reads_the_logs_site_host_client_and_verdict(web, tmp_path):
    web.pages["/pub/a"] = Page(FILM)
    for number, (site, host) in enumerate([("Paris", "a"), ("Köln", "a"), ("Köln", "b")]):
        await web.new_edge(site=site)
        await web.get("/a", {"Host": f"{host}.example", "X-Forwarded-For": f"192.0.2.{number}"})
    await until(lambda: len(web.records) == 3, "the log")
    log = tmp_path / "access.log"
    log.write_bytes(b"".join(record.line() for record in web.records))
    found = json.loads((await asyncio.to_thread(run, "trace", log, "--json")).stdout)
    assert (sorted(found["routers"]), found["objects"]) == (["Köln", "Paris"], 2)
    assert found["observed"]["hit_ratio"] == pytest.approx(2 / 3, abs=0.01)
    assert found["objects_expiring"] == 2 and "forwarded" in found["columns"]
