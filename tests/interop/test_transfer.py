"""Large files cross three real daemons."""

import filecmp
import re
from random import Random

import pytest
from support.daemons import Lab, run

pytestmark = pytest.mark.network


def transfer(megabytes, link):
    """Returns the number of retransmissions."""
    with Lab() as lab:
        original, copy = lab.folder / "original", lab.folder / "copy"
        with original.open("wb") as file:
            for number in range(megabytes):
                file.write(Random(number).randbytes(1_000_000))
        first, _, last = lab.chain(3, link, strategy="coop", k=3)
        lab.publish("/big", original, last.udp)
        first.wait_for_route("/big")
        summary = run("catchchunks", "/big", "-o", copy, "--router", first.udp).stderr.decode()
        assert filecmp.cmp(original, copy, shallow=False)
    return int(re.search(r"([\d,]+) retransmission", summary)[1].replace(",", ""))


def test_100_mb_arrive_intact():
    transfer(100, {"delay_ms": 1})


def test_10_mb_arrive_intact_with_5_percent_loss_on_every_link():
    # Of 1,250 segments, each crosses at least four lossy hops: about 280 are sent again.
    assert transfer(10, {"delay_ms": 1, "loss": 0.05}) > 100
