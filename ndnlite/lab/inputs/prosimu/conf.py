"""From `simCCNx.conf` to the contents of a scenario file."""

import contextlib
import itertools
import logging
import os
import re
from pathlib import Path
from typing import Any, Final

from ndnlite.errors import InputError
from ndnlite.lab.inputs.maps.load import load_topology
from ndnlite.lab.inputs.maps.topology import Topology
from ndnlite.lab.inputs.prosimu import traffic
from ndnlite.notices import Notice
from ndnlite.reading import values
from ndnlite.reading.settings import MAX_TOML_BYTES, fold, suggest
from ndnlite.reading.text import read_lines, read_text
from ndnlite.reading.values import shown, skipped_title
from ndnlite.routing import paths

_USED: Final = (
    "MACHINE_LIST", "NETWORK_NODES", "TRAFFIC_PATH", "USER_LOGIN", "TRAFFIC_SENDER", "OUTPUT",
    "CCND_CAP", "STRATEGY", "POLICY", "K", "FETCH_TIME", "SPEED",
)  # fmt: skip
# They deploy CCNx itself, or wait for what ndnlite watches for.
_UNUSED: Final = (
    "ARCHIVES_CCNX", "LIBCRYPTO", "ROUTER_CONFIG", "CCNX_DIR", "KEY_DIR",
    "ROUTER_CONF_TIME", "TRAFFIC_CONF_TIME",
)  # fmt: skip
_SIGNS: Final = ("NETWORK_NODES", "TRAFFIC_PATH", "MACHINE_LIST")
_ASSIGNMENT: Final = re.compile(r"\s*(?:export\s+)?([A-Za-z_]\w*)\s*=(.*)")
_VALUE: Final = re.compile(r"""\s*(?:"([^"]*)"|'([^']*)'|([^"']*?))\s*;?(?:\s+#.*)?\s*""")
_VARIABLE: Final = re.compile(r"\$(?:\{(\w+)\}|(\w+))")
_TRAFFIC_FILE: Final = re.compile(r"(?i)traffic[-_]router[-_](.+?)(\.sh|\.txt)?(\.gz)?")
_MAX_VALUE_CHARACTERS: Final = 1 << 16
_FETCH_MARGIN_S: Final = 0.01
_DEFAULT_K: Final = 4

_log = logging.getLogger(__name__)


def is_conf(path: Path) -> bool:
    if not os.path.isfile(path):  # A pipe can be read only once.
        return False
    with contextlib.suppress(InputError):
        for line in itertools.islice(read_lines(path, MAX_TOML_BYTES), 10_000):
            if (match := _ASSIGNMENT.match(line)) and match[1].upper() in _SIGNS:
                return True
    return False


