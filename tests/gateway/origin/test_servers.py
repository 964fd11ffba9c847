"""Web servers as they come, and what happens when they or a gateway fail."""

import asyncio
import gzip
import time
from email.utils import formatdate
from http.client import IncompleteRead

import pytest
from support.daemons import until
from support.web import CACHEABLE, LONG_AGO, Page, noise

from ndnlite.gateway import limits
from ndnlite.gateway.origin import body
from ndnlite.gateway.origin import producer as origin

SIZE = 300_000
OLD, NEW = noise(SIZE, 1), noise(SIZE, 2)
BROKEN_OFF = (IncompleteRead, ConnectionResetError)
VALIDATORS = {
    "strong": {"ETag": '"a"'},
    "date": {"Last-Modified": LONG_AGO},
    "weak": {"ETag": 'W/"a"'},
    "none": {},
}


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(body, "_RETRY_PAUSES_S", (0, 0, 0))


@pytest.fixture
def unsettled(monkeypatch):
    """A body that pauses gets its name at once."""
    monkeypatch.setattr(body, "SETTLE_S", 0.02)


async def read(response, size=None):
    return await asyncio.to_thread(response.read, size)


async def test_without_validators_the_same_bytes_get_the_same_names(web):
    web.pages["/pub/a"] = Page(OLD, {})
    for _ in range(2):
        assert (await web.get("/a")).body == OLD
    assert web.server.statuses() == [200, 200]
    assert web.origin.counters.segment_bytes == SIZE
    web.pages["/pub/a"] = Page(NEW, {})
    assert (await web.get("/a")).body == NEW


async def test_a_stale_response_is_validated_and_takes_the_new_fields(web):
    web.pages["/pub/a"] = Page(OLD, {"ETag": 'W/"a"', "Cache-Control": "max-age=0", "X-A": "1"})
    await web.get("/a")
    web.pages["/pub/a"].fields = {"ETag": 'W/"a"', "Cache-Control": "max-age=600", "X-B": "2"}
    for _ in range(2):
        got = await web.get("/a")
        assert (got.body, got.headers["X-A"], got.headers["X-B"]) == (OLD, "1", "2")
    assert web.server.statuses() == [200, 304]


async def test_a_small_file_that_changes_within_its_second_is_seen_to(web):
    now = formatdate(time.time(), usegmt=True)
    for text in [b"one", b"two"]:
        web.pages["/pub/a"] = Page(text, {"ETag": '"same"', "Last-Modified": now, "Date": now})
        assert (await web.get("/a")).body == text


async def test_encoded_content_is_not_decoded(web):
    packed = gzip.compress(OLD)
    fields = CACHEABLE | {"Content-Encoding": "gzip", "Vary": "accept-encoding"}
    web.pages["/pub/a"] = Page(packed, fields)
    for _ in range(2):
        got = await web.get("/a", {"Accept-Encoding": "br"})
        assert (got.body, got.headers["Content-Encoding"]) == (packed, "gzip")
    assert [visit.fields["Accept-Encoding"] for visit in web.server.visits] == ["identity"]


@pytest.mark.parametrize("ranges", [True, False])
async def test_a_seek_far_ahead(uncached, ranges):
    film = noise(9_000_000)
    uncached.pages["/pub/a"] = Page(film, ranges=ranges)
    got = await uncached.get("/a", {"Range": "bytes=8900000-"})
    assert (got.status, got.body) == (206, film[8_900_000:])
    assert uncached.server.statuses() == [200, 206 if ranges else 200]
    assert (await uncached.get("/a", {"Range": "bytes=5000000-5000009"})).body == film[
        5_000_000:5_000_010
    ]


@pytest.mark.parametrize("tail", [0, 5])
@pytest.mark.parametrize("fields", [{}, {"Cache-Control": "no-store"}])
async def test_a_stream_reaches_the_client_as_it_is_made(web, unsettled, tail, fields):
    page = Page(OLD[: 100 + 8000 + tail], fields, framing="chunked", pause_at=100)
    web.pages["/pub/a"] = page
    with await web.begin("/a", {"Range": "bytes=5-"}) as response:
        assert (response.status, await read(response, 100)) == (200, OLD[:100])
        page.resume.set()
        assert await read(response) == page.body[100:]
    assert await web.stored() == []


@pytest.mark.parametrize("ranges", [True, False])
async def test_a_broken_connection_is_taken_up_again(web, ranges):
    page = web.pages["/pub/a"] = Page(OLD, pause_at=100_000, dies=True)
    with await web.begin("/a") as response:
        start = await read(response, 90_000)
        web.pages["/pub/a"] = Page(OLD, ranges=ranges)
        page.resume.set()
        assert start + await read(response) == OLD
    assert web.server.visits[1].fields["Range"] == "bytes=96000-"


