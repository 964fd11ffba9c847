"""The folder of a run's results. docs/results.md describes every file."""

import contextlib
import csv
import dataclasses
import fcntl
import io
import json
import os
from collections.abc import Iterable, Iterator, Sequence
from hashlib import sha256
from pathlib import Path
from typing import IO, Any, Final
from urllib.parse import quote

from ndnlite._version import VERSION
from ndnlite.errors import InputError, JobError
from ndnlite.experiment.indices import index_warnings
from ndnlite.experiment.measurement import Outcome
from ndnlite.experiment.scenario import Scenario
from ndnlite.protocol import names
from ndnlite.reading.table import protect

FORMAT: Final = 1
SUMMARY: Final = "summary.json"
SCENARIO: Final = "scenario.json"
REPORT: Final = "report.html"
MANIFEST: Final = "ndnlite-files.txt"
_MANIFEST_TITLE: Final = f"# format {FORMAT}: files that ndnlite wrote here, and may replace"
FILES: Final = (SUMMARY, SCENARIO, REPORT, "results.csv", "intervals.csv")
_FOLDERS: Final = ("variants", "runs", "figures")
_MAX_FILE_NAME: Final = 120


def file_name(text: str) -> str:
    """A user's name for a variant or a router, as one harmless path component."""
    safe = quote(text, safe="")
    safe = "%2E" + safe[1:] if safe.startswith(".") else safe
    if len(safe) <= _MAX_FILE_NAME:
        return safe
    return f"{safe[: _MAX_FILE_NAME - 17]}-{sha256(text.encode()).hexdigest()[:16]}"


def details_file(variant: str) -> str:
    return f"variants/{file_name(variant)}/details.json"


def run_file(key: str) -> str:
    return f"runs/{key}.json"


def _is_result(name: str) -> bool:
    first, *rest = name.split("/")
    return first in (_FOLDERS if rest else FILES) and not {"", ".", ".."} & set(rest)


def _partial(path: Path) -> Path:
    return path.with_name(f".{path.name}.partial")


class Folder:
    """Writes files in one step each, and lists them, so that it removes no others later."""

    def __init__(self, path: Path, manifest: IO[str], own: set[str]) -> None:
        self.path = path
        self._manifest = manifest
        self._own = own

    def refuse_others(self, wanted: Iterable[str]) -> None:
        for name in wanted:
            if name not in self._own and os.path.lexists(self.path / name):
                raise InputError(
                    f"{self.path / name} is in the way, and {MANIFEST} does not list it as "
                    "a result; move it, or choose another --out"
                )

    def clear(self, keep: Iterable[str] = (), under: str | tuple[str, ...] = "") -> None:
        """Remove earlier results. The summary, which vouches for the rest, goes first."""
        stale = {name for name in self._own - set(keep) if name.startswith(under)}
        for name in sorted(stale, key=lambda name: name != SUMMARY):
            (self.path / name).unlink(missing_ok=True)
            _partial(self.path / name).unlink(missing_ok=True)
        for parent in sorted({p for name in stale for p in Path(name).parents[:-1]}, reverse=True):
            with contextlib.suppress(OSError):  # It holds something else.
                (self.path / parent).rmdir()
        self._own -= stale
        self._rewrite_manifest()

    def close(self) -> None:
        if self._own:
            self._rewrite_manifest()
        else:
            (self.path / MANIFEST).unlink(missing_ok=True)

    def _rewrite_manifest(self) -> None:
        self._manifest.truncate(0)
        self._manifest.write("\n".join([_MANIFEST_TITLE, *sorted(self._own), ""]))
        self._manifest.flush()

    def write(self, name: str, content: str | bytes) -> None:
        if name not in self._own:
            self.refuse_others([name])
            self._own.add(name)
            self._manifest.write(name + "\n")
            self._manifest.flush()
        path = self.path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
        try:
            _partial(path).write_bytes(data)
            _partial(path).replace(path)
        finally:
            _partial(path).unlink(missing_ok=True)

    def write_json(self, name: str, value: object) -> None:
        self.write(name, json.dumps(value, indent=1, ensure_ascii=False) + "\n")

    def write_csv(self, name: str, rows: Sequence[dict[str, Any]]) -> None:
        columns = list(dict.fromkeys(column for row in rows for column in row))
        text = io.StringIO()
        writer = csv.writer(text)
        writer.writerow(map(_cell, columns))
        writer.writerows([_cell(row.get(column)) for column in columns] for row in rows)
        self.write(name, text.getvalue())


