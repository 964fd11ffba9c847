import json

from click.testing import CliRunner

from ndnlite.cli.main import cli

LOG = "when,pop,thing,size,status\n1,n,/a,9000,200\n2,s,/b,30,200\n4,n,/a,9000,200\n5,n,/c,1,404\n"


def trace(tmp_path, *arguments):
    (tmp_path / "log.csv").write_text(LOG)
    return CliRunner().invoke(cli, ["trace", str(tmp_path / "log.csv"), *map(str, arguments)])


def test_json(tmp_path):
    result = trace(tmp_path, "--json", "--columns", "name=thing,time=1")
    figures = json.loads(result.stdout)
    expected = {"requests": 3, "objects": 2, "bytes": 18030, "duration_s": 3}
    expected |= {"skipped": {"status": 1}, "log_format": "table", "max_hit_ratio": 0.333333}
    assert figures.items() >= expected.items()
    assert figures["columns"]["router"] == "pop" and "status" in result.stderr


def test_text_and_a_picture(tmp_path):
    result = trace(tmp_path, "--columns", "name=3", "--limit", 2, "--plot", tmp_path / "p.svg")
    lines = [" ".join(line.split()) for line in result.stdout.splitlines()]
    assert {"requests 2", "routers n, s", "duration 1 s", "1 1 " + "#" * 40} <= set(lines)
    assert "2 requests for 2 objects" in (tmp_path / "p.svg").read_text()


def test_bad_input_is_status_2(tmp_path):
    for arguments, message in (
        ((), "found the headings 'when', 'pop', 'thing', 'size', 'status'; missing: name"),
        (("--columns", "nmae=3"), "did you mean 'name'"),
        (("--columns", "thing"), "ROLE=COLUMN"),
        (("--limit", 0), "at least 1"),
    ):
        result = trace(tmp_path, *arguments)
        assert result.exit_code == 2 and message in result.stderr
