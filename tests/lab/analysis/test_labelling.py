import json

import pytest
from click.testing import CliRunner

from ndnlite.cli.main import cli
from ndnlite.errors import InputError
from ndnlite.lab.analysis import labelling
from ndnlite.lab.scenario.loader import parse_scenario
from ndnlite.lab.study.variants import measure, router_configs

SOURCE = "sndlib/abilene"


def scenario_with(base, labels, k=3):
    raw = {
        "topology": {"source": SOURCE},
        "workload": {"kind": "zipf", "requests": 50},
        "variant": [{"name": "v", "strategy": "coop", "k": k, "labels": labels}],
    }
    scenario = parse_scenario(raw, "s.toml", base)
    return scenario, scenario.variants[0]


def printed(algorithm):
    arguments = ["labels", SOURCE, "-k", "3", "--algorithm", algorithm, "--json"]
    return CliRunner().invoke(cli, arguments).stdout


@pytest.mark.parametrize("way", ["name", "file", "table", "distributed"])
def test_routers_run_with_the_labels_that_the_command_prints(tmp_path, way):
    output = printed("approx" if way == "distributed" else "fair")
    (tmp_path / "labels.json").write_text(output, "utf-16")  # As PowerShell redirects.
    expected = json.loads(output)["labels"]
    given = {"name": "fair", "file": "labels.json", "table": expected}.get(way, way)
    outcome = measure(*scenario_with(tmp_path, given), "sim", lambda *_: None)
    assert {name: row["label"] for name, row in outcome.details["routers"].items()} == expected
    assert outcome.summary["delivered"] == 50


def test_an_algorithm_runs_once(tmp_path):
    labelling._computed.cache_clear()
    for _ in range(3):
        router_configs(*scenario_with(tmp_path, "intuitive"))
    assert labelling._computed.cache_info().misses == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("router label", "line 1: not JSON"),
        ("[]", 'no "labels" table'),
        ('{"format": 2, "labels": {}}', "format 2 is not known"),
        ('{"labels": {"a": 0, "a": 1}}', "'a' is given twice"),
        ('{"labels": {"a": 0.5}}', "0.5 is not a label"),
        ('{"labels": {"a": 0, "b": 1}}', "but k = 3"),
        ('{"labels": {"a": 0, "b": 1, "c": 2}}', "has no label"),
    ],
)
def test_bad_files(tmp_path, text, message):
    (tmp_path / "labels.json").write_text(text)
    with pytest.raises(InputError, match=f"variant 'v': labels: .*{message}"):
        router_configs(*scenario_with(tmp_path, "labels.json"))


@pytest.mark.parametrize(
    ("labels", "k", "message"),
    [("fiar", 3, "did you mean 'fair'"), ("no.json", 3, "no such file"), ("fair", 0, "give k")],
)
def test_bad_settings(tmp_path, labels, k, message):
    with pytest.raises(InputError, match=message):
        router_configs(*scenario_with(tmp_path, labels, k))