@pytest.mark.parametrize("kind", VALIDATORS)
@pytest.mark.parametrize("framing", ["length", "chunked"])
async def test_a_replaced_file_is_never_mixed_with_the_old_one(web, unsettled, kind, framing):
    fields = {"Cache-Control": "max-age=600"} | VALIDATORS[kind]
    page = web.pages["/pub/a"] = Page(OLD, fields, framing=framing, pause_at=100_000, dies=True)
    with await web.begin("/a") as response:
        assert await read(response, 90_000) == OLD[:90_000]
        changed = {"strong": {"ETag": '"b"'}, "date": {"Last-Modified": LONG_AGO.replace("7", "8")}}
        web.pages["/pub/a"] = Page(NEW, fields | changed.get(kind, {}), framing=framing)
        page.resume.set()
        with pytest.raises(BROKEN_OFF):
            await read(response)
    # The router still has the old head, and the start of its body.
    assert (await web.get("/a")).body == NEW


async def test_a_failure_is_plain_to_a_client_that_reads_until_the_close(web, unsettled):
    page = web.pages["/pub/a"] = Page(OLD, {}, framing="chunked", pause_at=100_000, dies=True)
    answer = asyncio.create_task(web.raw(b"GET /a HTTP/1.0\r\n\r\n"))
    await until(lambda: web.edge.counters.segments, "the body to start")
    page.resume.set()
    with pytest.raises(ConnectionResetError):
        await answer
    page = web.pages["/pub/a"] = Page(NEW, {}, framing="chunked", pause_at=100_000)
    answer = asyncio.create_task(web.raw(b"GET /a HTTP/1.0\r\nConnection: keep-alive\r\n\r\n"))
    await until(lambda: web.edge.counters.segments > 13, "the next body to start")
    page.resume.set()
    assert (await answer).partition(b"\r\n\r\n")[2] == NEW


@pytest.mark.parametrize("kind", VALIDATORS)
@pytest.mark.parametrize("path", ["/a", "/a?" + "b" * 1000], ids=["short", "long"])
@pytest.mark.parametrize("changed", [False, True])
async def test_a_restarted_origin_serves_the_head_that_an_edge_has(uncached, kind, path, changed):
    web, fields = uncached, {"Cache-Control": "max-age=600"} | VALIDATORS[kind]
    web.pages["/pub" + path] = Page(OLD, fields)
    await web.get(path, method="HEAD")
    await web.restart_origin()
    expected = NEW + b"!" * bool(kind in ("strong", "date")) if changed else OLD
    web.pages["/pub" + path] = Page(expected, fields)
    assert (await web.get(path)).body == expected
    assert changed or len(web.server.visits) == 2


@pytest.mark.parametrize("fields", [{}, {"Cache-Control": "private"}])
async def test_a_body_larger_than_the_spool_takes_one_request(uncached, monkeypatch, fields):
    monkeypatch.setattr(limits, "MIN_SPOOL_BYTES", 0)
    monkeypatch.setattr(origin, "UNSHARED_SPOOL_BYTES", 5_000_000)
    monkeypatch.setattr(body, "MAX_DIGEST_SEGMENTS", 100)
    await uncached.restart_origin(spool=5_000_000)
    film = noise(7_000_000)
    uncached.pages["/pub/a"] = Page(film, {"Cache-Control": "max-age=600"} | fields)
    for visits in (1, 2):
        assert (await uncached.get("/a")).body == film
        assert len(uncached.server.visits) == visits


@pytest.mark.parametrize(
    "answer",
    [
        b"",
        b"SSH-2.0-server\r\n\r\n",
        b"HTTP/1.1 304 Not Modified\r\n\r\n",
        b"HTTP/1.1 206 Partial\r\nContent-Range: bytes 0-0/9\r\nContent-Length: 1\r\n\r\na",
        b"HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\nshort",
        b"HTTP/1.1 200 OK\r\nContent-Length: -1\r\n\r\n",
        b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n1\r\na\r\n",
        b"HTTP/1.1 200 OK\r\nA: %s\r\nB: %s\r\n\r\n" % (b"a" * 5000, b"b" * 5000),
    ],
    ids=range(8),
)
async def test_a_bad_answer_is_a_502(web, answer):
    web.pages["/pub/a"] = answer
    got = await web.get("/a")
    assert (got.status, got.headers["Content-Type"]) == (502, "text/plain; charset=utf-8")
    web.pages["/pub/a"] = Page()
    assert (await web.get("/a")).status == 200


