"""Management: /localhost/ndnlite, and the router's side of /localhost/nfd."""

import time
from random import Random
from typing import Any

from ndnlite._version import VERSION
from ndnlite.client import commands
from ndnlite.daemon.faces import FaceTable
from ndnlite.daemon.nfd import Datasets, NfdManagement
from ndnlite.daemon.plan_receiver import PlanReceiver
from ndnlite.daemon.pump import Pump, SocketFace
from ndnlite.errors import InputError, JobError, NdnliteError
from ndnlite.forwarder.fib import ROUTING, STATIC
from ndnlite.node.config import RouteConfig
from ndnlite.node.port import Port
from ndnlite.node.shaper import Shaper
from ndnlite.node.status import describe
from ndnlite.protocol import control, names, nfd, tlv
from ndnlite.protocol.link import MAX_FRAME_BYTES
from ndnlite.protocol.packets import Data, Interest, decode, make_data


class Management(SocketFace):
    """A face like an application's. The /localhost scope keeps remote faces away from it."""

    def __init__(self, pump: Pump, faces: FaceTable) -> None:
        super().__init__("internal://", True, False, Port(pump.counters, MAX_FRAME_BYTES))
        self.persistent = True
        self.local_uri = self.uri
        self._pump = pump
        self._router = pump.router
        self._faces = faces
        self._nfd = NfdManagement(self)
        self._datasets = Datasets()
        self._plans = PlanReceiver(pump.router)
        self._started_ms = self.unix_time_ms()
        self._expiry: dict[tuple[bytes, int, int], float] = {}
        self._router.add_face(self)
        for prefix in (commands.PREFIX, nfd.LOCALHOST_PREFIX, nfd.LOCALHOP_RIB):
            self._router.add_route(prefix, self, 0.0)

    def transmit(self, frame: bytes) -> None:
        now = time.monotonic()
        try:
            interest = decode(frame)
            data = self._handle(interest, now) if isinstance(interest, Interest) else None
        except (tlv.DecodeError, InputError):
            data = None
        if data is None:
            self._pump.counters.drop("bad_command")
        else:
            self._router.receive(self, data, None, now)

    def _handle(self, interest: Interest, now: float) -> Data | None:
        name = interest.name
        entry = self._router.forwarder.pit.find(interest, None)
        # /localhop, which NDNts uses over UDP, has no scope that keeps remote faces away.
        if entry is None or not all(request.face.local for request in entry.requests):
            return None
        if name.startswith((nfd.LOCALHOST_PREFIX, nfd.LOCALHOP_RIB)):
            return self._nfd.handle(interest, entry.requests[-1].face.id, now)
        if name.startswith(commands.STATUS):
            return self._datasets.serve(interest, commands.STATUS, self._packed_status, now)
        if name.startswith(commands.NAMES):
            return self._datasets.serve(interest, commands.NAMES, self._packed_names, now)
        try:
            self._command(name, interest.parameters, now)
        except NdnliteError as error:
            outcome = commands.Outcome(error.exit_status, str(error)[:1000])
            return make_data(name, control.pack(outcome))
        return make_data(name, control.pack(commands.Outcome()))

    def _packed_status(self) -> bytes:
        return control.pack(self.status())

    def _packed_names(self) -> bytes:
        return control.pack(self._router.view.store.names())

    def _command(self, name: bytes, parameters: bytes | None, now: float) -> None:
        if name.startswith(commands.ROUTE_ADD):
            self.add_static_route(control.unpack(parameters, RouteConfig))
        elif name.startswith(commands.ROUTE_REMOVE):
            self._remove_static_route(control.unpack(parameters, commands.RouteRemoval), now)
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

    def add_static_route(self, route: RouteConfig) -> None:
        face = self._faces.connect(route)
        announce = not face.neighbour if route.announce is None else route.announce
        prefix = names.from_uri(route.prefix)
        try:
            self._router.add_route(prefix, face, time.monotonic(), route.cost, STATIC, announce)
        finally:
            self._close_if_unused(face, time.monotonic())

    def _close_if_unused(self, face: SocketFace, now: float) -> None:
        if face.persistent and not face.neighbour and not self._router.forwarder.fib.uses(face):
            face.close()
            self._router.remove_face(face, now)

    def _remove_static_route(self, removal: commands.RouteRemoval, now: float) -> None:
        prefix = names.from_uri(removal.prefix)
        faces = self._faces.all() if removal.uri is None else [self._faces.find(removal.uri)]
        freed = [f for f in faces if f and self._router.remove_route(prefix, f, now, STATIC)]
        if not freed:
            way = f" by {removal.uri}" if removal.uri else ""
            raise JobError(f"there is no static route to {names.to_uri(prefix)}{way}")
        for face in freed:
            self._close_if_unused(face, now)

    def add_route(
        self, prefix: bytes, face_id: int, cost: int, origin: int, lifetime_s: float | None
    ) -> None:
        face, now = self._router.faces[face_id], time.monotonic()
        if origin == ROUTING:
            raise JobError("origin 128 is kept for the router's own routing")
        self._router.add_route(prefix, face, now, cost, origin, not face.neighbour)
        self._expiry.pop((prefix, face_id, origin), None)
        if lifetime_s is not None:
            self._expiry[prefix, face_id, origin] = now + lifetime_s

    def remove_route(self, prefix: bytes, face_id: int, origin: int) -> None:
        self._expiry.pop((prefix, face_id, origin), None)
        face = self._router.faces.get(face_id)
        if face is not None and face is not self and origin != ROUTING:
            self._router.remove_route(prefix, face, time.monotonic(), origin)

    def expire_routes(self, now: float) -> None:
        faces = self._router.faces
        for key in [key for key, at in self._expiry.items() if at <= now or key[1] not in faces]:
            self.remove_route(*key)

    def unix_time_ms(self) -> int:
        return int(time.time() * 1000)

    def status(self) -> dict[str, Any]:
        status = describe(self._router)
        for entry, face in zip(status["faces"], self._faces.all(), strict=True):
            entry |= {
                "local_uri": face.local_uri or face.uri,
                "persistent": face.persistent,
                "mtu": min(face.port.mtu, tlv.MAX_PACKET_BYTES),
                "bytes_in": face.bytes_in,
                "bytes_out": face.bytes_out,
            }
        now = time.monotonic()
        for route in status["routes"] if self._expiry else ():
            at = self._expiry.get((names.from_uri(route["prefix"]), route["face"], route["origin"]))
            if at is not None:
                route["expires_ms"] = max(0, round((at - now) * 1000))
        return status | {
            "forwarding": self._router.config.forwarding,
            "version": VERSION,
            "started_ms": self._started_ms,
            "listen": self._faces.listening,
            "cpu_s": time.process_time(),
        }
