"""The thesis' whole VoD experiment: 10,000 minutes, 10,000 users at the daily peak, k = 6."""

import time

from harness import memory_mb, shared, table

from ndnlite.lab.scenario.loader import parse_scenario
from ndnlite.lab.study.variants import measure
from ndnlite.reading.settings import read_toml


def main(options):
    path = shared("cases/vod-ebone.toml")
    raw = read_toml(path) | {"variant": [{"name": "cp-6", "strategy": "coop", "k": 6}]}
    raw["workload"] |= {"users": 10_000, "daily_pattern": True}
    raw["workload"] |= {"warmup_minutes": 0, "minutes": 10_000}
    scenario = parse_scenario(raw, path.name, path.parent)
    summary = measure(scenario, scenario.variants[0], "sim", lambda *_: None).summary
    counts = [f"{summary[key]:,}" for key in ("requests", "delivered", "origin_requests")]
    table(
        ["requests", "delivered", "origin requests", "CPU minutes", "peak MB"],
        [*counts, time.process_time() / 60, memory_mb(field="VmHWM")],
    )
