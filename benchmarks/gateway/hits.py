"""What a hit costs an edge and its router in CPU time, beside nginx's cache in the same run."""

import contextlib
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from harness import NDNLITE, daemon, running, table

from gateway.downloads import connect, fetch, write
from gateway.video import nginx

CLIENTS, OBJECTS = 4, 40
IN_THE_ROUTER = "in the router (--memory 0)"
REQUESTS = {1_000_000: 1000, 10_000: 10_000}  # By the object's size.


def cpu_s(pid):
    """Of a process, its threads and its children, from the scheduler's own count."""
    total = 0.0
    for thread in Path(f"/proc/{pid}/task").iterdir():
        with contextlib.suppress(FileNotFoundError):
            total += int((thread / "schedstat").read_text().split()[0]) / 1e9
            total += sum(map(cpu_s, (thread / "children").read_text().split()))
    return total


def play(port, size, checksums, count):
    def client(number):
        with connect(port) as connection:
            for turn in range(number, count, CLIENTS):
                fetch(connection, f"/{size}/{turn % OBJECTS}.ts", checksums[turn % OBJECTS])

    with ThreadPoolExecutor(CLIENTS) as pool:
        list(pool.map(client, range(CLIENTS)))


@contextlib.contextmanager
def caches(folder, origin):
    """By title, each cache's port and processes. All of them write an access log."""
    unix = f"unix://{folder}/router.sock"
    store = "sendfile on; keepalive_requests 1000000; proxy_cache_path store keys_zone=store:1m;"
    proxy = f"access_log full.log; location / {{ proxy_pass {origin}; proxy_cache store; }}"
    with contextlib.ExitStack() as stack:
        url = stack.enter_context(nginx(folder / "cache", proxy, store))
        found = {"nginx": (url, [int((folder / "cache/nginx.pid").read_text())])}
        router = stack.enter_context(daemon("--listen", unix, "--cs-capacity", 10_000))

        def start(*arguments):
            command = [*NDNLITE, *arguments, "--router", unix]
            process = stack.enter_context(running(command, stdout=subprocess.PIPE, text=True))
            return process.stdout.readline(), [process.pid, router.pid]

        start("http-origin", "/tv", origin)
        edge = ["http-edge", "/tv", "--listen", "0", "--access-log", folder / "edge.log"]
        found["at the edge"] = start(*edge)
        found[IN_THE_ROUTER] = start(*edge, "--memory", "0")
        yield {title: (int(url.rpartition(":")[2]), pids) for title, (url, pids) in found.items()}


def main(options):
    rows = [["bytes", "hit", "CPU time, µs", "times nginx's"]]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with (
            nginx(folder / "origin", f"root {folder}; expires 1d;") as origin,
            caches(folder, origin) as arms,
        ):
            for size, most in REQUESTS.items():
                (folder / str(size)).mkdir()
                checksums = [write(folder / f"{size}/{n}.ts", size, n) for n in range(OBJECTS)]
                spent_s = {}
                for port, _ in arms.values():
                    play(port, size, checksums, OBJECTS)
                for title, (port, pids) in arms.items():
                    count = most // 5 if title == IN_THE_ROUTER else most
                    before_s = sum(map(cpu_s, pids))
                    play(port, size, checksums, count)
                    spent_s[title] = (sum(map(cpu_s, pids)) - before_s) / count
                for title, each_s in spent_s.items():
                    rows.append([f"{size:,}", title, 1e6 * each_s, each_s / spent_s["nginx"]])
    table(*rows)
