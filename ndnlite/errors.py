"""The errors that reach users as one clear message."""

import importlib
from types import ModuleType


class NdnliteError(Exception):
    """Base of every error that ndnlite raises on purpose."""

    exit_status = 1


class InputError(NdnliteError):
    """A file, a flag or an argument is wrong. The message names the place and the cause."""

    exit_status = 2


class JobError(NdnliteError):
    """The input was sound, but the job could not be done."""


def require(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise JobError(
            f"this needs the '{extra}' extra ({error}); "
            f"in a clone of ndnlite, run: pip install '.[{extra}]'"
        ) from None
