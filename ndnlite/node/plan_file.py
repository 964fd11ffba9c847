"""The plan file, which every planner writes and every router can read. See docs/planning.md."""

import json
from collections.abc import Iterable
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Final, Literal

import msgspec
from msgspec import Meta, Struct

from ndnlite.errors import InputError
from ndnlite.notices import Notice
from ndnlite.protocol import names
from ndnlite.reading.settings import convert, suggest
from ndnlite.reading.text import read_text
from ndnlite.reading.values import shown, without_repeats
from ndnlite.strategies import shares
from ndnlite.strategies.shares import ORIGIN, Item, Share, Weight

FIRST_PERIOD: Final = 1
MAX_FILE_BYTES: Final = 256 << 20
MAX_PERIODS: Final = 1000
MAX_PROVIDERS: Final = 100

Segments = Annotated[int, Meta(ge=1, le=shares.MAX_SEGMENTS)]


class Period(Struct, kw_only=True, omit_defaults=True, forbid_unknown_fields=True):
    """Which router stores which objects during one span of a plan."""

    start_s: Annotated[float, Meta(ge=0, le=1e9)] = 0.0
    predicted_hit_ratio: Annotated[float, Meta(ge=0, le=1)] | None = None
    placement: dict[str, list[str]]  # Router -> objects.
    selection: dict[str, dict[str, str | dict[str, Weight]]] = {}  # Router -> object -> server.
    segments: dict[str, Segments] = {}  # In place of the file's.


class PlanFile(Struct, kw_only=True, omit_defaults=True, forbid_unknown_fields=True):
    """A plan as it is written in JSON, before its parts are checked against each other."""

    format: Literal[1]
    planner: str = ""
    predicted_hit_ratio: Annotated[float, Meta(ge=0, le=1)] | None = None
    providers: Annotated[dict[str, str], Meta(max_length=MAX_PROVIDERS)] = {}
    max_delay_ms: dict[str, Annotated[float, Meta(ge=0, le=1e15)]] = {}  # By provider, one way.
    segments: dict[str, Segments] = {}
    periods: Annotated[list[Period], Meta(min_length=1, max_length=MAX_PERIODS)]


class Plan:
    """A plan file that agrees with itself. Periods count from 1."""

    def __init__(self, file: PlanFile, source: str, notes: Iterable[Notice] = ()) -> None:
        self.file = file
        self.notes = list(notes)  # Warnings for whoever runs it.
        self.source = source
        self._names: dict[str, bytes] = {}
        self.providers = {
            provider: self._name(uri, f"providers.{provider}")
            for provider, uri in file.providers.items()
        }
        for provider in file.max_delay_ms.keys() - file.providers.keys():
            raise self._error("max_delay_ms", f"{shown(provider)} is not one of the providers")
        self._common = {self._name(uri, "segments"): n for uri, n in file.segments.items()}
        if file.periods[0].start_s:
            raise self._error("periods[0].start_s", "the first period starts at 0")
        for index, (before, after) in enumerate(pairwise(file.periods), 1):
            if after.start_s <= before.start_s:
                raise self._error(f"periods[{index}].start_s", "must be later than the last one")
        self._holders = [self._checked(index) for index in range(len(file.periods))]
        self.routers = {
            r for period in file.periods for r in (*period.placement, *period.selection)
        }

    def _error(self, key: str, cause: str) -> InputError:
        return InputError(f"{self.source}: {key}: {cause}")

    def _name(self, uri: str, key: str) -> bytes:
        if uri not in self._names:
            try:
                name = names.from_uri(uri)
            except InputError as error:
                raise self._error(key, str(error)) from None
            if not 0 < len(name) <= shares.MAX_NAME_BYTES:
                limit = f"a name needs a component, and at most {shares.MAX_NAME_BYTES} bytes"
                raise self._error(key, f"{shown(uri)}: {limit}")
            if names.is_scoped(name):
                raise self._error(key, f"{shown(uri)}: routers store no such names")
            self._names[uri] = name
        return self._names[uri]

    def _segments(self, index: int) -> dict[bytes, int]:
        own, key = self.file.periods[index].segments, f"periods[{index}].segments"
        return self._common | {self._name(uri, key): count for uri, count in own.items()}

    def _checked(self, index: int) -> dict[bytes, list[str]]:
        period = self.file.periods[index]
        holders: dict[bytes, list[str]] = {}
        for router, uris in period.placement.items():
            key = f"periods[{index}].placement.{router}"
            if router == ORIGIN:
                raise self._error(f"periods[{index}].placement", "a router needs a name")
            for uri in uris:
                held = holders.setdefault(self._name(uri, key), [])
                if held[-1:] == [router]:
                    raise self._error(key, f"{shown(uri)} is listed twice")
                held.append(router)
        if len(holders) > shares.MAX_OBJECTS:
            raise self._error(f"periods[{index}]", f"over {shares.MAX_OBJECTS:,} objects")
        segments = self._segments(index)
        for name in holders if segments else ():
            whole, number = names.parent(name), names.segment_index(name)
            if whole in holders and 0 <= number < segments.get(whole, 0):
                cause = f"{names.to_uri(name)} is a segment of {names.to_uri(whole)}; list one"
                raise self._error(f"periods[{index}].placement", cause)
        for router, choices in period.selection.items():
            key = f"periods[{index}].selection.{router}"
            for uri, choice in choices.items():
                held = holders.get(self._name(uri, key), [])
                for server in _weights(choice):
                    if server != ORIGIN and server not in held:
                        cause = f"router {server!r} does not hold {shown(uri)}"
                        raise self._error(key, cause + suggest(server, held))
        return holders

    def items(self, period: int, router: str | None = None) -> list[Item]:
        """The objects that are held in a period, with the choices of `router`."""
        if not isinstance(period, int) or not 1 <= period <= len(self._holders):
            raise InputError(
                f"{self.source}: there is no period {period}; "
                f"it has periods 1 to {len(self._holders)}"
            )
        choices = self.file.periods[period - 1].selection.get(router or ORIGIN, {})
        servers = {self._names[uri]: _weights(choice) for uri, choice in choices.items()}
        segments = self._segments(period - 1)
        return [
            Item(name, segments.get(name, 0), holders, servers.get(name, {}))
            for name, holders in self._holders[period - 1].items()
        ]

    def share(self, router: str, period: int) -> Share:
        return Share(self.items(period, router), period)


def _weights(choice: str | dict[str, float]) -> dict[str, float]:
    return {choice: 1.0} if isinstance(choice, str) else choice


def read_plan(path: Path) -> Plan:
    try:
        raw = json.loads(read_text(path, MAX_FILE_BYTES), object_pairs_hook=without_repeats)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path}: not a plan in JSON, as `ndnlite plan ... --export` writes it: {error}"
        ) from None
    if isinstance(raw, dict) and "format" in raw:
        if raw["format"] not in (1, "1"):
            raise InputError(f"{path}: format {shown(raw['format'])}; this version reads format 1")
        raw["format"] = 1
    try:
        file = msgspec.convert(raw, PlanFile)
    except msgspec.ValidationError:
        file = convert(raw, PlanFile, str(path))  # Slower, but it forgives more and says more.
    return Plan(file, str(path))


def plan_text(plan: Plan) -> str:
    return json.dumps(msgspec.to_builtins(plan.file), indent=1, ensure_ascii=False) + "\n"
