"""Finding a strategy or a policy by name, and giving it its parameters."""

import importlib
import importlib.util
import inspect
import os
import secrets
import sys
import traceback
from collections.abc import Iterator
from functools import lru_cache
from hashlib import sha256
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from ndnlite.errors import InputError, NdnliteError
from ndnlite.forwarder.strategy import Strategy
from ndnlite.node import hooks
from ndnlite.policies.base import Policy
from ndnlite.reading.settings import fold, setting, spelling, suggest

STRATEGIES = {
    "none": "ndnlite.strategies.on_path:NoCache",
    "lce": "ndnlite.strategies.on_path:LeaveCopyEverywhere",
    "lcd": "ndnlite.strategies.on_path:LeaveCopyDown",
    "edge": "ndnlite.strategies.on_path:Edge",
    "parent": "ndnlite.strategies.parent:Parent",
    "bernoulli": "ndnlite.strategies.on_path:Bernoulli",
    "random-choice": "ndnlite.strategies.on_path:RandomChoice",
    "probcache": "ndnlite.strategies.on_path:ProbCache",
    "cl4m": "ndnlite.strategies.on_path:CacheLessForMore",
    "hash": "ndnlite.strategies.hash_routing:HashRouting",
    "hash-asymmetric": "ndnlite.strategies.hash_variants:AsymmetricHashRouting",
    "hash-multicast": "ndnlite.strategies.hash_variants:MulticastHashRouting",
    "nrr": "ndnlite.strategies.nearest_replica:NearestReplica",
    "planned": "ndnlite.strategies.planned:Planned",
    "coop": "ndnlite.coop.modulo:Coop",
    "tiered": "ndnlite.coop.tiered:Tiered",
}
POLICIES = {
    "lru": "ndnlite.policies.queues:Lru",
    "fifo": "ndnlite.policies.queues:Fifo",
    "random": "ndnlite.policies.queues:RandomChoice",
    "slru": "ndnlite.policies.queues:Slru",
    "lfu": "ndnlite.policies.scored:Lfu",
    "lrfu": "ndnlite.policies.scored:Lrfu",
    "s3fifo": "ndnlite.policies.s3fifo:S3Fifo",
    "sieve": "ndnlite.policies.sieve:Sieve",
    "arc": "ndnlite.policies.arc:Arc",
    "wtinylfu": "ndnlite.policies.wtinylfu:WTinyLfu",
    "learned": "ndnlite.policies.learned:Learned",
}
UNNAMED = "ndnlite_classes"  # The module of those class objects that no other module has.
_KINDS: dict[str, tuple[dict[str, str], type, str]] = {
    "strategy": (STRATEGIES, Strategy, "parameters"),
    "policy": (POLICIES, Policy, "policy_parameters"),
    "workload": ({}, object, "parameters"),  # Its base is the lab's, which a router does not load.
}


def find(kind: str, name: str) -> Any:
    """The class of a built-in name, of `file.py:Class` or of `package.module:Class`."""
    built_in, base, _ = _KINDS[kind]
    place, colon, attribute = built_in.get(name, name).rpartition(":")
    if not colon:
        raise InputError(
            f"{kind}: unknown {kind} {name!r}{suggest(name, built_in)}; "
            f"choose from {', '.join(built_in)}, or name your own as file.py:Class"
        )
    try:
        module = _load_file(place) if place.endswith(".py") else _import(place)
    except Exception as error:
        raise InputError(f"{kind}: cannot load {place}: {describe(error)}") from None
    found = getattr(module, attribute, None)
    if not isinstance(found, type) or not issubclass(found, base):
        raise InputError(
            f"{kind}: {place} has no subclass of ndnlite.{kind.title()} named {attribute!r}"
            + suggest(attribute, [other for other in vars(module) if other != attribute])
        )
    return found


_imported: dict[ModuleType, bytes] = {}  # Users' modules, with the source that each was run from.


def _import(name: str) -> ModuleType:
    """A user's module is run again if its file has been edited since this process imported it."""
    module = importlib.import_module(name)
    path = getattr(module, "__file__", None) or ""
    if name == "__main__" or name.startswith("ndnlite.") or not path.endswith(".py"):
        return module
    source = Path(path).read_bytes() if os.path.isfile(path) else None
    if source is not None and source != _imported.get(module):
        # Not importlib.reload, whose cache misses an edit of the same size in the same second.
        code = compile(source, path, "exec")
        loaded = {own for own in hooks.code_in([module]) if own.co_filename == path}
        if module in _imported or not loaded <= set(_nested(code)):
            exec(code, vars(module))
        _imported[module] = source
    return module


def _nested(code: CodeType) -> Iterator[CodeType]:
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from (constant, *_nested(constant))


