"""Bringing a running router in line with its settings: at the start, and on a reload."""

import asyncio
import contextlib
import logging
from pathlib import Path
from time import monotonic
from typing import TYPE_CHECKING, Any, Final

from msgspec import Struct
from msgspec.structs import replace

from ndnlite.client.commands import Outcome
from ndnlite.daemon.faces.table import FaceTable
from ndnlite.daemon.loop.packet_loop import PacketLoop, SocketFace
from ndnlite.daemon.management.routes import RouteTable, Terms
from ndnlite.daemon.settings import Settings, Source, check, prepare, refused_route
from ndnlite.errors import InputError, JobError
from ndnlite.node import stores
from ndnlite.node.capacity import amount_of
from ndnlite.node.config import CacheConfig, RouterConfig
from ndnlite.protocol import names

if TYPE_CHECKING:
    from ndnlite.daemon.monitoring.capture import Capture

MAX_CHANGES_TOLD: Final = 30

# What a reload applies, besides the store's capacity and more addresses to listen on.
_SWITCHES: Final = ("management", "socket_mode", "websocket_registration", "pcap", "pcap_max_bytes")
_LIVE: Final = ("neighbour", "route", "forward", "forwarding", "key_file", "prices", *_SWITCHES)

_log = logging.getLogger("ndnlite.daemon")


def _resized(cache: CacheConfig, wanted: CacheConfig) -> CacheConfig:
    """`cache` with the sizes of `wanted`, if that has the same unit and the same partitions."""
    rooms = {names.from_uri(part.prefix): part.capacity for part in wanted.partition}
    parts = {names.from_uri(part.prefix): part for part in cache.partition}
    same_unit = amount_of(cache.capacity)[1] == amount_of(wanted.capacity)[1]
    if not same_unit or rooms.keys() != parts.keys():
        return cache
    resized = [replace(parts[prefix], capacity=room) for prefix, room in rooms.items()]
    return replace(cache, capacity=wanted.capacity, max_bytes=wanted.max_bytes, partition=resized)


def _differences(one: Struct, other: Struct) -> list[str]:
    found = []
    for key in one.__struct_fields__:
        mine, theirs = getattr(one, key), getattr(other, key)
        if isinstance(mine, Struct) and isinstance(theirs, Struct):
            found += [f"{key}.{inner}" for inner in _differences(mine, theirs)]
        elif mine != theirs:
            found.append(key)
    return found


def _forwarding(config: RouterConfig) -> dict[bytes, str]:
    chosen: dict[bytes, str] = {b"": config.forwarding}
    return chosen | {names.from_uri(one.prefix): one.forwarding for one in config.forward}


