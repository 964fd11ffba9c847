"""What a reader sees first: the title, the facts of the run, and the figures behind the choice."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import PurePath
from typing import Any

from ndnlite.lab.results import comparison
from ndnlite.lab.results.comparison import Cell, Table
from ndnlite.lab.results.metrics import METRICS, SHARE, bytes_text
from ndnlite.lab.results.points import Point
from ndnlite.lab.results.report import verdict
from ndnlite.lab.results.report.names import in_words, key_name
from ndnlite.lab.results.stored import Stored
from ndnlite.node.capacity import amount_of, share_of
from ndnlite.reading.settings import fold

Card = tuple[str, str, str]


def _subject(stored: Stored) -> str:
    """The logs that are replayed, or else the scenario's name if it says anything."""
    workloads, logs = stored.settings["workload"], []
    for given in (part.get("file", []) for part in workloads if part["kind"] == "trace"):
        logs += [PurePath(name).name for name in ([given] if isinstance(given, str) else given)]
    if len(logs) > 2:
        return f"{logs[0]} and {len(logs) - 1} more logs"
    kinds = " and ".join(dict.fromkeys(part["kind"] for part in workloads))
    name = stored.description["name"]
    return " and ".join(logs) or (f"A {kinds} workload" if name == "scenario" else name)


def _map(stored: Stored) -> str:
    if "topology.source" in map(fold, stored.points[0].values):
        return "several maps"
    if "sites" in stored.summary:
        count = len(stored.settings["topology"]["edges"])
        return f"its {count:,} sites" if count > 1 else "its one site"
    return PurePath(stored.description["topology"]["name"]).name


def capacity_text(capacity: Any) -> str:
    with contextlib.suppress(ValueError):
        if share_of(capacity) is not None:
            return f"{capacity} of the catalogue"
        amount, in_bytes = amount_of(capacity)
        return bytes_text(amount) if in_bytes else f"{amount:,} object{'s' * (amount != 1)}"
    return str(capacity)


def _storage(stored: Stored) -> str:
    cache, variants = stored.settings["cache"], stored.settings["variant"]

    def of(table: dict[str, Any]) -> tuple[Any, str]:
        if "total_capacity" in table:
            return table["total_capacity"], "in all"
        return (table["capacity"], "per router") if "capacity" in table else of(cache)

    routers = [own for table in (cache, *variants) for own in table.get("routers", {}).values()]
    if any("capacity" in own for own in routers):
        return "storage set by router"
    if len(found := set(map(of, variants))) > 1:
        return "storage set by variant"
    amount, each = found.pop()
    amounts = [amount]
    for key in stored.points[0].values:
        if fold(key) in ("cache.capacity", "cache.total_capacity"):
            amounts = list(dict.fromkeys(point.values[key] for point in stored.points))
    texts = [capacity_text(amount) for amount in amounts]
    return f"{' or '.join(texts) if len(texts) < 3 else f'{texts[0]} to {texts[-1]}'} {each}"


def title(stored: Stored) -> str:
    start = f"{_subject(stored)} on {_map(stored)}"
    return f"Advice for {start}" if "advice" in stored.summary else f"{start}, {_storage(stored)}"


def facts(stored: Stored) -> str:
    topology, summary = stored.description["topology"], stored.summary
    kinds = " and ".join(dict.fromkeys(part["kind"] for part in stored.settings["workload"]))
    timeline = stored.runs[0].details["timeline"]
    span_s = timeline["period_s"] * len(timeline["requests"])
    units = (("days", 86_400), ("hours", 3600), ("minutes", 60), ("seconds", 1))
    unit, unit_s = next((own for own in units if span_s >= 2 * own[1]), units[-1])
    told = [
        f"{topology['name']}: {len(topology['routers'])} routers, {len(topology['links'])} links",
        f"{kinds} workload",
        f"{stored.runs[0].summary['requests']:,.0f} requests measured in "
        f"{round(span_s / unit_s, 1):,g} {unit}",
        f"back end {summary['backend']}",
    ]
    if sweep := summary.get("sweep"):
        counts = {"point": len(sweep["points"]), "seed": len(sweep["seeds"])}
        told += [f"{count} {word}{'s' * (count > 1)}" for word, count in counts.items()]
    else:
        told.append(f"seed {summary['seed']}")
    if emulation := stored.runs[0].summary.get("link_emulation"):
        told.append(f"link delay by {emulation}")
    return " · ".join([*told, f"ndnlite {summary['version']}"])


