"""`ndnlite init` and `ndnlite doctor`."""

import importlib.machinery
import json
import re
import sys
import tomllib

import pytest
from click.testing import CliRunner

from ndnlite.cli.main import cli
from ndnlite.lab.backends import doctor
from ndnlite.lab.backends import registry as backends
from ndnlite.lab.scenario.loader import parse_scenario
from ndnlite.lab.study.sweep import SweepStudy


@pytest.fixture
def ndnlite(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: CliRunner().invoke(cli, arguments, catch_exceptions=False)


def test_the_scenario_runs_as_it_is(ndnlite, tmp_path):
    assert "ndnlite run scenario.toml" in ndnlite("init").stderr
    assert ndnlite("run", "scenario.toml").exit_code == 0
    summary = json.loads((tmp_path / "results/scenario/summary.json").read_text())
    assert [own["delivered"] for own in summary["variants"].values()] == [3000, 3000]
    assert not summary["warnings"]


def test_its_optional_tables_are_sound(ndnlite, tmp_path):
    fixed, optional = ndnlite("init", "-").stdout.split("to use it.\n")
    raw = tomllib.loads(fixed + re.sub(r"(?m)^# ", "", optional))
    assert {"run", "event", "sweep", "ssh"} <= set(raw)
    scenario = parse_scenario(raw, "scenario.toml", tmp_path)
    assert len(SweepStudy(scenario, scenario.sweep, "sim").points) == 3


def test_init_never_overwrites(ndnlite, tmp_path):
    (tmp_path / "mine.toml").write_text("mine")
    (tmp_path / "link.toml").symlink_to("absent.toml")
    for name in ("mine.toml", "link.toml", ".", "absent/s.toml"):
        result = ndnlite("init", name)
        assert result.exit_code == 2 and name in result.stderr
    assert (tmp_path / "mine.toml").read_text() == "mine"
    assert not (tmp_path / "absent.toml").exists()


def findings(ndnlite):
    return {f["name"]: f for f in json.loads(ndnlite("doctor", "--json").stdout)["findings"]}


def test_doctor_covers_every_back_end(ndnlite):
    found = findings(ndnlite)
    assert tuple(found)[: len(backends.BACKENDS)] == backends.BACKENDS
    assert found["sim"]["works"] and found["local"]["works"]
    assert re.search(r"(?m)^sim +yes", ndnlite("doctor").stdout)


def test_doctor_says_how_to_get_what_is_missing(ndnlite, monkeypatch):
    for module in ("asyncssh", "distributed", "mininet.net"):
        monkeypatch.setitem(sys.modules, module, None)
    monkeypatch.setattr("os.geteuid", lambda: 1000)
    monkeypatch.setenv("PATH", "")
    found = findings(ndnlite)
    for extra in ("ssh", "cluster", "mininet"):
        assert found[extra]["works"] is False
        assert f"pip install '.[{extra}]'" in found[extra]["detail"]
    assert "root" in found["mininet"]["detail"] and "apt-get" in found["mininet"]["detail"]
    assert not found["netem"]["works"]


@pytest.mark.parametrize("suffix", [".py", importlib.machinery.EXTENSION_SUFFIXES[0]])
def test_doctor_tells_a_compiled_packet_path(monkeypatch, suffix):
    spec = sys.modules["ndnlite.forwarder.pipelines"].__spec__
    monkeypatch.setattr(spec, "origin", f"pipelines{suffix}")
    (compiled,) = [finding for finding in doctor.examine() if finding.name == "compiled"]
    assert compiled.works == (suffix != ".py") == ("pip install ." not in compiled.detail)


@pytest.mark.parametrize("typed, meant", [("choose_k", "choose-k"), ("plan tenant", "tenants")])
def test_a_mistyped_command_gets_a_suggestion(ndnlite, typed, meant):
    result = ndnlite(*typed.split())
    assert result.exit_code == 2 and f"did you mean {meant!r}" in result.stderr


@pytest.mark.parametrize("group", ["", "plan", "model", "route"])
def test_no_summary_of_a_command_is_cut_short(ndnlite, group):
    commands = ndnlite(*group.split(), "--help").stdout.split("Commands:")[1]
    assert "..." not in commands


@pytest.mark.parametrize("typed", ["results", "results/study/report.html"])
def test_report_points_to_the_folder_of_the_run(ndnlite, tmp_path, typed):
    (tmp_path / "results/study").mkdir(parents=True)
    for name in ("summary.json", "report.html"):
        (tmp_path / "results/study" / name).touch()
    result = ndnlite("report", typed)
    assert result.exit_code == 2 and "did you mean results/study?" in result.stderr