def _cell(value: object) -> object:
    if isinstance(value, list | dict | bool):
        value = json.dumps(value, ensure_ascii=False)
    return protect(value) if isinstance(value, str) else value


@contextlib.contextmanager
def open_folder(path: Path) -> Iterator[Folder]:
    """Take a folder for this process alone."""
    try:
        path.mkdir(parents=True, exist_ok=True)
        manifest = (path / MANIFEST).open("a+", encoding="utf-8", errors="replace")
    except OSError as error:
        raise InputError(f"cannot write results to {path}: {error.strerror}") from None
    with manifest:
        try:
            fcntl.flock(manifest, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise JobError(f"another ndnlite is writing to {path}") from None
        except OSError:
            pass  # Some network file systems have no locks.
        manifest.seek(0)
        lines = manifest.read().splitlines()
        if lines and lines[0] != _MANIFEST_TITLE:
            raise InputError(f"{path / MANIFEST} is not a list of results of format {FORMAT}")
        folder = Folder(path, manifest, set(filter(_is_result, lines)))
        try:
            yield folder
        finally:
            folder.close()


def read_json(path: Path) -> dict[str, Any]:
    try:
        stored = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON: {error}") from None
    if not isinstance(stored, dict) or stored.get("format") != FORMAT:
        raise InputError(f"{path}: not a result of format {FORMAT}, which this version reads")
    return stored


def portable(value: Any, base: Path) -> Any:
    """Plain data without this machine's path to the scenario's folder."""
    if isinstance(value, dict):
        return {key: item if key == "name" else portable(item, base) for key, item in value.items()}
    if isinstance(value, list):
        return [portable(item, base) for item in value]
    if not isinstance(value, str):
        return value
    place, _, attribute = value.rpartition(":")
    if place.endswith(".py") and os.path.isabs(place):
        return f"{os.path.relpath(place, base)}:{attribute}"
    return value


def input_warnings(scenario: Scenario) -> list[str]:
    found = (*scenario.topology.warnings, *scenario.workload.warnings, *index_warnings(scenario))
    return [warning.removeprefix(f"{scenario.base}{os.sep}") for warning in found]


def describe_scenario(scenario: Scenario) -> dict[str, Any]:
    topology = scenario.topology
    return {
        "format": FORMAT,
        "version": VERSION,
        "name": Path(scenario.source).stem,
        "seed": scenario.settings.seed,
        "scenario": portable(scenario.resolved(), scenario.base),
        "topology": {
            "name": topology.name,
            "routers": list(topology.routers),
            "links": [dataclasses.asdict(link) for link in topology.links],
            "positions": topology.positions,
            "geographic": topology.geographic,
        },
    }


def save_variant(folder: Folder, variant: str, outcome: Outcome) -> None:
    routers = f"variants/{file_name(variant)}/routers"
    for router, status in outcome.statuses.items():
        folder.write_json(f"{routers}/{file_name(router)}.json", {"format": FORMAT, **status})
    for router, held in outcome.stored.items():
        listing = "".join(names.to_uri(name) + "\n" for name in held)
        folder.write(f"{routers}/{file_name(router)}.names", listing)
    for router, log in outcome.logs.items():
        folder.write(f"{routers}/{file_name(router)}.log", log)
    folder.write_json(details_file(variant), {"format": FORMAT, **outcome.details})
