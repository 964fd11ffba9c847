"""Scenarios built in a test, and measured without writing results."""

from pathlib import Path

from ndnlite.lab.inputs import workloads
from ndnlite.lab.inputs.workloads.workload import Settings
from ndnlite.lab.scenario.loader import parse_scenario
from ndnlite.lab.study import variants
from ndnlite.lab.summary import as_stored
from ndnlite.reading.settings import convert, read_toml

ROOT = Path(__file__).parents[2]
SMALL = {
    "topology": {"source": "sndlib/abilene", "origins": ["ATLAng"], "edges": 6},
    "cache": {"capacity": 40},
    "workload": {"kind": "vod", "videos": 20, "users": 60, "warmup_minutes": 5, "minutes": 10},
    "variant": [{"name": "lru"}],
}


def scenario(path=None, **changes):
    """A scenario file, or SMALL. A table in `changes` is merged, unless it names a `kind`."""
    raw = dict(SMALL) if path is None else read_toml(path)
    for key, value in changes.items():
        merge = isinstance(value, dict) and "kind" not in value
        raw[key] = raw.get(key, {}) | value if merge else value
    built = parse_scenario(raw, "test.toml", Path() if path is None else path.parent)
    variants.check(built)
    return built


def outcomes(built, backend="sim"):
    return {v.name: variants.measure(built, v, backend, lambda *_: None) for v in built.variants}


def summaries(built, backend="sim"):
    return {name: as_stored(own.summary) for name, own in outcomes(built, backend).items()}


def load_workload(raw, source, base, edges, seed):
    """A workload from its table, or from a list of them, without a scenario around it."""
    typed = convert(raw, Settings | list[Settings], source, "workload")
    return workloads.load_workload(typed, source, base, edges, seed)
