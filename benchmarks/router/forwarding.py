"""The daemon under load.c, beside a bare relay in Python and the peers that are named.

--relay is run as RELAY PORT PRODUCER_PORT MODE. It passes on datagrams without reading them: in
mode 0 with a system call for each, and in mode 2 with batched calls and UDP segmentation.
--load takes the arguments of load.c, and prints the rate as its last word.
"""

import contextlib
import os
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

from harness import (
    NFD_OPEN_MANAGEMENT,
    Unavailable,
    daemon,
    free_port,
    release_environment,
    running,
    table,
    wait_for,
)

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
def ndnlite(producer_port, env=None):
    route = f"/load=udp://127.0.0.1:{producer_port}"
    with daemon("--route", route, "--cs-capacity", STORE, env=env) as process:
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
def c_relay(program, mode, producer_port):
    port = free_port()
    with running([program, port, producer_port, mode]) as process:
        wait_for(lambda: f":{port:04X} " in Path("/proc/net/udp").read_text(), "the relay")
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
        return float(subprocess.check_output([program, *map(str, arguments)]).split()[-1])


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


def built(path, folder):
    """A program, compiled first if it is C source."""
    path = Path(path).resolve()
    if not path.is_file():
        raise Unavailable(f"{path} is absent")
    if path.suffix != ".c":
        return path
    program = Path(tempfile.mkdtemp(dir=folder), path.stem)
    subprocess.run(["cc", "-O2", "-o", program, path], check=True)
    return program


def forwarders(options, folder):
    starters = {"ndnlite": ndnlite, "Python relay": relay}
    if options.relay:
        program = built(options.relay, folder)
        starters["C relay"] = partial(c_relay, program, 0)
        starters["C relay, batched"] = partial(c_relay, program, 2)
    if options.nfd:
        starters["NFD"] = partial(nfd, options.nfd)
    if options.release:
        title, env = release_environment(options.release)
        starters[title] = partial(ndnlite, env=env)
    return starters


def main(options):
    rounds = {}
    with tempfile.TemporaryDirectory() as folder:
        starters = forwarders(options, folder)
        program = built(options.load or Path(__file__).with_name("load.c"), folder)
        for title, distinct, payload in CASES:
            rounds[f"{title}, {payload} bytes"] = [
                [load(program, start, distinct, payload) for start in starters.values()]
                for _ in range(ROUNDS)
            ]
        rounds["round trip of a lone miss, µs"] = [list(map(latency_us, starters.values()))]

    def medians(rows):
        return map(statistics.median, zip(*rows, strict=True))

    table(
        ["exchanges per CPU second", *starters],
        *([title, *medians(rows)] for title, rows in rounds.items()),
    )
    table(
        ["ndnlite against, median of the rounds", *list(starters)[1:]],
        *(
            [title, *medians([ours / theirs for theirs in peers] for ours, *peers in rows)]
            for title, rows in rounds.items()
        ),
    )
