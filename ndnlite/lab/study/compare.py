"""The scenario that `ndnlite compare` writes for a log, and leaves for editing."""

import contextlib
import glob
import hashlib
import math
import os
import re
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Final

import tomli_w
from msgspec.structs import asdict

from ndnlite.errors import InputError
from ndnlite.forwarder.prices import read_prices
from ndnlite.lab import defaults
from ndnlite.lab.inputs.logs.files import find_files
from ndnlite.lab.inputs.logs.load import read_log
from ndnlite.lab.inputs.logs.log import Log
from ndnlite.lab.inputs.maps import sites
from ndnlite.lab.inputs.maps.load import load_topology
from ndnlite.lab.inputs.workloads.trace import TraceSettings, among, check_log, sites_of
from ndnlite.lab.results.files import SUMMARY
from ndnlite.lab.results.metrics import bytes_text
from ndnlite.lab.sampling.choice import WHOLE_REQUESTS, choose_share
from ndnlite.lab.scenario.designs import DESIGNS
from ndnlite.lab.scenario.loader import parse_scenario
from ndnlite.lab.scenario.settings import CacheChange
from ndnlite.lab.study import runner
from ndnlite.lab.study.sampled import read_share
from ndnlite.lab.study.watcher import Watcher
from ndnlite.node.capacity import amount_of, share_of
from ndnlite.reading.settings import convert
from ndnlite.reading.values import shown

DEFAULT_TOPOLOGY: Final = "sndlib/germany50"
CATALOGUE_SHARE: Final = 0.1  # What all stores hold together.
MIN_OBJECTS: Final = 2  # In each store.
WARMUP_SHARE: Final = 0.25  # Of the requests.
COOP_LABELS: Final = 4
MAX_TIERED_LABELS: Final = 64
MAX_SCENARIOS: Final = 100

_SEAL: Final = "# Written by ndnlite compare, which leaves this file alone once you edit it: "


@dataclass(frozen=True)
class Comparison:
    """The scenario that `compare` has made for a log, and where its results go."""

    scenario: Path
    out: Path
    remarks: list[str]  # What was chosen for the user.
    text: str  # Of the scenario.

    def run(self, watcher: Watcher, complete: runner.Complete | None = None) -> dict[str, Any]:
        """The scenario's file changes only with the results beside it."""
        draft = self.scenario.with_name(f".{self.scenario.name}.{os.getpid()}")
        try:
            _write(draft, self.text, self.scenario)
            scenario = parse_scenario(tomllib.loads(self.text), str(self.scenario), self.out)
            return runner.run_scenario(
                scenario,
                defaults.BACKEND,
                self.out,
                watcher=watcher,
                complete=complete,
                on_commit=lambda: draft.replace(self.scenario),
            )
        finally:
            with contextlib.suppress(OSError):
                draft.unlink()


def size_on_disk(workload: Mapping[str, Any]) -> int:
    files = find_files(convert(workload, TraceSettings, "").file, Path())
    return sum(path.stat().st_size for path in files if os.path.isfile(path))


@dataclass(frozen=True)
class Start:
    """A log on a map, which `compare` and `advise` make into a scenario."""

    log: Log
    table: dict[str, Any]  # The workload's. Its paths start at the working directory.
    source: str
    routers: int
    out: Path
    remarks: list[str]

    def contents(self, settings: Mapping[str, Any], moved: bool = False) -> dict[str, Any]:
        """The scenario but for its variants. If `moved`, its paths start at `out`."""
        table, source = dict(self.table), self.source
        for key in {"file", "clients"} & table.keys() if moved else ():
            given = table[key]
            table[key] = (
                _moved(given, self.out)
                if isinstance(given, str)
                else [_moved(name, self.out) for name in given]
            )
        if moved and os.path.exists(source) and source != sites.SOURCE:
            source = _moved(source, self.out)
        head = {"format": 1, "seed": defaults.SEED, "topology": {"source": source}}
        return head | {**settings, "workload": table}

    def finish(self, settings: Mapping[str, Any], variants: list[dict[str, Any]]) -> Comparison:
        text = tomli_w.dumps(self.contents(settings, moved=True))
        # As tables and not as one list, so that a user can append another.
        for variant in variants:
            own = tomli_w.dumps({"variant": variant})
            text += "\n" + own.replace("[variant]", "[[variant]]", 1)
        path, remarks = _free_path(self.out), list(self.remarks)
        if not (self.out / SUMMARY).exists():  # Even if the run fails, it is there to be mended.
            _write(path, text, path)
        if path.name != defaults.NEW_SCENARIO:
            edited = self.out / defaults.NEW_SCENARIO
            remarks.append(f"{edited} has been edited, so it stays as it is.")
        return Comparison(path, self.out, remarks, text)


