"""NFD and ndnlite with the same faces and routes, for `compare.py`. Loopback only."""

import contextlib
import itertools
import os
import socket
import tempfile
import time
from pathlib import Path

from harness import NDNLITE, NFD_OPEN_MANAGEMENT, running, wait_for

from ndnlite.protocol import names, nfd, tlv
from ndnlite.protocol.packets import decode_data, make_interest
from nfd.sequences import COMMON_ROUTES, FACES, GROUP, REGION, SHARED

PATIENCE_S = 60
_BARRIER = names.generic("~barrier")
_SUPPRESSION = "retx-suppression-initial~600000/retx-suppression-max~600000"

# No section, no channel: this NFD listens on its Unix socket alone.
_NFD = """
log {{
  default_level NONE
}}
tables {{
  strategy_choice {{
    {shared} /localhost/nfd/strategy/best-route/v=5/{suppression}
  }}
  network_region {{
    {region}
  }}
}}
face_system {{
  general {{
    enable_congestion_marking no
  }}
  unix {{
    path {socket}
  }}
  tcp {{
    listen no
    enable_v6 no
    local {{
      blacklist {{
        *
      }}
    }}
  }}
}}
{management}"""
_NDNLITE = """
listen = ["unix://{socket}"]
regions = ["{region}"]
cache.capacity = 65536
"""


class Player:
    """A forwarder's faces. It handles packets in turn, so once each face has had the Nack for an
    Interest without a route, everything that earlier packets caused has arrived."""

    def __init__(self, path, stack):
        self._numbers = itertools.count(1)
        self._times_ms = itertools.count(int(time.time() * 1000))  # NFD wants them to grow.
        self._sockets = {}
        self._unread = dict.fromkeys(FACES, b"")
        for face in FACES[:-1]:
            self._sockets[face] = sock = stack.enter_context(socket.socket(socket.AF_UNIX))
            wait_for(lambda sock=sock: sock.connect_ex(path) == 0, "the forwarder")
            sock.settimeout(PATIENCE_S)
        wait_for(self._has_rib, "the RIB")
        with socket.create_server(("127.0.0.1", 0)) as server:
            server.settimeout(PATIENCE_S)
            uri = f"tcp4://127.0.0.1:{server.getsockname()[1]}"
            self._far = self._command("B", "faces/create", uri=uri).face_id
            self._sockets["N"] = sock = stack.enter_context(server.accept()[0])
            sock.settimeout(PATIENCE_S)
            sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        strategy = nfd.STRATEGIES + names.generic("multicast")
        self._command("B", "strategy-choice/set", name=names.from_uri(GROUP), strategy=strategy)

    def register(self, routes):
        for prefix, face, cost, flags in routes + COMMON_ROUTES:
            asker, face_id = ("B", self._far) if face == "N" else (face, 0)
            self._command(
                asker, "rib/register", name=prefix, face_id=face_id, cost=cost, flags=flags
            )
        # NFD answers a registration before its FIB has it, but keeps their order.
        wait_for(lambda: self._has_route(COMMON_ROUTES[-1].prefix), "the routes")

    def _command(self, face, verb, **fields):
        name, time_ms = names.from_uri(f"/localhost/nfd/{verb}"), next(self._times_ms)
        parameters = nfd.ControlParameters(**fields)
        command = nfd.make_command(name, parameters, next(self._numbers), time_ms, 60_000)
        self._sockets[face].sendall(command.wire)
        frame = self._read_until(face, command.name)[-1]
        response = nfd.ControlResponse.decode(decode_data(frame).content)
        if response.code != nfd.OK:
            raise SystemExit(f"{verb} was refused: {response.code} {response.text}")
        return response.body

    def _has_rib(self):
        """NFD's RIB starts after its socket, and loses commands until it is ready."""
        name = names.from_uri("/localhost/nfd/rib/list")
        asked = make_interest(name, next(self._numbers), 1000, True, True)
        time.sleep(0.05)
        return any(frame[0] == tlv.DATA for frame in self.play("B", [asked.wire])["B"])

    def _has_route(self, prefix):
        name = prefix + names.generic(str(next(self._numbers)))
        return bool(self.play("B", [make_interest(name, 1, 1).wire])["P"])

    def play(self, face, frames):
        """Send frames on one face, and return the frames that come out of each."""
        self._sockets[face].sendall(b"".join(frames))
        name = _BARRIER + names.generic(f"{next(self._numbers)}~")
        barrier = make_interest(name, 1).wire
        self._sockets[face].sendall(barrier)
        out = {face: self._read_until(face, name)[:-1]}
        others = [other for other in self._sockets if other != face]
        for other in others:
            self._sockets[other].sendall(barrier)
        return out | {other: self._read_until(other, name)[:-1] for other in others}

    def _read_until(self, face, name):
        frames = []
        while not frames or name not in frames[-1]:
            size = tlv.frame_size(self._unread[face], 0)
            if 0 < size <= len(self._unread[face]):
                frames.append(self._unread[face][:size])
                self._unread[face] = self._unread[face][size:]
            elif received := self._sockets[face].recv(1 << 16):
                self._unread[face] += received
            else:
                raise SystemExit(f"the forwarder closed face {face}")
        return frames


@contextlib.contextmanager
def player(nfd_program=None):
    """A fresh NFD if its program is given, else a fresh ndnlite."""
    with contextlib.ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="ndnlite-"))
        path, config = f"{folder}/socket", Path(folder, "config")
        words = {"socket": path, "region": REGION, "shared": SHARED, "suppression": _SUPPRESSION}
        words["management"] = NFD_OPEN_MANAGEMENT
        config.write_text((_NFD if nfd_program else _NDNLITE).format(**words))
        keys = {"HOME": folder, "NDN_CLIENT_PIB": "pib-memory:", "NDN_CLIENT_TPM": "tpm-memory:"}
        command = [nfd_program] if nfd_program else [*NDNLITE, "daemon"]
        stack.enter_context(running([*command, "--config", config], env=os.environ | keys))
        yield Player(path, stack)
