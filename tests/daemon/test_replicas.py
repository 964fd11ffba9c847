"""Two producers of one file, on different routers."""

import signal
from random import Random

import pytest
from support.daemons import Lab, run, wait_for

pytestmark = pytest.mark.network


@pytest.mark.parametrize("strategy, k, home", [("lce", 0, 0), ("tiered", 3, 1)])
def test_a_fetch_completes_with_the_nearer_producer_frozen(tmp_path, strategy, k, home):
    content, path = Random(1).randbytes(2_000_000), tmp_path / "file"
    path.write_bytes(content)
    with Lab() as lab:
        routers = lab.chain(3, strategy=strategy, k=k)
        near = lab.publish("/file", path, routers[home].unix)
        lab.publish("/file", path, routers[2].unix)
        wait_for(
            lambda: sum(r["prefix"] == "/file" for r in routers[home].status()["routes"]) == 2,
            "a route to each producer",
        )
        routers[0].wait_for_route("/file")
        near.popen.send_signal(signal.SIGSTOP)
        assert run("catchchunks", "/file", "--router", routers[0].unix).stdout == content
