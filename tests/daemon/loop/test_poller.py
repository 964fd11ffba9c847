"""The poller and asyncio take turns, and a daemon's batches lose nothing."""

import asyncio
import contextlib
import math
import socket
from time import monotonic

import pytest
from support.daemons import PATIENCE_S, Lab, wait_for

from ndnlite.client.datagrams import SWITCH
from ndnlite.daemon.loop import event_loop as loop
from ndnlite.daemon.loop.poller import MAX_FAST_SOCKETS
from ndnlite.protocol import names
from ndnlite.protocol.link import MAX_FRAME_BYTES
from ndnlite.protocol.packets import make_data, make_interest


@pytest.fixture(params=[loop.run, asyncio.run], ids=["fast", "plain"])
def run(request):
    def run(main):
        started = monotonic()
        request.param(asyncio.wait_for(main, PATIENCE_S))
        assert monotonic() - started < PATIENCE_S, "only the timeout woke the loop"

    return run


def test_readers_wake_tasks_however_many_there_are(run):
    async def main():
        poller, heard = loop.running_poller(), asyncio.Queue()
        with contextlib.ExitStack() as stack:
            for number in range(MAX_FAST_SOCKETS + 2):
                near, far = map(stack.enter_context, socket.socketpair())
                poller.add_reader(near.fileno(), lambda near=near: heard.put_nowait(near.recv(1)))
                stack.callback(poller.remove_reader, near.fileno())
                far.send(bytes([number]))
                assert await heard.get() == bytes([number])
        await asyncio.sleep(0)  # No closed socket is still watched.

    run(main())


def test_the_timer_rings_at_its_latest_setting_and_may_set_one_of_asyncios(run):
    async def main():
        poller, rung = loop.running_poller(), asyncio.get_running_loop().create_future()
        poller.on_timer = lambda: poller.loop.call_later(0.001, rung.set_result, monotonic())
        poller.set_timer(monotonic() + 0.001)
        poller.set_timer(due := monotonic() + 0.02)
        assert await rung >= due and poller.timer_at == math.inf

    run(main())


def test_a_socket_that_is_never_empty_starves_nobody_and_a_fault_is_survived(run):
    async def main():
        poller, faults = loop.running_poller(), []
        poller.loop.set_exception_handler(lambda _, context: faults.append(context["exception"]))
        (busy, feeder), (other, far) = socket.socketpair(), socket.socketpair()
        with busy, feeder, other, far:
            feeder.send(b"x")
            poller.add_reader(busy.fileno(), lambda: None if faults else 1 / 0)
            other.setblocking(False)
            poller.loop.call_later(0.01, far.send, b"y")
            assert await poller.loop.sock_recv(other, 1) == b"y"
            poller.remove_reader(busy.fileno())
        assert [type(fault) for fault in faults] == [ZeroDivisionError]

    run(main())


@pytest.mark.parametrize("switch", ["", "1"], ids=["bundled", "singly"])
def test_a_burst_crosses_a_daemon_whole_and_in_order(monkeypatch, switch):
    monkeypatch.setenv(SWITCH, switch)
    with (
        Lab() as lab,
        socket.socket(type=socket.SOCK_DGRAM) as producer,
        socket.socket(type=socket.SOCK_DGRAM) as consumer,
    ):
        for sock in (producer, consumer):
            sock.bind(("127.0.0.1", 0))
            sock.settimeout(PATIENCE_S)
        route = {"prefix": "/a", "uri": f"udp://127.0.0.1:{producer.getsockname()[1]}"}
        router = lab.daemon(route=[route]).start()
        asked = [names.from_uri(f"/a/seg={number}") for number in range(220, 290)]
        interests = [make_interest(name, 1, 60_000).wire for name in asked]
        answers = [make_data(name, bytes(100 + name[-1] % 7 // 5)).wire for name in asked]
        for frames, near, far in ((interests, consumer, producer), (answers, producer, consumer)):
            for frame in frames:
                near.sendto(frame, ("127.0.0.1", router.port))
            assert [far.recv(9000) for _ in frames] == frames


def test_streams_are_served_and_closed_in_the_poller_and_beyond_it():
    with Lab() as lab, contextlib.ExitStack() as stack:
        router = lab.daemon().start()
        for number in range(MAX_FAST_SOCKETS + 2):
            sock = stack.enter_context(socket.socket(socket.AF_UNIX))
            sock.settimeout(PATIENCE_S)
            sock.connect(str(router.socket_path))
            asked = make_interest(names.from_uri("/nowhere"), number).wire
            sock.sendall(asked * 2)
            sock.recv(1)
            if number % 2:  # The others leave bytes unread, which resets the connection.
                assert asked in sock.recv(MAX_FRAME_BYTES)
        stack.close()

        def streams():
            return [face for face in router.status()["faces"] if face["uri"].startswith("fd://")]

        wait_for(lambda: len(streams()) == 1, "all but the asker's face to close")
