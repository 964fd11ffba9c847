"""Bundled datagrams arrive as the same datagrams, whatever the kernel makes of a bundle."""

import errno
import socket
from random import Random

import pytest

from ndnlite.client import datagrams
from ndnlite.client.datagrams import Sender, can_segment


class Watched(socket.socket):
    """Notes the length of each bundle that is tried, and can refuse them."""

    refusal = 0

    def sendmsg(self, frames, *rest):
        self.bundles.append(len(frames))
        if self.refusal:
            raise OSError(self.refusal, "refused")
        return super().sendmsg(frames, *rest)


@pytest.fixture
def ends():
    with Watched(type=socket.SOCK_DGRAM) as near, socket.socket(type=socket.SOCK_DGRAM) as far:
        near.bundles = []
        far.bind(("127.0.0.1", 0))
        far.settimeout(10)
        yield near, far


@pytest.fixture
def segmenting(ends, unavailable):
    if not can_segment(ends[0]):
        unavailable("the kernel has no UDP segmentation")
    return ends


def crosses(sender, far, sizes):
    frames = [Random(number).randbytes(size) for number, size in enumerate(sizes)]
    return sender.send(frames) == [] and [far.recv(70_000) for _ in frames] == frames


@pytest.mark.parametrize("connected", [False, True])
@pytest.mark.parametrize(
    "sizes, bundles",
    [
        ([30], []),
        ([30] * 130, [64, 64, 2]),
        ([8800] * 9, [7, 2]),
        ([30, 30, 29, 29, 31, 31], [3, 2]),
        ([10, 20, 30], []),
        ([30, 30, 0, 0], [2]),
    ],
)
def test_frames_of_one_size_share_a_call(segmenting, connected, sizes, bundles):
    near, far = segmenting
    if connected:
        near.connect(far.getsockname())
    assert crosses(Sender(near, None if connected else far.getsockname(), True), far, sizes)
    assert near.bundles == bundles


def test_any_mix_of_sizes_keeps_its_order(ends):
    near, far = ends
    sender, rng = Sender(near, far.getsockname(), can_segment(near)), Random(1)
    for _ in range(50):
        assert crosses(sender, far, rng.choices([1, 40, 41, 1200], k=rng.randrange(40)))


def test_the_switch_turns_segmentation_off(ends, monkeypatch):
    near, far = ends
    monkeypatch.setenv(datagrams.SWITCH, "1")
    assert crosses(Sender(near, far.getsockname(), can_segment(near)), far, [30] * 5)
    assert near.bundles == []


@pytest.mark.parametrize("refusal", [errno.EINVAL, errno.EMSGSIZE, errno.EIO])
def test_a_size_that_the_path_refuses_goes_singly_for_a_while(segmenting, refusal):
    near, far = segmenting
    sender = Sender(near, far.getsockname(), True)
    near.refusal = refusal
    assert crosses(sender, far, [200] * 3)
    near.refusal = 0
    assert crosses(sender, far, [100] * 4 + [200] * 5)
    assert near.bundles == [3, 4]
    sender.send([bytes(200)] * (datagrams.RETRY_AFTER_FRAMES + 5))
    assert len(near.bundles) == 3


@pytest.mark.parametrize("count", [1, 3])
def test_another_far_ends_refusal_costs_no_frame(ends, count):
    near, far = ends
    near.setsockopt(socket.IPPROTO_IP, 11, 1)  # IP_RECVERR, as the daemon sets it.
    with socket.socket(type=socket.SOCK_DGRAM) as gone:
        gone.bind(("127.0.0.1", 0))
        closed = gone.getsockname()
    near.sendto(b"x", closed)
    assert crosses(Sender(near, far.getsockname(), can_segment(near)), far, [30] * count)


def test_a_connected_socket_hears_that_its_far_end_has_gone(ends):
    near, far = ends
    near.connect(far.getsockname())
    far.close()
    sender = Sender(near, None, can_segment(near))
    errors = sender.send([b"ab"] * 2) + sender.send([b"ab"] * 2)
    assert errors and all(isinstance(error, ConnectionRefusedError) for error in errors)
