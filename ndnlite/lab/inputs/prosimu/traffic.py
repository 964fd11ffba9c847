"""The traffic files of all routers, as a workload."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate
from pathlib import Path
from typing import Annotated, Final

import msgspec
import numpy as np
from msgspec import Meta, Struct

from ndnlite.errors import InputError, JobError
from ndnlite.lab.inputs.maps.topology import Topology
from ndnlite.lab.inputs.prosimu.script import MAX_COMMANDS, Script, read_script
from ndnlite.lab.inputs.workloads import Workload
from ndnlite.lab.inputs.workloads.stream import MAX_PERIOD_S, Block, Stream
from ndnlite.protocol import names
from ndnlite.routing.announcements import check_fit

KIND: Final = "ccnxprosimu"
_BLOCK: Final = 8192


class TrafficSettings(Struct, kw_only=True, tag=KIND, tag_field="kind"):
    """A scenario's workload that consists of CCNxProSimu's traffic files, one for each router."""

    files: dict[str, str]  # By router.
    fetch_s: Annotated[float, Meta(gt=0, le=3600)]


def read_scripts(files: Mapping[str, Path]) -> dict[str, Script]:
    scripts, room = {}, MAX_COMMANDS
    for router, path in files.items():
        script = scripts[router] = read_script(path, room)
        room -= len(script.asked) + len(script.published)
    return scripts


def _prefixes(name: bytes) -> list[bytes]:
    return list(accumulate(names.split(name)))


def _servers_of(scripts: dict[str, Script], origins: Sequence[str]) -> dict[bytes, tuple[str, ...]]:
    """Who has each requested name. A server that publishes nothing has what nobody else has."""
    publishers: dict[bytes, tuple[str, ...]] = {}
    for router, script in scripts.items():
        for name in script.published:
            publishers[name] = (*publishers.get(name, ()), router)
    rest = tuple(o for o in origins if o not in scripts or not scripts[o].published)
    servers = {}
    for script in scripts.values():
        for name, line in zip(script.asked, script.lines, strict=True):
            if name not in servers:
                found = map(publishers.get, reversed(_prefixes(name)))
                servers[name] = next(filter(None, found), rest)
                if not servers[name]:
                    raise InputError(
                        f"{script.path}: line {line}: no ccnsendchunks publishes "
                        f"ccnx:{names.to_uri(name)}, or a prefix of it"
                    )
    return servers


def _catalogues(
    servers: dict[bytes, tuple[str, ...]], origins: Sequence[str]
) -> dict[str, tuple[bytes, ...]]:
    """The shortest prefixes that lead every name to its own servers, so that routes are few."""
    under: dict[bytes, tuple[str, ...]] = {}  # Empty where the names below it disagree.
    for name, own in servers.items():
        for prefix in _prefixes(name):
            if under.setdefault(prefix, own) != own:
                under[prefix] = ()
    catalogues: dict[str, set[bytes]] = {origin: set() for origin in origins}
    for name, own in servers.items():
        prefix = next(filter(under.get, _prefixes(name)), name)
        for server in own:
            catalogues[server].add(prefix)
    return {origin: tuple(sorted(prefixes)) for origin, prefixes in catalogues.items()}


class ScriptedRequests(Stream):
    """The requests of the routers' traffic files. Each starts at time 0, and all is measured."""

    def __init__(
        self, scripts: list[Script | None], prefixes: tuple[bytes, ...], fetch_s: float
    ) -> None:
        own = [(edge, script) for edge, script in enumerate(scripts) if script]
        self._times = np.concatenate(
            [np.array(s.slept_s) + np.array(s.fetches) * fetch_s for _, s in own]
        )
        self._edges = np.concatenate([np.full(len(s.asked), edge) for edge, s in own])
        self._names = [name for _, script in own for name in script.asked]
        self.prefixes = prefixes
        self.warmup_s = 0.0
        self.measured_s = float(self._times.max()) + fetch_s
        self.expected_requests = len(self._names)

    def blocks(self) -> Iterator[Block]:
        order = np.argsort(self._times, kind="stable")
        for start in range(0, len(order), _BLOCK):
            part = order[start : start + _BLOCK]
            asked = [self._names[at] for at in part.tolist()]
            yield self._times[part], self._edges[part].tolist(), asked


def load_traffic(
    settings: TrafficSettings,
    source: str,
    base: Path,
    topology: Topology,
    origins: list[str],
    edges: list[str],
) -> tuple[Workload, dict[str, tuple[bytes, ...]]]:
    """The workload, and the prefixes that each origin serves."""
    scripts = read_scripts({router: base / name for router, name in settings.files.items()})
    for router, script in scripts.items():
        if (script.asked or script.published) and router not in topology.routers:
            raise InputError(
                f"{source}: {script.path} is for router {router!r}, which {topology.name} lacks"
            )
        for key, has, listed in (
            ("edges", script.asked, edges),
            ("origins", script.published, origins),
        ):
            if has and router not in listed:
                raise InputError(f"{source}: topology.{key} lacks the router of {script.path}")
    if not any(script.asked for script in scripts.values()):
        raise InputError(f"{source}: no traffic file holds a ccncatchunks")
    catalogues = _catalogues(_servers_of(scripts, origins), origins)
    for server, prefixes in catalogues.items():
        try:
            check_fit(prefixes)
        except JobError as error:
            raise InputError(
                f"{source}: server {server!r} needs {len(prefixes):,} prefixes, but {error}; "
                "put each server's content under a few prefixes of its own"
            ) from None
    everything = tuple(sorted({prefix for own in catalogues.values() for prefix in own}))
    stream = ScriptedRequests([scripts.get(edge) for edge in edges], everything, settings.fetch_s)
    if stream.measured_s > MAX_PERIOD_S:
        raise InputError(f"{source}: the traffic lasts more than {MAX_PERIOD_S:,} s")
    stream.warnings = tuple(w for script in scripts.values() for w in script.warnings)
    return Workload([stream], [msgspec.to_builtins(settings)]), catalogues
