"""The report: one HTML page that needs no other file, and its figures as SVG and PDF."""

import html
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Final

import tomli_w

from ndnlite.lab.results import comparison
from ndnlite.lab.results.comparison import Table
from ndnlite.lab.results.files import REPORT
from ndnlite.lab.results.folder import Folder, open_folder
from ndnlite.lab.results.loading import check_finished, explaining_damage
from ndnlite.lab.results.metrics import METRICS
from ndnlite.lab.results.report.charts import Drawn, draw_charts
from ndnlite.lab.results.stored import MAX_DRAWN, Stored, load

_MAX_NOTICES: Final = 12
_POLICY: Final = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
_CARDS: Final = ("hit_ratio", "origin_requests", "messages", "latency_mean_ms")
_TRAFFIC_CARDS: Final = ("byte_hit_ratio", "origin_gbps", "internal_gbps", "origin_p95_gbps")


def rebuild(path: Path) -> Path:
    """Draw the report again from stored results, and return the page's path."""
    check_finished(path)
    with open_folder(path) as folder:
        with explaining_damage(path):
            write_report(folder)
        folder.commit(keep=lambda name: not name.startswith("figures/"))
    return path / REPORT


def write_report(folder: Folder) -> None:
    for name, content in draw_report(load(folder.locate)).items():
        folder.write(name, content)


def draw_report(stored: Stored, cores: int = 1) -> dict[str, bytes]:
    """The page and its figures, by file name. For more `cores` than one, this process forks."""
    files: dict[str, bytes] = {}
    sections = {"Comparison": _comparison(stored)}
    for chart in draw_charts(stored, cores):
        files |= {f"figures/{chart.name}.svg": chart.svg, f"figures/{chart.name}.pdf": chart.pdf}
        if chart.section not in sections:
            sections[chart.section] = _scope(stored)
        sections[chart.section] += _figure(chart)
    sections["Settings"] = _settings(stored)
    return files | {REPORT: _page(stored, sections).encode()}


def _text(value: object) -> str:
    return html.escape(comparison.printable(str(value)))


def _aside(text: str) -> str:
    return f'<p class="aside">{_text(text)}</p>\n'


def _scope(stored: Stored) -> str:
    scope = ""
    if "sweep" in stored.summary:
        scope += _aside(f"This section shows one run of each variant: {stored.first_point()}.")
    if "estimate" in stored.runs[0].summary:
        scope += _aside("This section shows the sample alone, in its smaller stores.")
    return scope


def _figure(chart: Drawn) -> str:
    svg = chart.svg.decode()
    # The groups' identifiers would repeat from figure to figure, and nothing refers to them.
    svg = re.sub(r'<g id="[^"]*"', "<g", svg[svg.index("<svg") :])
    svg = re.sub(r' xmlns(:xlink)?="[^"]*"', "", svg, count=2)
    return (
        f'<figure id="{chart.name}"><h3>{_text(chart.title)}</h3>\n'
        f'<div class="drawing">{svg}</div>\n'
        f"<figcaption>{_text(chart.caption)} "
        f"<code>figures/{chart.name}.svg</code>, <code>.pdf</code></figcaption></figure>\n"
    )


def _table(table: Table) -> str:
    def row(cells: list[str], tag: str) -> str:
        names = (
            f'<{tag} class="name">{_text(cell).replace(".", ".<wbr>")}</{tag}>'
            for cell in cells[: table.names]
        )
        figures = (f"<{tag}>{_text(cell)}</{tag}>" for cell in cells[table.names :])
        return f"<tr>{''.join([*names, *figures])}</tr>\n"

    body = "".join(row(cells, "td") for cells in table.rows)
    head = row(table.header, "th")
    box = "scroll dense" if table.names > 1 else "scroll"
    return f'<div class="{box}"><table><thead>{head}</thead><tbody>{body}</tbody></table></div>\n'


def _comparison(stored: Stored) -> str:
    note = "“Saved” is the share of the baseline’s origin requests that a variant avoids."
    if "estimates" in stored.summary:
        note += " ± gives an estimate’s 95% interval."
    elif len(stored.summary.get("sweep", {}).get("seeds", ())) > 1:
        note += " ± gives the 95% confidence interval of the mean over the seeds."
    if len(stored.settings["variant"]) > MAX_DRAWN:
        note += f" The figures show the first {MAX_DRAWN} variants."
    further = "".join(map(_table, comparison.further_tables(stored.summary)))
    if prices := stored.settings.get("prices"):
        further += _aside(
            "The bill is for the measured period, at {origin_per_gb:g} for a GB from an origin, "
            "{link_per_gb:g} for a GB over a link that has no price of its own, and "
            "{storage_per_gb_month:g} for a GB of room in a store for 30 days.".format(**prices)
            + " Some points of the sweep have other prices." * _sweeps_prices(stored)
        )
    return _table(comparison.table(stored.summary)) + _aside(note) + further


def _sweeps_prices(stored: Stored) -> bool:
    return any(key.startswith("prices") for key in stored.summary.get("sweep", {}).get("keys", ()))


