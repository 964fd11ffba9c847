"""The systemd unit, and telling systemd that the router listens."""

import logging
import re
import socket
import stat
import sys
from pathlib import Path
from typing import Final

from ndnlite.errors import JobError

_SHIPPED_COMMAND: Final = "/usr/bin/env ndnlite"

_log = logging.getLogger("ndnlite.daemon")


def unit(python: str = sys.executable) -> str:
    """The shipped unit, with one installation in place of whichever is on systemd's path."""
    if re.search(r"""["'\\$\x00-\x1f]""", python):
        raise JobError(f"systemd cannot run a program with the path {python!r}")
    program = python.replace("%", "%%")
    command = f'"{program}"' if " " in program else program
    text = Path(__file__).with_name("ndnlite.service").read_text(encoding="utf-8")
    return text.replace(_SHIPPED_COMMAND, f"{command} -P -m ndnlite")


def closed_folder() -> Path | None:
    """A folder that keeps the unit's user away from this installation, if there is one."""
    for path in (Path(sys.executable), Path(sys.executable).resolve(), Path(__file__)):
        for folder in reversed(path.parents):
            # The unit has a /tmp of its own.
            if not folder.stat().st_mode & stat.S_IXOTH or str(folder) in ("/tmp", "/var/tmp"):
                return folder
    return None


def notify_ready(address: str) -> None:
    try:
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sock:
            sock.setblocking(False)
            sock.sendto(b"READY=1", re.sub("^@", "\0", address))
    except OSError as error:
        _log.warning("cannot tell systemd that the router listens: %s", error.strerror or error)
