"""Runs of the scenarios in emulation/thesis, thinned and kept on disk.

A flood costs over a hundred messages. So a thinned run asks for only every n-th segment of each
title, and has stores of an n-th of the size. Its counts are multiplied by n. It also runs n times
as fast, so that a title is asked for as often as before: ccnd forgets a title within seconds.
"""

import copy
import dataclasses
import json
import sys
import time
from hashlib import blake2b
from pathlib import Path

from ndnlite.lab.scenario.loader import parse_scenario
from ndnlite.lab.study import variants
from ndnlite.lab.study.identity import Identities, digest
from ndnlite.protocol import names
from ndnlite.reading.settings import read_toml

ROOT = Path(__file__).resolve().parents[2]


def is_kept(name, every, seed):
    """Each title starts at its own offset, so that the first segments are taken as often as any."""
    offset = int.from_bytes(blake2b(b"%d " % seed + names.parent(name), digest_size=4).digest())
    return (names.segment_index(name) + offset) % every == 0


def thinned(scenario, every):
    whole, seed = scenario.workload, scenario.settings.seed
    part = copy.copy(whole)
    part.requests = lambda: (
        (time_s / every, edge, name)
        for time_s, edge, name in whole.requests()
        if is_kept(name, every, seed)
    )
    part.warmup_s, part.end_s = whole.warmup_s / every, whole.end_s / every
    part.expected_requests = whole.expected_requests // every
    return dataclasses.replace(scenario, workload=part)


def figures(scenario, outcome, every):
    """Estimates for the whole workload.

    They are divided by its true number of requests. Whether a sample takes one very popular
    segment changes its own requests a lot, but hardly its misses, messages or waiting.
    """
    summary, details, workload = outcome.summary, outcome.details, scenario.workload
    requests = sum(row[0] >= workload.warmup_s for row in workload.requests())
    scale = every / requests
    return {
        "failed": summary["failed"],
        "requests_a_minute": requests * 60 / (workload.end_s - workload.warmup_s),
        "origin": summary["origin_requests"] * scale,
        "messages": summary["messages"] * scale,
        "latency_ms": summary["latency_ms"]["mean"] * summary["delivered"] * scale,
        "diversity": summary["diversity"] * every,
        "stored": sum(router["stored"] for router in details["routers"].values()) * every,
        "by_rank": {
            group.rpartition("_")[2]: count * every for group, count in details["groups"].items()
        },
    }


class Runs:
    def __init__(self, topology, folder):
        self.topology = topology
        self.folder = folder
        folder.mkdir(parents=True, exist_ok=True)

    def one(self, experiment, variant, seed, every, changes):
        """`changes` are keys of the scenario; a table among them is merged with the file's."""
        path = ROOT / "emulation" / "thesis" / f"{experiment}.toml"
        raw = read_toml(path) | {"seed": seed}
        raw["topology"]["source"] = self.topology
        del raw["topology"]["routers"]
        for key, value in changes.items():
            raw[key] = raw[key] | value if isinstance(value, dict) else value
        raw["cache"]["capacity"] = round(raw["cache"]["capacity"] / every)
        raw["variant"] = [own for own in raw["variant"] if own["name"] == variant]
        scenario = parse_scenario(raw, str(path), Path())
        identity = Identities("sim").of(scenario, 0)[0]
        del identity["inputs"], identity["scenario"]["topology"]["source"]  # The links are in it.
        saved = self.folder / f"{digest([identity, every])[:20]}.json"
        if not saved.exists():
            began = time.process_time()
            part = thinned(scenario, every) if every > 1 else scenario
            outcome = variants.measure(part, part.variants[0], "sim", lambda *_: None)
            found = figures(scenario, outcome, every) | {"cpu_s": time.process_time() - began}
            saved.with_suffix(".part").write_text(json.dumps(found))
            saved.with_suffix(".part").replace(saved)
            print(experiment, variant, seed, changes, f"{found['cpu_s']:.0f} s", file=sys.stderr)
        found = json.loads(saved.read_text())
        if found["failed"]:
            raise SystemExit(f"{saved}: {found['failed']} requests failed")
        return found