async def test_a_silent_server_is_a_504_and_a_stopped_one_a_502(web):
    await web.restart_origin(timeout_s=0.1)
    web.pages["/pub/a"] = asyncio.Event().wait
    assert (await web.get("/a")).status == 504
    web.server.stop()
    got = await web.get("/a")
    assert (got.status, got.body) == (502, b"the server cannot be reached: Connection refused\n")


async def test_a_field_that_is_not_ascii_arrives(web):
    web.pages["/pub/a"] = "HTTP/1.1 200 OK\r\nX-A: Ä→%0d%0a\r\nX-A: 2\r\n\r\n".encode()
    values = (await web.get("/a")).headers.get_all("X-A")
    assert [value.encode("latin-1").decode() for value in values] == ["Ä→%0d%0a", "2"]


async def test_a_body_that_cannot_be_had_again_is_not_offered_once_it_is_dropped(
    web, unsettled, monkeypatch
):
    monkeypatch.setattr(body, "LEFT_S", 0)
    web.pages["/pub/a"] = Page(OLD, {"Cache-Control": "max-age=600"}, pause_at=100_000)
    with await web.begin("/a") as response:
        await read(response, 90_000)
    await until(lambda: not web.origin._resources.tasks(), "the origin to give the body up")
    web.pages["/pub/a"] = Page(OLD, {"Cache-Control": "max-age=600"})
    assert (await web.get("/a")).body == OLD


async def test_what_the_origin_has_read_it_does_not_read_again(uncached):
    film = noise(12_000_000)
    uncached.pages["/pub/a"] = Page(film)
    await uncached.get("/a", {"Range": "bytes=7000000-"})
    assert (await uncached.get("/a")).body == film
    assert uncached.server.statuses() in ([200, 206, 206], [200, 206, 206, 206])
    assert uncached.origin.counters.server_bytes < 1.2 * len(film)


@pytest.mark.parametrize("kind", ["weak", "none"])
async def test_what_routers_hold_is_completed_only_with_the_same_content(web, kind):
    fields = {"Cache-Control": "max-age=600"} | VALIDATORS[kind]
    for path in ("/same", "/changed"):
        web.pages["/pub" + path] = Page(OLD, fields)
        await web.get(path, {"Range": "bytes=0-99999"})
    web.pages["/pub/changed"] = Page(NEW, fields)
    await web.restart_origin()
    assert (await web.get("/same")).body == OLD
    with pytest.raises(BROKEN_OFF):
        await web.get("/changed")
    assert (await web.get("/changed")).body == NEW


async def test_a_body_that_finds_no_reader_waits_and_breaks_no_other(web, unsettled, monkeypatch):
    monkeypatch.setattr(body, "MAX_READERS", 1)
    monkeypatch.setattr(body, "QUEUE_S", 0)
    slow = web.pages["/pub/slow"] = Page(OLD, {}, pause_at=100_000)
    web.pages["/pub/next"] = Page(NEW, {})
    with await web.begin("/slow") as first:
        assert (await web.get("/next")).status == 503
        monkeypatch.setattr(body, "QUEUE_S", 60)
        second = asyncio.create_task(web.get("/next"))
        await until(lambda: len(web.server.visits) == 3, "the third request")
        slow.resume.set()
        assert await asyncio.to_thread(first.read) == OLD
    assert (await second).body == NEW


async def test_a_connection_that_can_be_taken_up_again_makes_room(uncached, monkeypatch):
    monkeypatch.setattr(body, "MAX_READERS", 1)
    monkeypatch.setattr(body, "_AHEAD", 2)
    uncached.pages.update({"/pub/a": Page(OLD * 3), "/pub/b": Page(NEW)})
    assert (await uncached.get("/a", method="HEAD")).status == 200
    monkeypatch.setattr(body, "LEFT_S", 0)
    assert (await uncached.get("/b")).body == NEW
    assert (await uncached.get("/a")).body == OLD * 3


async def test_private_bodies_do_not_push_each_other_out_of_memory(web, monkeypatch):
    monkeypatch.setattr(origin, "UNSHARED_SPOOL_BYTES", 4_000_000)
    monkeypatch.setattr(body, "QUEUE_S", 60)
    await web.restart_origin()
    web.pages["/pub/a"] = Page(OLD * 2, {"Cache-Control": "private"})
    clients = [web.raw(b"GET /a HTTP/1.0\r\n\r\n") for _ in range(20)]
    assert [got.endswith(OLD * 2) for got in await asyncio.gather(*clients)] == [True] * 20
