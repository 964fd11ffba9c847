"""A content-centric (NDN) router whose caches cooperate, and the lab around it.

The names below and `ndnlite.models` are the public API (docs/api.md). All else is private.
"""

import importlib
from typing import TYPE_CHECKING

from ndnlite._version import VERSION as __version__

if TYPE_CHECKING:
    from ndnlite.errors import InputError, JobError, NdnliteError
    from ndnlite.experiment.real.prompt import mininet_prompt
    from ndnlite.experiment.runner import run
    from ndnlite.forwarder.request import Request
    from ndnlite.forwarder.strategy import Strategy
    from ndnlite.policies.base import Policy
    from ndnlite.protocol.names import from_uri, to_uri
    from ndnlite.protocol.packets import Data

__all__ = [
    "Data",
    "InputError",
    "JobError",
    "NdnliteError",
    "Policy",
    "Request",
    "Strategy",
    "__version__",
    "from_uri",
    "mininet_prompt",
    "run",
    "to_uri",
]

# Loaded on first use, so that a daemon does not pay for the lab.
_HOMES = {
    "Data": "protocol.packets",
    "InputError": "errors",
    "JobError": "errors",
    "NdnliteError": "errors",
    "Policy": "policies.base",
    "Request": "forwarder.request",
    "Strategy": "forwarder.strategy",
    "from_uri": "protocol.names",
    "mininet_prompt": "experiment.real.prompt",
    "run": "experiment.runner",
    "to_uri": "protocol.names",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'ndnlite' has no attribute {name!r}")
    return getattr(importlib.import_module(f"ndnlite.{_HOMES[name]}"), name)
