"""Running an Icarus configuration, which is a Python program, without Icarus."""

import contextlib
import sys
import traceback
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any, Final

from ndnlite.errors import InputError, line_error
from ndnlite.reading.text import read_text

MAX_EXPERIMENTS: Final = 100_000

Table = dict[str, Any]


@dataclass(frozen=True)
class Config:
    """What an Icarus configuration asks for."""

    experiments: list[Table]
    replications: int
    collectors: list[str]


class Tree(dict[Any, Any]):
    """Stands in for `icarus.util.Tree`: a dict whose missing branches grow when they are named."""

    def __init__(self, data: Any = (), **more: Any) -> None:
        super().__init__()
        self.update(data, **more)

    def __missing__(self, key: Any) -> Any:
        return self.setdefault(key, Tree())

    def __setitem__(self, key: Any, value: Any) -> None:
        super().__setitem__(key, Tree(value) if type(value) is dict else value)

    def update(self, data: Any = (), /, **more: Any) -> None:
        for key, value in dict(data, **more).items():
            self[key] = value

    def setval(self, path: list[Any], value: Any) -> None:
        branch = self
        for key in path[:-1]:
            branch = branch[key]
        branch[path[-1]] = value


@contextlib.contextmanager
def _standing_in(folder: Path) -> Iterator[None]:
    """Icarus needs libraries that are years old, so even an installed one is not imported."""
    icarus, util = ModuleType("icarus"), ModuleType("icarus.util")
    vars(util)["Tree"] = Tree
    vars(icarus).update(util=util, __path__=[])
    ours = {module.__name__: module for module in (icarus, util)}
    theirs = {name: sys.modules[name] for name in ours if name in sys.modules}
    sys.modules.update(ours)
    sys.path.append(str(folder))
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield
    finally:
        sys.path.remove(str(folder))
        for name in ours:
            del sys.modules[name]
        sys.modules.update(theirs)


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items() if item != {}}
    return value.tolist() if hasattr(value, "tolist") else value


def run_config(path: Path) -> Config:
    text, names = read_text(path), dict[str, Any](__file__=str(path), __name__="icarus_config")
    try:
        with _standing_in(path.resolve().parent):
            exec(compile(text, str(path), "exec"), names)
    except SyntaxError as error:
        raise line_error(str(path), error.lineno or 1, f"not Python 3: {error.msg}") from None
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno or 1 for frame in frames if frame.filename == str(path)] or [1]
        cause = f"{type(error).__name__}: {error}"
        if isinstance(error, ImportError) and (error.name or "").startswith("icarus"):
            cause += "; of Icarus, only icarus.util.Tree is at hand"
        raise line_error(str(path), lines[-1], cause) from None
    queue = names.get("EXPERIMENT_QUEUE")
    if not hasattr(queue, "__len__") or not queue or not all(isinstance(e, Mapping) for e in queue):
        raise InputError(f"{path}: EXPERIMENT_QUEUE: expected a queue of at least one experiment")
    if len(queue) > MAX_EXPERIMENTS:
        raise InputError(f"{path}: EXPERIMENT_QUEUE: more than {MAX_EXPERIMENTS:,} experiments")
    replications = names.get("N_REPLICATIONS", 1)
    if not isinstance(replications, int) or replications < 1:
        raise InputError(f"{path}: N_REPLICATIONS: expected a whole number from 1")
    collectors = names.get("DATA_COLLECTORS", ())
    if not isinstance(collectors, list | tuple | set | dict):
        raise InputError(f"{path}: DATA_COLLECTORS: expected a list of names")
    return Config([_plain(each) for each in queue], replications, sorted(map(str, collectors)))
