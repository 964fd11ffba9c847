"""The way to a log. Each is parsed once, however often it is asked for."""

import os
from collections.abc import Collection
from pathlib import Path

import msgspec

from ndnlite.lab.inputs.logs import cache
from ndnlite.lab.inputs.logs.files import find_files
from ndnlite.lab.inputs.logs.log import Log
from ndnlite.lab.inputs.logs.settings import LogSettings


def read_log(settings: LogSettings, base: Path, routers: Collection[str] = ()) -> Log:
    """The log, whose paths start at `base`. Reading it again, unchanged, costs nothing.

    `routers`, those of a map, can show that a column without a heading names routers.
    """
    files = find_files(settings.file, base)
    own = {key: getattr(settings, key) for key in LogSettings.__struct_fields__ if key != "file"}
    clients = settings.clients
    tables = [base / os.path.expanduser(clients)] if isinstance(clients, str) else []

    def parse() -> Log:
        from ndnlite.lab.inputs.logs.loader import load  # Only what parses should load polars.

        return load(settings, base, files, routers)

    if tables:  # The same table may be named from another folder.
        own["clients"] = "a file"
    return cache.once((msgspec.json.encode(own), frozenset(routers)), files + tables, parse)
