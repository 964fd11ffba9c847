"""Neighbours that stay down: trying the router's other addresses, and saying why."""

import logging
import os
from typing import Final

from msgspec import Struct
from msgspec.structs import replace

from ndnlite.client.address import Address, address_of
from ndnlite.daemon.faces.hosts import source_towards
from ndnlite.daemon.faces.table import FaceTable
from ndnlite.daemon.faces.udp import WILDCARDS, UdpFace
from ndnlite.node.router import Router

WARN_AFTER_S: Final = 5.0
WARN_AGAIN_S: Final = 600.0
_TURN_S: Final = 2.0  # A neighbour that is down is greeted at least once a second.

_log = logging.getLogger("ndnlite.daemon")


class _Outage(Struct):
    since: float
    warn_at: float
    bytes_in: int
    packets_in: int


class DownNeighbours:
    """Looks after the neighbours that do not answer: tries other addresses, and logs the cause."""

    def __init__(self, router: Router, faces: FaceTable) -> None:
        self._states = router.control.link_state.neighbours
        self._faces = faces
        self._outages: dict[int, _Outage] = {}

    def check(self, now: float) -> None:
        known, self._outages = self._outages, {}
        for face in self._faces.dialled.values():
            if not face.neighbour:
                continue
            if self._states[face.id].up:
                face.error = 0
                continue
            fresh = _Outage(now, now + WARN_AFTER_S, face.bytes_in, face.packets_in())
            outage = self._outages[face.id] = known.get(face.id, fresh)
            if not face.bytes_in:
                self._try_in_turn(face, int((now - outage.since) / _TURN_S))
            if now >= outage.warn_at:
                cause = self._cause(face, outage)
                _log.warning(
                    "neighbour %s has been down for %d s: %s", face.uri, now - outage.since, cause
                )
                self._outages[face.id] = replace(
                    fresh, since=outage.since, warn_at=now + WARN_AGAIN_S
                )

    def _try_in_turn(self, face: UdpFace, turn: int) -> None:
        """The neighbour may know this router by another address than routes suggest: one that it
        listens on, or behind a wildcard one that strangers send to. Every second turn goes to
        the likeliest, so that a neighbour that is only late waits little."""
        usable = self._faces.listeners.channels_to(address_of("udp", face.remote))
        branches = [branch for channel in usable for branch in channel.branches.values()]
        others = branches + usable[1:]
        if usable:
            face.move_to(others[turn // 2 % len(others)] if others and turn % 2 else usable[0])

    def _cause(self, face: UdpFace, outage: _Outage) -> str:
        if face.bytes_in != outage.bytes_in and face.packets_in() == outage.packets_in:
            return "its packets arrive but are not valid here; do both have the same key?"
        own = face.channel.address
        if own.host in WILDCARDS:
            own = Address(
                "udp", source_towards(address_of("udp", face.remote)) or own.host, own.port
            )
        if face.bytes_in != outage.bytes_in:
            seen = "its packets arrive, but it does not answer hellos"
        else:
            seen = "nothing comes from it" + (f" ({os.strerror(face.error)})" if face.error else "")
        return f"{seen}; it must list this router as {own}"
