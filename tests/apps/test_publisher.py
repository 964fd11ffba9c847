"""A publisher over UDP, where nothing tells it that its router has restarted."""

import asyncio

from support.daemons import Lab

from ndnlite.apps.publish import Publication
from ndnlite.client import attachment, transfer
from ndnlite.protocol import names


async def test_the_registration_is_refreshed(monkeypatch):
    monkeypatch.setattr(attachment, "REFRESH_S", 0.2)
    publication = Publication(names.from_uri("/a"), 1, 0, lambda *_: b"")
    stop = asyncio.get_running_loop().create_future()
    with Lab() as lab:
        router = lab.daemon().start()
        ready = asyncio.Event()
        publisher = transfer.Publisher(publication, router.udp, lambda _: None)
        serving = asyncio.create_task(publisher.run(ready.set, stop))
        await asyncio.wait_for(ready.wait(), 30)
        router.stop()
        router.start()
        await asyncio.to_thread(router.wait_for_route, "/a")
        stop.set_result(None)
        await serving
        assert not router.has_route("/a")
