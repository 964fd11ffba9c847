"""NDNts, a TypeScript library, fetches from sendchunks."""

import subprocess
from random import Random

import pytest
from support.daemons import Lab

pytestmark = [pytest.mark.peer, pytest.mark.network]


def test_ndnts_fetches_from_sendchunks(ndnts, tmp_path):
    script = ndnts / "get.js"
    content = Random(1).randbytes(500_000)
    (tmp_path / "file").write_bytes(content)
    with Lab() as lab:
        router = lab.daemon().start()
        lab.publish("/file", tmp_path / "file", router.unix)
        for uri in (router.unix, router.tcp, router.udp):
            got = subprocess.run(["node", script, uri, "/file"], capture_output=True, timeout=60)
            assert got.returncode == 0, got.stderr.decode()
            assert got.stdout == content
