"""The report: one HTML page that needs no other file, and its figures as SVG and PDF."""

import html
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, Final

import tomli_w

from ndnlite.lab.results import comparison
from ndnlite.lab.results.files import REPORT
from ndnlite.lab.results.folder import Folder, open_folder
from ndnlite.lab.results.loading import check_finished, explaining_damage
from ndnlite.lab.results.points import about_intervals
from ndnlite.lab.results.report import advice, markup, opening, verdict
from ndnlite.lab.results.report.charts.catalogue import WHOLE_STUDY, draw_charts
from ndnlite.lab.results.report.markup import aside, notice, text
from ndnlite.lab.results.stored import MAX_DRAWN, Stored, load

_POLICY: Final = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"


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
    figures: dict[str, str] = {}
    for chart in draw_charts(stored, cores):
        files |= {f"figures/{chart.name}.svg": chart.svg, f"figures/{chart.name}.pdf": chart.pdf}
        figures[chart.section] = figures.get(chart.section, "") + markup.figure(chart)
    sections = {}
    for name, drawn in figures.items():
        grid = f'<div class="figures">{drawn}</div>\n'
        if name == "Advice":
            sections[name] = _advice(stored, drawn)
        elif name in WHOLE_STUDY:
            sections[name] = _overview(stored) + grid + _tables(stored)
        else:
            sections[name] = _scope(stored) * (name != "Hop by hop") + grid
    sections["Settings"] = _settings(stored)
    return files | {REPORT: _page(stored, sections).encode()}


def _scope(stored: Stored) -> str:
    scope = ""
    if "sweep" in stored.summary:
        scope += aside(f"This section shows one run of each variant: {opening.first_run(stored)}.")
    if "estimate" in stored.runs[0].summary:
        scope += aside("This section shows the sample alone, in its smaller stores.")
    return scope


def _trust(stored: Stored) -> str:
    observed = stored.summary.get("observed")
    return markup.table(advice.trust(observed)) if observed else ""


def _advice(stored: Stored, figures: str) -> str:
    rates, *others = (markup.table(table) for table in advice.tables(stored.summary))
    rest = "".join([*others, _trust(stored), *_notices(stored)])
    return f'<div class="figures">{figures}{rates}</div>\n{rest}'


def _overview(stored: Stored) -> str:
    summary, told = stored.summary, ""
    if intervals := about_intervals(summary):
        told += aside(f"{intervals} An interval is written with ±.")
    if len(stored.settings["variant"]) > MAX_DRAWN:
        told += aside(f"The figures show the first {MAX_DRAWN} variants.")
    if len(stored.runs) > 1:
        overview, chosen = opening.overview(stored)
        told += markup.table(opening.plain_keys(overview, stored), chosen)
    return told + ("" if "advice" in summary else _trust(stored))


def _tables(stored: Stored) -> str:
    summary, told = stored.summary, ""
    for table in (comparison.table(summary), *comparison.further_tables(summary)):
        if table.name == "cost" and (prices := stored.settings.get("prices")):
            more = advice.about_prices(prices)
            if any(key.lower().startswith("prices") for key in stored.points[0].values):
                more += " Some points of the sweep have other prices."
            table = replace(table, caption=f"{table.caption} {more}")
        told += markup.table(opening.plain_keys(table, stored))
    return told


def _alarms(stored: Stored) -> Iterator[str]:
    """What must be read before the answer."""
    if lost := comparison.lost(stored.summary):
        yield notice("bad", "Requests that could reach an origin failed in:", lost)
    variants = stored.summary["variants"].values()
    if not all(run["timing"]["sound"] for run in variants if "timing" in run):
        yield notice("bad", "Timing is not sound: some figures are distorted.", stored.warnings[0])


def _notices(stored: Stored) -> Iterator[str]:
    summary = stored.summary
    if "estimates" in summary:
        yield notice("warning", "Estimates", [summary["estimates"]])
    timed = {name: run["timing"] for name, run in summary["variants"].items() if "timing" in run}
    if timed and all(timing["sound"] for timing in timed.values()):
        told = (
            f"{name}: the machine added about {timing['machine_latency_ms']:.1f} ms to a "
            f"request, and the slowest pace was {timing['slowest_speed']:,.1f} times real time"
            for name, timing in timed.items()
        )
        yield notice("good", "Timing is sound: the machine kept up.", told)
    if warnings := list(dict.fromkeys([*summary["warnings"], *stored.warnings[1]])):
        yield notice("warning", "Warnings", warnings)


def _answer(stored: Stored) -> str:
    told = "".join(f"<p>{text(sentence)}</p>" for sentence in verdict.headline(stored.summary))
    told = f'<div id="answer">{told}</div>\n' if told else ""
    if found := stored.summary.get("advice"):
        assumed = " They are assumed, in dollars; give your own with --prices."
        told += markup.cards(advice.cards(found))
        told += aside(advice.about_prices(found["prices"]) + assumed * found["default_prices"])
    elif len(stored.points) == 1:
        told += markup.cards(opening.cards(stored))
    if "sites" in stored.summary:
        told += aside(
            "No map was given, so the network is the log's own sites around an origin. Give your "
            "own with --topology."
        )
    return told


def _without_empty(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_empty(own) for key, own in value.items() if own not in ({}, [])}
    return [_without_empty(own) for own in value] if isinstance(value, list) else value


def _settings(stored: Stored) -> str:
    which = f", at {opening.first_run(stored)}" if "sweep" in stored.summary else ""
    whole, shown = (
        tomli_w.dumps(own) for own in (stored.settings, _without_empty(stored.settings))
    )
    return (
        f'<p class="aside">The scenario with every default filled in{text(which)}. '
        f"{markup.save_links('scenario', toml=whole.encode())}</p>\n"
        f"<pre>{html.escape(shown)}</pre>\n"
    )


def _page(stored: Stored, sections: dict[str, str]) -> str:
    title = text(opening.title(stored))
    anchors = {name: "part-" + name.lower().replace(" ", "-") for name in sections}
    links = "".join(f'<a href="#{anchor}">{name}</a>' for name, anchor in anchors.items())
    body = "".join(
        f'<h2 id="{anchors[name]}">{name}</h2>\n{part}' for name, part in sections.items()
    )
    notices = "" if "Advice" in sections else "".join(_notices(stored))  # There, they follow it.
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
{"".join(_alarms(stored))}{_answer(stored)}<p class="aside">{text(opening.facts(stored))}</p>
{notices}<nav>{links}</nav>
{body}</main></body>
</html>
"""
