"""A daemon's start-up time and idle memory, beside those of an empty Python."""

import socket
import statistics
import subprocess
import sys
import tempfile
import time

from harness import NDNLITE, memory_mb, running, status, table, wait_for


def _accepts(path):
    with socket.socket(socket.AF_UNIX) as probe:
        return probe.connect_ex(path) == 0


def daemon_start():
    """Seconds until it has answered `status`, and its memory then."""
    with tempfile.TemporaryDirectory() as folder:
        path, started = f"{folder}/router.sock", time.perf_counter()
        listen = ["--listen", "udp://127.0.0.1:0", "--listen", f"unix://{path}"]
        with running([*NDNLITE, "daemon", *listen]) as process:
            wait_for(lambda: _accepts(path) and status(f"unix://{path}"), "the daemon")
            return time.perf_counter() - started, memory_mb(process.pid)


def python_start():
    started = time.perf_counter()
    command = [sys.executable, "-c", "print(flush=True); input()"]
    with running(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        return time.perf_counter() - started, memory_mb(process.pid)


def main(options):
    rounds = [(*daemon_start(), *python_start()) for _ in range(7)]
    start_s, idle_mb, bare_s, bare_mb = map(statistics.median, zip(*rounds, strict=True))
    table(
        ["median of 7", "daemon", "empty Python", "ratio"],
        ["start, s", start_s, bare_s, start_s / bare_s],
        ["idle memory, MB", idle_mb, bare_mb, idle_mb / bare_mb],
    )
