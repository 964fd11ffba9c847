"""`sendchunks` to `catchchunks` through one daemon, beside a bare copy over a socket."""

import contextlib
import filecmp
import os
import resource
import socket
import statistics
import subprocess
import tempfile
import threading
import time
from pathlib import Path
from random import Random

from harness import NDNLITE, daemon, release_environment, running, table

MEGABYTES = 200
ROUNDS = 3


@contextlib.contextmanager
def published(folder, uri, megabytes, env=None, signed=False):
    """Serve a file of random bytes as /file. Yields a function that fetches it and gives MB/s."""
    source, copy = Path(folder, "source"), Path(folder, "copy")
    with source.open("wb") as file:
        file.write(Random(1).randbytes(megabytes * 10**6))
        os.fsync(file.fileno())  # Or the copy's own `fsync` might wait for it.

    key, trust = [], []
    if signed:
        key, trust = ["--key", f"{folder}/key"], ["--trust", f"{folder}/key.cert"]
        subprocess.run([*NDNLITE, "keygen", "/file", key[1]], check=True, capture_output=True)

    def fetch():
        started = time.perf_counter()
        command = [*NDNLITE, "catchchunks", "/file", "-o", copy, "--router", uri, *trust]
        subprocess.run(command, check=True, capture_output=True, timeout=600, env=env)
        elapsed_s = time.perf_counter() - started
        assert filecmp.cmp(source, copy, shallow=False)
        return megabytes / elapsed_s

    command = [*NDNLITE, "sendchunks", "/file", source, "--router", uri, *key]
    with running(command, stdout=subprocess.PIPE, env=env) as sender:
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


def crossing(scheme, env, signed=False):
    """MB/s, and the CPU seconds of the three processes, their starts included."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    with tempfile.TemporaryDirectory() as folder:
        unix = f"unix://{folder}/router.sock"
        with (
            daemon("--listen", unix, env=env) as router,
            published(
                folder, router.uri if scheme == "udp" else unix, MEGABYTES, env, signed
            ) as fetch,
        ):
            rate = fetch()
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return rate, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def main(options):
    floor = bare_copy()
    header = [f"{MEGABYTES} MB, median of {ROUNDS}", "MB/s", "CPU s", "against a bare socket copy"]
    environments = [None]
    if options.release:
        title, env = release_environment(options.release)
        environments.append(env)
        header += [f"{title}, MB/s", "its CPU s", "against the release"]
    rows = []
    for scheme in ("udp", "unix"):
        rounds = [[crossing(scheme, env) for env in environments] for _ in range(ROUNDS)]
        ours, *release = (
            list(map(statistics.median, zip(*runs, strict=True)))
            for runs in zip(*rounds, strict=True)
        )
        rows.append([scheme, *ours, ours[0] / floor])
        if release:
            rows[-1] += [*release[0], statistics.median(new[0] / old[0] for new, old in rounds)]
    table(header, *rows)
