"""What the benchmarks share: processes, ports, memory readings and printing."""

import asyncio
import contextlib
import os
import platform
import socket
import subprocess
import sys
import time
from pathlib import Path

from ndnlite.client import remote
from ndnlite.client.connection import Client
from ndnlite.errors import JobError
from ndnlite.forwarder import pipelines

ROOT = Path(__file__).resolve().parents[1]
NDNLITE = [sys.executable, "-P", "-m", "ndnlite"]
BUILD = "plain Python" if pipelines.__file__.endswith(".py") else "compiled"
# The sections of an nfd.conf that let any local program manage it.
NFD_OPEN_MANAGEMENT = """
authorizations {
  authorize {
    certfile any
    privileges {
      faces
      fib
      strategy-choice
    }
  }
}
rib {
  localhost_security {
    trust-anchor {
      type any
    }
  }
}
"""


class Unavailable(Exception):
    """A benchmark lacks something that it needs."""


def free_port():
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextlib.contextmanager
def running(command, **options):
    options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL} | options
    with subprocess.Popen(list(map(str, command)), **options) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_for(condition, what, limit_s=60):
    deadline = time.monotonic() + limit_s
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise SystemExit(f"waited {limit_s} s for {what}")
        time.sleep(0.005)
    return value


def status(uri):
    """A daemon's status, or None while it does not answer."""

    async def ask():
        async with await Client.connect(uri) as client:
            return await remote.status(client)

    with contextlib.suppress(JobError):
        return asyncio.run(ask())


@contextlib.contextmanager
def daemon(*flags, env=None):
    """A running daemon, with its `port` and `uri`."""
    port = free_port()
    uri = f"udp://127.0.0.1:{port}"
    with running([*NDNLITE, "daemon", "--listen", uri, *flags], env=env) as process:
        wait_for(lambda: status(uri), "the daemon")
        process.port, process.uri = port, uri
        yield process


def release_environment(folder):
    """The title and the environment of commands that come from an earlier release's checkout."""
    if not Path(folder, "ndnlite").is_dir():
        raise Unavailable(f"--release {folder} is no checkout")
    build = "compiled" if any(Path(folder, "ndnlite").glob("*.so")) else "plain Python"
    return f"the release ({build})", os.environ | {"PYTHONPATH": str(Path(folder).resolve())}


def machine():
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    model = next((line.partition(": ")[2] for line in lines if line.startswith("model name")), "")
    system = f"Linux {platform.release()}, Python {platform.python_version()}"
    return f"{len(os.sched_getaffinity(0))} cores of {model or platform.machine()}, {system}"


def memory_mb(pid="self", field="VmRSS"):
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(field)) * 1024 / 1e6


def table(*rows):
    """Print a Markdown table. The first row is its header."""

    def text(cell):
        return (f"{cell:,.0f}" if cell >= 100 else f"{cell:.2f}") if type(cell) is float else cell

    for row in (rows[0], ["---"] * len(rows[0]), *rows[1:]):
        print("| " + " | ".join(str(text(cell)) for cell in row) + " |")
    print(flush=True)