def begin(
    workload: Mapping[str, Any], topology: str | None, out: Path | None, sites_only: bool = False
) -> Start:
    """Without a map, it is that of the log's sites. A log that names none gets the default map,
    or with `sites_only` a single site."""
    settings, table = convert(workload, TraceSettings, ""), {"kind": "trace", **workload}
    source, remarks = topology or sites.SOURCE, []
    may_change = topology is None and not sites_only
    if may_change and not 0 < len(sites_of(read_log(settings, Path()))) <= sites.MAX_SITES:
        source = DEFAULT_TOPOLOGY
        remarks.append(f"The map is {source}; give your own with --topology.")
    if source == sites.SOURCE and not (topology and os.path.isfile(topology)):
        log = read_log(settings, Path())
        count = 1 + max(1, len(sites_of(log)))
    else:
        routers = load_topology(source).routers
        if (count := len(routers)) < 2:
            raise InputError(
                f"{source}: routers need others to cooperate with, and it has only one"
            )
        source = os.path.join(os.curdir, source) if source == sites.SOURCE else source
        log = read_log(settings, Path(), routers)
        found = zip(log.routers, among(log.routers, routers), strict=True)
        if strangers := [
            name for name, at in found if at is None and not log.routers_may_be_clients
        ]:
            table["unknown_routers"] = "spread"
            remarks.append(
                f"The map lacks {len(strangers):,} of the log's {len(log.routers):,} routers, such "
                f"as {shown(strangers[0])}; a hash of its name gives each an edge."
            )
    check_log(log)
    name = find_files(settings.file, Path())[0].name.strip(".").partition(".")[0]
    table["warmup_s"] = log.time_s(int(len(log) * WARMUP_SHARE))
    remarks.insert(0, f"The log has {len(log):,} requests for {log.objects.count:,} objects.")
    remarks.append(f"The first {table['warmup_s']:,.10g} s warm the stores up.")
    return Start(log, table, source, count, out or defaults.RESULTS / (name or "log"), remarks)


def read_capacities(texts: Iterable[str]) -> list[int | str]:
    """Each text is one capacity, such as 1,5GB, or else a list of them with commas or spaces."""

    def one(text: str) -> int | str:
        return convert({"capacity": text}, CacheChange, "").capacity or 0

    found: list[int | str] = []
    for text in texts:
        try:
            found.append(one(text))
        except InputError:
            parts = re.split(r"\s*[,;]\s*|\s+(?=[0-9.])", text.strip(" ,;"))
            if any(re.match("0[0-9]", part) for part in parts):  # As in 1,000.
                raise
            found += map(one, parts)
    return list(dict.fromkeys(found))


