"""`ndnlite report --paper`."""

import itertools
import json
import re
import shutil
import subprocess

import pytest
from click.testing import CliRunner
from matplotlib.text import Text
from support import studies

from ndnlite.cli.main import cli
from ndnlite.lab.results import stored
from ndnlite.lab.results.metrics import METRICS
from ndnlite.lab.results.report.charts import column, curves, style


@pytest.fixture
def out(sweep, tmp_path):
    return shutil.copytree(sweep, tmp_path / "out")


def paper(out, *options):
    return CliRunner().invoke(cli, ["report", str(out), "--paper", *options])


def test_tables_have_the_intervals_and_options_choose_the_figure(out):
    before = studies.contents(out)
    result = paper(out, "--figure", "Hit_Ratio", "--axis", "k", "--at", "capacity=30MB")
    assert result.exit_code == 0, result.output
    (figure,) = (out / "paper").glob("*.pdf")
    assert re.search(rb"/MediaBox \[ 0 0 237\.6 ", figure.read_bytes())
    drawn = figure.with_suffix(".svg").read_text()
    assert ">Number of labels (coop)<" in drawn and ">Hit ratio<" in drawn
    assert "capacity of a store = 30MB" in (out / f"paper/figure-{figure.stem}.tex").read_text()
    for point in json.loads(before["summary.json"])["sweep"]["points"]:
        for table, key in (("main", "hit_ratio"), ("bytes", "byte_hit_ratio")):
            own = point["variants"]["coop"][key]
            cell = rf"{100 * own['mean']:.1f}\% $\pm$\,{100 * (own['high'] - own['mean']):.1f}\%"
            assert cell in (out / f"paper/table-{table}.tex").read_text()
    del before["ndnlite-files.txt"]
    assert before.items() <= studies.contents(out).items()


def test_a_figure_has_one_panel_of_measured_values_that_needs_no_colour(sweep):
    found = stored.load(sweep.joinpath)
    along = curves.slices(found.points, "cache.capacity")[0]
    with style.house_style(column.SETTINGS):
        figure = column.along(METRICS["hit_ratio"], along, found.names)
        figure.draw_without_rendering()
        (axes,) = figure.axes
        for text in (*figure.legends[0].texts, axes.xaxis.label, *axes.get_xticklabels()):
            box = text.get_window_extent()
            assert 0 <= box.x0 < box.x1 <= figure.bbox.x1 and 0 <= box.y0 < figure.bbox.y1
    assert min(text.get_fontsize() for text in figure.findobj(Text) if text.get_text()) >= 8
    lines = [own.lines[0] for own in axes.containers]
    points = found.summary["sweep"]["points"]
    means = [points[at]["variants"]["coop"]["hit_ratio"]["mean"] for at in (2, 0)]
    assert lines[1].get_xydata().tolist() == [[30e6, means[0]], [90e6, means[1]]]
    assert all(a.get_marker() != b.get_marker() for a, b in itertools.combinations(lines, 2))


@pytest.mark.parametrize(
    "options, message",
    [
        ("--figure hit_ration", "did you mean 'hit_ratio'"),
        ("--axis alpha", "cache.capacity, variant.coop.k"),
        ("--at k=7", "they have 2, 3"),
        ("--at k", "expected KEY=VALUE"),
        ("--figure latency --axis k", "takes neither"),
        ("--figure costs", "is not one of"),
    ],
)
def test_a_wrong_option_is_explained_and_writes_nothing(out, options, message):
    result = paper(out, *options.split())
    assert result.exit_code == 2 and message in result.stderr
    assert not (out / "paper").exists()


@pytest.mark.peer
def test_pdflatex_sets_everything_within_the_columns(out, unavailable):
    if not (shutil.which("pdflatex") and shutil.which("pdftotext")):
        unavailable("needs pdflatex and pdftotext")
    assert paper(out).exit_code == 0
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
    done = subprocess.run(command, cwd=out / "paper", capture_output=True, errors="replace")
    assert done.returncode == 0, done.stdout
    assert not re.search("Overfull|too large", done.stdout)
    text = subprocess.check_output(["pdftotext", out / "paper/paper.pdf", "-"], text=True)
    assert all(own in text for own in ("Figure 6", "Bill saved", "±", "[50%", "[U+6771]"))
