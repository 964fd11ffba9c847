"""The self-tuning share of `coop` against fixed shares, in `sim`.

    python benchmarks/run.py coop_share [--topology SOURCE] [--requests N]

/video is cached cooperatively and /web plainly. The table has the hit ratio of both together.
"""

import argparse
from pathlib import Path

from ndnlite.lab.scenario.loader import parse_scenario
from ndnlite.lab.study.variants import measure

SHARES = 0.1, 0.5, 0.9
# Of each mix: video's part of the requests, and the objects and alpha of video and of the web.
MIXES = {
    "mostly video": (0.8, (2000, 0.8), (2000, 0.8)),
    "mostly web": (0.2, (2000, 0.8), (300, 0.8)),
    "video with a long tail": (0.5, (20_000, 0.5), (200, 0.6)),
    "web with a long tail": (0.5, (400, 0.6), (20_000, 0.5)),
}


def workload(prefix, part, catalogue, requests):
    objects, alpha = catalogue
    count = round(part * requests)
    period = {"rate": part, "warmup_requests": count, "requests": count}
    return {"kind": "zipf", "prefix": prefix, "objects": objects, "alpha": alpha, **period}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--topology", default="topozoo/Abilene")
    parser.add_argument("--requests", type=int, default=15_000)
    options = parser.parse_args()
    coop = {"strategy": "coop", "k": 4, "streams": ["/video"]}
    print(f"{'share':22}", *(f"{share:8}" for share in SHARES), "adaptive")
    for mix, (part, video, web) in MIXES.items():
        raw = {
            "topology": {"source": options.topology},
            "cache": {"capacity": 50},
            "workload": [
                workload("/video", part, video, options.requests),
                workload("/web", 1 - part, web, options.requests),
            ],
            "variant": [{"name": f"fixed-{share}", "share": share, **coop} for share in SHARES]
            + [{"name": "adaptive", "adaptive": True, **coop}],
        }
        scenario = parse_scenario(raw, mix, Path())
        runs = [measure(scenario, one, "sim", lambda *_: None) for one in scenario.variants]
        print(f"{mix:22}", *(f"{run.summary['hit_ratio']:8.3f}" for run in runs), flush=True)
