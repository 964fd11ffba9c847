"""A report that a second process draws is the one that this process would."""

import subprocess
import sys

import pytest
from matplotlib.figure import Figure
from matplotlib.font_manager import findfont
from matplotlib.text import Text

from ndnlite.lab.results.report import page
from ndnlite.lab.results.report.charts import fonts, style

SCENARIO = """
[topology]
source = "sndlib/abilene"
[workload]
kind = "zipf"
objects = 50
requests = 40
[[variant]]
name = "Ωmega"
"""
RUN = """
import os, sys
import ndnlite
from ndnlite.lab.results.report import painter
if sys.argv[1] == "dies":
    painter._serve = lambda *_: os._exit(1)
ndnlite.run("tiny.toml", out="out", jobs=2)
print("matplotlib" in sys.modules)
try:
    os.wait()
except ChildProcessError:
    print("no child")
"""


@pytest.mark.parametrize("fate", ["lives", "dies"])
def test_the_files_are_the_same_and_no_process_is_left(tmp_path, fate):
    (tmp_path / "tiny.toml").write_text(SCENARIO)
    said = subprocess.check_output([sys.executable, "-c", RUN, fate], cwd=tmp_path, text=True)
    assert said.splitlines() == [str(fate == "dies"), "no child"]
    drawn = [tmp_path / "out/report.html", *(tmp_path / "out/figures").iterdir()]
    before = {path: path.read_bytes() for path in drawn}
    assert len(before) > 10
    if fate == "lives":
        page.rebuild(tmp_path / "out")
        assert {path: path.read_bytes() for path in drawn} == before


def test_a_text_that_the_small_font_lacks_keeps_the_whole_one():
    with style.house_style():
        figure = Figure()
        figure.text(0, 0, "café −5%")
        figure.text(0, 0.5, "Ωmega")
        with fonts.use_small_fonts(figure):
            small = {t.get_text(): bool(t.get_font().get_file()) for t in figure.findobj(Text)}
    assert small == {"café −5%": True, "Ωmega": False}


def test_small_fonts_leave_what_matplotlib_remembers_of_fonts_intact(monkeypatch):
    asked = []
    monkeypatch.setattr(fonts, "findfont", lambda key: asked.append(key) or findfont(key))
    with style.house_style():
        figure = Figure()
        figure.text(0, 0, "text")
        with fonts.use_small_fonts(figure):
            assert [key.get_file() for key in asked] == [None]
