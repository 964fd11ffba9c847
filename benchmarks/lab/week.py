"""The thesis' whole VoD experiment: 10,000 minutes, 10,000 users at the daily peak, k = 6."""

import time
from pathlib import Path

from harness import memory_mb, table

from lab.cases import case
from ndnlite.lab.scenario.loader import parse_scenario
from ndnlite.lab.study.variants import measure


def main(options):
    raw = case("VoD", options) | {"variant": [{"name": "cp-6", "strategy": "coop", "k": 6}]}
    raw["workload"] |= {"users": 10_000, "daily_pattern": True}
    raw["workload"] |= {"warmup_minutes": 0, "minutes": 10_000}
    scenario = parse_scenario(raw, "week", Path())
    summary = measure(scenario, scenario.variants[0], "sim", lambda *_: None).summary
    counts = [f"{summary[key]:,}" for key in ("requests", "delivered", "origin_requests")]
    table(
        ["requests", "delivered", "origin requests", "CPU minutes", "peak MB"],
        [*counts, time.process_time() / 60, memory_mb(field="VmHWM")],
    )
