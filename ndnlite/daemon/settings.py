"""From a file and flags to settings that have been checked against this host. Nothing is opened."""

import functools
import re
import socket
import sys
from pathlib import Path
from random import Random
from typing import Any, Final

from msgspec import Struct
from msgspec.structs import replace

from ndnlite.client.address import DEFAULT_ROUTER, Address, parse_address
from ndnlite.daemon.faces.hosts import can_send, numeric
from ndnlite.daemon.faces.table import Peer
from ndnlite.daemon.faces.udp import WILDCARDS
from ndnlite.daemon.management.routes import Terms
from ndnlite.errors import InputError, JobError, require
from ndnlite.forwarder.face import Face
from ndnlite.forwarder.tables.fib import STATIC
from ndnlite.node.config import CacheConfig, RouteConfig, RouterConfig, read_config
from ndnlite.node.router import Router
from ndnlite.protocol import names

MIN_KEY_BYTES: Final = 16
MAX_KEY_BYTES: Final = 4096


class Source(Struct):
    """A file, and the flags that take precedence over it every time that it is read."""

    path: Path | None = None
    overrides: dict[str, Any] = {}  # By key of the configuration.
    capacity: int | str | None = None
    routes: list[RouteConfig] = []
    socket_path: str | None = None
    masked: list[str] = []  # The file's keys that flags last overrode.

    def read(self) -> RouterConfig:
        """Errors name the file."""
        config = read_config(self.path) if self.path else RouterConfig()
        usual = RouterConfig()
        self.masked = [
            key
            for key, value in self.overrides.items()
            if getattr(config, key) not in (value, getattr(usual, key))
        ]
        changes = self.overrides | {"route": config.route + self.routes}
        if self.socket_path is not None:
            listen = changes.get("listen") or config.listen or [DEFAULT_ROUTER]
            changes["listen"] = list(dict.fromkeys([*listen, f"unix://{self.socket_path}"]))
        try:
            if self.capacity is not None:
                if config.cache.capacity not in (self.capacity, usual.cache.capacity):
                    self.masked.append("cache.capacity")
                changes["cache"] = with_capacity(config.cache, self.capacity)
            config = replace(config, **changes)
            config.__post_init__()
        except ValueError as error:
            raise InputError(self.placed(error)) from None
        return config

    def placed(self, error: Exception) -> str:
        return f"{self.path}: {error}" if self.path else str(error)


def with_capacity(cache: CacheConfig, capacity: int | str) -> CacheConfig:
    """Raises ValueError if the partitions do not fit."""
    cache = replace(cache, capacity=capacity)
    cache.__post_init__()  # Older releases of msgspec do not call it.
    return cache


class Settings(Struct, frozen=True):
    """A daemon's configuration, with its key read and its hosts' names looked up.

    Every address is numeric. `peers` and each prefix's routes are by the face's URI.
    """

    config: RouterConfig
    key: bytes | None = None
    listen: list[Address] = []
    peers: dict[str, Peer] = {}
    routes: dict[bytes, dict[str, Terms]] = {}
    metrics: Address | None = None

    def __repr__(self) -> str:
        return f"Settings({self.config!r})"  # Never the key.


def read_key(path: str) -> bytes:
    try:
        with Path(path).open("rb") as file:
            key = file.read(MAX_KEY_BYTES + 1).removeprefix(b"\xef\xbb\xbf").strip()
    except (OSError, ValueError) as error:
        # The value is left out, in case someone has put the key itself there.
        cause = getattr(error, "strerror", error)
        raise InputError(f"key_file: cannot read the file: {cause}") from None
    if not MIN_KEY_BYTES <= len(key) <= MAX_KEY_BYTES:
        raise InputError(f"key_file: {path} should hold {MIN_KEY_BYTES} to {MAX_KEY_BYTES} bytes")
    return key


def prepare(config: RouterConfig) -> Settings:
    """Fill in the defaults, read the key and look up names, which may take long."""
    uris = config.listen or [DEFAULT_ROUTER]
    first = parse_address(uris[0])
    default_name = f"{socket.gethostname()}-{first.port or Path(first.path).stem}"[:100]
    config = replace(config, listen=uris, name=config.name or default_name)
    if config.management == "owner" and sys.platform != "linux":
        raise InputError('management = "owner" needs Linux')
    key = None if config.key_file is None else read_key(config.key_file)
    look_up = functools.cache(lambda uri: numeric(parse_address(uri)))
    listen = [look_up(uri) for uri in uris]
    metrics = None if config.metrics is None else _metrics_address(config.metrics)
    _check_listeners([*listen, *filter(None, [metrics])])
    settings = Settings(config, key, listen, metrics=metrics)
    for neighbour in config.neighbour:
        peer = Peer.of(neighbour, look_up(neighbour.uri))
        if str(peer.address) in settings.peers:
            raise InputError(f"neighbour {neighbour.uri} is listed twice")
        if not any(can_send(own, peer.address) for own in listen):
            raise InputError(
                f"neighbour {peer.address.host} cannot reach this router: "
                "add a udp:// address on its network to `listen`"
            )
        settings.peers[str(peer.address)] = peer
    for route in config.route:
        peer = Peer.of(route, look_up(route.uri))
        uri = str(peer.address)
        peer = settings.peers[uri] = settings.peers.get(uri, peer).shared_with(peer)
        hops = settings.routes.setdefault(names.from_uri(route.prefix), {})
        hops.pop(uri, None)  # The later entry is the newer route.
        hops[uri] = Terms.of(route, peer.neighbour)
    if len(settings.peers) >= config.limits.faces:  # Management has a face too.
        raise InputError(f"limits.faces leaves no room for {len(settings.peers)} configured faces")
    return settings


def _metrics_address(text: str) -> Address:
    try:
        if re.search(r":[0-9]+$", text.strip()):
            return numeric(parse_address(f"tcp://{text.strip()}"))
    except InputError as error:
        if "cannot resolve" in str(error):
            raise InputError(f"metrics: {error}") from None
    raise InputError(f"metrics: {text!r} is not HOST:PORT, such as 127.0.0.1:9363")


def _check_listeners(addresses: list[Address]) -> None:
    for at, one in enumerate(addresses):
        if one.scheme == "ws":
            require("websockets", "websocket")
        for other in addresses[:at]:
            if _collide(one, other):
                raise InputError(f"{other} and {one} cannot both be listened on")


def _collide(one: Address, other: Address) -> bool:
    if "unix" in (one.scheme, other.scheme):
        return one == other
    return (
        one.port == other.port != 0
        and (one.scheme == "udp") == (other.scheme == "udp")
        and (":" in one.host) == (":" in other.host)
        and (one.host == other.host or one.host in WILDCARDS or other.host in WILDCARDS)
    )


def refused_route(prefix: bytes, error: JobError) -> InputError:
    return InputError(f"route {names.to_uri(prefix)[:200]}: {error}")


def check(settings: Settings) -> None:
    """Build the router that would run, and drop it."""
    config = settings.config
    router = Router(config, Random(config.seed))
    faces = {uri: Face(uri, False, peer.neighbour) for uri, peer in settings.peers.items()}
    for face in faces.values():
        router.add_face(face)
    for prefix, hops in settings.routes.items():
        for uri, (cost, announce, flags) in hops.items():
            try:
                router.add_route(prefix, faces[uri], 0.0, cost, STATIC, announce, flags)
            except JobError as error:
                raise refused_route(prefix, error) from None
    if config.pcap is not None:
        from ndnlite.daemon.monitoring.capture import check_target

        check_target(Path(config.pcap))
