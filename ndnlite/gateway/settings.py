"""The gateways' settings: the keys of their configuration files, which their flags override."""

import contextlib
import os
import re
from collections.abc import Mapping
from hashlib import sha256
from pathlib import Path
from typing import Annotated, Any, Final, TypeVar

import msgspec
from msgspec import Meta
from msgspec.structs import replace

from ndnlite.client.address import Address, default_router, parse_address
from ndnlite.errors import InputError, errors_in
from ndnlite.gateway import limits
from ndnlite.gateway.rules import fields as f
from ndnlite.gateway.rules import naming
from ndnlite.gateway.rules.site import Site, host_name
from ndnlite.objects.freshness import MAX_SECONDS
from ndnlite.objects.rules import Query, RuleSettings
from ndnlite.reading.settings import convert, read_toml, setting
from ndnlite.reading.values import SIZE_BYTES, quantity, shown

MAX_HOSTS: Final = 256
MAX_WORKERS: Final = 64

_Seconds = Annotated[float, Meta(ge=0, le=MAX_SECONDS)]
_Timeout = Annotated[float, Meta(gt=0, le=1e9)]
_Texts = Annotated[list[str], Meta(max_length=256)]
_FILES: Final = ("rules", "key", "trust", "tls_cert", "tls_key", "access_log")


class GatewaySettings(RuleSettings, kw_only=True):
    """What both gateways are told. `rules` names a file to take `query` and `rule` from."""

    query: Query = "keep-tokens"  # A token is access control, so only the operator may drop it.
    rules: str | None = None
    name: str | None = None
    router: str = msgspec.field(default_factory=default_router)
    metrics: str | None = None
    drain_s: _Seconds = limits.DRAIN_S

    def rules_digest(self) -> str:
        return sha256(msgspec.json.encode([self.query, self.rule or []])).hexdigest()[:16]

    def check(self) -> None:
        """Raises InputError for what the types cannot say."""
        with errors_in("router"):
            parse_address(self.router)
        if self.name is not None:
            naming.prefix_of(self.name)
        if self.metrics is not None:
            tcp_address("metrics", self.metrics)


class OriginSettings(GatewaySettings, kw_only=True):
    """The configuration of `http-origin`."""

    url: str | None = None
    host: str | None = None
    spool: str | int = limits.SPOOL
    timeout_s: _Timeout = limits.SERVER_TIMEOUT_S
    stale_if_error_s: _Seconds = 0.0
    stale_while_revalidate_s: _Seconds = 0.0
    read_only: bool = False
    key: str | None = None

    def spool_bytes(self) -> int:
        return _size_bytes("spool", self.spool)

    def site(self) -> Site:
        return Site(self.url or "", self.host)

    def check(self) -> None:
        super().check()
        if self.name is None or self.url is None:
            raise InputError("give NAME and URL, or a configuration file with `name` and `url`")
        self.site()
        if self.spool_bytes() < limits.MIN_SPOOL_BYTES:
            raise InputError(f"the spool needs at least {limits.MIN_SPOOL_BYTES // 10**6}MB")


