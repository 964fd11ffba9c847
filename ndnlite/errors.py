"""The errors that reach users as one clear message."""

import importlib
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType


class NdnliteError(Exception):
    """Base of every error that ndnlite raises on purpose."""

    exit_status = 1


class InputError(NdnliteError):
    """A file, a flag or an argument is wrong. The message names the place and the cause."""

    exit_status = 2


class LineError(InputError):
    """One line of a file is at fault, and not the file as a whole."""


def line_error(path: object, line: int, cause: object) -> LineError:
    return LineError(f"{path}: line {line}: {cause}")


class JobError(NdnliteError):
    """The input was sound, but the job could not be done."""


@contextmanager
def errors_in(place: object) -> Iterator[None]:
    """Put a file's name, or a key, before the message of each InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


@contextmanager
def writing(path: object) -> Iterator[None]:
    """Name the file in an OSError. A failed write, unlike a failed open, names none."""
    try:
        yield
    except OSError as error:
        error.filename = error.filename or str(path)
        raise


def require(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise JobError(
            f"this needs the '{extra}' extra ({error}); "
            f"in a clone of ndnlite, run: pip install '.[{extra}]'"
        ) from None
