"""Purges, signatures and damaged copies, with real daemons and commands."""

import asyncio
import json
import signal
from random import Random

import pytest
from support.daemons import Lab, ask, producer, run, until, wait_for

from ndnlite.apps.publish import Publication
from ndnlite.client import purges, remote
from ndnlite.client.connection import Client
from ndnlite.errors import JobError
from ndnlite.protocol import names
from ndnlite.protocol.packets import decode

pytestmark = pytest.mark.network


@pytest.fixture
def lab():
    with Lab() as lab:
        yield lab


async def stored(router):
    async with await Client.connect(router.unix) as client:
        return list(map(names.to_uri, await remote.stored_names(client)))


async def test_a_purge_names_who_confirmed_and_a_frozen_router_catches_up(lab):
    first, middle, last = lab.chain(3)
    heard = []
    following = asyncio.create_task(purges.follow_purges(middle.unix, heard.append))
    async with await producer(first.unix), await Client.connect(last.unix) as client:
        await asyncio.to_thread(last.wait_for_route, "/p")
        for uri in ("/p/a/1", "/p/a/2", "/p/b/1"):
            await client.express(ask(uri))
    last.process.popen.send_signal(signal.SIGSTOP)
    command = ["purge", "/p/a", "--router", first.udp]
    result = run(*command, "--timeout", 2, status=1)
    assert b"confirmed: r1, r2\n" in result.stdout and b"within 2 s: r3" in result.stderr
    assert await stored(first) == await stored(middle) == ["/p/b/1"]
    await until(lambda: heard == [names.from_uri("/p/a")], "the application to hear of it")
    following.cancel()
    last.process.popen.send_signal(signal.SIGCONT)
    wait_for(lambda: last.status()["tables"]["cs"] == 1, "the thawed router to purge")
    report = json.loads(run("purge", "/", "--json", "--timeout", 30, "--router", last.udp).stdout)
    assert report == {"prefix": "/", "confirmed": ["r1", "r2", "r3"], "unconfirmed": []}
    assert await stored(first) == []


async def test_only_a_manager_may_purge(lab):
    router = lab.daemon(management="owner").start()
    async with await producer(router.unix), await Client.connect(router.udp) as client:
        await client.express(ask("/p/1"))
        with pytest.raises(JobError, match="may manage this router"):
            await purges.purge(client, b"")
    assert b"to purge everything" in run("purge", "", "--router", router.unix, status=2).stderr
    assert await stored(router) == ["/p/1"]


def test_only_the_publishers_certificate_opens_a_signed_file(lab):
    router, folder = lab.daemon().start(), lab.folder
    (folder / "in").write_bytes(content := Random(1).randbytes(30_000))
    for who in ("alice", "bob"):
        assert run("keygen", f"/{who}", folder / who).stdout.startswith(f"/{who}/KEY/".encode())
    lab.publish("/f", folder / "in", router.unix, "--key", folder / "alice", "--size", 100)
    fetch = ["catchchunks", "/f", "-o", folder / "out", "--router", router.unix, "--trust"]
    assert b"not signed by /bob/KEY" in run(*fetch, folder / "bob.cert", status=1).stderr
    assert not [*folder.glob("out"), *folder.glob(".*")]
    run(*fetch, folder / "alice.cert")
    assert (folder / "out").read_bytes() == content


async def test_catchchunks_gets_past_a_damaged_copy_and_the_stores_lose_it(lab):
    near, far = lab.chain(2)
    name, content = names.from_uri("/f/v=1"), b"0123456789" * 3
    publication = Publication(name, 1, 30, lambda at, n: content[at : at + n], 10, 3_600_000)
    bad = [decode(publication.answer(ask("/f/v=1/seg=1"), 1).wire.replace(b"456", b"xxx"))]
    async with await producer(far.unix, "/f") as source, await Client.connect(near.unix) as client:
        source.on_packet = lambda one, _: source.send(
            bad.pop() if bad else publication.answer(one, 1)
        )
        await asyncio.to_thread(near.wait_for_route, "/f")
        assert (await client.express(ask("/f/v=1/seg=1"))).is_damaged()
        result = await asyncio.to_thread(run, "catchchunks", "/f/v=1", "--router", near.unix)
    assert result.stdout == content
    for router in (near, far):
        async with await Client.connect(router.unix) as client:
            assert (await client.express(ask("/f/v=1/seg=1"))).content == content[10:20]
