"""The daemon under load.c, beside a bare relay and, if one is named, NFD."""

import contextlib
import os
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from harness import NFD_OPEN_MANAGEMENT, daemon, free_port, running, table, wait_for

from ndnlite.protocol import names
from ndnlite.protocol.packets import make_data, make_interest

STORE = 10_000
EXCHANGES = 100_000
ROUNDS = 3
CASES = [("misses", 0, 1024), ("hits", 1000, 1024), ("misses", 0, 8000), ("hits", 1000, 8000)]

_NFD_CONFIG = """
log {{
  default_level NONE
}}
tables {{
  cs_max_packets {store}
}}
face_system {{
  unix {{
    path {folder}/nfd.sock
  }}
  udp {{
    port {port}
    enable_v6 no
    mcast no
  }}
}}
"""


@contextlib.contextmanager
def ndnlite(producer_port):
    route = f"/load=udp://127.0.0.1:{producer_port}"
    with daemon("--route", route, "--cs-capacity", STORE) as process:
        yield process


@contextlib.contextmanager
def relay(producer_port):
    port = free_port()
    command = [sys.executable, Path(__file__).with_name("relay.py"), port, producer_port]
    with running(command, stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        process.port = port
        yield process


@contextlib.contextmanager
def nfd(program, producer_port):
    port = free_port()
    with tempfile.TemporaryDirectory() as folder:
        config = Path(folder, "nfd.conf")
        settings = _NFD_CONFIG.format(store=STORE, folder=folder, port=port)
        config.write_text(settings + NFD_OPEN_MANAGEMENT)
        env = os.environ | {
            "HOME": folder,
            "NDN_CLIENT_TRANSPORT": f"unix://{folder}/nfd.sock",
            # On disk, nfd and nfdc would race to make the same key store.
            "NDN_CLIENT_PIB": "pib-memory:",
            "NDN_CLIENT_TPM": "tpm-memory:",
        }

        def nfdc(*words):
            command = [Path(program).with_name("nfdc"), *words]
            return subprocess.run(command, env=env, capture_output=True).returncode == 0

        with running([program, "--config", config], env=env) as process:
            face = f"udp4://127.0.0.1:{producer_port}"
            wait_for(lambda: nfdc("face", "create", face, "persistency", "permanent"), "NFD")
            wait_for(lambda: nfdc("route", "add", "/load", face), "NFD's route")
            process.port = port
            yield process


def load(program, start, distinct, payload):
    """Exchanges per CPU second of a fresh forwarder."""
    producer_port = free_port()
    with start(producer_port) as process:
        arguments = [process.port, producer_port, process.pid, EXCHANGES, distinct, payload]
        return float(subprocess.check_output([program, *map(str, arguments)]))


def latency_us(start, count=2000):
    """The median round trip of a miss, with one Interest at a time."""
    with (
        socket.socket(type=socket.SOCK_DGRAM) as producer,
        socket.socket(type=socket.SOCK_DGRAM) as consumer,
    ):
        producer.bind(("127.0.0.1", 0))
        producer.settimeout(5)
        consumer.settimeout(5)
        times = []
        with start(producer.getsockname()[1]) as process:
            for number in range(count):
                name = names.from_uri(f"/load/seg={number}")
                interest, data = make_interest(name, number).wire, make_data(name, bytes(1024)).wire
                started = time.perf_counter()
                consumer.sendto(interest, ("127.0.0.1", process.port))
                producer.sendto(data, producer.recvfrom(9000)[1])
                consumer.recv(9000)
                times.append(time.perf_counter() - started)
    return statistics.median(times) * 1e6


def main(options):
    starters = {"ndnlite": ndnlite, "relay": relay}
    if options.nfd:
        starters["NFD"] = lambda port: nfd(options.nfd, port)
    peers = list(starters)[1:]
    rows = [["exchanges per CPU second", *starters, *(f"ndnlite / {peer}" for peer in peers)]]
    with tempfile.TemporaryDirectory() as folder:
        program = Path(folder, "load")
        subprocess.run(["cc", "-O2", "-o", program, Path(__file__).with_name("load.c")], check=True)
        for title, distinct, payload in CASES:
            rounds = [
                [load(program, start, distinct, payload) for start in starters.values()]
                for _ in range(ROUNDS)
            ]
            rates = [statistics.median(column) for column in zip(*rounds, strict=True)]
            rows.append([f"{title}, {payload} bytes", *rates, *(rates[0] / r for r in rates[1:])])
    times = [latency_us(start) for start in starters.values()]
    rows.append(["round trip of a lone miss, µs", *times, *(times[0] / t for t in times[1:])])
    table(*rows)
