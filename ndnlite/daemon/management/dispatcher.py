"""Management: /localhost/ndnlite, and the router's side of /localhost/nfd."""

import asyncio
import logging
import os
import time
from collections.abc import Callable, Coroutine
from random import Random
from typing import Any, Final, cast

from ndnlite._version import VERSION
from ndnlite.client import commands
from ndnlite.daemon.faces.table import FaceTable
from ndnlite.daemon.loop.packet_loop import PacketLoop, SocketFace
from ndnlite.daemon.management.nfd import Datasets, NfdManagement, unsigned
from ndnlite.daemon.management.nfd_commands import Rights
from ndnlite.daemon.management.plan_receiver import PlanReceiver
from ndnlite.daemon.management.routes import RouteTable, Terms
from ndnlite.daemon.management.store_queries import PurgeFollowers, packed_names
from ndnlite.daemon.management.table_pages import TablePages
from ndnlite.daemon.reload import Configurator
from ndnlite.daemon.settings import with_capacity
from ndnlite.errors import InputError, JobError, NdnliteError
from ndnlite.forwarder.face import Face
from ndnlite.forwarder.tables.fib import ROUTING
from ndnlite.node import schemes
from ndnlite.node.config import FaceConfig, RouteConfig
from ndnlite.node.port import Port
from ndnlite.node.shaper import Shaper
from ndnlite.node.status import describe, summarize
from ndnlite.protocol import control, names, nfd, tlv
from ndnlite.protocol.link import MAX_FRAME_BYTES
from ndnlite.protocol.packets import Data, Interest, make_data
from ndnlite.routing.purges import checked_prefix

MAX_DEFERRED: Final = 256  # Requests that are being worked on between packets.

_MAX_NEWS_NAME_BYTES: Final = 256  # The answer repeats it.
_CURSOR: Final[Any] = commands.Cursor | None

_log = logging.getLogger("ndnlite.daemon")


def _failure(error: NdnliteError) -> commands.Outcome:
    return commands.Outcome(error.exit_status, str(error)[:1000])


