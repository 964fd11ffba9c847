import json
import shutil
from dataclasses import replace
from xml.etree import ElementTree

import pytest
from support import studies
from support.browser import chromium

from ndnlite.errors import InputError
from ndnlite.lab.backends.real.pacing import DISTORTIONS
from ndnlite.lab.results import comparison, stored
from ndnlite.lab.results.report import opening, page
from ndnlite.lab.results.report.charts import bars, curves, style
from ndnlite.lab.study import runner
from ndnlite.lab.summary import as_stored
from ndnlite.notices import Notice

FIGURES = "comparison timeline topology routers diversity segments origins latency messages"
MORE = """
[[variant]]
name = "_<i>$v^$</i>"
strategy = "edge"

[[event]]
kind = "link_loss"
link = ["<b>x</b>", "a"]
loss = 0.01
at_s = 60

[run]
bound = true
"""


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    text = studies.SCENARIO.replace('"zipf"', '"vod"').replace("objects", "videos")
    text = text.replace("requests = 150\nrate = 5", "users = 30\nminutes = 5")
    runner.run(studies.write(folder / "in", MORE, text), out=folder / "out")
    shutil.rmtree(folder / "in")
    return folder / "out"


def test_every_figure_comes_as_svg_and_pdf(out):
    for name in FIGURES.split():
        drawing = ElementTree.parse(out / f"figures/{name}.svg")
        assert "_<i>$v^$</i>" in "".join(drawing.getroot().itertext())
        assert (out / f"figures/{name}.pdf").read_bytes().startswith(b"%PDF")


def test_bars_have_the_measured_lengths(out):
    found = stored.load(out.joinpath)
    with style.house_style():
        panel = bars.headline(found).sheet.figure.axes[1]
    runs = [*found.summary["variants"].values(), found.summary["bound"]]
    assert [bar.get_width() for bar in panel.patches] == [run["origin_requests"] for run in runs]


def test_rebuilt_from_stored_results_with_the_verdict_on_top(out, tmp_path):
    copy = shutil.copytree(out, tmp_path / "copy")
    shutil.rmtree(copy / "figures")
    summary = json.loads((copy / "summary.json").read_text())
    timing = {"sound": False, "slowest_speed": 5, "machine_latency_ms": 31}
    wording = DISTORTIONS["machine-latency"][0].format("{figure}")
    for at, (name, variant) in enumerate(summary["variants"].items()):
        warnings = [Notice("other", "<fell> behind")] * (name == "coop")
        warnings.append(Notice("machine-latency", wording, figure=31 + at))
        variant |= as_stored({"timing": timing, "warnings": warnings})
    (copy / "summary.json").write_text(json.dumps(summary))
    top = page.rebuild(copy).read_text().partition("<h2")[0]
    assert top.count("waking daemons") == top.count("about 31") == 1
    assert "Timing is not sound" in top and "coop: &lt;fell&gt; behind" in top
    assert studies.contents(copy / "figures") == studies.contents(out / "figures")


@pytest.mark.parametrize(
    "name, content, message",
    [
        ("summary.json", None, "has no summary.json"),
        ("summary.json", "{", "not valid JSON"),
        ("summary.json", '{"format": 2}', "format 1"),
        ("summary.json", '{"format": 1, "variants": {}}', "incomplete or damaged"),
        ("variants/lru/details.json", None, "details.json: No such file"),
    ],
)
def test_damaged_results_are_refused(out, tmp_path, name, content, message):
    copy = shutil.copytree(out, tmp_path / "copy")
    (copy / name).write_text(content) if content else (copy / name).unlink()
    with pytest.raises(InputError, match=message):
        page.rebuild(copy)
    assert (copy / "report.html").exists()


def test_a_sweep_over_k_shows_its_trade_off(tmp_path, monkeypatch):
    studies.skip_report(monkeypatch)
    more = '[sweep]\nseeds = 2\nvariant.coop.k = [3, 2]\ncache.policy = ["lru", "fifo"]\n'
    summary = runner.run(studies.write(tmp_path, more), out=tmp_path / "out")
    with style.house_style():
        charts = {
            chart.name: chart for chart in curves.charts(stored.load((tmp_path / "out").joinpath))
        }
    assert list(charts) == ["sweep-1-1", "sweep-1-2", "trade-off-1", "sweep-2-1"]
    lru, coop = charts["trade-off-1"].sheet.figure.axes[1].containers
    rows = [summary["sweep"]["points"][at]["variants"]["coop"] for at in (2, 0)]
    expected = [[row["messages"]["mean"], row["origin_requests"]["mean"]] for row in rows]
    assert coop.lines[0].get_xydata().tolist() == expected
    assert len(lru.lines[0].get_xydata()) == 1
    assert "±" in comparison.table(summary).rows[1][-1]


def test_in_a_browser(out, unavailable):
    address, requested, complaints = (out / "report.html").as_uri(), [], []
    with chromium(unavailable) as browser:
        tab = browser.new_context(offline=True).new_page()
        tab.on("request", lambda request: requested.append(request.url))
        tab.on("console", lambda message: complaints.append(message.text))
        tab.on("pageerror", complaints.append)
        tab.goto(address)
        assert tab.locator("figure:has(svg)").count() == len(FIGURES.split())
        for figure in ("#topology", "#routers"):
            assert tab.locator(figure).get_by_text("<b>x</b>").first.is_visible()
        assert "link <b>x</b> – a loses 1.0%" in tab.locator("#timeline figcaption").inner_text()
        assert "clairvoyant bound" in tab.locator("#comparison").text_content()
        assert tab.locator("i, b:text-is('x')").count() == 0
        assert tab.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert requested == [address] and complaints == []


@pytest.mark.parametrize(
    "cache, swept, title",
    [
        ({"capacity": "1GB"}, [], "cdn.csv.gz on ring, 1 GB per router"),
        ({"capacity": 5, "total_capacity": "2%"}, [], "2% of the catalogue in all"),
        ({"capacity": 0, "routers": {"a": {"capacity": 9}}}, [], "storage set by router"),
        ({"capacity": 5}, [5, 50, 500], "5 objects to 500 objects per router"),
    ],
)
def test_the_title_names_the_log_the_map_and_the_capacity(out, cache, swept, title):
    found = stored.load(out.joinpath)
    found.settings.update(cache=cache, workload=[{"kind": "trace", "file": "/logs/cdn.csv.gz"}])
    if swept:
        found.points[:] = [replace(found.points[0], values={"cache.capacity": n}) for n in swept]
    assert opening.title(found).endswith(title)


def test_a_wide_table_is_split_into_parts_that_each_repeat_the_names():
    table = comparison.Table("", "", "", [], [], names=2)
    assert table.parts([9, 9, 5, 5, 5], 33) == [[0, 1, 2, 3, 4]]
    assert table.parts([9, 9, 5, 5, 5], 32) == [[0, 1, 2, 3], [0, 1, 4]]
    assert table.parts([9, 9, 50, 5], 32) == [[0, 1, 2], [0, 1, 3]]
