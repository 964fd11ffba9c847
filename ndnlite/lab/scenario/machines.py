"""The `[ssh]` table of a scenario, its list of machines, and which routers each one gets."""

import ipaddress
import logging
import os
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Final

from msgspec import Meta, Struct
from msgspec.structs import replace

from ndnlite.errors import InputError
from ndnlite.reading.settings import suggest
from ndnlite.reading.text import read_text
from ndnlite.reading.values import shown, skipped_title

MAX_MACHINES: Final = 1000
_MAX_LIST_BYTES: Final = 1 << 20
# Narrow, since a ProxyCommand in the user's SSH configuration has both written into it.
_USER: Final = r"\w[\w.@-]{0,99}"
_LOGIN: Final = re.compile(
    rf"(?:(?P<user>{_USER})@)?(?:(?P<bare>[0-9a-fA-F]*:[0-9a-fA-F.]*:[0-9a-fA-F:.]*)"
    r"|(?:(?P<name>\w[\w.-]{0,252})|\[(?P<six>[0-9a-fA-F:.]+)\])(?::(?P<port>[0-9]{1,5}))?)",
    re.ASCII,
)
_HEADING: Final = re.compile(r"(?i)hosts?|hostnames?|machines?|ips?|address(es)?")

Port = Annotated[int, Meta(ge=1, le=65535)]

_log = logging.getLogger(__name__)


def split_login(text: str) -> tuple[str | None, str, int | None]:
    """The user, host and port of `[user@]host[:port]`."""
    match = _LOGIN.fullmatch(text)
    if not match or not 0 < int(match["port"] or 1) <= 65535:
        raise ValueError(f"expected [user@]host[:port], got {shown(text)}")
    port = int(match["port"]) if match["port"] else None
    return match["user"], match["name"] or match["six"] or match["bare"], port


class _Common(Struct, kw_only=True):
    """What `[ssh]` says of every machine, and a machine may say otherwise."""

    user: str | None = None
    python: Annotated[str, Meta(min_length=1, max_length=1000)] | None = None
    ports: tuple[Port, Port] | None = None
    folder: Annotated[str, Meta(min_length=1, max_length=1000)] | None = None

    def __post_init__(self) -> None:
        if self.user is not None and not re.fullmatch(_USER, self.user, re.ASCII):
            raise ValueError(f"{shown(self.user)} is not a user name")
        if not (self.python or "").isprintable():
            raise ValueError("python holds a control character")
        if self.ports is not None and self.ports[0] > self.ports[1]:
            raise ValueError("write ports as [first, last]")


class Machine(_Common, kw_only=True):
    """One computer that runs routers, and how to log in to it."""

    host: str
    address: str | None = None  # For router traffic; by default, where SSH reached the machine.
    routers: list[str | int] = []

    def __post_init__(self) -> None:
        super().__post_init__()
        split_login(self.host)
        if self.address is not None:
            try:
                usable = not ipaddress.ip_address(self.address).is_unspecified
            except ValueError:
                usable = False
            if not usable:
                raise ValueError(f"{shown(self.address)} is not the IP address of a machine")


class SshSettings(_Common, kw_only=True):
    """The `[ssh]` table: the computers on which the ssh back end runs its routers."""

    machines: str | Annotated[list[str | Machine], Meta(max_length=MAX_MACHINES)] = []
    config: str | None = None  # In place of ~/.ssh/config.
    timeout_s: Annotated[float, Meta(ge=1, le=3600)] = 10.0


def _from_line(line: str) -> Machine:
    host, *rest = _cells(line) or [""]
    if len(rest) > 1:
        raise ValueError(f"expected one machine and at most its address, got {shown(line.strip())}")
    return Machine(host=host, address=rest[0] if rest else None)


def _cells(line: str) -> list[str]:
    return re.findall(r"""[^\s,;"']+""", line.partition("#")[0])


def read_machines(path: Path) -> list[Machine]:
    """One machine a line, as `[user@]host[:port] [address]`."""
    lines = read_text(path, _MAX_LIST_BYTES).split("\n")
    rows = [(number, line) for number, line in enumerate(lines, 1) if _cells(line)]
    machines: list[Machine] = []
    for number, line in rows:
        cells = _cells(line)
        if not machines and all(map(_HEADING.fullmatch, cells)):
            continue
        try:
            machines.append(_from_line(line))
        except ValueError as error:
            is_prose = len(cells) > 1 and all(cell.isalpha() for cell in cells[:2])
            if number != rows[0][0] or len(rows) == 1 or not is_prose:
                raise InputError(f"{path}: line {number}: {error}") from None
            _log.warning(skipped_title(path, number, line))
        if len(machines) > MAX_MACHINES:
            raise InputError(f"{path}: more machines than the limit of {MAX_MACHINES:,}")
    if not machines:
        raise InputError(f"{path}: there are no machines in it")
    return machines


def config_path(settings: SshSettings, source: str, base: Path) -> Path | None:
    if settings.config is None:
        return None
    path = base / os.path.expanduser(settings.config)
    if not os.path.isfile(path):
        raise InputError(f"{source}: ssh.config: there is no file {path}")
    return path


def list_machines(settings: SshSettings, source: str, base: Path) -> list[Machine]:
    """The machines, each with what it inherits from the table."""
    place = f"{source}: ssh.machines"
    if not settings.machines:
        raise InputError(f"{place}: the ssh back end needs machines; list them, or give --hosts")
    if isinstance(settings.machines, str):
        place = str(base / os.path.expanduser(settings.machines))
        machines = read_machines(Path(place))
    else:
        try:
            machines = [_from_line(m) if isinstance(m, str) else m for m in settings.machines]
        except ValueError as error:
            raise InputError(f"{place}: {error}") from None
    for host, count in Counter(machine.host for machine in machines).items():
        if count > 1:
            raise InputError(f"{place}: {host} is listed twice; a machine can run several routers")
    keys = _Common.__struct_fields__
    return [
        replace(machine, **{key: getattr(machine, key) or getattr(settings, key) for key in keys})
        for machine in machines
    ]


def check_pins(machines: Sequence[Machine], routers: Sequence[str], source: str) -> None:
    pins = Counter(str(router) for machine in machines for router in machine.routers)
    for router, count in pins.items():
        if router not in routers:
            hint = suggest(router, routers)
            raise InputError(f"{source}: ssh.machines: there is no router {router!r}{hint}")
        if count > 1:
            raise InputError(f"{source}: ssh.machines: router {router!r} is placed twice")


def place(machines: Sequence[Machine], routers: Sequence[str]) -> dict[str, list[str]]:
    """The routers of each host. One that no machine names goes where there are fewest."""
    placed = {machine.host: list(map(str, machine.routers)) for machine in machines}
    pinned = {router for own in placed.values() for router in own}
    for router in routers:
        if router not in pinned:
            min(placed.values(), key=len).append(router)
    return {host: own for host, own in placed.items() if own}
