import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from ndnlite.cli.main import cli
from ndnlite.lab.planning.tenants.accuracy import accuracies
from ndnlite.lab.planning.tenants.config import load_case
from ndnlite.lab.planning.tenants.planner import plan_tenants
from ndnlite.lab.planning.tenants.replay import unfairness

PLANS = Path(__file__).parents[3] / "emulation/plans"
DAY = 86_400


def run(*arguments):
    return CliRunner().invoke(cli, ["plan", "tenants", *map(str, arguments)])


def document(*arguments):
    result = run(*arguments, "--json", "--details")
    assert result.exit_code == 0, result.output
    found = json.loads(result.stdout)
    for period in found["periods"]:
        del period["solve_s"]
    return found


@pytest.fixture
def small(tmp_path):
    for path in PLANS.glob("tenants-small*"):
        shutil.copy(path, tmp_path)
    return tmp_path / "tenants-small.toml"


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


def line_case(tmp_path, requests, **settings):
    """origin - hub - east, and hub - west; films of 1,000 Mbit, and a lease for one of them."""
    (tmp_path / "links.csv").write_text("source,target\nhub,east\nhub,west\n")
    (tmp_path / "films.csv").write_text("film,tenant\na,t\nb,t\nc,t\n")
    rows = "".join(f"{time_s},{router},{film}\n" for time_s, router, film in requests)
    (tmp_path / "trace.csv").write_text("time,router,film\n" + rows)
    (tmp_path / "case.toml").write_text(
        'topology = "links.csv"\ngateways = ["hub"]\ncores = 1\nduration_s = 1000\n'
        'capacity = {edge_share = 1}\ntenant = [{name = "t", lease_gb = 0.125}]\n'
        'demand = {trace = "trace.csv", catalog = "films.csv"}\n'
    )
    return load_case(tmp_path / "case.toml", **settings)


def test_prediction_is_last_weeks_intensity_with_recent_popularity(tmp_path):
    requests = [(n, "east", "c") for n in range(6)] + [(200, "west", "c")] * 2
    requests += [(4 * DAY - 1, "west", "c")] + [(4 * DAY, "west", "a")] * 3
    requests += [(6 * DAY, "west", "b")]
    plan = plan_tenants(line_case(tmp_path, requests, start_day="next"))
    (period,) = plan.periods
    assert period.predicted_demand == {
        "east": {"a": pytest.approx(4.5), "b": pytest.approx(1.5)},
        "west": {"a": pytest.approx(1.5), "b": pytest.approx(0.5)},
    }
    assert period.placement == {"east": ("a",), "hub": (), "west": ()}
    assert period.selection == {"east": {"a": "east"}, "west": {"a": "east"}}
    assert period.predicted_hit_ratio == pytest.approx(0.75)
    assert period.actual is plan.actual is plan.lru is None


def test_traffic_and_migration_worked_out_by_hand(tmp_path):
    requests = [(0, "east", "a"), (500, "east", "a"), (600, "west", "b")]
    requests += [(DAY, "west", "a"), (DAY + 2000, "west", "a")]
    plan = plan_tenants(line_case(tmp_path, requests, prediction="perfect", start_day=0))
    first, second = (period.migration for period in plan.periods)
    assert (first.copies, first.from_origin, first.ingress_mbit, first.isp_mbit) == (1, 1, 1e3, 1e3)
    assert (second.copies, second.from_origin, second.isp_mbit) == (1, 0, 2e3)
    assert plan.actual.hit_ratio == pytest.approx(0.8)
    assert plan.actual.isp_mbps == plan.actual.ingress_mbps == pytest.approx(1000 / (2 * DAY))
    busy = {link for link, mbps in plan.actual.link_peak_mbps.items() if mbps}
    assert busy == {"origin -> hub", "hub -> west"}
    # A third of a film a router cannot bridge half a film's delay, so LRU misses everything.
    assert plan.lru.hit_ratio == 0
    assert plan.lru.link_peak_mbps["origin -> hub"] == 3


def test_lru_hits_on_the_way_to_the_origin(tmp_path):
    requests = [(0, "east", "a"), (2000, "west", "a"), (4000, "west", "a"), (6000, "east", "b")]
    requests += [(8000, "east", "a")]
    lease = [{"name": "t", "lease_gb": 0.375}]
    case = line_case(tmp_path, requests, prediction="perfect", start_day=0, tenant=lease)
    lru = plan_tenants(case).lru
    assert lru.hit_ratio == pytest.approx(2 / 5)
    assert lru.isp_mbps == pytest.approx(4000 / DAY)


def test_a_migration_weight_keeps_a_film_in_place(tmp_path):
    requests = [(0, "east", "a")] * 3 + [(DAY, "east", "a")] * 3 + [(DAY, "east", "b")] * 4
    for weight, film in ((0, "b"), (2, "a")):
        case = line_case(
            tmp_path, requests, prediction="perfect", start_day=0, migration_weight=weight
        )
        assert plan_tenants(case).periods[1].placement["east"] == (film,)


def test_a_period_without_requests(tmp_path):
    requests = [(0, "east", "a"), (2 * DAY, "east", "a")]
    plan = plan_tenants(line_case(tmp_path, requests, prediction="perfect", start_day=0))
    assert [period.predicted_hit_ratio for period in plan.periods] == [1, 0, 1]


@pytest.mark.parametrize(("loads", "degree"), [([3, 3, 3], 0), ([0, 7, 0], 1), ([1, 1, 0], 0.5)])
def test_unfairness_degree(loads, degree):
    assert unfairness(loads) == pytest.approx(degree)


