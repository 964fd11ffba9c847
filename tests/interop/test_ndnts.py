"""NDNts, a TypeScript library, fetches from sendchunks."""

import shutil
import subprocess
from pathlib import Path
from random import Random

import pytest
from support.daemons import Lab

pytestmark = pytest.mark.network


@pytest.fixture
def script(tmp_path, unavailable):
    if not (shutil.which("node") and shutil.which("npm")):
        unavailable("needs node and npm")
    folder = shutil.copytree(Path(__file__).parent / "ndnts", tmp_path / "ndnts")
    flags = ["--no-audit", "--no-fund", "--no-package-lock", "--ignore-scripts", "--prefer-offline"]
    install = subprocess.run(
        ["npm", "install", *flags], cwd=folder, capture_output=True, text=True, timeout=300
    )
    if install.returncode:
        unavailable(f"npm cannot install NDNts: {install.stderr}")
    return folder / "get.js"


def test_ndnts_fetches_from_sendchunks(script, tmp_path):
    content = Random(1).randbytes(500_000)
    (tmp_path / "file").write_bytes(content)
    with Lab() as lab:
        router = lab.daemon().start()
        lab.publish("/file", tmp_path / "file", router.unix)
        for uri in (router.unix, router.tcp, router.udp):
            got = subprocess.run(["node", script, uri, "/file"], capture_output=True, timeout=60)
            assert got.returncode == 0, got.stderr.decode()
            assert got.stdout == content
