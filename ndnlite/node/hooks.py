"""Finding the methods of a user's scheme that were meant as hooks, and that nothing will call."""

import difflib
import inspect
import sys
from collections.abc import Iterable, Iterator
from functools import lru_cache
from pathlib import Path
from types import CodeType, ModuleType

from ndnlite.forwarder.strategy import Strategy
from ndnlite.policies.base import Policy

_PACKAGE = f"{Path(__file__).parents[1]}/"  # A scheme may import our classes, and their words.
_NOT_HOOKS = {"cache", "count", "explain", "is_explained", "size", "weight"}


@lru_cache(maxsize=256)  # Every router of a simulation asks.
def misspelt(scheme: type) -> tuple[str, ...]:
    """A sentence for each. A method that the scheme's own code mentions is a helper."""
    owners = [own for own in scheme.__mro__[:-1] if not own.__module__.startswith("ndnlite.")]
    inherited = {name for own in scheme.__mro__ if own not in owners for name in vars(own)}
    base = Strategy if issubclass(scheme, Strategy) else Policy
    methods = [name for name, value in vars(base).items() if inspect.isroutine(value)]
    hooks = ["setup", *(name for name in methods if name[0] != "_" and name not in _NOT_HOOKS)]
    modules = [
        sys.modules[name] for name in {own.__module__ for own in owners} & sys.modules.keys()
    ]
    own_code = [c for c in code_in(modules, owners) if not c.co_filename.startswith(_PACKAGE)]
    mentioned = {word for code in own_code for word in words_of(code)}
    found = []
    for owner in owners:
        for name, value in vars(owner).items():
            known = name in inherited or name in hooks or name in mentioned
            if known or name.startswith("_") or not inspect.isfunction(value):
                continue
            close = _closest(name, hooks)
            if close or name.startswith("on_"):
                hint = f"did you mean {close!r}?" if close else f"the hooks are {', '.join(hooks)}"
                found.append(f"{owner.__name__}.{name} is no hook, and is never called ({hint})")
    return tuple(found)


def _closest(name: str, hooks: list[str]) -> str:
    def bare(word: str) -> str:
        return word.lower().replace("_", "").removeprefix("on")

    by_bare = {bare(hook): hook for hook in hooks}
    close = difflib.get_close_matches(bare(name), by_bare, n=1, cutoff=0.75)
    return by_bare[close[0]] if close else ""


def code_in(modules: Iterable[ModuleType], classes: Iterable[type] = ()) -> Iterator[CodeType]:
    """The functions of these modules, of the classes in them, and of some more classes."""
    values = [*classes, *(value for module in modules for value in vars(module).values())]
    for value in values:
        for member in vars(value).values() if isinstance(value, type) else [value]:
            function = member.fget if isinstance(member, property) else member
            if isinstance(function, staticmethod | classmethod):
                function = function.__func__
            # A wrapper may hide a built-in, as IPython's `open` does.
            if inspect.isfunction(function):
                yield getattr(inspect.unwrap(function), "__code__", function.__code__)


def words_of(code: CodeType, texts: bool = True) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from words_of(constant, texts)
        elif texts and isinstance(constant, str):
            yield constant  # As in getattr(self, "on_tick").
