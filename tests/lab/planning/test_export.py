import json
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

from ndnlite.cli.plan.group import plan as plan_command
from ndnlite.errors import InputError, JobError
from ndnlite.lab.backends.real import namespaces
from ndnlite.lab.results import comparison
from ndnlite.lab.scenario.loader import parse_scenario
from ndnlite.lab.study import variants
from ndnlite.protocol import names
from ndnlite.reading.settings import read_toml

EXAMPLES = Path(__file__).parents[3] / "emulation" / "plans"
DELAY = """
capacity = 10
topology = { source = "topozoo/Abilene", metric = "hops" }
provider = [
    { name = "p1", objects = 2000, alpha = 1.1, origin = "Indianapolis" },
    { name = "p 2/é", objects = 500, alpha = 0.7, origin = "New York" },
]
edge = [{ name = "Seattle", rate = 1 }, { name = "Houston", rate = { p1 = 1, "p 2/é" = 3 } }]
"""


def export(planner, file, folder, *flags):
    """What the planner prints, and the scenario that it exports."""
    arguments = [planner, str(file), "--json", "--export", str(folder), *flags]
    result = CliRunner().invoke(plan_command, arguments, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    scenario = folder / "scenario.toml"
    return json.loads(result.stdout), read_toml(scenario) if scenario.exists() else None


def measure(raw, base, variant=-1, backend="sim"):
    scenario = parse_scenario(raw, "scenario.toml", base)
    variants.check(scenario)
    outcome = variants.measure(scenario, scenario.variants[variant], backend, lambda *_: None)
    assert outcome.summary["failed"] == 0
    return outcome


@pytest.mark.slow
def test_a_delay_plan_has_its_predicted_hit_ratio(tmp_path):
    (tmp_path / "in.toml").write_text(DELAY, encoding="utf-8")
    printed, raw = export("delay", tmp_path / "in.toml", tmp_path, "--requests", "8000")
    planned = measure(raw, tmp_path).summary
    assert planned["hit_ratio"] == pytest.approx(printed["hit_ratio"], abs=0.02)
    for name, share in printed["providers"].items():
        measured = planned["providers"][name]["hit_ratio"]
        assert measured == pytest.approx(share["hit_ratio"], abs=0.03)
    for key in ("requests", "delivered", "origin_requests"):
        assert sum(own[key] for own in planned["providers"].values()) == planned[key]
    fill = planned["plan"]["fill"]
    assert fill["packets"] == 110
    assert planned["diversity"] <= fill["origin_requests"] <= 110 < fill["messages"]

    raw["variant"][-1] |= {"planner": "delay", "plan": "in.toml"}
    assert measure(raw, tmp_path).summary == planned


@pytest.mark.slow
def test_a_tenant_plan_has_its_predicted_hit_ratio(tmp_path):
    file = EXAMPLES / "tenants-small.toml"
    printed, raw = export("tenants", file, tmp_path, "--details", "--prefix", "/isp/vod")
    periods = printed["periods"]
    volumes = [sum(sum(row.values()) for row in p["predicted_demand"].values()) for p in periods]
    hits = sum(p["predicted_hit_ratio"] * n for p, n in zip(periods, volumes, strict=True))
    planned, lce = measure(raw, tmp_path), measure(raw, tmp_path, 0).summary
    assert planned.summary["hit_ratio"] == pytest.approx(hits / sum(volumes), abs=0.02)
    assert planned.summary["requests"] == lce["requests"] == 10_000
    for router, films in periods[-1]["placement"].items():
        assert {names.to_uri(name).split("/")[4] for name in planned.stored[router]} == set(films)
    *_, by_provider, pushing = comparison.further_tables(
        {"variants": {"a": planned.summary, "b": lce}}
    )
    assert [row[:2] for row in by_provider.rows] == [
        [v, t] for v in "ab" for t in ("blue", "green")
    ]
    assert [row[0] for row in pushing.rows] == ["a"]


def test_a_video_plan_has_its_predicted_hit_ratio(tmp_path):
    shutil.copy(EXAMPLES / "video-small-trace.csv", tmp_path)
    text = (EXAMPLES / "video-small.toml").read_text()
    (tmp_path / "in.toml").write_text(
        text + "[genetic]\npopulation = 8\ndemes = 2\ngenerations = 1"
    )
    _, raw = export("video", tmp_path / "in.toml", tmp_path, "--requests", "2000")
    summary = measure(raw, tmp_path).summary
    assert summary["hit_ratio"] == pytest.approx(summary["plan"]["predicted_hit_ratio"], abs=0.02)


def test_boxes_with_ample_uplinks_have_their_predicted_hit_ratio(tmp_path):
    text = (EXAMPLES / "stb-exact.toml").read_text().replace(', "optimal"', "")
    (tmp_path / "in.toml").write_text(text.replace("uplink = 5", "uplink = 50"))
    printed, raw = export("stb", tmp_path / "in.toml", tmp_path, "--requests", "5000")
    measured = measure(raw, tmp_path).summary["hit_ratio"]
    assert measured == pytest.approx(printed["hit_ratio"], abs=0.025)


def test_without_a_topology_only_the_plan_is_exported_and_never_over_another(tmp_path):
    _, raw = export("delay", EXAMPLES / "delay-measured.toml", tmp_path)
    assert raw is None
    assert [path.name for path in tmp_path.iterdir()] == ["plan.json"]
    with pytest.raises(InputError, match="plan.json exists"):
        export("delay", EXAMPLES / "delay-measured.toml", tmp_path)


@pytest.mark.slow
def test_the_example_beats_lce():
    raw = read_toml(EXAMPLES / "openings-routers.toml")
    lce, planned = (measure(raw, EXAMPLES, variant).summary for variant in (0, 1))
    assert planned["origin_requests"] < lce["origin_requests"]


@pytest.fixture
def two_days(tmp_path):
    """Users want /a/x on one day and /a/y on the next, and the plan follows them."""
    (tmp_path / "links.csv").write_text("source,target,delay_ms\nhub,edge,1\nhub,store,1\n")
    rows = [f"{n * 1728},edge,/a/{'xy'[n >= 50]}/seg={n % 5}" for n in range(101) if n != 50]
    (tmp_path / "trace.csv").write_text("\n".join(["time,router,name", *rows]))
    periods = [
        {"placement": {"store": ["/a/x"], "hub": ["/a/z"]}},
        {"start_s": 86400, "placement": {"store": ["/a/y"], "edge": ["/a/z"]}},
    ]
    plan = {"format": 1, "segments": {"/a/x": 5, "/a/y": 5}, "periods": periods}
    (tmp_path / "plan.json").write_text(json.dumps(plan))
    return {
        "topology": {"source": "links.csv", "origins": ["hub"], "edges": ["edge"]},
        "cache": {"capacity": 5},
        "workload": {"kind": "trace", "file": "trace.csv"},
        "run": {"periods": 5, "speed": 100_000},
        "variant": [{"name": "planned", "strategy": "planned", "plan": "plan.json"}],
    }


@pytest.mark.parametrize(
    "backend",
    [
        "sim",
        pytest.param("local", marks=pytest.mark.network),
        pytest.param("mininet", marks=[pytest.mark.mininet, pytest.mark.network]),
    ],
)
def test_periods_change_on_time_and_migration_is_counted(two_days, tmp_path, backend, unavailable):
    if backend == "mininet" and (lacking := namespaces.obstacles()):
        unavailable(f"Mininet needs {' and '.join(lacking)}")
    outcome = measure(two_days, tmp_path, backend=backend)
    plan = outcome.summary["plan"]
    assert (plan["fill"]["packets"], plan["fill"]["origin_requests"]) == (6, 6)
    assert plan["migration"] == {"peer_fetches": 1, "origin_fetches": 5}
    assert outcome.details["timeline"]["origin_requests"] == [0, 0, 5, 0, 0]
    assert list(map(names.to_uri, outcome.stored["store"])) == [f"/a/y/seg={n}" for n in range(5)]
    if backend == "sim":
        # Four crossings for each request, and two for each of the six packets that moved.
        assert outcome.summary["messages"] == 4 * 100 + 2 * 6
        assert plan["fill"]["messages"] == 2 * 5


def test_a_restarted_router_fetches_its_share_again(two_days, tmp_path):
    two_days["routing"] = {"hello_interval_s": 100}
    two_days["event"] = [
        {"kind": "router_down", "router": "store", "at_s": 80_000},
        {"kind": "router_up", "router": "store", "at_s": 100_000},
    ]
    outcome = measure(two_days, tmp_path)
    assert outcome.details["timeline"]["origin_requests"] == [0, 0, 3 + 7 + 5, 0, 0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"capacity": 4}, "period 1: the plan puts 5 packets on router 'store'"),
        ({"partition": [{"prefix": "/a/y", "capacity": 0}]}, "period 2: .* partition /a/y"),
        ({"plan": "none.json"}, "none.json"),
        ({"plan": "typo.json"}, "no router 'stor' .did you mean 'store'"),
        ({"plan": "other.json"}, "no origin serves /b/x"),
        ({"period": 2}, "period is for a daemon"),
        ({"fetches_per_s": 0}, "fetches_per_s is from"),
    ],
)
def test_a_plan_that_cannot_run_is_refused_beforehand(two_days, tmp_path, change, message):
    text = (tmp_path / "plan.json").read_text()
    (tmp_path / "typo.json").write_text(text.replace("store", "stor"))
    (tmp_path / "other.json").write_text(text.replace("/a/", "/b/"))
    two_days["variant"][0] |= change
    with pytest.raises(InputError, match=f"variant 'planned': .*{message}"):
        variants.check(parse_scenario(two_days, "scenario.toml", tmp_path))


def test_a_plan_beyond_a_stores_bytes_fails_before_measuring(two_days, tmp_path):
    two_days["cache"]["max_bytes"] = 500
    with pytest.raises(JobError, match="do not fit in the max_bytes of router 'store'"):
        measure(two_days, tmp_path)