class EdgeSettings(GatewaySettings, kw_only=True):
    """The configuration of `http-edge`. `name` serves every host that `hosts` does not list."""

    listen: str | int = limits.LISTEN
    hosts: Annotated[dict[str, str], Meta(max_length=MAX_HOSTS)] = {}
    site: str | None = None
    access_log: str = "-"
    headers: _Texts = []
    forward_headers: _Texts = []
    pass_through: _Texts = []
    memory: str | int = limits.MEMORY
    workers: Annotated[int, Meta(ge=1, le=MAX_WORKERS)] = 1
    timeout_s: _Timeout = limits.EDGE_TIMEOUT_S
    tls_cert: str | None = None
    tls_key: str | None = None
    trust: str | None = None

    def address(self) -> Address:
        return tcp_address("listen", str(self.listen))

    def memory_bytes(self) -> int:
        return _size_bytes("memory", self.memory)

    def extra_fields(self) -> f.Fields:
        return [_field(text) for text in self.headers]

    def check(self) -> None:
        super().check()
        if self.name is None and not self.hosts:
            raise InputError("give NAME, or a NAME for each host")
        for host, name in self.hosts.items():
            if not host or host_name(host) != host.lower():
                raise InputError(f"hosts: {shown(host)} is not a host's name without a port")
            with errors_in(f"hosts: {host}"):
                naming.prefix_of(name)
        if len({host.lower() for host in self.hosts}) < len(self.hosts):
            raise InputError("hosts: a host is given twice")
        for name in self.forward_headers:
            if not f.TOKEN.fullmatch(name) or name.lower() in f.NOT_FOR_A_CACHE:
                raise InputError(
                    f"forward_headers: {shown(name)} is no field that can be passed on"
                )
        for pattern in self.pass_through:
            if "?" in pattern or not re.search(r"^\*|/", pattern):
                raise InputError(f"pass_through: {shown(pattern)} is no pattern such as /api/*")
        if self.tls_key is not None and self.tls_cert is None:
            raise InputError("tls_key: it needs tls_cert")
        self.address()
        self.memory_bytes()
        self.extra_fields()


S = TypeVar("S", bound=GatewaySettings)


def load(kind: type[S], path: Path | None, flags: Mapping[str, Any]) -> S:
    """`flags` has the keys that the command line gave. Raises InputError."""
    settings = kind()
    if path is not None:
        settings = convert(read_toml(path), kind, str(path))
        files = {key: getattr(settings, key, None) for key in _FILES}
        beside = {
            key: str(path.parent / os.path.expanduser(value))
            for key, value in files.items()
            if value not in (None, "-")
        }
        settings = replace(settings, **beside)
    given = convert(flags, kind, "")
    settings = replace(settings, **{key: getattr(given, key) for key in flags})
    if settings.rules is not None:
        if settings.rule or settings.query != kind().query:
            raise InputError("rules: with a file of rules, leave out `query` and `rule`")
        found = _rules_in(Path(settings.rules))
        settings = replace(settings, query=found.query, rule=found.rule)
    with contextlib.nullcontext() if path is None else errors_in(path):
        settings.check()
    return settings


def _rules_in(path: Path) -> RuleSettings:
    """Of a scenario, with the default that its study had; or of a file of rules alone."""
    table = read_toml(path)
    workload = setting(table, "workload")
    if not isinstance(workload, dict):
        given = {} if setting(table, "query") else {"query": GatewaySettings().query}
        return convert(table | given, RuleSettings, str(path))
    found = {key: setting(workload, key) for key in RuleSettings.__struct_fields__}
    given = {key: value for key, value in found.items() if value is not None}
    return convert(given, RuleSettings, str(path), "workload")


def tcp_address(key: str, text: str) -> Address:
    """HOST:PORT. Without a host it is loopback."""
    whole = f"127.0.0.1:{text.removeprefix(':')}" if re.fullmatch(r":?[0-9]+", text) else text
    with contextlib.suppress(InputError):
        if re.search(r":[0-9]+\Z", whole):
            return parse_address(f"tcp://{whole}")
    raise InputError(f"{key}: {shown(text)} is not HOST:PORT, such as {limits.LISTEN}")


def _size_bytes(key: str, value: str | int) -> int:
    with contextlib.suppress(ValueError):
        if 0 <= (size := quantity(str(value), SIZE_BYTES, "b", "b")) < 1e18:
            return int(size)
    raise InputError(f"{key}: {shown(value)} is not a size, such as 500MB")


def _field(text: str) -> tuple[str, str]:
    field = f.decoded(*os.fsencode(text).partition(b":")[::2])
    is_the_edges = field[0].lower() in ("accept-ranges", "age", "content-range", "set-cookie")
    if ":" not in text or is_the_edges or f.end_to_end([field]) != [field]:
        raise InputError(f"headers: {shown(text)} is not 'NAME: VALUE', or cannot be set")
    return field
