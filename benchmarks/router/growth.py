"""How cost grows with the store, the FIB, the network and the length of a run."""

import asyncio
import gc
import multiprocessing
import socket
import time
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

from harness import memory_mb, table
from lab.maps import write_map
from lab.simulator import speed

from ndnlite.client.address import parse_address
from ndnlite.daemon.faces.table import FaceTable
from ndnlite.daemon.loop.packet_loop import PacketLoop
from ndnlite.lab.scenario.loader import parse_scenario
from ndnlite.node.config import CacheConfig, FaceConfig, RouterConfig
from ndnlite.node.router import Router
from ndnlite.protocol import names
from ndnlite.protocol.packets import make_data, make_interest

SIZES = [(1000, 1000), (10_000, 10_000), (100_000, 100_000), (10**6, 100_000), (10**6, 10**6)]
BATCH = 10_000
WINDOW = 50
ROUNDS = 5


class Loaded:
    """A daemon's router and UDP socket, with a full store and FIB, and a peer on either side."""

    def __init__(self, packets, routes):
        self.router = Router(RouterConfig(cache=CacheConfig(capacity=packets)), Random(1))
        self.faces = FaceTable(PacketLoop(self.router))
        self.sockets = {}
        self.prefixes = [names.generic("site") + names.generic(f"p{i}") for i in range(routes)]
        before = memory_mb()
        size = 0
        for number in range(packets):
            data = make_data(self.name(number), bytes(100))
            self.router.view.store.insert(data, 0.0)
            size += len(data.wire)
        self.overhead = ((memory_mb() - before) * 1e6 - size) / packets
        self.made = packets

    async def open(self):
        self.port = self.faces.listeners.open(parse_address("udp://127.0.0.1:0")).port
        self.down, self.up = self._peer(), self._peer()
        for prefix in self.prefixes:
            self.router.add_route(prefix, self.up, 0.0, announce=False)

    def _peer(self):
        sock = socket.socket(type=socket.SOCK_DGRAM)
        sock.connect(("127.0.0.1", self.port))
        face = self.faces.connect(FaceConfig(uri=f"udp://127.0.0.1:{sock.getsockname()[1]}"))
        self.sockets[face] = sock
        return face

    def name(self, number):
        prefix = self.prefixes[number * 7919 % len(self.prefixes)]
        return prefix + names.generic(f"film{number}") + names.segment(0)

    def frames(self, kind):
        rng, frames = Random(self.made), []
        stored = self.router.view.store.names()
        for nonce in range(BATCH):
            self.made += 1
            if kind == "miss":
                name = self.name(self.made)
                frames.append((self.down, make_interest(name, nonce).wire))
                frames.append((self.up, make_data(name, bytes(100)).wire))
            else:
                prefix = kind == "prefix hit"
                name = names.parent(rng.choice(stored)) if prefix else rng.choice(stored)
                frames.append((self.down, make_interest(name, nonce, can_be_prefix=prefix).wire))
        return frames

    async def router_alone(self, frames):
        router, now = self.router, time.monotonic()
        started = time.process_time()
        for face, frame in frames:
            router.receive(face, *face.port.decode(frame, now), now)
            for out, packet, header in router.outbox:
                out.port.encode(packet, header)
            router.outbox.clear()
        return time.process_time() - started

    async def with_sockets(self, frames):
        """Times the daemon's turns of the event loop, and not the peers' own sends and reads."""
        cpu_s = 0.0
        for at in range(0, len(frames), WINDOW):
            for face, frame in frames[at : at + WINDOW]:
                self.sockets[face].send(frame)
            expected = self.down.packets_in() + self.up.packets_in() + WINDOW
            started = time.process_time()
            while self.down.packets_in() + self.up.packets_in() < expected:
                await asyncio.sleep(0)
            cpu_s += time.process_time() - started
            for face, _ in frames[at : at + WINDOW]:
                self.sockets[face].recv(9000)
        return cpu_s

    async def cost_us(self, kind, drive):
        """For one Interest with its Data."""
        answered = self.down.data_out
        cpu_s = await drive(self.frames(kind))
        assert self.down.data_out == answered + BATCH
        return cpu_s / BATCH * 1e6


def table_costs(packets, routes):
    async def measure():
        loaded = Loaded(packets, routes)
        await loaded.open()
        costs = {loaded.with_sockets: [], loaded.router_alone: []}
        # The last misses also keep up the index that the prefix lookups have made.
        for kind in ("hit", "miss", "prefix hit", "miss"):
            for drive, found in costs.items():
                found.append(min([await loaded.cost_us(kind, drive) for _ in range(ROUNDS)]))
        return *costs.values(), loaded.overhead

    gc.disable()  # The daemon all but does the same.
    return asyncio.run(measure())


def run_cost(source, requests):
    workload = {"kind": "zipf", "objects": 45_000, "alpha": 0.8, "rate": 100.0}
    raw = {
        "topology": {"source": str(source), "origins": 3},
        "cache": {"capacity": 100},
        "workload": workload | {"warmup_requests": 0, "requests": requests},
        "variant": [{"name": "lce"}],
    }
    scenario = parse_scenario(raw, "growth", Path())
    return speed(scenario, scenario.variants[0])[0], memory_mb(field="VmHWM")


def alone(function, *arguments):
    """Call a function in a process of its own, so that memory readings are its own."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(function, arguments)


def main(options):
    found = [alone(table_costs, *size) for size in SIZES]
    for at, title in enumerate(("daemon", "router alone")):
        rows = [[f"{title}: packets, routes", "hit, µs", "miss", "prefix hit", "indexed miss"]]
        for (packets, routes), costs in zip(SIZES, found, strict=True):
            pairs = zip(costs[at], found[0][at], strict=True)
            cells = [f"{cost:.1f} ({cost / first:.2f})" for cost, first in pairs]
            rows.append([f"{packets:,}, {routes:,}", *cells])
        table(*rows)
    print(f"A stored packet takes {found[-1][2]:.0f} bytes beyond its own.\n")
    rows = [["`sim`, `lce`", "requests", "requests per CPU second", "peak MB"]]
    with TemporaryDirectory() as folder:
        for routers in (40, 400):
            path = Path(folder, f"{routers}.map")
            write_map(path, routers)
            rows.append([f"{routers} routers", "200,000", *alone(run_cost, path, 200_000)])
    sprint = options.sprint
    for requests in (200_000, 2_000_000) if sprint else ():
        rows.append(["Sprint, 315 routers", f"{requests:,}", *alone(run_cost, sprint, requests)])
    table(*rows)
