"""Runs the thesis' experiments, and writes the tables and figures of docs/thesis.md.

Finished runs are kept, so it carries on where it was stopped.
"""

import argparse
import re
from pathlib import Path

from ndnlite.errors import NdnliteError
from thesis import charts, tables
from thesis.runs import ROOT
from thesis.study import Study

EBONE = ROOT.parent / "shared" / "data" / "topologies" / "ebone-40.map"


def put(page, name, table):
    """In place of what stands between the page's two marks of that name."""
    marked = re.compile(rf"(<!-- {name} -->\n).*?(<!-- end of {name} -->)", re.DOTALL)
    text, count = marked.subn(lambda m: f"{m[1]}\n{table}\n\n{m[2]}", page.read_text("utf-8"))
    if count != 1:
        raise SystemExit(f"{page}: expected one place that is marked <!-- {name} -->")
    page.write_text(text, "utf-8")


def main(options):
    study = Study(options.topology, options.runs, options.seeds, options.every)
    for experiment in ("vod", "catchup", "lrfu"):
        rows = study.by_forwarding(experiment)
        put(options.page, experiment, tables.claims(experiment, rows))
        charts.draw(experiment, rows, options.page.with_name(f"thesis-{experiment}.svg"))
    put(options.page, "choices", tables.signatures("changed", study.choices()))
    put(options.page, "checks", tables.signatures("run", study.checks()))


def positive(text):
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"expected a whole number from 1, not {text!r}")
    return int(text)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="make thesis", description=__doc__)
    parser.add_argument("--topology", default=str(EBONE), help="a map of 40 routers or more")
    parser.add_argument("--seeds", type=positive, default=3)
    parser.add_argument("--every", type=positive, default=25, help="1 runs every segment")
    parser.add_argument("--runs", type=Path, default=ROOT / "build" / "thesis", metavar="FOLDER")
    parser.add_argument("--page", type=Path, default=ROOT / "docs" / "thesis.md", metavar="FILE")
    try:
        main(parser.parse_args())
    except (NdnliteError, OSError) as error:
        parser.exit(2, f"error: {error}\n")
