"""Requests to the one web server behind an origin gateway."""

import asyncio
import os
import re
import time
from dataclasses import dataclass
from email.utils import formatdate
from typing import Final

import aiohttp
from yarl import URL

from ndnlite._version import VERSION
from ndnlite.gateway.rules import fields as f
from ndnlite.gateway.rules.errors import HttpError
from ndnlite.gateway.rules.site import Site

# No field of any client's request is among them.
_FIELDS: Final = {
    "User-Agent": f"ndnlite/{VERSION}",
    "Via": "1.1 ndnlite",
    "Accept-Encoding": "identity",
}
_CONTENT_RANGE: Final = re.compile(r"(?i)bytes +([0-9]{1,18})-[0-9]{1,18}/([0-9]{1,18})")
_FAILURES: Final = (aiohttp.ClientError, aiohttp.http.HttpProcessingError, OSError, ValueError)


@dataclass
class OriginCounters:
    """What an origin gateway has read from the server and sent to the routers."""

    server_requests: int = 0
    server_bytes: int = 0  # Of the bodies, as far as they were read.
    heads: int = 0
    segments: int = 0
    segment_bytes: int = 0  # What the routers' stores did not spare the origin.


class Reply:
    """A response whose body is still to be read. Its bytes start at `offset` of `length`."""

    def __init__(self, upstream: "Upstream", raw: aiohttp.ClientResponse, asked_at: float) -> None:
        self._upstream = upstream
        self._raw = raw
        self.asked_at = asked_at
        self.received_at = time.time()
        self.status = raw.status
        self.fields = f.decoded(raw.raw_headers)
        if f.date(self.fields, "date") is None:  # RFC 9110, section 6.6.1.
            self.fields = [pair for pair in self.fields if pair[0].lower() != "date"]
            self.fields.append(("Date", formatdate(self.received_at, usegmt=True)))
        self.offset = 0
        self.length = None if "Transfer-Encoding" in raw.headers else raw.content_length
        if self.status == 204:
            self.length = 0
        elif self.status == 206:
            match = _CONTENT_RANGE.fullmatch(f.first(self.fields, "content-range") or "")
            self.offset, self.length = (int(match[1]), int(match[2])) if match else (0, None)

    async def read(self, patience_s: float | None = None) -> bytes | None:
        """The next bytes: empty at the end, and None if there were none within `patience_s`."""
        try:
            async with asyncio.timeout(patience_s or self._upstream.timeout_s):
                chunk = await self._raw.content.readany()
        except TimeoutError:
            if patience_s:
                return None
            raise self._upstream.silence() from None
        except _FAILURES:
            raise HttpError(502, "the server broke off in mid-body") from None
        self._upstream.counters.server_bytes += len(chunk)
        return chunk

    def close(self) -> None:
        """The connection is kept for another request only if the whole body has arrived."""
        self._raw.release()


class Upstream:
    """The HTTP client that asks the web server.

    It follows no redirect, keeps no cookie, uses no proxy and decodes no content.
    """

    def __init__(self, site: Site, timeout_s: float, counters: OriginCounters) -> None:
        self.site = site
        self.timeout_s = timeout_s
        self.counters = counters
        self._session = aiohttp.ClientSession(
            connector=aiohttp.TCPConnector(limit=0),  # The callers have limits of their own.
            cookie_jar=aiohttp.DummyCookieJar(),
            headers=_FIELDS,
            auto_decompress=False,
            timeout=aiohttp.ClientTimeout(),
            read_bufsize=1 << 14,
        )

    async def get(self, target: str, fields: dict[str, str]) -> Reply:
        self.counters.server_requests += 1
        asked_at = time.time()
        try:
            url = URL(self.site.root + self.site.path_of(target), encoded=True)
            async with asyncio.timeout(self.timeout_s):
                raw = await self._session.get(url, headers=fields, allow_redirects=False)
            return Reply(self, raw, asked_at)
        except TimeoutError:
            raise self.silence() from None
        except _FAILURES as error:
            raise HttpError(502, _cause(error)) from None

    def silence(self) -> HttpError:
        return HttpError(504, f"the server sent nothing for {self.timeout_s:g} s")

    async def close(self) -> None:
        await self._session.close()


def _cause(error: Exception) -> str:
    """Clients read this, so it does not give the server's address."""
    if isinstance(error, aiohttp.ClientConnectorCertificateError):
        detail = getattr(error.certificate_error, "verify_message", "")
        return f"the server's certificate is not accepted: {detail}"
    if isinstance(error, aiohttp.ClientSSLError):
        return "the TLS handshake with the server failed"
    if isinstance(error, aiohttp.ClientConnectorError):
        number = error.errno or 0
        detail = os.strerror(number) if number > 0 else error.strerror
        return f"the server cannot be reached: {detail}"
    if isinstance(error, aiohttp.ClientConnectionError | OSError):
        return "the server closed the connection without an answer"
    return "the server's answer is not valid HTTP"
