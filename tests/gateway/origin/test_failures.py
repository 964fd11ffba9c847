"""Servers that fail, lie or grow, and viewers who are not to notice."""

import asyncio
import time
from email.utils import formatdate
from http.client import IncompleteRead

import pytest
from support.daemons import until
from support.web import CACHEABLE, LONG_AGO, Page, Server, noise

from ndnlite.client import key_files
from ndnlite.gateway.edge import consumer
from ndnlite.gateway.edge import server as edge
from ndnlite.gateway.origin import body
from ndnlite.protocol import names

OLD, NEW = noise(100_000, 1), noise(100_000, 2)
RELOAD = {"Cache-Control": "no-cache"}


def expired(control, content=OLD, tag='"one"'):
    return Page(content, {"Cache-Control": f"max-age=10, {control}", "Age": "20", "ETag": tag})


@pytest.fixture
async def replica(web):
    """A second server with the same pages, behind a second origin gateway."""
    server = Server()
    server.pages = web.pages
    await server.start()
    async with web.origin_of(server):
        yield server
    server.stop()


async def test_a_body_without_a_length_that_ends_in_a_reset_is_not_whole(web):
    fields = {"Cache-Control": "max-age=600"}
    page = web.pages["/pub/a"] = Page(OLD, fields, framing="close", pause_at=50_000, dies="reset")
    with await web.begin("/a") as response:
        page.resume.set()
        with pytest.raises((IncompleteRead, ConnectionResetError)):
            await asyncio.to_thread(response.read)
    assert (await web.get("/a")).status == 502  # Now it breaks before the answer has begun.
    web.pages["/pub/a"] = Page(OLD, fields, framing="close")
    assert (await web.get("/a")).body == OLD


@pytest.mark.parametrize("tag", ["", 'ETag: "same"\r\n'])
async def test_a_validation_that_brings_new_bytes_with_the_old_validators(web, tag):
    header = f"HTTP/1.1 200 OK\r\nContent-Length: 100000\r\nLast-Modified: {LONG_AGO}\r\n{tag}"
    for content in (OLD, OLD, NEW, NEW, OLD):
        web.pages["/pub/a"] = f"{header}Cache-Control: no-cache\r\n\r\n".encode() + content
        assert (await web.get("/a")).body == content
    assert web.origin.counters.segment_bytes == 3 * len(OLD)


@pytest.mark.parametrize("down", [0, 1])
async def test_the_origin_whose_server_works_answers(web, replica, down):
    servers = [web.server, replica]
    servers.pop(down).stop()
    web.pages.update({"/pub/a": Page(OLD), "/pub/b": Page(NEW, {"Cache-Control": "private"})})
    for number in range(3):
        assert (await web.get(f"/a?{number}")).body == OLD
        assert (await web.get("/b")).body == NEW
        assert (await web.get("/b", {}, "POST", OLD)).body == NEW
    assert len(servers[0].visits) == 9
    servers[0].stop()
    got = await web.get("/a")
    assert (got.status, got.body) == (502, b"the server cannot be reached: Connection refused\n")


async def test_a_slow_post_reaches_one_of_two_servers(web, replica, monkeypatch):
    monkeypatch.setattr(consumer, "_FIRST_WAIT_S", 0.02)
    sent = []
    express = consumer.Consumer.express
    monkeypatch.setattr(consumer.Consumer, "express", lambda *a: (sent.append(a), express(*a)))

    async def page():
        count = len(sent)
        await until(lambda: len(sent) > count + 2, "the edge to ask again")
        return Page()

    web.pages["/pub/a"] = page
    assert (await web.get("/a", {}, "POST", b"once")).status == 200
    assert len(web.server.visits + replica.visits) == 1


@pytest.mark.parametrize("control", ["no-cache", "private"])
async def test_an_answer_that_is_late_is_not_fetched_again(web, monkeypatch, control):
    monkeypatch.setattr(consumer, "_FIRST_WAIT_S", 0.02)
    send, withheld = web.origin._send, []
    monkeypatch.setattr(
        web.origin, "_send", lambda *a: send(*a) if len(withheld) > 1 else withheld.append(a)
    )
    web.pages["/pub/a"] = Page(fields={"Cache-Control": control})
    assert (await web.get("/a")).body == b"hello"
    assert len(web.server.visits) == 1


