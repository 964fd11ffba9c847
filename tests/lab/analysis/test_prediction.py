import json

import pytest
from click.testing import CliRunner
from support import scenarios, studies

from ndnlite import models
from ndnlite.cli.main import cli
from ndnlite.errors import InputError
from ndnlite.lab.analysis.prediction import predict
from ndnlite.lab.scenario.loader import read_scenario
from ndnlite.lab.study.variants import check, measure, router_configs

ZIPF = 'kind = "zipf"\nobjects = 2000\nrate = 0.1\nwarmup_requests = 3000\nrequests = 9000\n'
COOP = 'strategy = "coop"\nk = 3\n'


@pytest.fixture
def write(tmp_path):
    def write(variant="", workload=ZIPF):
        (tmp_path / "tree.map").write_text("o m 1\nm a 1\nm b 2\no c 1\no idle 1\n")
        (tmp_path / "s.toml").write_text(
            '[topology]\nsource = "tree.map"\norigins = ["o"]\nedges = ["a", "b", "c"]\n'
            f"[cache]\ncapacity = 40\n[cache.routers.o]\ncapacity = 80\n[workload]\n{workload}\n"
            f'[[variant]]\nname = "v"\n{variant}\n'
        )
        return tmp_path / "s.toml"

    return write


def simulate(path, index=0):
    scenario = read_scenario(path)
    return measure(scenario, scenario.variants[index], "sim", lambda *_: None)


@pytest.mark.parametrize(
    ("variant", "more"),
    [
        ("", ""),
        ("[variant.routers.m]\ncapacity = 0", "shift_at = [0.5]"),
        ('policy = "lrfu"\ngamma = 0.005\nclock = "minutes"', ""),
        ('strategy = "hash"\npolicy = "lrfu"\ngamma = 0.003', ""),
    ],
)
def test_against_sim(write, variant, more):
    path = write(variant, ZIPF + more)
    predicted, outcome = models.predict(path), simulate(path)
    assert predicted["requests"] == outcome.summary["requests"]
    assert predicted["origin_requests"] == pytest.approx(outcome.summary["origin_requests"], 0.03)
    # Under hash, a router's ratio depends on which objects fall to it.
    for router, row in outcome.details["routers"].items() if "hash" not in variant else ():
        expected = row["hit_ratio"] and pytest.approx(row["hit_ratio"], abs=0.03)
        assert predicted["routers"][router]["hit_ratio"] == expected


@pytest.mark.parametrize(
    "variant",
    [
        COOP,
        COOP + "ccs_capacity = 10",
        pytest.param(COOP + 'policy = "lfu"', marks=pytest.mark.slow),
        pytest.param(COOP + 'streams = ["/other"]', marks=pytest.mark.slow),
        'strategy = "hash"\n[variant.routers]\nm.capacity = 0\na.capacity = 400',
    ],
)
def test_cooperating_stores_against_sim(write, variant):
    path = write(variant, ZIPF.replace("9000", "4000"))
    measured = simulate(path).summary["hit_ratio"]
    assert models.predict(path)["hit_ratio"] == pytest.approx(measured, abs=0.025)


@pytest.mark.slow
@pytest.mark.parametrize("variant", [{"strategy": "coop", "k": 4}, {"strategy": "hash"}])
def test_within_three_points_of_sim_on_ebone(shared, variant):
    study = scenarios.scenario(shared / "cases/zipf-ebone.toml", variant=[{"name": "v", **variant}])
    measured = scenarios.summaries(study)["v"]["hit_ratio"]
    assert predict(study, study.variants[0])["hit_ratio"] == pytest.approx(measured, abs=0.03)


def test_coop_on_segments_that_fall_to_one_label_is_refused(write, tmp_path):
    rows = "".join(f"{n},a,/video{n}/seg=0\n" for n in range(30))
    (tmp_path / "log.csv").write_text("time,router,name\n" + rows)
    with pytest.raises(InputError, match="spread evenly"):
        models.predict(write(COOP, 'kind = "trace"\nfile = "log.csv"'))