def _load_file(path: str) -> ModuleType:
    """A notebook or a Dask worker outlives edits to the file, and must see them."""
    return _load_source(path, Path(path).read_bytes())


@lru_cache(maxsize=256)
def _load_source(path: str, source: bytes) -> ModuleType:
    name = "ndnlite_scheme_" + sha256(path.encode()).hexdigest()[:12]
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec is not None  # The path ends in .py.
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    exec(compile(source, path, "exec"), vars(module))
    return module


def describe(error: BaseException) -> str:
    """An exception in one line, with the last place in users' code that it passed."""
    package = str(Path(__file__).parents[1])
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if not frame.filename.startswith((package, "<", "ndnlite/", sys.base_prefix + "/lib"))
    ]
    place = f" ({frames[-1].filename}, line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {error}{place}"


@lru_cache(maxsize=256)  # Every router of a simulation asks.
def _declared(scheme: Any) -> dict[str, inspect.Parameter]:
    """The parameters of a class' `setup`."""
    found = inspect.signature(scheme.setup).parameters if hasattr(scheme, "setup") else {}
    return {name: parameter for name, parameter in found.items() if name != "self"}


def name_of(scheme: type) -> str:
    """The name by which `find` gives this very class."""
    module = sys.modules.get(scheme.__module__)
    if getattr(module, scheme.__name__, None) is scheme:
        return f"{scheme.__module__}:{scheme.__name__}"
    # It was made in a function, or has been replaced. Nothing else could tell it from its like.
    name = f"{scheme.__name__}_{secrets.token_hex(6)}"
    setattr(sys.modules.setdefault(UNNAMED, ModuleType(UNNAMED)), name, scheme)
    return f"{UNNAMED}:{name}"


def absolute(name: str, base: Path) -> str:
    """A scheme's name, with its file, if it has one, found from `base`."""
    place, _, attribute = name.strip().rpartition(":")
    return f"{(base / place).resolve()}:{attribute}" if place.endswith(".py") else name


def relative(name: str, base: Path) -> str:
    """A scheme's name without this machine's path to `base`."""
    place, _, attribute = absolute(name, base).rpartition(":")
    if not place.endswith(".py"):
        return name
    return f"{os.path.relpath(place, base.resolve())}:{attribute}"


def gather_parameters(table: dict[str, Any], base: Path) -> None:
    """Tidy a table that names a strategy or a policy, before it is converted.

    The name gets one spelling, and the scheme's parameters may stand beside it.
    """
    for kind, (built_in, _, target) in _KINDS.items():
        key = spelling(table, kind)
        name = table.get(key)
        if not isinstance(name, str):
            continue
        table[key] = {fold(own): own for own in built_in}.get(fold(name)) or relative(name, base)
        declared = {fold(word): word for word in _declared(find(kind, absolute(table[key], base)))}
        for beside in [word for word in table if fold(word) in declared]:
            # These words already mean something beside a scheme's name.
            if fold(beside) not in ("name", "k", "capacity", "label", "labels", "seed"):
                parameters = table.setdefault(spelling(table, target), {})
                if isinstance(parameters, dict):
                    parameters[declared[fold(beside)]] = table.pop(beside)
    parts = setting(table, "partition")
    for part in parts if isinstance(parts, list) else ():
        if isinstance(part, dict):
            gather_parameters(part, base)


def create(kind: str, name: str, *arguments: object) -> Any:
    """An instance of a scheme, before its `setup`."""
    scheme = find(kind, name)
    try:
        return scheme(*arguments)
    except Exception as error:
        raise InputError(f"{kind} {name!r}: {describe(error)}") from None


def set_up(scheme: Any, kind: str, name: str, parameters: dict[str, Any]) -> None:
    """Check the parameters against the defaults of `setup`, and call it."""
    declared = _declared(scheme.__class__)
    takes_any = any(entry.kind is entry.VAR_KEYWORD for entry in declared.values())
    for key, value in parameters.items():
        if key not in declared and not takes_any:
            raise InputError(
                f"{kind} {name!r} has no parameter {key!r}{suggest(key, declared)}; "
                f"it takes {', '.join(declared) or 'none'}"
            )
        default = declared[key].default if key in declared else None
        allowed = (int, float) if type(default) in (int, float) else (type(default),)
        if isinstance(default, int | float | str) and type(value) not in allowed:
            raise InputError(f"{kind} {name!r}: {key} = {value!r} should be like {default!r}")
    try:
        if hasattr(scheme, "setup"):
            scheme.setup(**parameters)
    except (ValueError, TypeError) as error:
        raise InputError(f"{kind} {name!r}: {error}") from None
    except NdnliteError:
        raise
    except Exception as error:
        raise InputError(f"{kind} {name!r}: {describe(error)}") from None
