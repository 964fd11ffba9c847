"""What works on this machine, and how to get the rest. Nothing here leaves the machine."""

import importlib.machinery
import importlib.util
import os
import platform
import shutil
import socket
import subprocess
import sys
import tempfile
import warnings
from dataclasses import asdict, dataclass
from typing import Final

from ndnlite._version import VERSION
from ndnlite.errors import JobError, require

_PROBE_LIMIT_S: Final = 20.0
_NO_NETEM: Final = "faces delay packets in its place"


@dataclass(frozen=True)
class Finding:
    """`works` is None where it cannot be told from here."""

    name: str
    works: bool | None
    detail: str


def _lacking(module: str, extra: str) -> list[str]:
    try:
        with warnings.catch_warnings(action="ignore"):
            require(module, extra)
    except JobError:
        return [f"the '{extra}' extra (in a clone of ndnlite, run: pip install '.[{extra}]')"]
    return []


def _finding(name: str, lacking: list[str], purpose: str) -> Finding:
    return Finding(name, not lacking, f"needs {' and '.join(lacking)}" if lacking else purpose)


def _succeeds(*command: str) -> bool:
    try:
        return not subprocess.run(command, capture_output=True, timeout=_PROBE_LIMIT_S).returncode
    except (OSError, subprocess.TimeoutExpired):
        return False


def _sim() -> Finding:
    lacking = []
    try:
        importlib.import_module("ndnlite.lab.backends.sim.backend")
    except ImportError as error:
        lacking.append(f"a whole install ({error}; in a clone of ndnlite, run: pip install .)")
    return _finding("sim", lacking, "virtual time")


def _local() -> Finding:
    lacking = []
    try:
        with socket.socket(type=socket.SOCK_DGRAM) as probe, tempfile.TemporaryFile():
            probe.bind(("127.0.0.1", 0))
    except OSError as error:
        lacking.append(f"UDP on 127.0.0.1 and a temporary folder ({error.strerror})")
    return _finding("local", lacking, "real daemons on this machine")


def _mininet() -> Finding:
    try:
        from ndnlite.lab.backends.real.namespaces import obstacles
    except ImportError:
        return _finding("mininet", ["what sim needs"], "")
    lacking = obstacles()
    if not lacking and not _succeeds("mnexec", "-n", "true"):
        lacking.append("the right to make network namespaces (in a container, --privileged)")
    lacking += _lacking("mininet.net", "mininet")
    return _finding("mininet", lacking, "real daemons, each in a network namespace")


def _ssh() -> Finding:
    lacking = _lacking("asyncssh", "ssh")
    if shutil.which("ssh") is None:
        lacking.append("OpenSSH's client (sudo apt-get install openssh-client)")
    return _finding("ssh", lacking, "real daemons on the machines that you list")


def _netem() -> Finding:
    if sys.platform != "linux":
        return Finding("netem", False, f"needs Linux; {_NO_NETEM}")
    if os.geteuid() != 0:
        return Finding("netem", None, "only root can tell (run it with sudo)")
    if shutil.which("tc") is None:
        return Finding("netem", False, f"needs tc (sudo apt-get install iproute2); {_NO_NETEM}")
    if not _succeeds("unshare", "--net", "true"):
        return Finding("netem", None, "there is no network namespace to try it in")
    # The namespace, and the queue with it, last only as long as this command.
    if _succeeds("unshare", "--net", "tc", "qdisc", "add", "dev", "lo", "root", "netem"):
        return Finding("netem", True, "under mininet, the kernel delays packets")
    return Finding("netem", False, f"needs a kernel with sch_netem; {_NO_NETEM}")


def _compiled() -> Finding:
    spec = importlib.util.find_spec("ndnlite.forwarder.pipelines")
    if spec and (spec.origin or "").endswith(tuple(importlib.machinery.EXTENSION_SUFFIXES)):
        return Finding("compiled", True, "the packet path is compiled")
    how = "in a clone of ndnlite, run `make -B install`, or `pip install .` (no -e)"
    if not any(map(shutil.which, ("cc", "gcc", "clang"))):
        how = f"install a C compiler (sudo apt-get install gcc python3-dev), then {how}"
    return Finding("compiled", False, f"the packet path is plain Python, which is slower; {how}")


def examine() -> list[Finding]:
    """The back ends first."""
    return [
        _sim(),
        _local(),
        _mininet(),
        _ssh(),
        _finding("cluster", _lacking("distributed", "cluster"), "sweeps on Dask, by --scheduler"),
        _netem(),
        _compiled(),
    ]


def document(findings: list[Finding]) -> dict[str, object]:
    """What `ndnlite doctor --json` prints."""
    parts = [asdict(finding) for finding in findings]
    return {"version": VERSION, "python": platform.python_version(), "findings": parts}
