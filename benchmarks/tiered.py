"""The figures of docs/tiered.md. Runs are kept in results/tiered, so a second call resumes."""

from pathlib import Path

from harness import shared, table

from ndnlite.lab.inputs.maps.load import load_topology
from ndnlite.lab.scenario.loader import parse_scenario
from ndnlite.lab.study.runner import run_scenario
from ndnlite.reading.settings import read_toml

LRU, HASH = {"name": "lru"}, {"name": "hash", "strategy": "hash"}
WORKLOADS = {
    "catch-up TV": {"kind": "catchup", "warmup_minutes": 300, "minutes": 600},
    "Zipf": {"kind": "zipf", "objects": 45_000, "alpha": 0.8},
    "Zipf, shifted": {"kind": "zipf", "objects": 45_000, "alpha": 0.8, "shift_at": [0.25]},
    "VoD, shifted": {"kind": "vod", "videos": 500, "users": 500, "shift_at": [0.25]},
}
LENGTHS = {
    "zipf": {"warmup_requests": 60_000, "requests": 60_000},
    "vod": {"warmup_minutes": 120, "minutes": 120},
}


def tiered(name, k, **parameters):
    return {"name": name, "strategy": "tiered", "k": k, **parameters}


def study(title, raw, seeds):
    """Each variant's figures, as means and intervals over the seeds, and the bound if asked for."""
    out = Path("results", "tiered", title)
    scenario = parse_scenario(raw | {"sweep": {"seeds": seeds}}, title, shared("cases"))
    summary = run_scenario(scenario, "sim", out)
    (point,) = summary["sweep"]["points"]
    return point["variants"], point.get("bound")


def per_request(figures, key):
    return figures[key]["mean"] / figures["requests"]["mean"]


def compare(title, raw, variants, seeds):
    found, bound = study(title, raw | {"variant": variants}, seeds)
    rows = [[title, "origin requests", "saving", "messages", "latency, ms", "diversity"]]
    for name, figures in found.items():
        saving = figures["saving"]
        spread = f" ± {100 * (saving['high'] - saving['mean']):.1f}" if seeds > 1 else ""
        rows.append(
            [
                name,
                f"{per_request(figures, 'origin_requests'):.3f}",
                f"{100 * saving['mean']:.1f}{spread}%",
                per_request(figures, "messages"),
                f"{figures['latency_mean_ms']['mean']:.1f}",
                float(figures["diversity"]["mean"]),
            ]
        )
    if bound:
        share, saving = per_request(bound, "origin_requests"), bound["saving"]["mean"]
        rows.append(["clairvoyant", f"{share:.3f}", f"{saving:.1%}", "", "", ""])
    table(*rows)


def elsewhere():
    rows = [
        ["topology", "workload", "`hash`", "by frequency", "`tiered`", "messages against `hash`"]
    ]
    geant = shared("data/topologies/Geant2012.graphml")
    for source in (str(geant), "sndlib/germany50", "sndlib/janos-us"):
        topology = load_topology(source)
        k = len(topology.routers)
        for title, workload in WORKLOADS.items():
            raw = {
                "topology": {"source": source, "origins": 3},
                "cache": {"capacity": 100},
                "workload": LENGTHS.get(workload["kind"], {}) | workload,
                "variant": [HASH, tiered("frequency", k, keep="frequency"), tiered("tiered", k)],
            }
            found, _ = study(f"{Path(source).stem} {title}", raw, 2)
            shares = [f"{per_request(one, 'origin_requests'):.3f}" for one in found.values()]
            messages = found["tiered"]["messages"]["mean"] / found["hash"]["messages"]["mean"]
            rows.append([f"{Path(source).stem} ({k})", title, *shares, messages])
    table(*rows)


def main(options):
    elsewhere()
    raw = read_toml(shared("cases/vod-ebone.toml"))
    coop = {"name": "coop, k = 6", "strategy": "coop", "k": 6}
    rivals = [LRU, coop, tiered("tiered, k = 6", 6), HASH, tiered("tiered, k = 40", 40)]
    compare("five seeds", raw | {"run": {"bound": True}}, rivals, 5)
    parts = [
        tiered("direct routing", 40, keep="always", edge_share=0),
        tiered("with an edge tier", 40, keep="always"),
        tiered("with admission", 40, keep="frequency", edge_share=0),
        tiered("with both", 40, keep="frequency"),
        tiered("with the forecast", 40, edge_share=0),
        tiered("forecast, fixed edge tier", 40, adaptive=False),
        tiered("forecast, adaptive edge tier", 40),
    ]
    compare("parts", raw, [LRU, *parts], 1)
