"""Runs the job on standard input in the Python of an Icarus installation, by default under LCE."""

import json
import sys
import time

import fnss
from icarus.execution import exec_experiment
from icarus.models.strategy.hashrouting import BaseHashrouting
from icarus.scenarios import IcnTopology, StationaryWorkload

job = json.load(sys.stdin)
workload = job["workload"]
topology = IcnTopology()
for a, b, delay_ms in job["links"]:
    topology.add_edge(a, b, delay=delay_ms, weight=delay_ms, type="internal")
for router in list(topology):
    fnss.add_stack(topology, router, "router", {"cache_size": job["capacity"]})
for edge in job["edges"]:
    topology.add_edge("user " + edge, edge, delay=0, weight=0, type="internal")
    fnss.add_stack(topology, "user " + edge, "receiver")
topology.add_edge("server", job["origin"], delay=job["origin_delay_ms"], weight=1, type="external")
fnss.add_stack(topology, "server", "source", {"contents": range(1, workload["objects"] + 1)})
topology.graph["delay_unit"] = "ms"
if "owners" in job:  # Of each object in hash routing, the most popular first.
    BaseHashrouting.authoritative_cache = lambda _, content: job["owners"][content - 1]

started = time.process_time()
requests = StationaryWorkload(
    topology,
    workload["objects"],
    workload["alpha"],
    n_warmup=workload["warmup_requests"],
    n_measured=workload["requests"],
    seed=1,
)
collectors = {"CACHE_HIT_RATIO": {}, "LATENCY": {}}
strategy = job.get("strategy", {"name": "LCE"})
results = exec_experiment(topology, requests, {}, strategy, {"name": "LRU"}, collectors)
means = [results[collector]["MEAN"] for collector in collectors]
print(json.dumps([time.process_time() - started, *means]))
