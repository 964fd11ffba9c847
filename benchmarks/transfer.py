"""`sendchunks` to `catchchunks` through one daemon, beside a bare copy over a socket."""

import contextlib
import filecmp
import socket
import subprocess
import tempfile
import threading
import time
from pathlib import Path
from random import Random

from harness import NDNLITE, daemon, running, table

MEGABYTES = 200


@contextlib.contextmanager
def published(folder, uri, megabytes):
    """Serve a file of random bytes as /file. Yields a function that fetches it and gives MB/s."""
    source, copy = Path(folder, "source"), Path(folder, "copy")
    source.write_bytes(Random(1).randbytes(megabytes * 10**6))

    def fetch():
        started = time.perf_counter()
        command = [*NDNLITE, "catchchunks", "/file", "-o", copy, "--router", uri]
        subprocess.run(command, check=True, capture_output=True, timeout=600)
        elapsed_s = time.perf_counter() - started
        assert filecmp.cmp(source, copy, shallow=False)
        return megabytes / elapsed_s

    command = [*NDNLITE, "sendchunks", "/file", source, "--router", uri]
    with running(command, stdout=subprocess.PIPE) as sender:
        sender.stdout.readline()
        yield fetch


def bare_copy():
    left, right = socket.socketpair()
    started = time.perf_counter()
    with left, right:
        blocks = MEGABYTES * 125
        threading.Thread(target=lambda: [left.sendall(bytes(8000)) for _ in range(blocks)]).start()
        for _ in range(blocks):
            right.recv(8000, socket.MSG_WAITALL)
    return MEGABYTES / (time.perf_counter() - started)


def main(options):
    floor = bare_copy()
    rows = [[f"{MEGABYTES} MB", "MB/s", "against a bare socket copy"]]
    for scheme in ("udp", "unix"):
        with tempfile.TemporaryDirectory() as folder:
            unix = f"unix://{folder}/router.sock"
            with (
                daemon("--listen", unix) as router,
                published(folder, router.uri if scheme == "udp" else unix, MEGABYTES) as fetch,
            ):
                rate = fetch()
        rows.append([scheme, rate, rate / floor])
    table(*rows)
