"""The demo's two web servers, on loopback: the film's origin, and the page."""

import contextlib
from collections.abc import AsyncIterator, Awaitable, Callable
from pathlib import Path
from typing import Any, Final

import msgspec
from aiohttp import web

from ndnlite.lab.video.film import Film

_FILES: Final = Path(__file__).with_name("page")
_TYPES: Final = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_CACHING: Final = "max-age=86400"
_CLOSING_S: Final = 0.1


@contextlib.asynccontextmanager
async def _serving(routes: list[web.RouteDef]) -> AsyncIterator[str]:
    application = web.Application()
    application.add_routes(routes)
    runner = web.AppRunner(application, access_log=None, shutdown_timeout=_CLOSING_S)
    await runner.setup()
    try:
        await web.TCPSite(runner, "127.0.0.1", 0).start()
        yield f"http://127.0.0.1:{runner.addresses[0][1]}/"
    finally:
        await runner.cleanup()


def film_server(film: Film, served_as: str) -> contextlib.AbstractAsyncContextManager[str]:
    """An ordinary web server with one file. It yields its address."""

    async def send(_: web.Request) -> web.FileResponse:
        headers = {"Content-Type": f"video/{film.suffix[1:]}", "Cache-Control": _CACHING}
        return web.FileResponse(film.path, headers=headers)

    return _serving([web.get(f"/{served_as}", send)])


def page_server(
    domain: dict[str, Any], state: Callable[[], Awaitable[object]], edges: list[str]
) -> contextlib.AbstractAsyncContextManager[str]:
    """The page, which may load only its own files, and the film from the addresses in `edges`."""
    policy = f"default-src 'self'; img-src data:; media-src {' '.join(edges)}"
    headers = {"Cache-Control": "no-store", "Content-Security-Policy": policy}

    def answer(body: bytes, kind: str) -> web.Response:
        return web.Response(body=body, content_type=kind, charset="utf-8", headers=headers)

    def fixed(path: str, body: bytes, kind: str) -> web.RouteDef:
        async def send(_: web.Request) -> web.Response:
            return answer(body, kind)

        return web.get(path, send)

    async def send_state(_: web.Request) -> web.Response:
        return answer(msgspec.json.encode(await state()), "application/json")

    routes = [
        fixed(f"/{file.name}".removesuffix("index.html"), file.read_bytes(), _TYPES[file.suffix])
        for file in _FILES.iterdir()
        if file.suffix in _TYPES
    ]
    routes.append(fixed("/domain.json", msgspec.json.encode(domain), "application/json"))
    return _serving([*routes, web.get("/state.json", send_state)])
