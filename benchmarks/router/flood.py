"""A million unanswerable Interests from one loopback face, while another face fetches a file."""

import contextlib
import socket
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor

from harness import daemon, memory_mb, status, table

from ndnlite.protocol import names
from ndnlite.protocol.packets import make_interest
from router.transfer import published

INTERESTS = 1_000_000
BURST = 500
LIMIT_S = 400


def _catch_up(sock, number):
    """Wait until the daemon has read the burst, so that it and not the kernel refuses it."""
    marker = make_interest(names.from_uri(f"/no-route/seq={number}"), number)
    sock.send(marker.wire)
    with contextlib.suppress(TimeoutError):
        while marker.name not in sock.recv(9000):
            pass


def main(options):
    with (
        tempfile.TemporaryDirectory() as folder,
        socket.socket(type=socket.SOCK_DGRAM) as silent,
        socket.socket(type=socket.SOCK_DGRAM) as sock,
        ThreadPoolExecutor(1) as pool,
    ):
        silent.bind(("127.0.0.1", 0))
        route = f"/void=udp://127.0.0.1:{silent.getsockname()[1]}"
        with (
            daemon("--route", route, "--cs-capacity", 100) as router,
            published(folder, router.uri, 10) as fetch,
        ):
            quiet_rate = fetch()
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4 << 20)
            sock.settimeout(1)
            sock.connect(("127.0.0.1", router.port))
            rows = [["Interests sent", "daemon's MB"], ["0", memory_mb(router.pid)]]
            deadline, void = time.monotonic() + LIMIT_S, names.generic("void")
            for number in range(1, INTERESTS + 1):
                sock.send(make_interest(void + names.segment(number), number, 1000).wire)
                if number % BURST == 0:
                    _catch_up(sock, number)
                    assert time.monotonic() < deadline, f"the flood took over {LIMIT_S} s"
                if number == INTERESTS // 10:
                    fetching = pool.submit(fetch)
                if number % (INTERESTS // 5) == 0:
                    rows.append([f"{number:,}", memory_mb(router.pid)])
            assert fetching.done(), "the fetch did not end while the flood lasted"
            state = status(router.uri)
    table(*rows)
    print(
        f"The flooding face received {max(face['interests_in'] for face in state['faces']):,} "
        f"Interests; {state['drops'].get('pit_full', 0):,} were refused. The fetch completed at "
        f"{fetching.result() / quiet_rate:.2f} of its quiet speed.\n"
    )
