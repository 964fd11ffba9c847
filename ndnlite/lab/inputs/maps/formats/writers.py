"""Writes a topology in the format that a file name's ending asks for."""

import csv
import html
import io
import json
import re
from collections.abc import Callable
from decimal import Decimal
from pathlib import Path
from typing import Final, NamedTuple

from ndnlite.errors import InputError, writing
from ndnlite.lab.inputs.maps.draft import shorten
from ndnlite.lab.inputs.maps.topology import Link, Topology, routing_distances_ms
from ndnlite.notices import Notice
from ndnlite.reading.table import protect

_NDNSIM_BANDWIDTH_MBPS: Final = 100_000  # The column cannot be left out.
_NDNSIM_MAX_METRIC: Final = 65_535
_MAX_INTERFACE_BYTES: Final = 15  # Linux's limit on a name such as <node>-eth<n>.


def _plain(number: float) -> str:
    """Every digit and no exponent, which not all tools read."""
    return format(Decimal(repr(number)).normalize(), "f")


def _place(topology: Topology, router: str) -> dict[str, float]:
    keys = ("Longitude", "Latitude") if topology.geographic else ("x", "y")
    return dict(zip(keys, topology.positions.get(router, ()), strict=False))


def _measures(link: Link) -> dict[str, float]:
    optional = {"bandwidth_mbps": link.bandwidth_mbps, "loss": link.loss}
    exact = {"price_per_gb": link.price_per_gb, "metric": link.metric}  # Here 0 says something.
    given = {key: n for key, n in optional.items() if n}
    return {"delay_ms": link.delay_ms} | given | {k: n for k, n in exact.items() if n is not None}


def _has_metrics(topology: Topology) -> bool:
    return any(link.metric is not None for link in topology.links)


def _has_prices(topology: Topology) -> bool:
    return any(link.price_per_gb is not None for link in topology.links)


def _csv(topology: Topology, _: dict[str, str]) -> list[str]:
    priced, weighted = _has_prices(topology), _has_metrics(topology)
    rows = ["source,target,delay_ms,bandwidth_mbps,loss_fraction" + ",price_per_gb" * priced]
    rows[0] += ",metric" * weighted
    for link in topology.links:
        row = io.StringIO()
        csv.writer(row, quoting=csv.QUOTE_NONNUMERIC, lineterminator="").writerow(
            [protect(link.a), protect(link.b), link.delay_ms, link.bandwidth_mbps, link.loss]
            + [link.price_per_gb] * priced
            + [link.metric] * weighted
        )
        rows.append(row.getvalue())
    return rows


def _map(topology: Topology, words: dict[str, str]) -> list[str]:
    rows = (f"{words[k.a]}\t{words[k.b]}\t{_plain(k.delay_ms)}" for k in topology.links)
    return ["#\tSource\tDestination\tDelay", *rows]


def _graphml(topology: Topology, _: dict[str, str]) -> list[str]:
    import networkx

    graph: networkx.Graph[str] = networkx.Graph()
    graph.add_nodes_from((router, _place(topology, router)) for router in topology.routers)
    graph.add_edges_from((link.a, link.b, _measures(link)) for link in topology.links)
    return ['<?xml version="1.0" encoding="utf-8"?>', *networkx.generate_graphml(graph)]


def _gml(topology: Topology, _: dict[str, str]) -> list[str]:
    def pairs(numbers: dict[str, float]) -> str:
        return "".join(f" {key} {_plain(value)}" for key, value in numbers.items())

    ids = {router: index for index, router in enumerate(topology.routers)}
    lines = ["graph ["]
    for router, index in ids.items():
        label = html.escape(router).encode("ascii", "xmlcharrefreplace").decode()
        lines.append(f'  node [ id {index} label "{label}"{pairs(_place(topology, router))} ]')
    for link in topology.links:
        lines.append(
            f"  edge [ source {ids[link.a]} target {ids[link.b]}{pairs(_measures(link))} ]"
        )
    return [*lines, "]"]


def _json(topology: Topology, _: dict[str, str]) -> list[str]:
    document = {
        "directed": False,
        "multigraph": False,
        "graph": {"name": topology.name},
        "nodes": [{"id": router, **_place(topology, router)} for router in topology.routers],
        "edges": [{"source": k.a, "target": k.b, **_measures(k)} for k in topology.links],
    }
    return [json.dumps(document, indent=1, ensure_ascii=False)]


def _minindn(topology: Topology, words: dict[str, str]) -> list[str]:
    lines = ["[nodes]", *(f"{word}: _" for word in words.values()), "[links]"]
    for link in topology.links:
        line = f"{words[link.a]}:{words[link.b]} delay={_plain(link.delay_ms)}ms"
        line += f" bw={_plain(link.bandwidth_mbps)}" if link.bandwidth_mbps else ""
        line += f" loss={_plain(round(link.loss * 100, 12))}" if link.loss else ""
        lines.append(line)
    return lines


