import json

import pytest
from click.testing import CliRunner

from ndnlite.cli.main import cli


def run(*arguments):
    return CliRunner().invoke(cli, ["topology", *map(str, arguments)])


@pytest.fixture
def triangle(tmp_path):
    path = tmp_path / "net.csv"
    path.write_text("from,to,delay\n<b>$x^$</b>,b,1\nb,c,2\nc,<b>$x^$</b>,9\nc,c,1\n")
    return path


def test_json(triangle):
    result = run(triangle, "--json")
    assert result.stdout.startswith('{"routers": 3, "links": 3, ')
    assert json.loads(result.stdout)["diameter"] == {"hops": 1, "delay_ms": 3}
    assert "to itself" in result.stderr


def test_summary_of_a_cut():
    assert "routers         40\n" in run("sndlib/germany50", "--routers", 40).stdout
    assert "routers         1\n" in run("sndlib/polska", "--routers", 1).stdout


def test_draw_and_convert(triangle, tmp_path):
    result = run(triangle, "--draw", tmp_path / "x.svg", "--convert", tmp_path / "x.graphml")
    assert result.exit_code == 0
    assert "&lt;b&gt;$x^$" in (tmp_path / "x.svg").read_text()
    assert json.loads(run(tmp_path / "x.graphml", "--json").stdout)["links"] == 3


def test_list():
    assert run("--list", "GERMANY50").stdout == "sndlib/germany50\n"


def test_bad_use(triangle):
    for arguments, message in [
        ([], "--list"),
        ([triangle.with_name("nett.csv")], "did you mean 'net.csv'"),
        ([triangle, "--routers", 9], "cannot cut 3 routers down to 9"),
        ([triangle, "--draw", "x.doc"], "must end in"),
        ([triangle, "--convert", triangle], "is the source"),
    ]:
        result = run(*arguments)
        assert (result.exit_code, result.stdout) == (2, "")
        assert message in result.stderr
