"""Routers of earlier releases beside today's."""

import io
import subprocess
import tarfile
from pathlib import Path
from random import Random

import pytest
from support.daemons import Lab, run, wait_for

from ndnlite.client.connection import Client
from ndnlite.protocol import names

pytestmark = pytest.mark.network

RELEASE = "aaab3d4"


@pytest.fixture(scope="module")
def release(tmp_path_factory, unavailable):
    return checked_out(RELEASE, tmp_path_factory, unavailable)


def checked_out(commit, tmp_path_factory, unavailable):
    """A folder in which `python -m ndnlite` is the release."""
    command = ["git", "-C", Path(__file__).parents[2], "archive", commit, "ndnlite"]
    try:
        archive = subprocess.run(command, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        unavailable(f"needs git, and commit {commit} in the clone's history")
    folder = tmp_path_factory.mktemp("release")
    with tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        for entry in tar:
            if entry.isfile():
                (folder / entry.name).parent.mkdir(parents=True, exist_ok=True)
                (folder / entry.name).write_bytes(tar.extractfile(entry).read())
    return folder


def mixed_line(lab, release, monkeypatch, **settings):
    """Today's router, the release's, and two more of today's."""
    routers = [lab.daemon(**settings) for _ in range(4)]
    for one, other in zip(routers, routers[1:], strict=False):
        lab.connect(one, other, delay_ms=1)
    for router in routers:
        with monkeypatch.context() as patch:
            if router is routers[1]:
                patch.chdir(release)
            router.start()

    def agreed():
        statuses = [router.status() for router in routers]
        return all(s["ready"] and s["routing"]["routers"] == 4 for s in statuses) and statuses

    assert [s["version"] == "0.1.0" for s in wait_for(agreed, "one map", 90)] == [0, 1, 0, 0]
    return routers


@pytest.mark.parametrize("strategy, k", [("coop", 4), ("tiered", 4), ("hash", 0)])
@pytest.mark.peer
def test_both_releases_share_one_cache(release, monkeypatch, tmp_path, strategy, k):
    content = Random(1).randbytes(300_000)
    (tmp_path / "file").write_bytes(content)
    with Lab() as lab:
        routers = mixed_line(lab, release, monkeypatch, strategy=strategy, k=k)
        producer = lab.publish("/file", tmp_path / "file", routers[3].unix)
        routers[0].wait_for_route("/file")
        fetch = ["catchchunks", producer.published, "--router"]
        assert run(*fetch, routers[0].unix).stdout == content
        producer.kill()
        for router in routers[:3]:
            assert run(*fetch, router.unix).stdout == content
        for router in routers:
            assert not {"malformed", "bad_control"} & set(router.status()["drops"])


async def test_what_cannot_cross_the_release_is_logged_and_not_sent(release, monkeypatch):
    with Lab() as lab:
        first, old, third, last = mixed_line(lab, release, monkeypatch)
        async with await Client.connect(last.unix) as far, await Client.connect(first.unix) as near:
            prefixes = [f"/{'x' * 100}/{number}" for number in range(200)]
            for prefix in prefixes:
                await far.register(names.from_uri(prefix))
            await near.register(names.from_uri(prefixes[0]))
            third.wait_for_route(prefixes[-1])
            old.wait_for_route(prefixes[50])
            first.wait_for_route(prefixes[50])
            assert not old.has_route(prefixes[-1])
            assert b"NoRoute" in run("peek", prefixes[-1], "--router", first.unix, status=1).stderr
            run("forwarding", "set", prefixes[0], "multicast", "--router", first.unix)
            run("peek", prefixes[0], "--router", first.unix, "--lifetime", "100", status=1)
        wait_for(lambda: last.status()["ready"] and third.status()["ready"], "floods to end")
        assert not {"malformed", "bad_control"} & set(old.status()["drops"])
        for router in (first, third, last):
            assert router.process.log().count("router 'r2' runs release 0.1") == 1


@pytest.mark.peer
def test_a_purge_stops_at_the_release_and_says_so(release, monkeypatch, tmp_path):
    (tmp_path / "file").write_bytes(b"content")
    with Lab() as lab:
        first, old, third, last = mixed_line(lab, release, monkeypatch)
        lab.publish("/file", tmp_path / "file", first.unix)
        last.wait_for_route("/file")
        result = run("purge", "/", "--timeout", 3, "--router", last.unix, status=1)
        assert b"confirmed: r3, r4\n" in result.stdout and b"r1, r2" in result.stderr
        assert run("catchchunks", "/file", "--router", last.unix).stdout == b"content"
        assert not {"malformed", "bad_control"} & set(old.status()["drops"])
        assert "'r2' is of an earlier release" in third.process.log()


@pytest.mark.peer
@pytest.mark.parametrize("old", [(1, 4), (0, 2, 3)])
def test_priced_routers_deliver_beside_those_of_3bd258c(
    old, tmp_path_factory, unavailable, monkeypatch, tmp_path
):
    """Between them, the cases make each release an edge, a fork, a relay and an owner."""
    release = checked_out("3bd258c", tmp_path_factory, unavailable)
    content = Random(1).randbytes(1_000_000)
    (tmp_path / "file").write_bytes(content)
    with Lab() as lab:
        routers = [lab.daemon(strategy="tiered", k=6, cache={"capacity": 8}) for _ in range(6)]
        for a, b in [(0, 1), (1, 2), (2, 3), (1, 4), (4, 5)]:
            lab.connect(routers[a], routers[b], delay_ms=1)
        for number, router in enumerate(routers):
            with monkeypatch.context() as patch:
                if number in old:
                    patch.chdir(release)
                else:
                    router.settings["prices"] = {"origin_per_gb": 1, "link_per_gb": 0.1}
                router.start()
        wait_for(lambda: all(router.status()["ready"] for router in routers), "labels", 90)
        published = lab.publish("/file", tmp_path / "file", routers[0].unix).published
        for router in (routers[3], routers[5], routers[2]):
            router.wait_for_route("/file")
            assert run("catchchunks", published, "--router", router.unix).stdout == content
        statuses = [router.status() for router in routers]
        # Only a fork and an owner that are both of today refuse, here across two old relays.
        assert any(face["nacks_in"] for own in statuses for face in own["faces"]) or 2 in old
        assert not {"malformed", "bad_control"} & {d for own in statuses for d in own["drops"]}
