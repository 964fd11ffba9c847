"""The two scenarios that the simulator's benchmarks share, on a map of 40 routers."""

import os

WORKLOADS = {
    "Zipf": {"kind": "zipf", "objects": 45_000, "warmup_requests": 150_000, "requests": 300_000},
    "VoD": {"kind": "vod", "videos": 5000, "users": 5000, "warmup_minutes": 120, "minutes": 120},
}


def case(name, options):
    """Without variants. The map is that of `--ebone`, or else a bundled one."""
    source = os.path.abspath(options.ebone) if options.ebone else "sndlib/germany50"
    origins, capacity = (1, 100) if name == "Zipf" else (3, 1000)
    return {
        "topology": {"source": source, "routers": 40, "origins": origins, "edges": 20},
        "cache": {"capacity": capacity},
        "workload": WORKLOADS[name] | {"alpha": 0.8 if name == "Zipf" else 1.0},
    }