async def test_reloads_that_arrive_together_share_one_validation(web):
    async def page():
        await until(lambda: len(web.origin._answering) == 4, "all reloads to arrive")
        return Page(OLD)

    web.pages["/pub/a"] = Page(OLD)
    await web.get("/a")
    web.pages["/pub/a"] = page
    assert {got.body for got in await asyncio.gather(*[web.get("/a", RELOAD) for _ in "1234"])} == {
        OLD
    }
    assert web.server.statuses() == [200, 304]


async def test_replicas_with_one_strong_tag_are_one_version(web):
    web.pages["/pub/a"] = Page(OLD)
    await web.get("/a", {"Range": "bytes=0-49999"})
    await web.restart_origin()
    web.pages["/pub/a"] = Page(OLD, CACHEABLE | {"Last-Modified": LONG_AGO.replace("37", "38")})
    assert (await web.get("/a")).body == OLD
    assert web.server.statuses() == [200, 206]


@pytest.mark.parametrize("fields", [{}, {"Cache-Control": "max-age=600"}])
async def test_a_reload_that_gets_a_503_takes_the_copy_from_nobody(uncached, fields):
    web = uncached
    web.pages["/pub/a"] = Page(OLD)
    await web.get("/a")
    web.pages["/pub/a"] = Page(b"busy", fields, 503)
    got = await web.get("/a", RELOAD)
    assert (got.status, got.body) == (503, b"busy")
    for _ in range(2):
        assert (await web.get("/a")).body == OLD
        await web.new_edge()
    assert web.server.statuses() == [200, 503]


@pytest.mark.parametrize(
    ("control", "default_s", "asked", "is_served"),
    [
        ("stale-if-error=600", 0, "", True),
        ("public", 600, "", True),
        ("public", 0, "stale-if-error=600", True),
        ("public", 0, "", False),
        ("stale-if-error=5", 600, "", False),
        ("must-revalidate", 600, "stale-if-error=600", False),
        ("s-maxage=10", 600, "", False),
    ],
)
async def test_stale_if_error(web, control, default_s, asked, is_served):
    await web.restart_origin(stale_if_error_s=default_s)
    web.pages["/pub/a"] = expired(control)
    await web.get("/a")
    web.pages["/pub/a"] = Page(b"oops", {}, 500)
    for status in (500, 502):
        got = await web.get("/a", {"Cache-Control": asked})
        assert got.status == (200 if is_served else status)
        assert ("detail=stale-if-error" in got.headers["Cache-Status"]) == is_served
        web.server.stop()
        await web.new_edge()


async def test_a_stale_copy_in_the_routers_stands_in_for_a_lost_origin_gateway(web):
    web.pages["/pub/a"] = Page(OLD, {"Cache-Control": "max-age=1, stale-if-error=600"})
    await web.get("/a")
    await web.stop_origin()
    while web.records[-1].outcome != "STALE":
        await web.new_edge(memory=0)
        assert (await web.get("/a")).body == OLD
        await asyncio.sleep(0.3)


@pytest.mark.parametrize("memory", [0, 10**6])
@pytest.mark.parametrize(("control", "default_s"), [("stale-while-revalidate=600", 0), ("", 600)])
async def test_stale_while_revalidate(web, control, default_s, memory):
    async def page():
        await until(lambda: len(web.records) >= 4, "the stale answers")
        return Page(NEW, CACHEABLE | {"ETag": '"two"'})

    await web.restart_origin(stale_while_revalidate_s=default_s)
    await web.new_edge(memory=memory)
    web.pages["/pub/a"] = expired(control)
    await web.get("/a")
    web.pages["/pub/a"] = page
    assert [(await web.get("/a")).body for _ in range(3)] == [OLD] * 3
    while (await web.get("/a")).body != NEW:
        assert len(web.records) < 1000
    assert web.server.statuses() == [200, 200] and web.records[1].outcome == "STALE"