def first_run(stored: Stored) -> str:
    """Of a sweep: the one whose details are drawn."""
    return in_words(stored.points[0].values | {"seed": stored.summary["sweep"]["seeds"][0]})


def chosen(stored: Stored, point: Point) -> str:
    name: str = stored.summary.get("recommended") or verdict.judge(point).best
    return name


def cards(stored: Stored) -> Iterator[Card]:
    """The chosen variant against the baseline."""
    point = stored.points[0]
    name, baseline = chosen(stored, point), next(iter(point.variants))
    own, usual = point.variants[name], point.variants[baseline]
    keys = ["hit_ratio", "origin_requests", verdict.traffic_key(point), "latency_mean_ms"]
    if stored.sized:
        keys[:2] = ["byte_hit_ratio", "origin_bytes"]
    if "cost_total" in own:
        keys = ["cost_total", *keys[:3]]
    for metric in (METRICS[key] for key in keys if key in own and key in usual):
        now, before = own[metric.key].mean, usual[metric.key].mean
        remark = f"against {metric.unit.text(before)}" * (name != baseline)
        if remark and before and metric.unit is not SHARE:
            remark = f"{now / before - 1:+.1%} ".replace("-", "−") + remark
        yield metric.label, "≈ " * ("estimates" in stored.summary) + metric.unit.text(now), remark


def plain_keys(table: Table, stored: Stored) -> Table:
    """With the swept keys in plain words, unless two would then be alike."""
    names = {key: key_name(key) for key in stored.points[0].values}
    if len(set(names.values())) < len(names):
        return table
    keys = table.columns[: table.names]
    keys = [column._replace(title=names.get(column.heading, column.title)) for column in keys]
    return replace(table, columns=keys + table.columns[table.names :])


def overview(stored: Stored) -> tuple[Table, list[int]]:
    """Few enough columns for a phone, and the rows of the best variants."""
    found = stored.points
    known = found[0].variants[stored.names[0]]
    saving, cost = ("byte_saving", "link_rise") if stored.sized else ("saving", "latency_mean_ms")
    keys = [saving, cost, "cost_total"] if "cost_total" in known else [saving, cost]
    if not stored.sized and len(keys) < 3:
        keys.insert(1, verdict.traffic_key(found[0]))
    metrics = [METRICS[key] for key in keys if key in known or METRICS[key].against]
    columns = comparison.columns_of(metrics)
    cells: list[list[Cell]] = []
    marked: list[int] = []
    for point in found:
        best, usual = chosen(stored, point), next(iter(point.variants.values()))
        for name, row in point.variants.items():
            own = comparison.metric_cells(metrics, row, row is usual)
            if stored.sized and row is not usual:
                saved = usual["origin_bytes"].mean - row["origin_bytes"].mean
                amount = f"({'−' * (saved < 0)}{bytes_text(abs(saved))})"
                own[0] = Cell(f"{own[0].text} {amount}", own[0].value)
            marked += [len(cells)] * (name == best)
            cells.append([*comparison.key_cells(point), Cell(name), *own])
    names = [*comparison.key_columns(found), comparison.VARIANT]
    caption = f"What each variant saves against {stored.names[0]}, and what that costs."
    caption += " The bill is for the measured period." * ("cost_total" in known)
    caption += " The best choice is marked." if len(found) == 1 else " Each point's best is marked."
    return Table("overview", "At a glance", caption, names + columns, cells, len(names)), marked