def _ndnsim(topology: Topology, words: dict[str, str]) -> list[str]:
    lines = ["router", "# node\tcity\ty\tx"]
    for router, word in words.items():
        x, y = topology.positions.get(router, (0, 0))
        lines.append(f"{word}\tNA\t{_plain(y)}\t{_plain(x)}")
    lines += ["link", "# from\tto\tbandwidth\tmetric\tdelay\tqueue\terror model"]
    metrics = [link.metric or 0 for link in topology.links]
    if not all(own % 1 == 0 and 0 < own <= _NDNSIM_MAX_METRIC for own in metrics):
        distances = [own for _, own in routing_distances_ms(topology.links)]
        scale = min(1000, _NDNSIM_MAX_METRIC / (max(distances) or 1))
        metrics = [max(own * scale, 1) for own in distances]  # So that the routes stay the same.
    for link, metric in zip(topology.links, metrics, strict=True):
        bandwidth = _plain(link.bandwidth_mbps or _NDNSIM_BANDWIDTH_MBPS)
        line = f"{words[link.a]}\t{words[link.b]}\t{bandwidth}Mbps\t{round(metric)}"
        line += f"\t{_plain(link.delay_ms)}ms\t100"
        if link.loss:
            line += "\tns3::RateErrorModel,ErrorUnit=ERROR_UNIT_PACKET"
            line += f",ErrorRate={_plain(link.loss)}"
        lines.append(line)
    return lines


class _Format(NamedTuple):
    lines: Callable[[Topology, dict[str, str]], list[str]]
    lacks: tuple[str, ...] = ()
    any_name: bool = True


FORMATS: Final = {
    ".csv": _Format(_csv, ("positions",)),
    ".graphml": _Format(_graphml),
    ".gml": _Format(_gml),
    ".json": _Format(_json),
    ".map": _Format(_map, ("positions", "bandwidth", "loss", "prices", "metrics"), any_name=False),
    ".conf": _Format(_minindn, ("positions", "prices", "metrics"), any_name=False),
    ".txt": _Format(_ndnsim, ("prices",), any_name=False),
}


def _words(topology: Topology, interfaces: bool) -> dict[str, str]:
    """A distinct plain word for each router, for formats that have no quoting.

    With `interfaces`, it is short enough to begin the name of each of the router's interfaces.
    """
    room = {
        router: _MAX_INTERFACE_BYTES - len(f"-eth{max(len(others) - 1, 0)}") if interfaces else 999
        for router, others in topology.neighbours().items()
    }
    words: dict[str, str] = {}
    taken = {"router", "link"}  # ndnSIM's section headings.
    # Names that fit choose first, so that none loses its word to a shortened one.
    for router in sorted(room, key=lambda router: len(router.encode()) > room[router]):
        stem = re.sub(r"[^\w.+-]+", "_", router)
        word, copy = shorten(stem, room[router]), 1
        while word.lower() in taken:
            copy += 1
            word = shorten(stem, room[router] - len(f"_{copy}")) + f"_{copy}"
        taken.add(word.lower())
        words[router] = word
    return {router: words[router] for router in topology.routers}


def write_topology(topology: Topology, path: Path) -> list[Notice]:
    """Write the file, and return remarks on what its format could not hold."""
    suffix = path.suffix.lower()
    if suffix not in FORMATS:
        raise InputError(f"{path}: the name must end in one of {', '.join(FORMATS)}")
    form = FORMATS[suffix]
    words = _words(topology, interfaces=suffix == ".conf")
    with writing(path):
        path.write_text("\n".join(form.lines(topology, words)) + "\n", encoding="utf-8")
    present = {
        "positions": bool(topology.positions),
        "bandwidth": any(link.bandwidth_mbps for link in topology.links),
        "loss": any(link.loss for link in topology.links),
        "prices": _has_prices(topology),
        "metrics": _has_metrics(topology),
    }
    wording = "{path}: this format has no place for {what}"
    remarks = [Notice("not-written", wording, path=path, what=w) for w in form.lacks if present[w]]
    renamed = [router for router, word in words.items() if word != router]
    if renamed and not form.any_name:
        wording, old = "{path}: routers were renamed, such as {old!r} to {new!r}", renamed[0]
        remarks.append(Notice("respelt-routers", wording, path=path, old=old, new=words[old]))
    if suffix == ".txt" and not all(link.bandwidth_mbps for link in topology.links):
        wording = "{path}: links without a bandwidth were given {mbps:,} Mbit/s"
        remarks.append(Notice("assumed-bandwidth", wording, path=path, mbps=_NDNSIM_BANDWIDTH_MBPS))
    return remarks