@pytest.mark.parametrize("run", [1, 20])
async def test_only_the_segments_that_the_routers_lack_are_fetched(web, run):
    film = noise(2_400_000)
    web.pages["/pub/a"] = Page(film)
    for at in range(0, len(film), 5 * run * 8000):
        await web.get("/a", {"Range": f"bytes={at}-{at + 4 * run * 8000 - 1}"})
    await web.restart_origin()
    assert (await web.get("/a")).body == film
    assert web.origin.counters.server_bytes == len(film) / 5
    assert sum(visit.sent for visit in web.server.visits if visit.status == 206) == len(film) / 5


async def test_a_trickle_is_passed_on_as_it_comes_and_is_stored_whole_afterwards(web):
    pieces, leads = [], []

    async def trickle(reader, writer):
        await reader.readuntil(b"\r\n\r\n")
        writer.write(b"HTTP/1.1 200 OK\r\nCache-Control: max-age=600\r\n")
        writer.write(b"Transfer-Encoding: chunked\r\n\r\n")
        while len(pieces) < 60:
            pieces.append(noise(170, len(pieces)))
            writer.write(b"aa\r\n%b\r\n" % pieces[-1])
            await asyncio.sleep(0.021)
        writer.write(b"0\r\n\r\n")
        writer.close()

    async with await asyncio.start_server(trickle, "127.0.0.1", 0) as server:
        await web.restart_origin(url=f"http://127.0.0.1:{server.sockets[0].getsockname()[1]}")
        with await web.begin("/a") as response:
            while piece := await asyncio.to_thread(response.read, 170):
                assert piece == pieces[len(leads)]
                leads.append(len(pieces) - len(leads))
    assert sorted(leads)[30] < 12  # Waiting for full segments would make it 24.
    got = await web.get("/a", {"Range": "bytes=170-"})
    assert (got.status, got.body) == (206, b"".join(pieces[1:]))


@pytest.mark.parametrize("is_large", [False, True])
@pytest.mark.parametrize("age_s", [0, 2])
async def test_a_range_at_the_end_of_a_growing_file(web, monkeypatch, is_large, age_s):
    """It grows between any two requests to the server."""
    if is_large:
        monkeypatch.setattr(body, "MAX_DIGEST_SEGMENTS", 4)
        monkeypatch.setattr(body, "_AHEAD", 2)
        monkeypatch.setattr(body, "_REACH", 2)
        monkeypatch.setattr(edge, "FAR_BYTES", 50_000)
    film = noise(700_000)

    async def page():
        size, now = 500_000 + 1000 * len(web.server.visits), time.time()
        dates = {"Last-Modified": formatdate(now - age_s, usegmt=True)}
        dates["Date"] = formatdate(now, usegmt=True)
        return Page(film[:size], {"Cache-Control": "max-age=600"} | dates)

    web.pages["/pub/a"] = page
    for _ in range(3):
        end = 500_000 + 1000 * (len(web.server.visits) + 1)
        got = await web.get("/a", {"Range": f"bytes={end - 1500}-{end - 1}"})
        assert (got.status, got.body) == (206, film[end - 1500 : end])


async def test_an_edge_serves_only_what_the_trusted_key_has_signed(web, tmp_path):
    for owner in ("tv", "other"):
        key_files.write_new_key(names.from_uri(f"/{owner}"), tmp_path / owner)
    web.pages.update({"/pub/a": Page(OLD), "/pub/b": Page(OLD), "/pub/" + "l" * 590: Page(NEW)})
    await web.get("/a")  # The routers now hold copies without a signature.
    await web.restart_origin(key=str(tmp_path / "tv"))
    await web.new_edge(trust=str(tmp_path / "tv.cert"))
    got = [(await web.get(path)).body for path in ("/a", "/b", "/" + "l" * 590)]
    assert got == [OLD, OLD, NEW]
    await web.new_edge(trust=str(tmp_path / "other.cert"))
    got = await web.get("/b")
    assert got.status == 502 and b"not signed by the trusted key" in got.body