def prepare(
    workload: Mapping[str, Any],
    topology: str | None,
    capacity: str | Sequence[str] | None,
    out: Path | None,
    sample: str | None = None,
    prices: str | None = None,
) -> Comparison:
    """Make the scenario for `out`. The paths that are given start at the working directory."""
    stores = read_capacities([capacity] if isinstance(capacity, str) else capacity or ())
    share = None if sample is None else read_share(sample)
    priced = {} if prices is None else {"prices": asdict(read_prices(prices))}
    start = begin(workload, topology, out)
    log, routers = start.log, start.routers
    if not stores:
        stores = [_default_capacity(log, routers)]
        unit = "" if log.objects.sized else " objects"
        start.remarks.append(f"Each of {routers} routers stores {stores[0]}{unit}; see --capacity.")
    if sample is None and len(log) > WHOLE_REQUESTS:
        # A hierarchy's edges share a third of all storage. Half the routers are edges by default.
        edges = min(routers, len(log.routers) + routers // 2)
        slots = min(_slots(log, one) for one in stores)
        share = choose_share(log, slots, routers / edges / 3)
        start.remarks.append(sample_remark(share, len(log)))
    settings: dict[str, Any] = {"cache": {"capacity": stores[0]}, **priced}
    settings |= {"run": {"sample": share}} if share else {}
    settings |= {"sweep": {"cache.capacity": stores}} if stores[1:] else {}
    variants: list[dict[str, Any]] = [
        {"name": "lru", "strategy": "lce", "policy": "lru"},
        {"name": "coop", "strategy": "coop", "k": min(COOP_LABELS, routers)},
        {"name": "hash", "strategy": "hash"},
        {"name": "tiered", "strategy": "tiered", "k": min(MAX_TIERED_LABELS, routers)},
        *({"name": design, "strategy": design} for design in DESIGNS),
    ]
    return start.finish(settings, variants)


def _default_capacity(log: Log, routers: int) -> int | str:
    objects = log.objects
    count = max(MIN_OBJECTS, CATALOGUE_SHARE * objects.count / routers)
    if not objects.sized:
        return round(count)
    return bytes_text(max(1, count * objects.bytes / objects.count)).replace(" ", "")


def _slots(log: Log, capacity: int | str) -> float:
    """About how many objects a store holds. One without room puts no limit on a sample."""
    objects = log.objects
    if (part := share_of(capacity)) is None:
        amount, in_bytes = amount_of(capacity)
    else:
        amount, in_bytes = round(part * (objects.bytes or objects.count)), bool(objects.bytes)
    return amount / (max(1, objects.bytes // objects.count) if in_bytes else 1) or math.inf


def sample_remark(share: float | None, requests: int) -> str:
    if share is None:
        return (
            "The log is big, but its titles are too few or the stores too small for a sample, so "
            "all of it is simulated; --max-requests shortens it."
        )
    return (
        f"The log is big, so a sample of {100 * share:.6g}% of its objects is simulated: about "
        f"{share * requests:,.0f} requests. The results are estimates; --sample 1 simulates all."
    )


def _moved(name: str, folder: Path) -> str:
    """A file's name or pattern as a scenario in `folder` must give it."""
    if os.path.isabs(name) or name.startswith("~"):
        return name
    back = os.path.relpath(Path.cwd(), folder.resolve())
    if os.path.commonpath([Path.cwd(), folder.resolve()]) == os.sep:
        back = str(Path.cwd())
    return os.path.join(back if os.path.exists(name) else glob.escape(back), name)


def _sealed(text: str) -> str:
    return f"{_SEAL}{hashlib.sha256(text.encode()).hexdigest()[:12]}\n{text}"


def _write(path: Path, text: str, shown_as: Path) -> None:
    try:
        content = _sealed(text).encode()
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    except OSError as error:
        raise InputError(f"cannot write {shown_as}: {error.strerror}") from None
    except UnicodeEncodeError:
        raise InputError("a scenario can only name files whose names are UTF-8") from None


def _free_path(folder: Path) -> Path:
    """The first of scenario.toml, scenario-2.toml, ... that the user has not edited."""
    first = folder / defaults.NEW_SCENARIO
    for number in range(1, MAX_SCENARIOS + 1):
        path = first.with_stem(f"{first.stem}-{number}") if number > 1 else first
        if not os.path.lexists(path) or _is_untouched(path):
            return path
    raise InputError(f"{folder} holds {MAX_SCENARIOS} edited scenarios; choose another --out")


def _is_untouched(path: Path) -> bool:
    if path.is_symlink() or not path.is_file():
        return False
    text = path.read_bytes().decode(errors="replace")
    return text == _sealed(text.partition("\n")[2])
