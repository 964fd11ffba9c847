"""Congestion marks: their schedule, and real queues that cause them."""

import re
import socket
import time
from random import Random

import pytest
from support.daemons import PATIENCE_S, Lab, run, wait_for

from ndnlite.daemon.faces.congestion import INTERVAL_S, Marker
from ndnlite.protocol import names, tlv
from ndnlite.protocol.header import Header
from ndnlite.protocol.link import MAX_FRAME_BYTES, LinkService
from ndnlite.protocol.packets import make_interest


def test_marks_start_after_an_interval_come_faster_and_stop_with_the_queue():
    marker, shared = Marker(), Header(b"t", None, (1,), True)
    marked = {}
    for ms in range(1000):
        header = marker.look(shared, ms < 300 or ms > 800, 0, ms / 1000 + ms * 1e-9)
        if header.mark:
            marked[ms] = (header.token, header.tag, header.no_cache)
    assert marked == dict.fromkeys([100, 171, 229, 279, 901, 972], (b"t", (1,), True))
    assert shared.mark == 0


@pytest.fixture
def published(tmp_path):
    (tmp_path / "file").write_bytes(Random(1).randbytes(1_200_000))
    return tmp_path / "file"


def test_a_slow_reader_gets_marks(published):
    with Lab() as lab, socket.socket(socket.AF_UNIX) as reader:
        router = lab.daemon().start()
        name = names.from_uri(lab.publish("/a", published, router.unix).published)
        reader.connect(str(router.socket_path))
        reader.settimeout(PATIENCE_S)
        for number in range(100):
            reader.sendall(make_interest(name + names.segment(number), number, 60_000).wire)
            if number == 50:
                wait_for(lambda: router.status()["tables"]["cs"] > 50, "the first half")
                time.sleep(INTERVAL_S)  # The queue must have been long for this time.
        wait_for(lambda: router.status()["tables"]["cs"] >= 100, "the second half")
        frames, rest = [], b""
        while len(frames) < 100:
            whole, rest = tlv.split_frames(rest + reader.recv(1 << 16), MAX_FRAME_BYTES)
            frames += whole
    marks = [bool(LinkService().decode(frame, 0)[1]) for frame in frames]
    assert any(marks) and not any(marks[:5])


@pytest.mark.network
def test_catchchunks_hears_of_a_slow_link_two_routers_away(published):
    with Lab() as lab:
        near, far = lab.chain(2, {"bandwidth_mbps": 8})
        lab.publish("/a", published, far.unix)
        near.wait_for_route("/a")
        result = run("catchchunks", "/a", "--router", near.unix)
    assert result.stdout == published.read_bytes()
    assert re.search(r"\d+ congestion mark", result.stderr.decode())
