"""A digest of a user's scheme as this process has it, which need not be what its file says."""

import inspect
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from hashlib import sha256
from types import CodeType, FunctionType, ModuleType
from typing import Any, Final

from ndnlite.node.hooks import words_of

_MAX_DEPTH: Final = 50
_LIBRARIES: Final = tuple({sysconfig.get_path(key) for key in ("stdlib", "purelib", "platlib")})
# What Python itself puts in a class, and differs between two definitions of the same one.
_BOOKKEEPING: Final = {"__dict__", "__weakref__", "__firstlineno__", "__module__", "__slotnames__"}


def fingerprint(scheme: type) -> str:
    """It covers the class, and the user's other classes, functions and values that it names."""
    digest = sha256()
    for text in _Walk(scheme).texts(scheme, 0):
        digest.update(text.encode(errors="backslashreplace") + b"\0")
    return digest.hexdigest()


class _Walk:
    def __init__(self, scheme: type) -> None:
        self._package = scheme.__module__.partition(".")[0]
        self._seen: dict[int, object] = {}

    def _is_users(self, module: str | None) -> bool:
        package = (module or "").partition(".")[0]
        path = getattr(sys.modules.get(package), "__file__", None) or ""
        if package == "ndnlite" or package in sys.stdlib_module_names:
            return False
        return package == self._package or not path.startswith(_LIBRARIES)

    def texts(self, value: Any, depth: int) -> Iterator[str]:
        if value is None or isinstance(value, str | bytes | int | float | complex | range):
            yield repr(value)
            return
        yield type(value).__name__
        if id(value) not in self._seen and depth < _MAX_DEPTH:
            self._seen[id(value)] = value  # Held, so that no other object gets its id.
            for part in self._parts(value):
                yield from self.texts(part, depth + 1)

    def _parts(self, value: Any) -> list[Any]:
        if isinstance(value, CodeType):
            return [value.co_code, value.co_names, value.co_consts]
        if isinstance(value, type | FunctionType) and not self._is_users(value.__module__):
            return [value.__module__, value.__name__]
        if isinstance(value, type):
            members = [pair for pair in vars(value).items() if pair[0] not in _BOOKKEEPING]
            return [value.__bases__, *members]
        if isinstance(value, FunctionType):
            return [value.__code__, value.__defaults__, value.__kwdefaults__, *self._named(value)]
        if isinstance(value, property):
            return [value.fget, value.fset]
        if isinstance(value, Mapping):
            return list(value.items())
        if isinstance(value, list | tuple):
            return list(value)
        if isinstance(value, set | frozenset):
            return sorted("".join(self.texts(item, _MAX_DEPTH - 3)) for item in value)
        if type(value).__module__ == "numpy" and hasattr(value, "tobytes"):
            return [value.tobytes()]
        if self._is_users(type(value).__module__):
            return [type(value), getattr(value, "__dict__", None)]
        # A decorator's result, such as a static or cached method, or a partial function.
        keys = ("__wrapped__", "func", "args", "keywords")
        return [] if isinstance(value, ModuleType) else [getattr(value, key, None) for key in keys]

    def _named(self, function: FunctionType) -> Iterator[Any]:
        """The variables around a function that its code mentions."""
        words = sorted(set(words_of(function.__code__, False)))
        for cell in function.__closure__ or ():
            try:
                yield cell.cell_contents
            except ValueError:  # It has no value yet.
                continue
        for word in words:
            value = None if word.startswith("__") else function.__globals__.get(word)
            if inspect.ismodule(value) and self._is_users(value.__name__):
                yield [vars(value).get(other) for other in words if not other.startswith("__")]
            else:
                yield value
