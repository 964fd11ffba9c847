import json
import re
import shlex
import struct
from pathlib import Path

import pytest
from click.testing import CliRunner

import ndnlite
from ndnlite.cli.main import cli
from ndnlite.lab.scenario.loader import parse_scenario
from ndnlite.lab.study.explain import Question, explain
from ndnlite.protocol.names import from_uri

ROOT = Path(__file__).parents[3]
WALK = str(ROOT / "emulation/thesis/walk.toml")


def told(*arguments):
    result = CliRunner().invoke(cli, ["explain", *arguments])
    assert result.exit_code == 0, result.output
    return result.stdout


def test_the_manual_shows_real_output(monkeypatch):
    monkeypatch.chdir(ROOT)
    page = (ROOT / "docs/explain.md").read_text()
    shown = re.findall(r"```\n\$ ndnlite explain (.*)\n([^`]*)```", page)
    assert len(shown) >= 2
    for arguments, output in shown:
        assert told(*shlex.split(arguments)) == output
    assert "c-interest to 0" in shown[0][1] and "p-interest to 1" in shown[-1][1]


def test_every_packet_that_is_sent_arrives_when_it_says():
    events = json.loads(told(WALK, "/tv", "--json"))["events"]
    assert [e["time_s"] for e in events] == sorted(e["time_s"] for e in events)
    links = [event for event in events if "peer" in event and not event.get("app")]
    sent = [(e["arrives_s"], e["peer"], e["packet"]) for e in links if e["event"] == "sent"]
    came = [(e["time_s"], e["router"], e["packet"]) for e in links if e["event"] == "received"]
    assert sorted(sent) == sorted(came)
    assert len(sent) == ndnlite.run(WALK, out=False)["variants"]["coop"]["messages"]


def test_at_shows_the_tables_in_mid_flight():
    tables = json.loads(told(WALK, "/tv/chunk_1", "--at", "2.007", "--router", "0", "--json"))
    own = tables["tables"]["0"]
    assert [entry["name"] for entry in own["cs"]] == ["/tv/chunk_3"]
    assert [(e["name"], e["from"], e["to"]) for e in own["pit"]] == [("/tv/chunk_1", ["1"], ["1"])]
    assert [entry["router"] for entry in own["crt"]] == ["1", "0"]
    assert tables["events"][-1]["time_s"] <= 2.007


def test_a_limit_ends_the_run_and_says_so():
    answer = json.loads(told(WALK, "/", "--limit", "5", "--json"))
    assert answer["truncated"] and len(answer["events"]) == 5


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        (["--at", "9999"], "runs from 0"),
        (["--router", "0"], "needs --at"),
        (["--variant", "x"], "no variant"),
    ],
)
def test_bad_questions(more, cause):
    result = CliRunner().invoke(cli, ["explain", WALK, "/tv", *more])
    assert result.exit_code == 2 and cause in result.stderr


def test_a_scheme_adds_lines_and_the_store_gives_its_reasons():
    class Talks(ndnlite.Strategy):
        def on_data(self, request, data):
            self.explain(data.name, "worth {keeping}")
            self.cache(data)

    contents = {
        "topology": {"source": "path:1"},
        "cache": {"capacity": 2, "admission": "frequency"},
        "workload": {"kind": "zipf", "objects": 9, "requests": 400, "rate": 50},
        "variant": [{"name": "mine", "strategy": Talks}],
    }
    answer = explain(parse_scenario(contents, "s", Path()), Question(from_uri("/zipf"), limit=9999))
    texts = {(event["event"], re.sub(r"\d+", "N", event["text"])) for event in answer["events"]}
    assert texts >= {
        ("note", "worth {keeping}"),
        ("cs", "hit"),
        ("pit", "new entry"),
        ("refused", "asked for no more often than /zipf/object_N"),
        ("evicted", "the policy's victim, to make room for /zipf/object_N"),
    }


def test_the_report_draws_an_explanation(tmp_path):
    ndnlite.run(WALK, out=tmp_path, jobs=1)
    told(WALK, "/tv/chunk_1", "--out", str(tmp_path))
    assert "The requests for /tv/chunk_1" in (tmp_path / "report.html").read_text()


def test_simulated_routers_capture_their_packets(tmp_path, monkeypatch):
    monkeypatch.setattr("ndnlite.lab.study.runner.Painter.write_report", lambda *_: None)
    summary = ndnlite.run(WALK, out=tmp_path, jobs=1, pcap=True)
    assert summary["variants"] == ndnlite.run(WALK, out=False)["variants"]
    rest, frames = (tmp_path / "variants/coop/routers/0.pcap").read_bytes()[24:], []
    while rest:
        size = struct.unpack_from("<I", rest, 8)[0]
        frames.append(rest[16 : 16 + size])
        rest = rest[16 + size :]
    about = [frame for frame in frames if b"chunk_" in frame]
    assert len(about) == summary["variants"]["coop"]["messages"]
    assert sum(b"CCS_inconsistent" in frame for frame in about) == 1