class Configurator:
    """Applies settings to a running router, at its start and on each reload.

    Whatever can fail is done first, and is undone if a later step fails. Nothing waits in between,
    so no packet sees the router half changed.
    """

    def __init__(
        self, packet_loop: PacketLoop, faces: FaceTable, routes: RouteTable, source: Source | None
    ) -> None:
        self.capture: Capture | None = None
        self._packet_loop = packet_loop
        self._router = packet_loop.router
        self._faces = faces
        self._routes = routes
        self._source = source
        self._applied = Settings(packet_loop.router.config)
        self._changes: list[str] = []

    async def reload(self) -> Outcome:
        source = self._source
        if source is None or source.path is None:
            raise InputError("this daemon was started without --config, so it has no file to read")
        # Disks and name servers may be slow, and packets do not wait for them.
        wanted = await asyncio.to_thread(self._read, source, source.path)
        possible = self._possible(wanted)
        try:
            changes = self.apply(possible)
        except (InputError, JobError) as error:
            raise type(error)(source.placed(error)) from None
        await self._faces.listeners.serve()
        if len(changes) > MAX_CHANGES_TOLD:
            changes[MAX_CHANGES_TOLD:] = [f"and {len(changes) - MAX_CHANGES_TOLD} more changes"]
        restart = _differences(possible.config, wanted.config)
        _log.info("reloaded: %s", "; ".join(changes) or "there was nothing to change")
        if restart:
            _log.warning("a restart is needed for: %s", ", ".join(restart))
        changes = [change[:200] for change in changes]
        return Outcome(changes=changes, restart=restart, masked=source.masked)

    def _read(self, source: Source, path: Path) -> Settings:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a file that can be read again")
        config = source.read()
        try:
            wanted = prepare(config)
            if _differences(self._possible(wanted).config, wanted.config):
                check(wanted)  # Or the fault would show only when the router next starts.
        except InputError as error:
            raise InputError(source.placed(error)) from None
        return wanted

    def _possible(self, wanted: Settings) -> Settings:
        """As much of `wanted` as needs no restart."""
        running = self._router.config
        live: dict[str, Any] = {key: getattr(wanted.config, key) for key in _LIVE}
        live["cache"] = _resized(running.cache, wanted.config.cache)
        listen = self._applied.listen
        if set(listen) <= set(wanted.listen):
            listen, live["listen"] = wanted.listen, wanted.config.listen
        return replace(wanted, config=replace(running, **live), listen=listen)

    def apply(self, new: Settings) -> list[str]:
        """Returns what has changed, in words."""
        old, config = self._applied, new.config
        self._changes = [
            f"{key} is now {getattr(config, key) or 'off'}"
            for key in _SWITCHES
            if getattr(config, key) != getattr(old.config, key)
        ]
        before = self._faces.by_uri()
        with contextlib.ExitStack() as undo:
            self._listen(old, new, undo)
            after = self._dial(new, before, undo)
            self._route(old, new, before, after, undo)
            self._forward(old, new, undo)
            self._capture(config)
            undo.pop_all()
        self._settle_faces(old, new, before, after)
        self._applied = new
        if self.resize(config.cache):
            self._changes.append(f"the store is resized: its capacity is {config.cache.capacity}")
        if config.prices != old.config.prices:
            self._router.view.prices = config.prices
            self._changes.append("the prices are " + ("new" if config.prices else "no longer used"))
        self._router.config = config
        return self._changes

    def _listen(self, old: Settings, new: Settings, undo: contextlib.ExitStack) -> None:
        listeners, mode = self._faces.listeners, int(str(new.config.socket_mode), 8)
        if new.config.socket_mode != old.config.socket_mode:
            listeners.set_socket_mode(mode)
            undo.callback(listeners.set_socket_mode, int(str(old.config.socket_mode), 8))
        for address in new.listen:
            if address not in old.listen:
                bound = listeners.open(address, mode)
                undo.callback(listeners.close, bound)
                self._changes.append(f"listens on {bound}")

    def _dial(
        self, new: Settings, before: dict[str, SocketFace], undo: contextlib.ExitStack
    ) -> dict[str, SocketFace]:
        """A face for each peer. One that becomes or ceases to be a neighbour gets a new one."""
        after = {}
        for uri, peer in new.peers.items():
            face = before.get(uri)
            if face is None or face.neighbour != peer.neighbour:
                face = self._faces.dial(peer, new.key)
                undo.callback(self._faces.remove, face)
            after[uri] = face
        return after

    def _route(
        self,
        old: Settings,
        new: Settings,
        before: dict[str, SocketFace],
        after: dict[str, SocketFace],
        undo: contextlib.ExitStack,
    ) -> None:
        static = self._routes.static

        def put(prefix: bytes, face: SocketFace, terms: Terms | None) -> None:
            if terms is None:
                self._routes.remove(prefix, face.id)
            else:
                self._routes.add(prefix, face, terms)

        def change(prefix: bytes, face: SocketFace, terms: Terms | None) -> None:
            present = static.get(face.id, {}).get(prefix)
            try:
                put(prefix, face, terms)
            except JobError as error:
                raise refused_route(prefix, error) from None
            undo.callback(put, prefix, face, present)

        for prefix, hops in old.routes.items():
            for uri in hops:
                if uri in before and uri not in new.routes.get(prefix, ()):
                    change(prefix, before[uri], None)
                    self._changes.append(f"removed route {names.to_uri(prefix)} by {uri}")
        for uri, face in after.items():
            if uri in before and before[uri] is not face:  # Routes made by hand move along.
                for prefix, terms in list(static.get(before[uri].id, {}).items()):
                    change(prefix, face, terms)
        for prefix, hops in new.routes.items():
            # The order counts: among equal costs the later route is preferred.
            if list(hops.items()) != list(old.routes.get(prefix, {}).items()) or any(
                static.get(after[uri].id, {}).get(prefix) != terms for uri, terms in hops.items()
            ):
                for uri, terms in hops.items():
                    change(prefix, after[uri], terms)
                    self._changes.append(f"set route {names.to_uri(prefix)} by {uri}")

    def _forward(self, old: Settings, new: Settings, undo: contextlib.ExitStack) -> None:
        router = self._router
        present = router.forwarding_choices()
        was, wanted = _forwarding(old.config), _forwarding(new.config)

        def put(prefix: bytes, forwarding: str | None) -> None:
            if forwarding is None:
                router.unset_forwarding(prefix, monotonic())
            else:
                router.set_forwarding(prefix, forwarding, monotonic())

        for prefix in was | wanted:
            if wanted.get(prefix) != present.get(prefix):
                put(prefix, wanted.get(prefix))
                undo.callback(put, prefix, present.get(prefix))
                choice = wanted.get(prefix, "inherited")
                self._changes.append(f"forwarding of {names.to_uri(prefix)} is now {choice}")

    def _capture(self, config: RouterConfig) -> None:
        running, path = self.capture, None if config.pcap is None else Path(config.pcap)
        if running is not None and running.path == path:
            running.limit_bytes = int(config.pcap_max_bytes)
            return
        if path is None:
            self.capture = None
        else:
            from ndnlite.daemon.monitoring.capture import Capture

            self.capture = Capture(path, int(config.pcap_max_bytes), self._packet_loop)
        self._packet_loop.tap = self.capture
        if running is not None:
            running.close()

    def _settle_faces(
        self,
        old: Settings,
        new: Settings,
        before: dict[str, SocketFace],
        after: dict[str, SocketFace],
    ) -> None:
        if new.key != old.key:
            self._changes.append("the key is " + ("new" if new.key else "no longer used"))
        for uri, peer in new.peers.items():
            face, was = after[uri], old.peers.get(uri)
            if face is not before.get(uri):
                if peer.neighbour:
                    self._changes.append(f"added neighbour {uri}")
                continue
            if peer != was or not face.persistent:
                self._faces.adjust(face, peer)
                self._changes.append(f"changed the face to {uri}")
            if (peer.neighbour and new.key != old.key) or (was and peer.mtu > was.mtu):
                self._faces.reframe(face, new.key)
        for face in self._faces.all():
            uri = face.uri
            if after.get(uri, face) is not face or (face.neighbour and uri not in after):
                self._faces.remove(face)
                if face.neighbour:
                    self._changes.append(f"removed neighbour {uri}")
            elif uri in old.peers and uri not in after:
                self._routes.close_if_unused(face)

    def resize(self, cache: CacheConfig) -> bool:
        """Give the store other sizes, if these are others. It keeps what fits."""
        router = self._router
        if differs := stores.limits(cache) != stores.limits(router.config.cache):
            router.view.store.resize(stores.limits(cache))
            router.announce_store(monotonic())
        router.config = replace(router.config, cache=cache)
        return differs