def test_the_synthetic_trace_has_the_papers_statistics():
    case = load_case(PLANS / "tenants-geant.toml")
    trace = case.trace
    assert (len(case.network.servers), len(set(trace.edge)), case.periods) == (23, 12, 24)
    assert (len(trace.title), len(set(trace.title))) == (104_217, 5_644)
    assert accuracies(case)["by_history"][2].unseen == pytest.approx(0.3, abs=0.03)
    weekday, hour = trace.start_s // DAY % 7, trace.start_s % DAY // 3600
    first_weeks = weekday[trace.start_s < 28 * DAY].astype(int)
    assert set(np.argsort(np.bincount(first_weeks))[-3:]) == {6, 0, 1}  # Friday to Sunday
    for day in range(7):
        busiest = np.bincount(hour[weekday == day].astype(int)).argmax()
        assert busiest in ((17,) if day in (1, 4) else (20, 21))


@pytest.mark.slow
def test_a_day_at_the_papers_size_is_within_two_percent_of_its_bound(tmp_path):
    found = document(PLANS / "tenants-geant.toml", "--periods", 1, "--plot", tmp_path / "plan.png")
    (period,) = found["periods"]
    assert found["synthetic"] and period["solver"] == "fast"
    assert 0 < period["bound"] <= period["objective"] <= 1.02 * period["bound"]
    demand, selection = period["predicted_demand"], period["selection"]
    hits = sum(demand[edge][film] for edge in selection for film in selection[edge])
    asked = sum(sum(films.values()) for films in demand.values())
    assert hits / asked == pytest.approx(period["predicted_hit_ratio"])
    assert (tmp_path / "plan.png").read_bytes().startswith(b"\x89PNG")


def test_a_written_trace_gives_the_same_plan(small, tmp_path):
    expected = document(small)
    assert "unfairness degree" in run(small).stdout
    assert run(small, "--write-trace", tmp_path / "out").exit_code == 0
    assert "exists" in run(small, "--write-trace", tmp_path / "out").stderr
    edit(small, "tenants-small-catalog", "out/catalog")
    edit(small, "tenants-small-trace", "out/trace")
    assert document(small) == expected


def test_a_spreadsheets_trace_gives_the_same_plan(small):
    expected = document(small)
    trace = small.with_name("tenants-small-trace.csv")
    rows = [row.split(",") for row in trace.read_text().splitlines()[1:]]
    lines = ["Viewing log", "Movie;Edge;Date;Time"]
    for when, router, film in reversed(rows):
        lines.append(f"{film};{router.upper()};03/{when[8:10]}/2024;{when[11:]}")
    trace.write_text("\r\n".join(lines), encoding="utf-16")
    assert document(small) == expected


def test_an_infeasible_link_is_named(small):
    edit(small, "mbps = 10", "mbps = 0.1")
    result = run(small)
    assert result.exit_code == 1
    assert "infeasible" in result.stderr and "origin -> hub" in result.stderr


@pytest.mark.parametrize(
    ("suffix", "old", "new", "message"),
    [
        (".toml", "alpha = 0.5", "alpha = 2", "alpha: must be at most 1"),
        (".toml", "start_day = 7", "start_day = 3", "start_day: a prediction from history needs 7"),
        (".toml", "start_day = 7", "periods = 4", "periods: the trace ends with day 8"),
        (".toml", '["hub"]', '["hb"]', "gateways: 'hb' is not a router (did you mean 'hub'?)"),
        (".toml", '"origin", "hub"', '"north", "hub"', "no link joins north and hub"),
        (".toml", 'name = "green"', 'name = "Blue"', "tenant: 'Blue' is given twice"),
        (".toml", "lease_gb = 2.5", "", "give either lease_gb or lease_share"),
        ("-catalog.csv", "Delta,blue", "Delta,red", "line 5: 'red' is not a tenant"),
        ("-catalog.csv", "Delta,", "Atlas,", "line 5: the film 'Atlas' is listed twice"),
        ("-catalog.csv", "2700", "0", "line 4: a duration must be above 0"),
        ("-trace.csv", "north", "hub", "'hub' is not an edge router"),
        ("-trace.csv", "Atlas", "Atlantis", "'Atlantis' is not in the catalog"),
        ("-trace.csv", "2024-03-09", "2014-03-09", "span more than 400 days"),
    ],
)
def test_bad_input_names_the_file_and_the_cause(small, suffix, old, new, message):
    edit(small.with_name(f"tenants-small{suffix}"), old, new)
    result = run(small)
    assert result.exit_code == 2
    assert f"tenants-small{suffix}" in result.stderr and message in result.stderr


@pytest.mark.parametrize("heading", ["time", "time (days)"])
def test_a_spreadsheets_day_numbers_give_the_same_plan(small, heading, caplog):
    expected = document(small)
    trace = small.with_name("tenants-small-trace.csv")
    rows = [line.split(",", 1) for line in trace.read_text().splitlines()[1:]]
    epoch, day = np.datetime64("1899-12-30"), np.timedelta64(1, "D")
    lines = [f"{(np.datetime64(when) - epoch) / day:.10f},{rest}\n" for when, rest in rows]
    trace.write_text(f"{heading},router,film\n" + "".join(lines))
    assert document(small) == expected
    assert ("read as days" in caplog.text) == (heading == "time")


@pytest.mark.parametrize(
    "heading, times", [("time (s)", (45360, 45369)), ("time", ("12:36", "12:37")), ("time", (0, 9))]
)
def test_a_trace_within_one_day_gets_a_hint_about_its_unit(small, heading, times):
    rows = "".join(f"{time},north,Atlas\n" for time in times)
    small.with_name("tenants-small-trace.csv").write_text(f"{heading},router,film\n{rows}")
    result = run(small)
    assert result.exit_code == 2 and 'as in "time (days)"' in result.stderr
