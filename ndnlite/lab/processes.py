"""The cores of this machine, and starting a module of ndnlite on one."""

import os
import subprocess
import sys


def cores() -> int:
    """Those that this process may use."""
    allowed = getattr(os, "sched_getaffinity", None)
    return len(allowed(0)) if allowed else os.cpu_count() or 1


def start(module: str, arguments: list[str], descriptors: list[int]) -> "subprocess.Popen[bytes]":
    """A plain child process: `multiprocessing` would run the caller's script again in it."""
    return subprocess.Popen(
        [sys.executable, "-P", "-m", module, *arguments],
        stdin=subprocess.PIPE,
        pass_fds=descriptors,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
        process_group=0,  # Ctrl-C reaches this process alone, which ends the child.
    )


def ending(status: int) -> str:
    return f"was killed by signal {-status}" if status < 0 else f"ended with status {status}"
