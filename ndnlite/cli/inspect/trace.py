"""`ndnlite trace`."""

import math
from pathlib import Path
from typing import Any, Final

import click

from ndnlite.cli.log_options import log_options, log_table
from ndnlite.cli.options import json_option
from ndnlite.cli.pictures import picture_option, save_plot
from ndnlite.lab.documents import document_text
from ndnlite.lab.inputs.logs.settings import LogSettings
from ndnlite.lab.results.comparison import printable
from ndnlite.lab.results.metrics import bytes_text
from ndnlite.reading.settings import convert

_BAR_WIDTH: Final = 40
_MAX_ROUTERS_SHOWN: Final = 8


@click.command()
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@json_option
@picture_option("--plot", "--draw", of="the objects' popularity")
@log_options
def trace(files: tuple[str, ...], as_json: bool, plot: Path | None, **options: Any) -> None:
    """Summarise a request log.

    FILE is an access log of a server or a CDN, a research trace, a table or a list of ids, and may
    be compressed. Several files, or a pattern, are one log.
    """
    from ndnlite.lab.inputs.logs import summary
    from ndnlite.lab.inputs.logs.load import read_log

    log = read_log(convert(log_table(files, options), LogSettings, ""), Path())
    figures = summary.summarise(log)
    for warning in log.warnings:
        click.echo(f"warning: {printable(warning)}", err=True)
    if plot:
        save_plot(lambda: summary.draw(log), plot)
    if as_json:
        return click.echo(document_text(figures))
    rows = {
        "format": log.format,
        "columns": summary.columns_text(log.columns),
        **_counts(figures),
        "skipped": summary.skipped_text(log.skipped) or "nothing",
    }
    for label, text in rows.items():
        if text:
            click.echo(f"{label:<16}{printable(text)}")
    _print_popularity(summary.requests_at(log))


def _counts(figures: dict[str, Any]) -> dict[str, str]:
    routers, sized = figures["routers"], figures["bytes"] is not None
    most = _ratios(figures["max_hit_ratio"], figures["max_byte_hit_ratio"])
    observed = _ratios(**figures["observed"]) if figures["observed"] else ""
    expiring, unstorable = figures["objects_expiring"], figures["objects_not_storable"]
    more = len(routers) - _MAX_ROUTERS_SHOWN
    return {
        "requests": f"{figures['requests']:,}",
        "objects": f"{figures['objects']:,}, of which {figures['objects_asked_once']:,} "
        "are asked for once",
        "bytes": f"{bytes_text(figures['bytes'])} asked for, "
        f"{bytes_text(figures['object_bytes'])} in distinct objects"
        if sized
        else "the log has no sizes",
        "duration": f"{figures['duration_s']:,.10g} s",
        "video titles": f"{figures['titles']:,}" if figures["titles"] else "",
        "routers": ", ".join(routers[:_MAX_ROUTERS_SHOWN]) + f" and {more:,} more" * (more > 0),
        "lifetimes": f"{expiring:,} objects expire, and {unstorable:,} may not be stored"
        if expiring or unstorable
        else "none, so every object may be kept for ever",
        "logged hits": observed and f"{observed}, by the log's own verdicts",
        "most hits": most and f"{most}, by one cache without limit",
    }


def _ratios(hit_ratio: float | None, byte_hit_ratio: float | None) -> str:
    ratios = {"requests": hit_ratio, "bytes": byte_hit_ratio}
    return " and ".join(f"{one:.1%} of {what}" for what, one in ratios.items() if one is not None)


def _print_popularity(ranks: list[tuple[int, int]]) -> None:
    if ranks:
        click.echo(f"\n{'rank':>11}  {'requests':>11}  (logarithmic)")
    for rank, requests in ranks:
        bar = "#" * round(_BAR_WIDTH * math.log(2 * requests) / math.log(2 * ranks[0][1]))
        click.echo(f"{rank:>11,}  {requests:>11,}  {bar}")
