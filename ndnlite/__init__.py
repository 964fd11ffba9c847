"""A content-centric (NDN) router whose caches cooperate, and the lab around it.

The names below and `ndnlite.models` are the public API (docs/api.md). All else is private.
"""

import importlib
from typing import TYPE_CHECKING

from ndnlite._version import VERSION as __version__

if TYPE_CHECKING:
    from ndnlite.coop.modulo import Coop as Coop
    from ndnlite.errors import InputError as InputError
    from ndnlite.errors import JobError as JobError
    from ndnlite.errors import NdnliteError as NdnliteError
    from ndnlite.forwarder.request import Request as Request
    from ndnlite.forwarder.strategy import Strategy as Strategy
    from ndnlite.lab.inputs.workloads.own import Workload as Workload
    from ndnlite.lab.results.loading import Results as Results
    from ndnlite.lab.results.loading import load_results as load_results
    from ndnlite.lab.study.prompt import mininet_prompt as mininet_prompt
    from ndnlite.lab.study.runner import run as run
    from ndnlite.policies.base import Policy as Policy
    from ndnlite.protocol.names import from_uri as from_uri
    from ndnlite.protocol.names import to_uri as to_uri
    from ndnlite.protocol.packets import Data as Data

# Loaded on first use, so that a daemon does not pay for the lab.
_HOMES = {
    "Coop": "coop.modulo",
    "Data": "protocol.packets",
    "InputError": "errors",
    "JobError": "errors",
    "NdnliteError": "errors",
    "Policy": "policies.base",
    "Request": "forwarder.request",
    "Results": "lab.results.loading",
    "Strategy": "forwarder.strategy",
    "Workload": "lab.inputs.workloads.own",
    "from_uri": "protocol.names",
    "load_results": "lab.results.loading",
    "mininet_prompt": "lab.study.prompt",
    "run": "lab.study.runner",
    "to_uri": "protocol.names",
}
__all__ = ["__version__", *_HOMES]


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'ndnlite' has no attribute {name!r}")
    return getattr(importlib.import_module(f"ndnlite.{_HOMES[name]}"), name)
