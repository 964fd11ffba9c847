"""How cost grows with the store, the FIB, the network and the length of a run."""

import gc
import multiprocessing
import time
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

import networkx as nx
from harness import memory_mb, shared, table
from simulator import speed

from ndnlite.experiment.scenario import parse_scenario
from ndnlite.forwarder.face import Face
from ndnlite.node.config import CacheConfig, RouterConfig
from ndnlite.node.port import Port
from ndnlite.node.router import Router
from ndnlite.protocol import names
from ndnlite.protocol.packets import make_data, make_interest

SIZES = [(1000, 1000), (10_000, 10_000), (100_000, 100_000), (10**6, 100_000), (10**6, 10**6)]
BATCH = 10_000
ROUNDS = 5


class Loaded:
    """A router with a full store and FIB, fed frames as the daemon feeds it."""

    def __init__(self, packets, routes):
        self.router = Router(RouterConfig(cache=CacheConfig(capacity=packets)), Random(1))
        self.port = Port(self.router.forwarder.counters, 8800)
        self.down, self.up = Face("down", True, False), Face("up", False, False)
        self.router.add_face(self.down)
        self.router.add_face(self.up)
        self.prefixes = [names.generic("site") + names.generic(f"p{i}") for i in range(routes)]
        for prefix in self.prefixes:
            self.router.add_route(prefix, self.up, 0.0, announce=False)
        before = memory_mb()
        size = 0
        for number in range(packets):
            data = make_data(self.name(number), bytes(100))
            self.router.view.store.insert(data, 0.0)
            size += len(data.wire)
        self.overhead = ((memory_mb() - before) * 1e6 - size) / packets
        self.made = packets

    def name(self, number):
        prefix = self.prefixes[number * 7919 % len(self.prefixes)]
        return prefix + names.generic(f"film{number}") + names.segment(0)

    def cost_us(self, kind):
        """For one Interest with its Data."""
        rng, frames = Random(self.made), []
        stored = self.router.view.store.names()
        for nonce in range(BATCH):
            if kind == "miss":
                name, self.made = self.name(self.made), self.made + 1
                frames.append((self.down, make_interest(name, nonce).wire))
                frames.append((self.up, make_data(name, bytes(100)).wire))
            else:
                prefix = kind == "prefix hit"
                name = names.parent(rng.choice(stored)) if prefix else rng.choice(stored)
                frames.append((self.down, make_interest(name, nonce, can_be_prefix=prefix).wire))
        answered, router, port = self.down.data_out, self.router, self.port
        started = time.process_time()
        for face, frame in frames:
            router.receive(face, *port.decode(frame, 0.0), 0.0)
            for _, packet, header in router.outbox:
                port.encode(packet, header)
            router.outbox.clear()
        cost = (time.process_time() - started) / BATCH * 1e6
        assert self.down.data_out == answered + BATCH
        return cost


def table_costs(packets, routes):
    gc.disable()  # The daemon all but does the same.
    loaded = Loaded(packets, routes)
    # The last misses also keep up the index that the prefix lookups have made.
    kinds = ["hit", "miss", "prefix hit", "miss"]
    return [min(loaded.cost_us(kind) for _ in range(ROUNDS)) for kind in kinds], loaded.overhead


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
    rows = [["packets, routes", "hit, µs", "miss", "prefix hit", "indexed miss", "bytes a packet"]]
    base = None
    for packets, routes in SIZES:
        costs, overhead = alone(table_costs, packets, routes)
        base = base or costs
        cells = [
            f"{cost:.1f} ({cost / first:.2f})" for cost, first in zip(costs, base, strict=True)
        ]
        rows.append([f"{packets:,}, {routes:,}", *cells, overhead if packets >= 100_000 else "-"])
    table(*rows)
    rows = [["`sim`, `lce`", "requests", "requests per CPU second", "peak MB"]]
    with TemporaryDirectory() as folder:
        for routers in (40, 400):
            path = Path(folder, f"{routers}.map")
            graph = nx.barabasi_albert_graph(routers, 2, seed=1)
            path.write_text("".join(f"{a} {b} {1 + (a + b) % 5}\n" for a, b in graph.edges))
            rows.append([f"{routers} routers", "200,000", *alone(run_cost, path, 200_000)])
    sprint = shared("data/topologies/sprint-1239.latencies.intra")
    for requests in (200_000, 2_000_000):
        rows.append(["Sprint, 315 routers", f"{requests:,}", *alone(run_cost, sprint, requests)])
    table(*rows)
