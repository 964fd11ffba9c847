"""One run: what determines its result, and how any process carries it out."""

import hashlib
import json
import os
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Final

from ndnlite._version import VERSION
from ndnlite.errors import InputError, JobError
from ndnlite.experiment import backends, bound, configs, results
from ndnlite.experiment.measurement import Outcome, Progress
from ndnlite.experiment.scenario import Scenario, parse_scenario

MAX_SHIPPED_BYTES: Final = 64 * 2**20


@dataclass(frozen=True)
class Task:
    raw: dict[str, Any]  # The scenario, with its swept values and its seed.
    source: str
    base: Path
    variant: int | None  # None stands for the clairvoyant bound.
    backend: str
    identity: dict[str, Any]
    files: tuple[Path, ...]
    title: str

    @property
    def key(self) -> str:
        return _digest(self.identity)[:20]


def _digest(value: object) -> str:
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
        self._backend = backend
        self._digests: dict[Path, str] = {}

    def of(self, scenario: Scenario, variant: int | None) -> tuple[dict[str, Any], list[Path]]:
        """The identity, and the files that it covers."""
        settings = results.portable(scenario.resolved(), scenario.base)
        variants = settings.pop("variant")
        del settings["run"]["bound"]
        if self._backend != "ssh":
            settings.pop("ssh", None)
        if variant is None:
            settings = {key: settings[key] for key in ("seed", "topology", "workload")}
            settings["bound"] = {"capacity": _total_capacity(scenario)}
        else:
            settings["variant"] = [variants[variant]]
            del variants[variant]["name"]
        files = dict(
            found for text in _texts(settings) for found in _named_files(text, scenario.base)
        )
        inputs = {name: self._file_digest(path) for name, path in sorted(files.items())}
        topology = scenario.topology  # A bundled one has no file that the scenario names.
        identity = {
            "version": VERSION,
            "backend": self._backend,
            "scenario": settings,
            "inputs": inputs,
            "topology": _digest([topology.routers, [asdict(link) for link in topology.links]]),
        }
        return identity, list(files.values())

    def _file_digest(self, path: Path) -> str:
        if path not in self._digests:
            with path.open("rb") as file:
                self._digests[path] = hashlib.file_digest(file, "sha256").hexdigest()
        return self._digests[path]


def _total_capacity(scenario: Scenario) -> int:
    first = configs.router_configs(scenario, scenario.variants[0])
    return sum(config.cache.capacity for config in first.values())


def perform(task: Task, progress: Progress, base: Path | None = None) -> Outcome:
    scenario = parse_scenario(task.raw, task.source, base or task.base)
    identity, _ = Identities(task.backend).of(scenario, task.variant)
    if identity != task.identity:
        theirs, ours = identity["inputs"], task.identity["inputs"]
        changed = sorted(name for name in theirs | ours if theirs.get(name) != ours.get(name))
        raise JobError(
            f"{task.title}: {', '.join(changed) or 'the topology'} is not what it was when "
            "the run began, or differs on a worker"
        )
    if task.variant is None:
        progress("computing", 0.0)
        return Outcome(bound.clairvoyant(scenario, _total_capacity(scenario)), {}, {}, {})
    outcome = backends.measure(scenario, scenario.variants[task.variant], task.backend, progress)
    for status in outcome.statuses.values():
        for scheme in ("strategy", "policy"):
            status[scheme] = results.portable(status[scheme], scenario.base)
    return outcome


def pack(tasks: list[Task]) -> dict[Path, bytes | None]:
    """The input files for other machines, smallest first. None is for one that is too large."""
    paths = {Path(os.path.abspath(path)) for task in tasks for path in task.files}
    packed: dict[Path, bytes | None] = {}
    total = 0
    for size, path in sorted((path.stat().st_size, path) for path in paths):
        total += size
        packed[path] = path.read_bytes() if total <= MAX_SHIPPED_BYTES else None
    return packed


def _is_here(path: Path, content: bytes | None) -> bool:
    try:
        return content is None or path.read_bytes() == content
    except OSError:
        return False


def perform_elsewhere(task: Task, packed: dict[Path, bytes | None]) -> Outcome:
    """On a Dask worker, which may or may not see the same files."""
    if task.identity["version"] != VERSION:
        raise JobError(f"a Dask worker has ndnlite {VERSION}, not {task.identity['version']}")
    try:
        if task.base.is_dir() and all(_is_here(*entry) for entry in packed.items()):
            return perform(task, lambda phase, share: None)
        with tempfile.TemporaryDirectory(prefix="ndnlite-") as folder:
            root = Path(folder).resolve()
            base = root.joinpath(*task.base.parts[1:])
            base.mkdir(parents=True, exist_ok=True)
            for path, content in packed.items():
                copy = root.joinpath(*path.parts[1:])
                copy.parent.mkdir(parents=True, exist_ok=True)
                if content is None:
                    copy.symlink_to(path)
                else:
                    copy.write_bytes(content)
            return perform(task, lambda phase, share: None, base)
    except InputError as error:
        raise JobError(
            f"on a Dask worker: {error}. Workers must have their own copies of packages, of files "
            f"named by absolute paths, and of files beyond {MAX_SHIPPED_BYTES >> 20} MB"
        ) from None
