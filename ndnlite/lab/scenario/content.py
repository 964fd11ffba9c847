"""Which origin has which content: the prefixes that each one announces."""

from collections.abc import Iterator
from typing import Final

from ndnlite.errors import InputError, errors_in
from ndnlite.forwarder.forwarding.split import part_prefix
from ndnlite.lab.inputs.workloads import Workload
from ndnlite.lab.scenario.settings import TopologySettings
from ndnlite.protocol import names
from ndnlite.reading.settings import suggest

_REMEMBERED_NAMES: Final = 1_000_000

Catalogues = dict[str, tuple[bytes, ...]]


def catalogues_of(
    settings: TopologySettings, origins: list[str], workload: Workload, source: str
) -> Catalogues | None:
    """None where every origin has everything."""
    with errors_in(f"{source}: topology.content"):
        if isinstance(settings.content, dict):
            return _listed(settings.content, origins, workload)
        if settings.content == "split" and origins[1:]:
            return {origin: (part_prefix(part),) for part, origin in enumerate(origins)}
        return None


def _listed(table: dict[str, list[str]], origins: list[str], workload: Workload) -> Catalogues:
    catalogues = dict.fromkeys(origins, workload.prefixes)
    for origin, uris in table.items():
        if origin not in origins:
            raise InputError(f"{origin!r} is not one of the origins{suggest(origin, origins)}")
        catalogues[origin] = tuple(dict.fromkeys(map(names.from_uri, uris)))
        for prefix in catalogues[origin]:
            if not any(
                prefix.startswith(own) or own.startswith(prefix) for own in workload.prefixes
            ):
                known = ", ".join(map(names.to_uri, workload.prefixes[:5]))
                raise InputError(f"nobody asks for {names.to_uri(prefix)}; names are under {known}")
    served = tuple({prefix for own in catalogues.values() for prefix in own})
    if not all(prefix.startswith(served) for prefix in workload.prefixes):
        for name in _distinct(workload):
            if not name.startswith(served):
                raise InputError(
                    f"no origin has {names.to_uri(name)}; list a prefix of it, "
                    "or leave an origin out of the table so that it has the rest"
                )
    return catalogues


def _distinct(workload: Workload) -> Iterator[bytes]:
    """The names asked for. One may come again after a million others."""
    seen: set[bytes] = set()
    for _, _, name in workload.requests():
        if name not in seen:
            if len(seen) == _REMEMBERED_NAMES:
                seen.clear()
            seen.add(name)
            yield name
