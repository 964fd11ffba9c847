"""The HTTP gateways: an edge's rate of hits beside nginx's own, and memory under a 2 GB file."""

import contextlib
import http.client
import json
import os
import shutil
import socket
import subprocess
import tempfile
import time
import zlib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from random import Random

from harness import NDNLITE, Unavailable, daemon, free_port, memory_mb, running, table, wait_for

CLIENTS = 4
CHUNKS = 40
CHUNK_BYTES = 1_000_000  # Two seconds of video at 4 Mbit/s.
SECONDS = 5
LARGE_BYTES = 2 * 10**9
NGINX = """
daemon off; master_process off; pid nginx.pid; error_log error.log;
events {{}}
http {{
    client_body_temp_path t; proxy_temp_path t; fastcgi_temp_path t;
    uwsgi_temp_path t; scgi_temp_path t;
    access_log access.log; sendfile on;
    server {{
        listen 127.0.0.1:{port}; root www; expires 1h;
        location /private/ {{ alias www/; add_header Cache-Control private; }}
    }}
}}
"""


@contextlib.contextmanager
def site(folder, scheme):
    """nginx, one daemon and both gateways. Yields the two ports and the three ndnlite processes."""
    program = shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin")
    if not program:
        raise Unavailable("it needs nginx")
    port, unix = free_port(), f"unix://{folder}/router.sock"
    (folder / "nginx.conf").write_text(NGINX.format(port=port))

    def listens():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    with contextlib.ExitStack() as stack:
        stack.enter_context(running([program, "-p", folder, "-c", "nginx.conf", "-e", "error.log"]))
        wait_for(listens, "nginx")
        router = stack.enter_context(daemon("--listen", unix))

        def start(*arguments):
            command = [*NDNLITE, *arguments, "--router", unix if scheme == "unix" else router.uri]
            process = stack.enter_context(running(command, stdout=subprocess.PIPE, text=True))
            return process, process.stdout.readline()

        flags = ["--access-log", folder / "edge.log", "--memory", "0"]
        origin, _ = start("http-origin", "/tv", f"http://127.0.0.1:{port}")
        edge, url = start("http-edge", "/tv", "--listen", "0", *flags)
        yield port, int(url.rpartition(":")[2]), router, origin, edge


def write(path, size, seed):
    """Returns the file's checksum."""
    block, checksum = Random(seed).randbytes(1_000_003), 0
    with path.open("wb") as file:
        for at in range(0, size, len(block)):
            file.write(block[: size - at])
            checksum = zlib.crc32(block[: size - at], checksum)
    os.utime(path, (0, time.time() - 3600))
    return checksum


def fetch(connection, path, checksum):
    connection.request("GET", path)
    response, found = connection.getresponse(), 0
    while block := response.read(1 << 18):
        found = zlib.crc32(block, found)
    assert (response.status, found) == (200, checksum), path


def connect(port):
    return contextlib.closing(http.client.HTTPConnection("127.0.0.1", port, timeout=60))


def megabits_per_s(port, checksums, seconds):
    """Each client fetches chunks of its own, so no packet answers two of them."""

    def client(number):
        fetched = 0
        with connect(port) as connection:
            while not fetched or time.perf_counter() < started + seconds:
                for chunk in range(number, CHUNKS, CLIENTS):
                    fetch(connection, f"/{chunk}.ts", checksums[chunk])
                    fetched += CHUNK_BYTES
        return fetched

    started = time.perf_counter()
    with ThreadPoolExecutor(CLIENTS) as pool:
        total = sum(pool.map(client, range(CLIENTS)))
    return total * 8e-6 / (time.perf_counter() - started)


def origin_segments(router):
    command = [*NDNLITE, "peek", "/tv/32=status", "--payload", "--router", router.uri]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)["segments"]


def hits(folder):
    checksums = [write(folder / f"www/{n}.ts", CHUNK_BYTES, n) for n in range(CHUNKS)]
    rows = [["edge to router", "hits, Mbit/s", "nginx alone, Mbit/s", "ratio"]]
    for scheme in ("unix", "udp"):
        with site(folder, scheme) as (server_port, edge_port, router, _, _):
            megabits_per_s(edge_port, checksums, 0)
            sent = origin_segments(router)
            rate = megabits_per_s(edge_port, checksums, SECONDS)
            assert origin_segments(router) == sent, "some were no hits"
            direct = megabits_per_s(server_port, checksums, 1)
        rows.append([scheme, rate, direct, rate / direct])
    table(*rows)


def large_file(folder):
    checksum = write(folder / "www/large", LARGE_BYTES, 0)
    rows = [["2 GB file", "origin, peak MB", "edge, peak MB", "requests to nginx", "Mbit/s"]]
    for kind, path in (("cacheable", "/large"), ("private", "/private/large")):
        with site(folder, "unix") as (_, port, _, origin, edge), connect(port) as connection:
            started = time.perf_counter()
            fetch(connection, path, checksum)
            rate = LARGE_BYTES * 8e-6 / (time.perf_counter() - started)
            peaks = [memory_mb(process.pid, "VmHWM") for process in (origin, edge)]
        requests = (folder / "access.log").read_text().count(f"GET {path} ")
        rows.append([kind, *peaks, requests, rate])
    table(*rows)


def main(options):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "www").mkdir()
        hits(folder)
        large_file(folder)
