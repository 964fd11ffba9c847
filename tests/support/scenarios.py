"""Scenarios built in a test, and measured without writing results."""

from pathlib import Path

from ndnlite.experiment import backends, configs
from ndnlite.experiment.scenario import parse_scenario
from ndnlite.reading.settings import read_toml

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
    configs.check(built)
    return built


def outcomes(built, backend="sim"):
    return {v.name: backends.measure(built, v, backend, lambda *_: None) for v in built.variants}


def summaries(built, backend="sim"):
    return {name: outcome.summary for name, outcome in outcomes(built, backend).items()}
