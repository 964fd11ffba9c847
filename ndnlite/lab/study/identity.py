"""What determines a run's result, so that equal runs are made once and changed inputs show."""

import hashlib
import json
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ndnlite._version import VERSION
from ndnlite.lab.sampling.stores import levels
from ndnlite.lab.scenario.caches import total_capacity
from ndnlite.lab.scenario.model import Scenario
from ndnlite.node import schemes
from ndnlite.node.fingerprint import fingerprint


def digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, list):
        for item in value:
            yield from _texts(item)
    elif isinstance(value, dict):
        for key, item in value.items():
            if key not in ("name", "origins", "edges", "router", "link", "prefix", "kind"):
                yield from _texts(item)


def scheme_modules(settings: dict[str, Any]) -> frozenset[str]:
    """The modules of the settings that read `package.module:Class`."""
    places = (text.rpartition(":")[0] for text in _texts(settings))
    return frozenset(place for place in places if place in sys.modules)


def _own_schemes(value: Any) -> Iterator[tuple[str, str]]:
    """The kind and the name of each scheme or workload in the settings that is not built in."""
    for key, item in value.items() if isinstance(value, dict) else enumerate(value):
        if key in ("strategy", "policy", "workload") and isinstance(item, str) and ":" in item:
            yield key, item
        elif isinstance(item, dict | list) and not str(key).endswith("parameters"):
            yield from _own_schemes(item)


def _named_files(text: str, base: Path) -> Iterator[tuple[str, Path]]:
    """Any setting may name a file, since users' schemes have parameters of their own."""
    place = text.rpartition(":")[0]
    for name in (text, text.replace("\\", "/"), place):
        path = base / os.path.expanduser(name)
        if os.path.isfile(path):
            yield name, path
            return
    if module_file := getattr(sys.modules.get(place), "__file__", None):
        yield place, Path(module_file)


class Identities:
    """Says what determines each run of a scenario. Reads each file once."""

    def __init__(self, backend: str) -> None:
        self.backend = backend
        self._digests: dict[Path, str] = {}
        self._fingerprints: dict[str, str] = {}

    def of(self, scenario: Scenario, variant: int | None) -> tuple[dict[str, Any], list[Path]]:
        """The identity, and the files that it covers."""
        settings = scenario.resolved()
        variants = settings.pop("variant")
        del settings["run"]["bound"]
        if self.backend != "ssh":
            settings.pop("ssh", None)
        if variant is None:
            settings = {key: settings[key] for key in ("seed", "topology", "workload")}
            settings["bound"] = {"capacity": total_capacity(scenario)}
        else:
            settings["variant"] = [variants[variant]]
            del variants[variant]["name"]
            if scenario.settings.run.sample:  # Every variant's stores have a say in the sample.
                settings["run"]["sampled_for"] = [list(level) for level in levels(scenario)]
        files = dict(
            found for text in _texts(settings) for found in _named_files(text, scenario.base)
        )
        # A log counts as it was read: a pattern may name its files, and a server may add to them.
        traces = scenario.workload.traces
        logged = dict.fromkeys(path for trace in traces for path in trace.files)
        files = {name: path for name, path in files.items() if path not in logged}
        inputs = {name: self._file_digest(path) for name, path in sorted(files.items())}
        inputs |= {f"log {number}": trace.log.digest for number, trace in enumerate(traces, 1)}
        topology = scenario.topology  # A bundled one has no file that the scenario names.
        identity = {
            "version": VERSION,
            "backend": self.backend,
            "scenario": settings,
            "inputs": inputs,
            "topology": digest([topology.routers, [link.as_stored() for link in topology.links]]),
        }
        # A file's digest says nothing of a class that a notebook defines, or was imported earlier.
        if code := {
            name: self._code(kind, name, scenario) for kind, name in _own_schemes(settings)
        }:
            identity["code"] = code
        return identity, [*files.values(), *logged]

    def _code(self, kind: str, name: str, scenario: Scenario) -> str:
        if name not in self._fingerprints:
            scheme = schemes.find(kind, schemes.absolute(name, scenario.base))
            self._fingerprints[name] = fingerprint(scheme)
        return self._fingerprints[name]

    def _file_digest(self, path: Path) -> str:
        if path not in self._digests:
            with path.open("rb") as file:
                self._digests[path] = hashlib.file_digest(file, "sha256").hexdigest()
        return self._digests[path]
