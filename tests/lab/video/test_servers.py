"""The demo's web server for the film, behind the gateways' own HTTP client."""

from types import SimpleNamespace

from support.web import noise

from ndnlite.gateway.origin.upstream import OriginCounters, ServerRequest, Upstream
from ndnlite.gateway.rules.site import Site
from ndnlite.lab.video.servers import film_server


async def test_ranges_of_the_film_come_over_one_connection(tmp_path):
    film = SimpleNamespace(path=tmp_path / "film.mp4", suffix=".mp4")
    film.path.write_bytes(noise(1000))
    async with film_server(film, "film") as url:
        upstream, connections = Upstream(Site(url), 30, OriginCounters()), set()
        for start in (10, 500):
            reply = await upstream.send(ServerRequest("/film"), ("Range", f"bytes={start}-{start}"))
            assert (reply.status, reply.offset, reply.length) == (206, start, 1000)
            assert await reply.read() == noise(1000)[start : start + 1]
            reply.close()
            connections.add(reply._connection)
        upstream.close_idle(0)
    assert len(connections) == 1