class Management(SocketFace):
    """Carries out the commands, and answers the queries, that reach a daemon as Interests.

    A face like an application's. The /localhost scope keeps remote faces away from it.
    """

    def __init__(
        self,
        packet_loop: PacketLoop,
        faces: FaceTable,
        routes: RouteTable,
        configurator: Configurator,
    ) -> None:
        super().__init__("internal://", True, False, Port(packet_loop.counters, MAX_FRAME_BYTES))
        self.persistent = True
        self.local_uri = self.uri
        self.router = packet_loop.router
        self._packet_loop = packet_loop
        self._faces = faces
        self._routes = routes
        self._configurator = configurator
        self._nfd = NfdManagement(self)
        self._datasets = Datasets()
        self._plans = PlanReceiver(packet_loop.router)
        self._pages = TablePages(packet_loop.router)
        self._contents: dict[bytes, Callable[[], object]] = {
            commands.STATUS: self.status,
            commands.SUMMARY: self.summary,
            commands.PLAN_DEMAND: lambda: self._plans.demand,
        }
        self._started_ms = self.unix_time_ms()
        self._followers = PurgeFollowers(self.router)
        self._deferred: dict[bytes, asyncio.Task[None]] = {}
        self.router.add_face(self)
        for prefix in (commands.PREFIX, nfd.LOCALHOST_PREFIX, nfd.LOCALHOP_RIB):
            self.router.add_route(prefix, self, 0.0)

    def transmit(self, frame: bytes) -> None:
        now = time.monotonic()
        try:
            interest = self.port.decode(frame, now)[0]
            if isinstance(interest, Interest) and self._handle(interest, now):
                return
        except (tlv.DecodeError, InputError):
            pass
        self._packet_loop.counters.drop("bad_command")

    def _handle(self, interest: Interest, now: float) -> bool:
        """Whether the Interest has its answer, or will get one."""
        name = interest.name
        entry = self.router.forwarder.pit.find(interest, None)
        askers = [request.face for request in entry.requests] if entry else []
        # /localhop, which NDNts uses over UDP, has no scope that keeps remote faces away.
        if not askers or not all(f.local or f.uri.startswith("wsclient://") for f in askers):
            return False
        rights = min(map(self._rights, askers))
        if name.startswith((nfd.LOCALHOST_PREFIX, nfd.LOCALHOP_RIB)):
            return self._answer(self._nfd.handle(interest, askers[-1].id, now, rights))
        try:
            if name.startswith(commands.PURGE_NEWS) and all(face.local for face in askers):
                if len(name) > _MAX_NEWS_NAME_BYTES:
                    return False
                cursor: Any = control.unpack(interest.parameters, _CURSOR)
                return self._defer(name, lambda: self._purge_news(name, cursor))
            if rights < Rights.ALL:
                raise self._refusal()
            for prefix in self._contents:
                if name.startswith(prefix):
                    return self._answer(self._dataset(interest, prefix, now))
            if name.startswith(commands.NAMES):
                if unsigned(name) == commands.NAMES:
                    return self._defer(name, lambda: self._names(interest))
                return self._answer(self._datasets.serve(interest, commands.NAMES, bytes, now))
            if name.startswith(commands.SURVEY):
                return self._answer(self._survey(interest, now))
            if name.startswith(commands.RELOAD):
                if any(other.startswith(commands.RELOAD) for other in self._deferred):
                    raise JobError("another reload is under way")
                return self._defer(name, lambda: self._reload(name))
            outcome = self._command(name, interest.parameters, now)
        except NdnliteError as error:
            outcome = _failure(error)
        return self._answer(make_data(name, control.pack(outcome)))

    def _answer(self, data: Data | None) -> bool:
        if data is not None:
            self.router.receive(self, data, None, time.monotonic())
        return data is not None

    def _rights(self, face: Face) -> Rights:
        config = self.router.config
        if not face.local:
            return Rights.REGISTER if config.websocket_registration else Rights.NONE
        is_owner = isinstance(face, SocketFace) and face.user in (0, os.geteuid())
        return Rights.ALL if is_owner or config.management == "local" else Rights.REGISTER

    def _refusal(self) -> JobError:
        sockets = [own for own in self._faces.listeners.addresses() if own.scheme == "unix"]
        way = f"with --router {sockets[0]}" if sockets else "over a Unix socket, and it has none"
        return JobError(f"only root and the daemon's own user may manage this router, {way}")

    def _dataset(self, interest: Interest, prefix: bytes, now: float) -> Data | None:
        content = self._contents[prefix]
        return self._datasets.serve(interest, prefix, lambda: control.pack(content()), now)

    def _survey(self, interest: Interest, now: float) -> Data | None:
        _, start, end = tlv.read(interest.name, len(commands.SURVEY), len(interest.name))
        survey = self.router.control.surveys.get(interest.name[start:end])
        if survey is None:
            raise JobError("the router has forgotten the answers; it may have restarted")
        state = commands.SurveyState(survey.answers, list(survey.waiting))
        return self._datasets.serve(interest, interest.name[:end], lambda: control.pack(state), now)

    def _defer(self, name: bytes, work: Callable[[], Coroutine[Any, Any, Data | None]]) -> bool:
        """Answer once the work is done. A retransmission waits for the same answer."""

        async def answer() -> None:
            try:
                self._answer(await work())
            finally:
                del self._deferred[name]
            self._packet_loop.flush(time.monotonic())

        if name not in self._deferred:
            if len(self._deferred) >= MAX_DEFERRED:
                raise JobError(f"the router is working on {MAX_DEFERRED} requests already")
            self._deferred[name] = asyncio.create_task(answer())
        return True

    async def _purge_news(self, name: bytes, cursor: commands.Cursor | None) -> Data:
        outcome = commands.Outcome(news=await self._followers.news(cursor))
        return make_data(name, control.pack(outcome))

    async def _names(self, interest: Interest) -> Data | None:
        packed = await packed_names(self.router.view.store)
        return self._datasets.serve(interest, commands.NAMES, lambda: packed, time.monotonic())

    async def _reload(self, name: bytes) -> Data:
        try:
            outcome = await self._configurator.reload()
        except NdnliteError as error:
            outcome = commands.Outcome(error.exit_status, f"{error}\nnothing has changed"[-1000:])
            _log.error("the reload was refused: %s", error)
        except Exception as error:  # A user's scheme is built, and a user's policy resized.
            outcome = _failure(JobError(f"the reload failed: {schemes.describe(error)}"))
            _log.error("%s", outcome.error)
        return make_data(name, control.pack(outcome))

    def close(self) -> None:
        for task in self._deferred.values():
            task.cancel()

    def _command(self, name: bytes, parameters: bytes | None, now: float) -> commands.Outcome:
        if name.startswith(commands.PURGE):
            order = control.unpack(parameters, commands.Purge)
            prefix = checked_prefix(order.prefix)
            _log.info("purging %s", names.to_uri(prefix))
            return commands.Outcome(survey=self.router.control.purge(prefix, order.timeout_s, now))
        if name.startswith(commands.TABLE):
            query = control.unpack(parameters, commands.TableQuery)
            return commands.Outcome(page=self._pages.page(query, now))
        if name.startswith(commands.ROUTE_ADD):
            self._add_static_route(control.unpack(parameters, RouteConfig))
        elif name.startswith(commands.ROUTE_REMOVE):
            self._remove_static_route(control.unpack(parameters, commands.RouteRemoval))
        elif name.startswith(commands.SET_LOSS):
            change = control.unpack(parameters, commands.LossChange)
            face = self._faces.find(change.uri)
            if face is None:
                raise JobError(f"there is no face to {change.uri}")
            face.shaper = face.shaper or Shaper(0, 0, 0, Random())
            face.shaper.loss = change.loss
        elif name.startswith(commands.PLAN):
            self._plans.handle(name, parameters, now)
        else:
            raise InputError("unknown command")
        return commands.Outcome()

    def _add_static_route(self, route: RouteConfig) -> None:
        face = self._faces.connect(route)
        try:
            self._routes.add(names.from_uri(route.prefix), face, Terms.of(route, face.neighbour))
        finally:
            self._routes.close_if_unused(face)

    def _remove_static_route(self, removal: commands.RouteRemoval) -> None:
        prefix = names.from_uri(removal.prefix)
        faces = self._faces.all() if removal.uri is None else [self._faces.find(removal.uri)]
        freed = [face for face in faces if face and self._routes.remove(prefix, face.id)]
        if not freed:
            way = f" by {removal.uri}" if removal.uri else ""
            raise JobError(f"there is no static route to {names.to_uri(prefix)}{way}")
        for face in freed:
            self._routes.close_if_unused(face)

    def add_route(
        self,
        prefix: bytes,
        face_id: int,
        cost: int,
        origin: int,
        lifetime_s: float | None,
        flags: int,
    ) -> None:
        face = cast(SocketFace, self.router.faces[face_id])
        if origin == ROUTING:
            raise JobError("origin 128 is kept for the router's own routing")
        self._routes.add(prefix, face, Terms(cost, not face.neighbour, flags), origin, lifetime_s)

    def remove_route(self, prefix: bytes, face_id: int, origin: int) -> None:
        if face_id != self.id and origin != ROUTING:
            self._routes.remove(prefix, face_id, origin)

    def create_face(self, uri: str, mtu: int) -> int:
        face = self._faces.connect(FaceConfig(uri=uri, mtu=mtu))
        self._routes.created_faces.add(face.id)
        return face.id

    def destroy_face(self, face_id: int) -> None:
        face = cast(SocketFace | None, self.router.faces.get(face_id))
        if face is self:
            raise JobError("management needs its face")
        if face is not None:
            if face.neighbour:
                raise JobError("a neighbour is removed in the configuration, with a reload")
            self._faces.remove(face)

    def set_capacity(self, packets: int) -> None:
        try:
            self._configurator.resize(with_capacity(self.router.config.cache, packets))
        except ValueError as error:
            raise InputError(str(error)) from None

    def unix_time_ms(self) -> int:
        return int(time.time() * 1000)

    def status(self) -> dict[str, Any]:
        self._faces.count_drops()
        status = self._with_sockets(describe(self.router))
        now, expiry = time.monotonic(), self._routes.expiry
        for route in status["routes"] if expiry else ():
            at = expiry.get((names.from_uri(route["prefix"]), route["face"], route["origin"]))
            if at is not None:
                route["expires_ms"] = max(0, round((at - now) * 1000))
        return status

    def summary(self) -> dict[str, Any]:
        self._faces.count_drops()
        return self._with_sockets(summarize(self.router))

    def _with_sockets(self, status: dict[str, Any]) -> dict[str, Any]:
        for entry, face in zip(status["faces"], self._faces.all(), strict=True):
            entry |= {
                "local_uri": face.local_uri or face.uri,
                "persistent": face.persistent,
                "mtu": min(face.port.mtu, tlv.MAX_PACKET_BYTES),
                "bytes_in": face.bytes_in,
                "bytes_out": face.bytes_out,
                "marked": face.marker.marked,
            }
        if (capture := self._configurator.capture) is not None:
            status["capture"] = capture.status()
        return status | {
            **self._faces.total_bytes(),
            "forwarding": self.router.forwarding_choices()[b""],
            "version": VERSION,
            "started_ms": self._started_ms,
            "listen": [str(address) for address in self._faces.listeners.addresses()],
            "cpu_s": time.process_time(),
        }
