"""`ndnlite topology`."""

import json
from pathlib import Path
from typing import Any

import click

from ndnlite.cli.options import json_option
from ndnlite.cli.pictures import check_output, picture_option, save_plot


@click.command()
@click.argument("source", required=False)
@json_option
@click.option("--routers", type=click.IntRange(1), metavar="N", help="Cut it down to N routers.")
@picture_option("--draw", "--plot", of="it")
@click.option(
    "--convert",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Write it to a .csv, .graphml, .gml, .json, .map (three columns), .conf (Mini-NDN) "
    "or .txt (ndnSIM) file.",
)
@click.option("--list", "listing", is_flag=True, help="List the bundled names that contain SOURCE.")
def topology(
    source: str | None,
    as_json: bool,
    routers: int | None,
    draw: Path | None,
    convert: Path | None,
    listing: bool,
) -> None:
    """Summarise, draw or convert a topology.

    SOURCE is a file (a list of links, a latency matrix, GraphML, GML, node-link JSON, Rocketfuel,
    SNDlib, REPETITA, Inet, BRITE, AS relationships, ccnSim, Mini-NDN or ndnSIM) or a bundled name
    such as sndlib/germany50.
    """
    from ndnlite.lab.inputs.maps import summary
    from ndnlite.lab.inputs.maps.formats.writers import FORMATS, write_topology
    from ndnlite.lab.inputs.maps.load import bundled_names, load_topology

    if listing:
        names = [name for name in bundled_names() if (source or "").lower() in name.lower()]
        if not names:
            raise click.UsageError(f"no bundled name contains {source!r}")
        click.echo(json.dumps(names, indent=2) if as_json else "\n".join(names))
        return
    if source is None:
        raise click.UsageError("give a file or a bundled name; --list shows the names")
    if convert:
        check_output(convert, tuple(FORMATS))
    for path in filter(None, (convert, draw)):
        if path.exists() and Path(source).exists() and path.samefile(source):
            raise click.UsageError(f"{path} is the source; write to another file")
    network = load_topology(source, routers=routers)
    remarks = list(network.warnings)
    if convert:
        remarks += write_topology(network, convert)
    for remark in remarks:
        click.echo(f"warning: {remark}", err=True)
    if convert:
        click.echo(f"wrote {convert}", err=True)
    if draw:
        save_plot(lambda: summary.draw(network), draw)
    figures = summary.summarise(network)
    click.echo(json.dumps(figures) if as_json else _describe(figures))


def _describe(figures: dict[str, Any]) -> str:
    def spread(key: str, unit: str, scale: float = 1) -> str:
        if not figures[key]:
            return ""
        least, mean, most = (figures[key][which] * scale for which in ("min", "mean", "max"))
        text = (
            f"{least:g}{unit}" if least == most else f"{least:g} to {most:g}{unit}, mean {mean:.4g}"
        )
        partly = key != "degree" and figures[key]["count"] < figures["links"]
        return text + (f", on {figures[key]['count']} of the links" if partly else "")

    diameter = figures["diameter"]
    rows = {
        "name": figures["name"],
        "read as": figures["read_as"],
        "columns": "; ".join(f"{what}: {title}" for what, title in figures["columns"].items()),
        "routers": str(figures["routers"]),
        "links": str(figures["links"]),
        "degree": spread("degree", ""),
        "link delay": spread("delay_ms", " ms"),
        "bandwidth": spread("bandwidth_mbps", " Mbit/s"),
        "loss": spread("loss", "%", 100),
        "diameter": diameter and f"{diameter['hops']} hops, {diameter['delay_ms']:.4g} ms one way",
        "most connected": ", ".join(figures["most_connected"]),
    }
    return "\n".join(f"{label:<16}{text}" for label, text in rows.items() if text)
