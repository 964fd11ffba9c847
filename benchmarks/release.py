"""The daemon's start, memory and speed, beside those of an earlier release.

Both run as plain Python from their checkouts, with metrics and capture off. They take turns at
short bursts and are timed by their own CPU clocks, so that other load falls on both alike.
"""

import contextlib
import os
import signal
import socket
import statistics
import subprocess
import time
from pathlib import Path

from harness import NDNLITE, Unavailable, free_port, memory_mb, running, status, table, wait_for

from ndnlite.protocol import names
from ndnlite.protocol.packets import make_data, make_interest

STARTS = 9
BURSTS = 300
BURST = 48


class Daemon(contextlib.ExitStack):
    """One checkout's daemon, between a consumer and a producer."""

    def __init__(self, checkout, host="127.0.0.1"):
        super().__init__()
        self._paused = False
        self.address = ("127.0.0.1", free_port())
        self.consumer, self.producer = self._socket(), self._socket()
        flags = ["--listen", f"udp://{host}:{self.address[1]}", "--cs-capacity", 2000]
        flags += ["--route", f"/load=udp://127.0.0.1:{self.producer.getsockname()[1]}"]
        env = os.environ | {"PYTHONPATH": str(checkout), "PYTHONDONTWRITEBYTECODE": ""}
        command = [*NDNLITE, "daemon", *flags]
        self.process = self.enter_context(running(command, env=env, stderr=subprocess.PIPE))
        os.sched_setaffinity(self.process.pid, [min(os.sched_getaffinity(0))])  # Cores differ.
        self.process.stderr.readline()  # It listens.

    def _socket(self):
        sock = self.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        sock.bind(("127.0.0.1", 0))
        sock.settimeout(30)
        return sock

    def _pause(self):
        if not self._paused:
            self.process.send_signal(signal.SIGSTOP)
            os.waitid(os.P_PID, self.process.pid, os.WSTOPPED)
            self._paused = True

    def cpu_s(self):
        self._pause()  # The clock of a process that is running lags.
        return time.clock_gettime(~self.process.pid << 3 | 2)  # What clock_getcpuclockid gives.

    def relay(self, sender, frames, receiver):
        """The daemon is paused while the burst queues up, so that it always gets a full batch."""
        self._pause()
        for frame in frames:
            sender.sendto(frame, self.address)
        self.process.send_signal(signal.SIGCONT)
        self._paused = False
        for _ in frames:
            receiver.recv(9000)

    def burst(self, number):
        """CPU microseconds for each of a burst of misses, and then for each of the same as hits."""
        asked = [names.from_uri(f"/load/seg={number * BURST + at}") for at in range(BURST)]
        started = self.cpu_s()
        self.relay(self.consumer, [make_interest(name, 1).wire for name in asked], self.producer)
        self.relay(self.producer, [make_data(n, bytes(1024)).wire for n in asked], self.consumer)
        between = self.cpu_s()
        self.relay(self.consumer, [make_interest(name, 2).wire for name in asked], self.consumer)
        return (between - started) / BURST * 1e6, (self.cpu_s() - between) / BURST * 1e6


def start(checkout):
    """CPU milliseconds until it has answered `status`, and its memory then."""
    with Daemon(checkout) as daemon:
        wait_for(lambda: status(f"udp://127.0.0.1:{daemon.address[1]}"), "the daemon")
        return daemon.cpu_s() * 1000, memory_mb(daemon.process.pid)


def compared(titles, rounds):
    """A round has each checkout's figures. The ratio is the median of the rounds' ratios."""
    for at, title in enumerate(titles):
        pairs = [(ours[at], theirs[at]) for ours, theirs in rounds]
        medians = map(statistics.median, zip(*pairs, strict=True))
        yield [title, *medians, statistics.median(ours / theirs for ours, theirs in pairs)]


def main(options):
    if not options.release or not Path(options.release, "ndnlite").is_dir():
        raise Unavailable("--release names no checkout")
    checkouts = [Path(__file__).resolve().parents[1], Path(options.release).resolve()]
    starts = [list(map(start, checkouts)) for _ in range(STARTS + 1)][1:]  # One writes bytecode.
    rows = list(compared(["start, CPU ms", "idle memory, MB"], starts))
    for host in ("127.0.0.1", "0.0.0.0"):
        with Daemon(checkouts[0], host) as ours, Daemon(checkouts[1], host) as theirs:
            bursts = [(ours.burst(number), theirs.burst(number)) for number in range(BURSTS)]
        rows += compared([f"{kind} on {host}, CPU µs" for kind in ("a miss", "a hit")], bursts)
    table(["median", "this checkout", "the release", "ratio"], *rows)
