"""The thesis' experiments, and the page about them."""

import importlib
import re
from collections import Counter
from functools import reduce

import pytest
from support.scenarios import ROOT, scenario, summaries

from ndnlite.lab.backends.real import namespaces
from ndnlite.protocol import names

FOLDER = ROOT / "emulation" / "thesis"


@pytest.fixture
def bench(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    return lambda name: importlib.import_module(f"thesis.{name}")


@pytest.mark.parametrize("name", ["vod", "catchup", "lrfu", "vod-mininet"])
def test_the_scenarios_have_the_thesis_network(name):
    built = scenario(FOLDER / f"{name}.toml")
    assert (len(built.links), len(built.origins), len(built.edges)) == (40, 3, 20)


def test_the_functions_that_the_page_names_exist():
    page = (ROOT / "docs" / "thesis.md").read_text(encoding="utf-8")
    places = re.findall(r"`([\w/]+)\.py`: ((?:`[\w.]+`(?:, )?)+)", page)
    assert len(places) >= 13
    for path, functions in places:
        module = importlib.import_module("ndnlite." + path.replace("/", "."))
        for function in re.findall(r"[\w.]+", functions):
            assert callable(reduce(getattr, function.split("."), module))


def test_thinning_takes_an_even_share_of_every_segment_number(bench):
    whole = scenario(workload={"videos": 3000, "alpha": 0, "users": 1500, "minutes": 5})
    part = bench("runs").thinned(whole, 5).workload
    asked = [
        Counter(names.segment_index(r[2]) for r in w.requests()) for w in (whole.workload, part)
    ]
    for index in range(3):
        assert asked[1][index] == pytest.approx(asked[0][index] / 5, rel=0.25)
    assert max(row[0] for row in part.requests()) < part.end_s == whole.workload.end_s / 5


@pytest.mark.parametrize(
    "origin, verdict",
    [
        ([0.56, 0.57, 0.58], "yes, under all"),
        ([0.78, 0.79, 0.80], "in sign only, under all"),
        ([1.00, 1.01, 1.02], "no"),
        ([0.15, 0.55, 0.95], "not shown"),
    ],
)
def test_a_verdict_follows_from_the_interval(bench, origin, verdict):
    tables = bench("tables")
    row = {"lru": [{"origin": 1}] * 3, "cp-6": [{"origin": own} for own in origin]}
    assert tables.verdict("", -45, tables.change("origin", "cp-6"), {"ccnd": row}) == verdict


@pytest.mark.slow
@pytest.mark.network
@pytest.mark.mininet
def test_ccnd_under_mininet_saves_what_it_does_in_sim(unavailable):
    if namespaces.obstacles():
        unavailable(f"Mininet needs {' and '.join(namespaces.obstacles())}")
    built = scenario(FOLDER / "vod-mininet.toml", workload={"minutes": 3})
    savings = []
    for backend in ("sim", "mininet"):
        lru, coop = summaries(built, backend).values()
        assert lru["failed"] == coop["failed"] == 0
        assert lru["messages"] > 30 * lru["requests"]
        savings.append(1 - coop["origin_requests"] / lru["origin_requests"])
    assert savings[1] == pytest.approx(savings[0], abs=0.03)
