"""The names of the files in a folder of results. docs/results.md describes each."""

import json
from collections.abc import Callable
from hashlib import sha256
from pathlib import Path
from typing import Any, Final
from urllib.parse import quote

from ndnlite.errors import InputError

FORMAT: Final = 1
SUMMARY: Final = "summary.json"
SCENARIO: Final = "scenario.json"
REPORT: Final = "report.html"
MANIFEST: Final = "ndnlite-files.txt"
RUNS_TABLE: Final = "results.csv"
INTERVALS_TABLE: Final = "intervals.csv"
EXPLAINED: Final = "explain.json"
FILES: Final = (SUMMARY, SCENARIO, REPORT, RUNS_TABLE, INTERVALS_TABLE, EXPLAINED)
PAPER: Final = "paper"  # The folder of `report --paper`.
_FOLDERS: Final = ("variants", "runs", "figures", PAPER)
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


def run_folder(key: str) -> str:
    return f"runs/{key}"


def is_result(name: str) -> bool:
    first, *rest = name.split("/")
    return first in (_FOLDERS if rest else FILES) and not {"", ".", ".."} & set(rest)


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


def read_run(locate: Callable[[str], Path], key: str) -> dict[str, Any]:
    return read_json(locate(run_file(file_name(key))))
