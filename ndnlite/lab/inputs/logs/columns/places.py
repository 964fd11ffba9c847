"""Where a request comes from: a router that the log names, a client, or nowhere.

A place is a number: an index into the routers' names, NOWHERE, or below that a client's hash.
The client itself is not kept.
"""

import ipaddress
import os
import zlib
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Final

import numpy as np
from numpy.typing import NDArray

from ndnlite.errors import InputError
from ndnlite.lab.inputs.logs.columns import cells
from ndnlite.lab.inputs.logs.columns.cells import EMPTY
from ndnlite.lab.inputs.logs.memo import Memo
from ndnlite.lab.inputs.logs.settings import MAX_CLIENT_PREFIXES, LogSettings
from ndnlite.reading.table import Column, Table
from ndnlite.reading.values import shown

if TYPE_CHECKING:
    import polars as pl

NOWHERE: Final = -1
FIRST_HASH: Final = -2
MAX_ROUTERS: Final = 20_000

_PREFIX_COLUMNS: Final = (
    Column("prefix", "network subnet cidr clients client address range"),
    Column("router", "edge node pop site"),
)


def hash_of(text: str) -> int:
    return zlib.crc32(text.casefold().encode(errors="replace"))


class Places:
    """Gives each router or client that a log names its number."""

    def __init__(self, settings: LogSettings, base: Path, on_map: Collection[str]) -> None:
        self._on_map = frozenset(on_map)
        self.routers: dict[str, int] = {}
        self.first_seen: list[str] = []  # For each router, where a message should point.
        self.overflowed = False
        self._router_memo = Memo.of_each(self._of_router, np.int64)
        self._client_memo = Memo(self._of_new_clients, np.int64)
        self._either_memo = Memo.of_each(self._of_either, np.int64)
        # By IP version, then by the number of bits that a prefix leaves open.
        self._prefixes: dict[int, dict[int, dict[int, int]]] = {4: {}, 6: {}}
        for count, (where, prefix, router) in enumerate(_prefix_rows(settings, base)):
            if count == MAX_CLIENT_PREFIXES:
                raise InputError(f"{where}: there are more than {MAX_CLIENT_PREFIXES:,} prefixes")
            self._add_prefix(where, prefix, router)
        for version, tables in self._prefixes.items():
            self._prefixes[version] = dict(sorted(tables.items()))

    def of_routers(self, texts: "pl.Series", may_be_clients: bool) -> NDArray[np.int64]:
        return (self._either_memo if may_be_clients else self._router_memo)(texts)

    def of_clients(self, texts: "pl.Series") -> NDArray[np.int64]:
        if ":" in "".join(texts.head(20)):  # A port would make every text a new one.
            texts = texts.str.replace(r"^([0-9.]+):[0-9]+$", "${1}")
        return self._client_memo(texts)

    def _of_new_clients(self, texts: "pl.Series") -> NDArray[np.int64]:
        """Most are plain addresses, which need only be hashed."""
        each = texts.to_list()
        if any(self._prefixes.values()):
            return np.array(list(map(self._of_client, each)))
        places = FIRST_HASH - np.fromiter(map(zlib.crc32, map(str.encode, each)), np.int64)
        odd = (~texts.str.contains("^[0-9a-z.]+$")).arg_true().to_list()
        places[odd] = [self._of_client(each[at]) for at in odd]
        return places

    def _add_prefix(self, where: str, prefix: str, router: str) -> None:
        try:
            network = ipaddress.ip_network(prefix.strip(), strict=False)
        except ValueError:
            raise InputError(f"{where}: {shown(prefix)} is no prefix such as 10.1.0.0/16") from None
        if router not in self.routers:
            self.first_seen.append(where)
        place = self.routers.setdefault(router, len(self.routers))
        bits = network.max_prefixlen - network.prefixlen
        table = self._prefixes[network.version].setdefault(bits, {})
        if table.setdefault(int(network.network_address) >> bits, place) != place:
            raise InputError(f"{where}: {network} is given to two routers")

    def _of_router(self, text: str) -> int:
        if text in EMPTY:
            return NOWHERE
        if text not in self.routers and len(self.routers) >= MAX_ROUTERS:
            self.overflowed = True
            return FIRST_HASH - hash_of(text)
        return self.routers.setdefault(text, len(self.routers))

    def _of_either(self, text: str) -> int:
        """Under a heading such as `client` or `source`. An address is a client's, as a rule."""
        is_address = text not in self._on_map and (
            cells.IPV4.fullmatch(text) or cells.address(text)
        )
        return self._of_client(text) if is_address else self._of_router(text)

    def _of_client(self, text: str) -> int:
        client = cells.bare_client(text)
        if any(self._prefixes.values()) and (address := cells.address(client)) is not None:
            for bits, table in self._prefixes[address.version].items():
                if (place := table.get(int(address) >> bits)) is not None:
                    return place
        return FIRST_HASH - hash_of(client) if client else NOWHERE


def _prefix_rows(settings: LogSettings, base: Path) -> Iterator[tuple[str, str, str]]:
    if isinstance(settings.clients, dict):
        for prefix, router in settings.clients.items():
            yield "clients", prefix, str(router)
    elif settings.clients is not None:
        path = base / os.path.expanduser(settings.clients)
        table = Table(path, _PREFIX_COLUMNS, headerless=lambda row: _is_prefix(row[0]))
        for line, (prefix, router) in table:
            yield f"{path}: line {line}", prefix, router


def _is_prefix(text: str) -> bool:
    return cells.address(text.partition("/")[0]) is not None