@pytest.mark.parametrize(("variant", "icarus"), [("lce", 0.134), ("edge", 0.090), ("hash", 0.442)])
def test_against_icarus(shared, variant, icarus):
    predicted = models.predict(shared / "cases/zipf-ebone.toml", variant)
    assert predicted["hit_ratio"] == pytest.approx(icarus, abs=0.005)


def test_the_best_gammas_run_and_beat_lru(write):
    path = write()
    toml = CliRunner().invoke(cli, ["model", "gamma", str(path)]).stdout
    best = models.best_gammas(path)
    write(toml + '[[variant]]\nname = "best"\npolicy = "lrfu"\ngamma = "best"')
    scenario = read_scenario(path)
    check(scenario)
    for variant in scenario.variants[1:]:
        for router, config in router_configs(scenario, variant).items():
            assert config.cache.policy_parameters["gamma"] == best["routers"][router]["gamma"]
            assert config.cache.capacity == (80 if router == "o" else 40)
    measured = simulate(path, 2).summary["hit_ratio"]
    assert measured == pytest.approx(best["hit_ratio"], abs=0.03)
    assert measured > models.predict(path)["hit_ratio"] + 0.08


def test_other_workloads_are_counted_with_a_warning(write):
    path = write("", 'kind = "vod"\nvideos = 20\nusers = 30\nwarmup_minutes = 20\nminutes = 40')
    predicted = models.predict(path)
    assert predicted["requests"] == simulate(path).summary["requests"]
    assert "independent" in predicted["warnings"][0]


@pytest.mark.parametrize(
    ("variant", "message"),
    [
        ('strategy = "tiered"\nk = 2', "not 'tiered'"),
        (COOP + 'streams = ["/zipf/object_1"]', "every name in `streams`"),
        (COOP + 'policy = "lrfu"\ngamma = "best"', "no gamma under coop"),
        ('strategy = "coop"', "needs k"),
        ('policy = "fifo"', "not 'fifo'"),
        ('admission = "frequency"', "admission"),
        ('forwarding = "multicast"', "best-route"),
        ('policy = "lrfu"\ngamma = -1', "gamma is"),
        ('strategy = "lcd"\npolicy = "lrfu"\ngamma = "best"', 'gamma = "best": the model covers'),
    ],
)
def test_what_is_not_modelled_is_refused(write, variant, message):
    with pytest.raises(InputError, match=f"variant 'v'.*{message}"):
        models.predict(write(variant))


def test_the_command_skips_what_is_not_modelled(write):
    path = write('strategy = "none"\n[[variant]]\nname = "down"\nstrategy = "lcd"')
    words = ["model", "network", str(path)]
    result = CliRunner().invoke(cli, [*words, "--json"])
    found = json.loads(result.stdout)
    assert (found["variants"]["v"]["origin_requests"], list(found["skipped"])) == (9000, ["down"])
    assert "not 'lcd'" in result.stderr
    assert "9000" in CliRunner().invoke(cli, words).stdout
    for name in "down", "absent":
        assert CliRunner().invoke(cli, [*words, "--variant", name]).exit_code == 2


def test_the_models_take_what_run_takes(tmp_path):
    path = studies.write(tmp_path, "[sweep]\nseeds = 2\ncache.capacity = [5, 20]\n")
    result = CliRunner().invoke(cli, ["model", "network", str(path), "--json"])
    found = json.loads(result.stdout)
    small, large = (found["variants"][f"lru [cache.capacity={size}]"] for size in (5, 20))
    assert 0 < small["hit_ratio"] < large["hit_ratio"]
    first = models.predict(path)
    assert first["hit_ratio"] == small["hit_ratio"] and "capacity=5" in first["warnings"][-1]
