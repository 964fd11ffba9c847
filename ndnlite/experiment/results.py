"""The files of a run.

DIR/summary.json                        the comparison, written last
DIR/scenario.json                       resolved settings, seed, version, topology and events
DIR/variants/<variant>/details.json     per router, link, video and period
DIR/variants/<variant>/routers/<router>.json, .names, .log
"""

import dataclasses
import json
import os
from hashlib import sha256
from pathlib import Path
from typing import Any, Final
from urllib.parse import quote

from ndnlite._version import VERSION
from ndnlite.experiment.measurement import Outcome
from ndnlite.experiment.scenario import Scenario
from ndnlite.protocol import names

FORMAT: Final = 1
_MAX_FILE_NAME: Final = 120


def file_name(text: str) -> str:
    """A user's name for a variant or a router, as one harmless path component."""
    safe = quote(text, safe="")
    safe = "%2E" + safe[1:] if safe.startswith(".") else safe
    if len(safe) <= _MAX_FILE_NAME:
        return safe
    return f"{safe[: _MAX_FILE_NAME - 17]}-{sha256(text.encode()).hexdigest()[:16]}"


def write_text(path: Path, text: str) -> None:
    """Replace a file in one step, so that an interruption leaves the old one or the new."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        partial.write_text(text, encoding="utf-8")
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_json(path: Path, value: object) -> None:
    write_text(path, json.dumps(value, indent=1, ensure_ascii=False) + "\n")


def describe_scenario(scenario: Scenario) -> dict[str, Any]:
    topology = scenario.topology
    return {
        "format": FORMAT,
        "version": VERSION,
        "seed": scenario.settings.seed,
        "scenario": scenario.resolved(),
        "topology": {
            "name": topology.name,
            "routers": list(topology.routers),
            "links": [dataclasses.asdict(link) for link in topology.links],
            "positions": topology.positions,
        },
    }


def save_variant(out: Path, variant: str, outcome: Outcome) -> None:
    folder = out / "variants" / file_name(variant)
    for router, status in outcome.statuses.items():
        write_json(folder / "routers" / f"{file_name(router)}.json", status)
    for router, held in outcome.stored.items():
        listing = "".join(names.to_uri(name) + "\n" for name in held)
        write_text(folder / "routers" / f"{file_name(router)}.names", listing)
    for router, log in outcome.logs.items():
        write_text(folder / "routers" / f"{file_name(router)}.log", log)
    write_json(folder / "details.json", {"format": FORMAT, **outcome.details})
