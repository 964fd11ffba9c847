"""The way to a log. Each is parsed once, however often it is asked for."""

import os
from collections.abc import Collection, Hashable
from pathlib import Path

import msgspec

from ndnlite.lab.inputs.logs import cache
from ndnlite.lab.inputs.logs.columns.cells import address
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
    if tables:  # The same table may be named from another folder.
        own["clients"] = "a file"
    how = msgspec.json.encode(own)
    # As a rule, only routers that could be taken for clients make a difference. A sweep over maps
    # then needs no second parse.
    on_any_map = how, frozenset(router for router in routers if address(router))
    on_this_map = how, frozenset(routers), "and no other"

    def parse() -> tuple[Hashable, Log]:
        from ndnlite.lab.inputs.logs.loader import load  # Only what parses should load polars.

        log, by_map = load(settings, base, files, routers)
        return on_this_map if by_map else on_any_map, log

    return cache.once([on_any_map, on_this_map], files + tables, (base, str(settings.file)), parse)
