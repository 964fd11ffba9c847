"""A folder of results, for a program or a notebook to read."""

import contextlib
import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ndnlite.errors import InputError
from ndnlite.lab.results import files, tables
from ndnlite.lab.results.folder import STAGING, open_folder
from ndnlite.reading.settings import suggest


@dataclass(frozen=True)
class Results:
    """The results of one run. `summary` holds the contents of `summary.json`."""

    folder: Path
    summary: dict[str, Any]

    def rows(self) -> list[dict[str, Any]]:
        """The rows of `results.csv`, with numbers as numbers: `pandas.DataFrame(rows)`."""
        with explaining_damage(self.folder):
            return tables.run_rows(self.summary, lambda key: self._run(key)["summary"])

    def details(self, variant: str) -> dict[str, Any]:
        """A variant's figures by router, link and period. In a sweep, give a row's `run_key`."""
        if "sweep" in self.summary:
            with explaining_damage(self.folder):
                return dict(self._run(variant)["details"])
        if variant not in self.summary["variants"]:
            hint = suggest(variant, self.summary["variants"])
            raise InputError(f"{self.folder}: there is no variant {variant!r}{hint}")
        return files.read_json(self.folder / files.details_file(variant))

    def _run(self, key: str) -> dict[str, Any]:
        return files.read_run(self.folder.joinpath, key)


def load_results(folder: str | os.PathLike[str]) -> Results:
    """Read what `ndnlite run` or `ndnlite.run` wrote to a folder."""
    path = Path(folder)
    check_finished(path)
    return Results(path, files.read_json(path / files.SUMMARY))


def check_finished(path: Path) -> None:
    if (path / STAGING / files.MANIFEST).exists():
        with open_folder(path):  # A run was killed while it renamed its results into place.
            pass
    if not (path / files.SUMMARY).is_file():
        near = [path.parent / files.SUMMARY] if path.is_file() else path.glob(f"*/{files.SUMMARY}")
        found = min(filter(Path.is_file, near), default=None)
        raise InputError(
            f"{path} has no {files.SUMMARY}: it is not the folder of a run that finished"
            + (f" (did you mean {found.parent}?)" if found else "")
        )


@contextlib.contextmanager
def explaining_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except (LookupError, TypeError, ValueError, AttributeError, StopIteration) as error:
        cause = f"{type(error).__name__}: {error}"
        raise InputError(f"{path}: the results are incomplete or damaged ({cause})") from None
