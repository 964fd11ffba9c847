"""A scripted web server, and both gateways in the test's own event loop."""

import asyncio
import contextlib
import http.client
import itertools
import re
import socket
import struct
import time
from dataclasses import dataclass, field
from email.utils import formatdate
from random import Random
from urllib.parse import urlsplit

from ndnlite.client import remote
from ndnlite.client.connection import Client
from ndnlite.gateway.edge.server import HttpEdge
from ndnlite.gateway.origin.producer import HttpOrigin
from ndnlite.gateway.settings import EdgeSettings, OriginSettings
from ndnlite.protocol import names
from support.daemons import PATIENCE_S

LONG_AGO = "Sun, 06 Nov 1994 08:49:37 GMT"
CACHEABLE = {"Cache-Control": "max-age=600", "ETag": '"one"', "Last-Modified": LONG_AGO}

_numbers = itertools.count()


def noise(size, seed=0):
    return Random(seed).randbytes(size)


@dataclass
class Page:
    """`framing` is "length", "chunked" or "close". At `pause_at` bytes the server waits for
    `resume`, and then breaks the connection if it `dies`: with a reset, if that is "reset"."""

    body: bytes = b"hello"
    fields: dict = field(default_factory=lambda: dict(CACHEABLE))
    status: int = 200
    framing: str = "length"
    ranges: bool = True
    pause_at: int | None = None
    dies: bool | str = False
    resume: asyncio.Event = field(default_factory=asyncio.Event)


@dataclass
class Visit:
    path: str
    fields: dict
    method: str
    body: bytes = b""
    status: int = 0
    sent: int = 0
    open: bool = True


class Server:
    """`pages` maps a path to a Page, to raw bytes, or to a coroutine function that gives either."""

    def __init__(self):
        self.pages = {}
        self.visits = []
        self._tasks = set()

    async def start(self, tls=None):
        self._server = await asyncio.start_server(self._serve, "127.0.0.1", 0, ssl=tls)
        self.url = f"http{'s' * bool(tls)}://127.0.0.1:{self._server.sockets[0].getsockname()[1]}"

    def stop(self):
        self._server.close()
        for task in self._tasks:
            task.cancel()

    def statuses(self):
        return [visit.status for visit in self.visits]

    async def _serve(self, reader, writer):
        self._tasks.add(asyncio.current_task())
        with contextlib.suppress(OSError, EOFError, asyncio.CancelledError):
            header = (await reader.readuntil(b"\r\n\r\n")).decode("latin-1")
            first, *lines = header[:-4].split("\r\n")
            method, path, _ = first.split()
            visit = Visit(path, dict(line.split(": ", 1) for line in lines), method)
            visit.body = await reader.readexactly(int(visit.fields.get("Content-Length", 0)))
            self.visits.append(visit)
            try:
                other = self.pages.get(path.partition("?")[0], Page(b"no such page", {}, 404))
                page = self.pages.get(path, other)
                page = await page() if callable(page) else page
                if isinstance(page, bytes):
                    writer.write(page)
                else:
                    await self._send(page, visit, writer)
            finally:
                visit.open = False
        writer.close()

    async def _send(self, page, visit, writer):
        status, body, start = page.status, page.body, 0
        fields = {"Date": formatdate(time.time(), usegmt=True), "Connection": "close"} | page.fields
        wanted = re.fullmatch(r"bytes=(\d+)-(\d*)", visit.fields.get("Range", ""))
        if visit.fields.get("If-None-Match", 0) == fields.get("ETag"):
            status, body = 304, b""
        elif wanted and page.ranges:
            status, start = 206, int(wanted[1])
            body = body[: int(wanted[2] or len(body)) + 1]
            fields["Content-Range"] = f"bytes {start}-{len(body) - 1}/{len(page.body)}"
        chunked = page.framing == "chunked" and status != 304
        if chunked:
            fields["Transfer-Encoding"] = "chunked"
        elif page.framing == "length":
            fields["Content-Length"] = len(body) - start
        visit.status = status
        lines = [f"HTTP/1.1 {status} Whatever", *(f"{k}: {v}" for k, v in fields.items()), "", ""]
        writer.write("\r\n".join(lines).encode("latin-1"))
        if visit.method == "HEAD":
            return
        cuts = sorted({*range(start, len(body), 50_000), len(body), page.pause_at or len(body)})
        for at, stop in itertools.pairwise(cut for cut in cuts if start <= cut <= len(body)):
            if at == page.pause_at != start:
                await page.resume.wait()
                if page.dies == "reset":
                    sock = writer.get_extra_info("socket")
                    sock.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
                if page.dies:
                    return
            piece = body[at:stop]
            writer.write(b"%x\r\n%s\r\n" % (len(piece), piece) if chunked else piece)
            visit.sent += len(piece)
            await writer.drain()
        if chunked:
            writer.write(b"0\r\n\r\n")


def begin(url, path, fields=None, method="GET", body=None):
    """A response of the standard library's client, with its body still unread."""
    connection = http.client.HTTPConnection(urlsplit(url).netloc, timeout=PATIENCE_S)
    connection.request(method, path, body, headers={"Connection": "close"} | (fields or {}))
    response = connection.getresponse()
    connection.sock = None
    return response


def get(url, path, fields=None, method="GET", body=None):
    with begin(url, path, fields, method, body) as response:
        response.body = response.read()
    return response


class Gateways:
    """A server's /pub/, behind an origin gateway and an edge, under a name of their own."""

    def __init__(self, router):
        self.router = router
        self.name = f"/site{next(_numbers)}"
        self.server = Server()
        self.pages = self.server.pages
        self.records = []
        self.origin = None
        self._edges = []

    async def __aenter__(self):
        await self.server.start()
        await self.restart_origin()
        await self.new_edge()
        return self

    async def __aexit__(self, *_):
        for edge in self._edges:
            await edge.__aexit__()
        await self.stop_origin()
        self.server.stop()

    async def stop_origin(self):
        if self.origin is not None:
            await self.origin.__aexit__()
        self.origin = None

    async def restart_origin(self, **options):
        await self.stop_origin()
        self.origin = await self.origin_of(self.server, **options).__aenter__()

    def origin_of(self, server, **options):
        settings = {"name": self.name, "url": server.url + "/pub", "router": self.router}
        return HttpOrigin(OriginSettings(**settings | options))

    async def new_edge(self, **options):
        """Later requests go to an edge that knows nothing yet."""
        settings = {"name": self.name, "listen": 0, "router": self.router}
        edge = HttpEdge(EdgeSettings(**settings | options), self.records.append)
        self.edge = await edge.__aenter__()
        self._edges.append(edge)

    async def get(self, path, fields=None, method="GET", body=None):
        return await asyncio.to_thread(get, self.edge.url, path, fields, method, body)

    async def begin(self, path, fields=None):
        return await asyncio.to_thread(begin, self.edge.url, path, fields)

    async def raw(self, request):
        """All that the edge answers to these bytes."""
        reader, writer = await asyncio.open_connection(*urlsplit(self.edge.url).netloc.split(":"))
        with contextlib.closing(writer):
            writer.write(request)
            return await asyncio.wait_for(reader.read(), PATIENCE_S)

    async def stored(self):
        """The names in the router's store that are this site's."""
        async with await Client.connect(self.router) as client:
            found = map(names.to_uri, await remote.stored_names(client))
        return [name for name in found if name.startswith(self.name + "/")]