def _notice(kind: str, title: str, items: Iterable[str] = ()) -> str:
    listed = list(items)
    if len(listed) > _MAX_NOTICES:
        listed[_MAX_NOTICES:] = [f"summary.json has {len(listed) - _MAX_NOTICES} more"]
    bullets = "".join(f"<li>{_text(item)}</li>" for item in listed)
    body = f"<ul>{bullets}</ul>" if listed else ""
    return f'<div class="notice {kind}"><strong>{_text(title)}</strong>{body}</div>\n'


def _notices(stored: Stored) -> Iterator[str]:
    summary = stored.summary
    if "estimates" in summary:
        yield _notice("warning", "Estimates", [summary["estimates"]])
    if lost := comparison.lost(summary):
        yield _notice("bad", "Requests that could reach an origin failed in:", lost)
    timed = {name: run["timing"] for name, run in summary["variants"].items() if "timing" in run}
    distortions, others = stored.warnings
    if not all(timing["sound"] for timing in timed.values()):
        yield _notice("bad", "Timing is not sound: some figures are distorted.", distortions)
    elif timed:
        told = (
            f"{name}: the machine added about {timing['machine_latency_ms']:.1f} ms to a "
            f"request, and the slowest pace was {timing['slowest_speed']:,.1f} times real time"
            for name, timing in timed.items()
        )
        yield _notice("good", "Timing is sound: the machine kept up.", told)
    if warnings := list(dict.fromkeys([*summary["warnings"], *others])):
        yield _notice("warning", "Warnings", warnings)


def _change(value: float, baseline: float) -> str:
    return f"{value / baseline - 1:+.1%}".replace("-", "−") if baseline else "-"


def _cards(stored: Stored) -> str:
    """The first thing to read: the variant that spares the origins most, and at what cost."""
    if len(stored.summary.get("sweep", {}).get("points", ())) > 1:
        return ""
    (first, baseline), *others = stored.summary["variants"].items()
    sized = "gbps" in baseline
    key = "origin_bytes" if sized else "origin_requests"
    name, best = min(others or [(first, baseline)], key=lambda pair: pair[1][key])
    ratio, *metrics = (METRICS[key] for key in (_TRAFFIC_CARDS if sized else _CARDS))
    cards = [(ratio.label, f"{best[ratio.key]:.1%}", f"against {baseline[ratio.key]:.1%}")]
    for metric in metrics:
        now, before, form = metric.counted(best), metric.counted(baseline), metric.unit.text
        if now is None or before is None:  # A sample cannot estimate it.
            continue
        big = _change(now, before) if others else form(now)
        cards.append((metric.label, big, f"{form(now)} against {form(before)}"))
    lead = f"Variant <b>{_text(name)}</b>"
    if len(others) > 1:
        least = (
            "takes the fewest bytes from the origins"
            if sized
            else "makes the fewest origin requests"
        )
        lead += f" {least} of the {len(others)} compared with"
    elif others:
        lead += " against"
    lead += f" the baseline, <b>{_text(first)}</b>" if others else ""
    if "estimates" in stored.summary:
        cards = [(title, f"≈ {big}", small) for title, big, small in cards]
    boxes = "".join(
        f'<div class="card"><b>{title}</b><strong>{big}</strong>{small if others else ""}</div>'
        for title, big, small in cards
    )
    return f'<p>{lead}:</p><div class="cards">{boxes}</div>\n'


def _facts(stored: Stored) -> str:
    topology, summary = stored.description["topology"], stored.summary
    kinds = " and ".join(dict.fromkeys(part["kind"] for part in stored.settings["workload"]))
    facts = [
        f"{topology['name']}: {len(topology['routers'])} routers, {len(topology['links'])} links",
        f"{kinds} workload",
        f"back end {summary['backend']}",
    ]
    if sweep := summary.get("sweep"):
        counts = {"point": len(sweep["points"]), "seed": len(sweep["seeds"])}
        facts += [f"{count} {word}{'s' * (count > 1)}" for word, count in counts.items()]
    else:
        facts.append(f"seed {summary['seed']}")
    if emulation := stored.runs[0].summary.get("link_emulation"):
        facts.append(f"link delay by {emulation}")
    return " · ".join([*facts, f"ndnlite {summary['version']}"])


def _settings(stored: Stored) -> str:
    which = f", at {stored.first_point()}" if "sweep" in stored.summary else ""
    return (
        f"<details><summary>The scenario with every default filled in{_text(which)}</summary>"
        f"<pre>{html.escape(tomli_w.dumps(stored.settings))}</pre></details>\n"
    )


def _page(stored: Stored, sections: dict[str, str]) -> str:
    title = _text(stored.description["name"])
    anchors = {name: "part-" + name.lower().replace(" ", "-") for name in sections}
    links = "".join(f'<a href="#{anchor}">{name}</a>' for name, anchor in anchors.items())
    body = "".join(
        f'<h2 id="{anchors[name]}">{name}</h2>\n{part}' for name, part in sections.items()
    )
    return f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<link rel="icon" href="data:,">
<title>{title} · ndnlite</title>
<style>
{Path(__file__).with_name("page.css").read_text(encoding="utf-8")}</style>
</head>
<body><main>
<h1>{title}</h1>
<p class="facts">{_text(_facts(stored))}</p>
<nav>{links}</nav>
{"".join(_notices(stored))}{_cards(stored)}{body}</main></body>
</html>
"""
