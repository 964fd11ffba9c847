"""Packet captures of simulated routers, in the files that daemons write."""

import tempfile
from pathlib import Path
from typing import Final

from ndnlite.daemon.monitoring import pcap
from ndnlite.lab.backends.sim.engine import Engine, Node, Observer, SimFace
from ndnlite.protocol.header import Header
from ndnlite.protocol.link import LinkService
from ndnlite.protocol.packets import Packet

MAX_UNWRITTEN_BYTES: Final = 32 << 20
_LARGEST_FRAME: Final = 60_000


class _File:
    """The capture of one run of one router."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.records = [pcap.FILE_HEADER]
        self.size = len(pcap.FILE_HEADER)
        self.flows: dict[int, pcap.Flow] = {}


class Captures(Observer):
    """Writes a file for each start of each router. Time is the simulator's, from 1970.

    The router with index n of the map has the address 10.0.0.0 plus n + 1.
    """

    def __init__(self, engine: Engine, routers: list[str], scratch: Path, limit_bytes: int) -> None:
        self.full: set[str] = set()  # The routers whose captures have reached the limit.
        self._engine = engine
        self._uris = {
            router: f"udp://10.0.{at >> 8}.{at & 255}:6363" for at, router in enumerate(routers, 1)
        }
        self._folder = Path(tempfile.mkdtemp(dir=scratch))
        self._limit_bytes = limit_bytes
        self._link = LinkService(_LARGEST_FRAME)
        self._files: dict[Node, _File] = {}
        self._unwritten = 0

    def on_receive(self, face: SimFace, packet: Packet, header: Header | None) -> None:
        self._record(face, packet, header, False)

    def on_send(
        self, face: SimFace, packet: Packet, header: Header | None, arrives_at: float
    ) -> None:
        self._record(face, packet, header, True)

    def _record(self, face: SimFace, packet: Packet, header: Header | None, out: bool) -> None:
        router = face.node.router.view.name
        if router in self.full:
            return
        file = self._files.get(face.node)
        if file is None:
            file = self._files[face.node] = _File(self._folder / f"{len(self._files)}.pcap")
        if face.id not in file.flows:
            far = self._uris[face.uri] if face.neighbour else "fd://"
            file.flows[face.id] = pcap.Flow(face.id, far, self._uris[router])
        for frame in self._link.encode(packet, header):
            record = file.flows[face.id].record(frame, out, round(self._engine.now * 1e6))
            if file.size + len(record) > self._limit_bytes:
                return self.full.add(router)
            file.records.append(record)
            file.size += len(record)
            self._unwritten += len(record)
        if self._unwritten > MAX_UNWRITTEN_BYTES:
            self._write()

    def _write(self) -> None:
        """A map may have more routers than a process may have open files."""
        for file in self._files.values():
            with file.path.open("ab") as stream:
                stream.writelines(file.records)
            file.records.clear()
        self._unwritten = 0

    def finish(self) -> dict[str, list[Path]]:
        self._write()
        paths: dict[str, list[Path]] = {}
        for node, file in self._files.items():
            paths.setdefault(node.router.view.name, []).append(file.path)
        return paths
