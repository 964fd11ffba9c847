"""Keeping a small machine's cores from sleeping. As a script, it keeps one awake.

A virtual machine's idle core goes back to its host, and a busy host takes milliseconds to return
it. Every hop of a request would wait for that.
"""

import contextlib
import os
import select
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Final

MAX_CORES: Final = 4  # On more, it would waste far more time than the routers use.
CGROUPS: Final = Path("/sys/fs/cgroup")


def _has_quota() -> bool:
    """A container's allowance of CPU time would be spent on waiting."""
    for name in ("cpu.max", "cpu/cpu.cfs_quota_us"):
        with contextlib.suppress(OSError):
            if (CGROUPS / name).read_text()[:1].isdigit():
                return True
    return False


@contextlib.contextmanager
def cores_awake() -> Iterator[list[int]]:
    """Gives the ids of its processes, of which there are none where it would do harm.

    Linux shares the cores among sessions first, so they give way at once only to this session.
    """
    cores = os.sched_getaffinity(0) if sys.platform == "linux" else set()
    if len(cores) > MAX_CORES or _has_quota():
        cores = set()
    with contextlib.ExitStack() as stack:
        started = []
        for core in cores:
            command = [sys.executable, "-I", "-S", __file__, str(core)]
            process = subprocess.Popen(command, stdin=subprocess.PIPE, process_group=0)
            stack.enter_context(process)
            stack.callback(process.kill)
            started.append(process.pid)
        yield started


def _occupy(core: int) -> None:
    """At the lowest priority or not at all, and until standard input closes."""
    with contextlib.suppress(OSError):
        os.sched_setaffinity(0, {core})
        os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))
        while not select.select([sys.stdin], [], [], 0)[0]:
            os.sched_yield()


if __name__ == "__main__":
    _occupy(int(sys.argv[1]))
