"""The page as Chromium shows it: on a phone, in the dark and on A4."""

import base64
import csv
import io
import json
import re
import shutil
import subprocess

import pytest
from click.testing import CliRunner
from support.browser import chromium

from ndnlite.cli.main import cli
from ndnlite.lab.results.report.page import rebuild

pytestmark = pytest.mark.peer

# What lies outside the window, or is cut off by the box or the picture that holds it.
HIDDEN = """() => [...document.querySelectorAll("td, .card, pre, svg, svg text")].filter(own => {
    const holder = own.parentElement.closest(".scroll, svg") ?? document.body;
    const box = own.getBoundingClientRect(), frame = holder.getBoundingClientRect();
    const spills = own instanceof HTMLElement && own.scrollWidth > own.clientWidth + 1;
    const beyond = box.top < frame.top - 2 || box.bottom > frame.bottom + 2;
    return !box.width || spills || (own.tagName == "text" && beyond) || box.left < frame.left - 1
        || box.right > Math.min(frame.right, innerWidth) + 1;
}).map(own => own.textContent.slice(0, 50))"""
SMALLEST_TEXT = """() => Math.min(...[...document.querySelectorAll("svg text")].map(
    own => parseFloat(getComputedStyle(own).fontSize) * own.ownerSVGElement.getScreenCTM().a))"""


@pytest.fixture(scope="module")
def pages(sweep, log, tmp_path_factory):
    folder = tmp_path_factory.mktemp("pages")
    rebuild(shutil.copytree(sweep, folder / "sweep"))
    arguments = [str(log), "--prices", "origin=80,link=9,storage=90", "--out", folder / "advice"]
    result = CliRunner().invoke(cli, ["advise", *map(str, arguments)])
    assert result.exit_code == 0, result.output
    return folder


@pytest.fixture(scope="module")
def show(pages, unavailable):
    with chromium(unavailable) as browser:

        def opened(name, width=1100, **options):
            viewport = {"width": width, "height": 800}
            tab = browser.new_context(viewport=viewport, offline=True, **options).new_page()
            tab.goto((pages / name / "report.html").as_uri())
            return tab

        yield opened


@pytest.mark.parametrize("name", ["advice", "sweep"])
def test_a_phone_shows_every_cell_and_every_figure_whole(show, name):
    tab = show(name, 390)
    assert tab.evaluate(HIDDEN) == []
    assert tab.evaluate("document.documentElement.scrollWidth") <= 390
    assert tab.evaluate(SMALLEST_TEXT) >= 8
    last = tab.locator("#table-main tbody tr").first.locator("td").last
    assert "latency" in last.evaluate("own => getComputedStyle(own, '::before').content").lower()
    tab.set_viewport_size({"width": 801, "height": 800})  # The narrowest with plain tables.
    assert tab.evaluate(HIDDEN) == []


def test_a_phone_shows_the_saving_and_the_bill_beside_the_name(show):
    cells = show("advice", 390).locator("#table-overview .chosen td").all()
    assert [cell.get_attribute("data-title") for cell in cells[1::2]] == [
        "Origin bytes saved",
        "Whole bill",
    ]
    assert len({cell.bounding_box()["y"] for cell in cells}) == 1


@pytest.mark.parametrize("name", ["advice", "sweep"])
def test_a4_has_every_figure_of_every_table_and_the_settings(show, name, tmp_path, unavailable):
    if not shutil.which("pdftotext"):
        unavailable("needs pdftotext")
    tab = show(name, 688, color_scheme="dark")  # As wide as A4 within its margins.
    tab.emulate_media(media="print")
    assert tab.evaluate(HIDDEN) == []
    assert tab.evaluate("getComputedStyle(document.body).backgroundColor") == "rgb(255, 255, 255)"
    tab.pdf(path=tmp_path / "page.pdf", format="A4")
    printed = subprocess.check_output(["pdftotext", "-raw", tmp_path / "page.pdf", "-"], text=True)
    figures = " ".join(tab.locator("td:not(.name)").all_inner_texts()).split()
    assert len(figures) > 100 and set(figures) <= set(printed.split())
    assert "origin_per_gb =" in printed and "Save as" not in printed


def test_the_dark_theme_has_light_text_in_the_figures_too(show):
    def light(tab, selector, key):
        style = "(all, key) => all.map(own => getComputedStyle(own)[key])"
        colours = tab.locator(selector).evaluate_all(style, key)
        return {sum(map(int, re.findall(r"\d+", own)[:3])) > 3 * 128 for own in colours}

    for scheme, is_dark in (("light", False), ("dark", True)):
        tab = show("advice", color_scheme=scheme)
        assert light(tab, "body", "backgroundColor") == {not is_dark}
        assert light(tab, "td, h1, .aside", "color") == light(tab, "text", "fill") == {is_dark}


def test_every_figure_and_table_can_be_saved_and_has_a_caption(show, pages):
    tab = show("sweep")
    for own in tab.locator("figure, .table").all():
        assert len(own.locator("figcaption, .aside").inner_text().split("Save as")[0]) > 20
        assert own.locator("a[download]").count() >= 1
    with tab.expect_download() as saving:
        tab.locator("#timeline").get_by_text("PDF").click()
    assert saving.value.path().read_bytes() == (pages / "sweep/figures/timeline.pdf").read_bytes()
    link = tab.locator("#table-bytes a").get_attribute("href")
    rows = csv.DictReader(io.StringIO(base64.b64decode(link.partition(",")[2]).decode("utf-8-sig")))
    row = next(own for own in rows if own["Variant"] == "coop")
    point = json.loads((pages / "sweep/summary.json").read_text())["sweep"]["points"][0]
    own = point["variants"]["coop"]["origin_bytes"]
    assert float(row["Origin bytes"]) == own["mean"]
    assert float(row["Origin bytes ±"]) == own["high"] - own["mean"]


def test_advice_opens_with_the_answer_and_then_gives_its_reasons(show, pages):
    tab, summary = show("advice"), json.loads((pages / "advice/summary.json").read_text())
    advice = summary["advice"]
    assert tab.title().startswith("Advice for access.csv on its 3 sites")
    assert tab.locator("h1 + #answer p").all_inner_texts() == advice["answer"]
    assert tab.locator("h3").all_inner_texts()[:4] == [
        "Cost against storage",
        "What the origin must send",
        "When the answer would change",
        "The URLs that cost most",
    ]
    assert all(name in tab.locator("#costs").text_content() for name in summary["variants"])
    assert tab.locator("#table-break-even tbody tr").count() == len(advice["break_even"]) > 0
    costliest = tab.locator("#table-costliest tbody").inner_text()
    assert "/<b>api</b>/" in costliest.replace("%3C", "<") and "not storable" in costliest
    assert f"{summary['observed']['hit_ratio']:.1%}" in tab.locator("#table-observed").inner_text()
    assert "the log's own sites around an origin" in tab.locator("main").inner_text()
    assert len(set(tab.locator("#segments text:has-text('film')").all_text_contents())) > 20