class Conf:
    """The file's assignments. A value may use an earlier one, or $HOME."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._values = {"HOME": os.path.expanduser("~")}
        self._lines: dict[str, int] = {}
        self.warnings: list[Notice] = []
        text = read_text(path, MAX_TOML_BYTES)
        variables = {(a or b).upper() for a, b in _VARIABLE.findall(text)}
        for number, line in enumerate(text.split("\n"), 1):
            place = f"{path}: line {number}"
            if not line.strip(" \t\u00a0-") or line.lstrip().startswith("#"):
                continue
            if not (match := _ASSIGNMENT.fullmatch(line)):
                if self._lines or line.split()[0].upper().rstrip(":") in _USED:
                    raise InputError(
                        f"{place}: expected KEY=value, got {shown(line)}; no shell runs this file"
                    )
                if line.strip() != path.name:
                    self.warnings.append(skipped_title(path, number, line))
                continue
            key = match[1].upper()
            self._lines[key] = number
            if key in _USED or key in variables:
                self._values[key] = self._value(key, match[2])
            elif key not in _UNUSED:
                if hint := suggest(key, _USED + _UNUSED):
                    raise InputError(f"{place}: unknown key {match[1]}{hint}")
                self.note("unused-key", "{place}: {key} has no effect", place=place, key=match[1])

    def _value(self, key: str, text: str) -> str:
        match = _VALUE.fullmatch(text) if len(text) < 4096 else None
        if not match:
            raise self.error(key, f"cannot read {shown(text)}; put the whole value in quotes")
        if match[2] is not None:
            return match[2]
        value = match[1] or match[3] or ""
        if "`" in value or "$(" in value:
            raise self.error(key, "no shell runs this file, so write the value out")

        def earlier(variable: re.Match[str]) -> str:
            name = (variable[1] or variable[2]).upper()
            if name not in self._values:
                raise self.error(key, f"{variable[0]} is not set above")
            return self._values[name]

        value = _VARIABLE.sub(earlier, value)
        if len(value) > _MAX_VALUE_CHARACTERS:
            raise self.error(key, f"longer than {_MAX_VALUE_CHARACTERS:,} characters")
        return "" if match[3] and value.startswith("#") else value

    def note(self, code: str, wording: str, **values: object) -> None:
        self.warnings.append(Notice(code, wording, **values))

    def place(self, key: str) -> str:
        line = f"line {self._lines[key]}: " if key in self._lines else ""
        return f"{self.path}: {line}{key}"

    def error(self, key: str, cause: object) -> InputError:
        return InputError(f"{self.place(key)}: {cause}")

    def text(self, key: str) -> str:
        return self._values.get(key, "").strip()

    def words(self, key: str) -> list[str]:
        return list(dict.fromkeys(re.findall(r"[^\s,;]+", self.text(key))))

    def file(self, key: str) -> Path:
        if not self.text(key):
            raise self.error(key, "it is missing")
        return self.path.resolve().parent / os.path.expanduser(self.text(key).replace("\\", "/"))

    def positive(self, key: str, units: values.Units | None = None) -> float | None:
        if not (text := self.text(key)):
            return None
        try:
            number = values.quantity(text, units, "s", "s") if units else values.number(text)
        except ValueError as error:
            raise self.error(key, error) from None
        if number <= 0:
            raise self.error(key, "must be above 0")
        return number

    def whole(self, key: str, word: str) -> int:
        if not re.fullmatch(r"[0-9]{1,9}", word):
            raise self.error(key, f"expected a whole number, got {shown(word)}")
        return int(word)


def _traffic_files(conf: Conf, topology: Topology) -> dict[str, Path]:
    folder = conf.file("TRAFFIC_PATH")
    try:
        listed = sorted(os.listdir(folder))
    except OSError as error:
        raise conf.error("TRAFFIC_PATH", f"{folder}: {error.strerror}") from None
    files: dict[str, Path] = {}
    routers = set(topology.routers)
    for name in listed:
        if name.startswith(".") or name.endswith("~"):
            continue
        if not (match := _TRAFFIC_FILE.fullmatch(name)):
            wording = "{path}: ignored, as its name is not traffic-router-ID"
            conf.note("unused-file", wording, path=folder / name)
            continue
        router = match[1]
        if router not in routers:
            raise InputError(f"{folder / name}: the network map has no router {router!r}")
        if router in files:
            raise InputError(f"{folder / name}: {files[router].name} is for the same router")
        files[router] = folder / name
    if not files:
        raise conf.error("TRAFFIC_PATH", f"{folder} has no file named traffic-router-ID")
    return {router: files[router] for router in topology.routers if router in files}


def _longest_trip_s(topology: Topology, origins: list[str], edges: list[str]) -> float:
    links = topology.delays_us()
    rows = (paths.distances(links, [origin]) for origin in origins)
    return 2 * max(row[edge][0] for row in rows for edge in edges) / 1e6


def _variants(conf: Conf, routers: int) -> list[dict[str, Any]]:
    ks = [conf.whole("K", word) for word in conf.words("K")]
    strategies = conf.words("STRATEGY") or ["coop" if ks else "lce"]
    if ks and "coop" not in map(fold, strategies):
        raise conf.error("K", "it is for coop, which STRATEGY does not list")
    variants: list[dict[str, Any]] = []
    for strategy in strategies:
        if fold(strategy) == "coop":
            for k in ks or [min(_DEFAULT_K, routers)]:
                variants.append({"name": f"coop-{k}", "strategy": strategy, "k": k})
        else:
            variants.append({"name": strategy, "strategy": strategy})
    return variants


def translate(path: Path, base: Path) -> dict[str, Any]:
    """The scenario that a configuration stands for, with paths that start at `base`."""
    conf = Conf(path)
    network = conf.file("NETWORK_NODES")
    if not os.path.isfile(network):
        raise conf.error("NETWORK_NODES", f"there is no file {network}")
    topology = load_topology(str(network))
    files = _traffic_files(conf, topology)
    scripts = traffic.read_scripts(files)
    senders = conf.words("TRAFFIC_SENDER")
    for sender in senders:
        if sender not in topology.routers:
            raise conf.error("TRAFFIC_SENDER", f"the network map has no router {sender!r}")
    unlisted = [r for r, script in scripts.items() if script.published and r not in senders]
    if senders and unlisted:
        wording = "{place}: also publishing, and so servers too: {routers}"
        conf.note(
            "more-servers", wording, place=conf.place("TRAFFIC_SENDER"), routers=", ".join(unlisted)
        )
    origins = senders + unlisted
    edges = [router for router, script in scripts.items() if script.asked]
    if not edges:
        raise conf.error("TRAFFIC_PATH", "no traffic file holds a ccncatchunks")
    if not origins:
        raise conf.error("TRAFFIC_SENDER", "it is empty, and no traffic file has a ccnsendchunks")
    fetch_s = conf.positive("FETCH_TIME", values.DURATION_MS)
    raw: dict[str, Any] = {
        "topology": {
            "source": os.path.relpath(network.resolve(), base),
            "origins": origins,
            "edges": edges,
            "origin_delay_ms": 0,
        },
        "cache": {"policy": conf.text("POLICY") or "lru"},
        "workload": {
            "kind": traffic.KIND,
            "files": {r: os.path.relpath(file.resolve(), base) for r, file in files.items()},
            "fetch_s": fetch_s
            or round(_longest_trip_s(topology, origins, edges) + _FETCH_MARGIN_S, 6),
        },
        "run": {"speed": conf.positive("SPEED") or 1.0},
        "variant": _variants(conf, len(topology.routers)),
        "ssh": {},
    }
    if conf.text("CCND_CAP"):
        raw["cache"]["capacity"] = conf.whole("CCND_CAP", conf.text("CCND_CAP"))
    if conf.text("MACHINE_LIST"):
        raw["ssh"]["machines"] = str(conf.file("MACHINE_LIST"))
    if conf.text("USER_LOGIN"):
        raw["ssh"]["user"] = conf.text("USER_LOGIN")
    for warning in conf.warnings:
        _log.warning("%s", warning)
    return raw


def output_folder(path: Path) -> Path | None:
    """Where a configuration's OUTPUT wants the results."""
    conf = Conf(path) if is_conf(path) else None
    return conf.file("OUTPUT") if conf and conf.text("OUTPUT") else None
