import http.client
import json
from pathlib import Path

import pytest
from click.testing import CliRunner
from support import studies
from support.nginx import nginx

from ndnlite.cli.main import cli
from ndnlite.errors import JobError
from ndnlite.lab.scenario.loader import read_scenario
from ndnlite.lab.study.compare import prepare
from ndnlite.lab.study.watcher import Watcher
from ndnlite.protocol.names import to_uri

MAP = "source,target,delay_ms\ncore,north,2\ncore,south,3\n"
SCHEMES = ["lru", "coop", "hash", "tiered", "edges", "shield", "hierarchy"]
SEGMENTS, SEGMENT_BYTES, VIEWERS = 12, 5000, 6


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("net.csv").write_text(MAP)


def compare(*arguments):
    result = CliRunner().invoke(cli, ["compare", *map(str, arguments), "--out", "out"])
    assert result.exit_code == 0, result.output
    assert [line.split()[0] for line in result.stdout.splitlines()[1:8]] == SCHEMES
    return json.loads(Path("out/summary.json").read_text())["variants"]


def watch_through_nginx(unavailable):
    film = Path("www/film/720p")
    film.mkdir(parents=True)
    files = [f"chunk_{index}.ts" for index in range(SEGMENTS)]
    (film / "index.m3u8").write_text("#EXTM3U\n" + "".join(f"#EXTINF:4,\n{f}\n" for f in files))
    for name in files:
        (film / name).write_bytes(bytes(SEGMENT_BYTES))
    with nginx(Path.cwd(), unavailable) as server:
        for viewer in range(VIEWERS):
            client = f"127.0.77.{viewer + 1}", 0
            connection = http.client.HTTPConnection("127.0.0.1", server.port, 60, client)
            asked = [("GET", name) for name in ["index.m3u8", *files, "missing.ts"]]
            for method, name in [*asked, ("HEAD", files[0])]:
                connection.request(method, f"/film/720p/{name}")
                connection.getresponse().read()
            connection.close()


def test_on_the_log_of_a_real_nginx(unavailable):
    watch_through_nginx(unavailable)
    figures = json.loads(CliRunner().invoke(cli, ["trace", "access.log", "--json"]).stdout)
    assert (figures["log_format"], figures["titles"]) == ("combined", 1)
    assert (figures["requests"], figures["objects"]) == (VIEWERS * (SEGMENTS + 1), SEGMENTS + 1)
    assert figures["skipped"] == {"method": VIEWERS, "status": VIEWERS}
    variants = compare("access.log", "--topology", "net.csv", "--capacity", "1MB")
    for own in variants.values():
        assert own["delivered"] == own["requests"] >= 4 * SEGMENTS
        assert (
            own["origin_requests"] <= SEGMENTS + 1 and own["bytes"] > 4 * SEGMENTS * SEGMENT_BYTES
        )
    asked = {
        to_uri(name) for *_, name in read_scenario(Path("out/scenario.toml")).workload.requests()
    }
    assert "/film/720p/chunk_~.ts/seg=11" in asked
    written = {path.name: path.read_bytes() for path in Path("out").rglob("*") if path.is_file()}
    assert "report.html" in written and not any(b"127.0.77" in text for text in written.values())


def test_the_byte_hit_ratio_differs_from_the_hit_ratio():
    rows = ["/a/film,3000000000", "/a/icon,20", "/a/icon,20", "/a/other,3000000000", "/a/icon,20"]
    Path("log.csv").write_text(
        "time,name,size\n" + "".join(f"{n},{r}\n" for n, r in enumerate(rows))
    )
    lru = compare("log.csv", "--topology", "net.csv", "--capacity", "1GB")["lru"]
    assert lru["hit_ratio"] == 0.5 and lru["byte_hit_ratio"] < 1e-6


def test_the_defaults():
    Path("ids[1].txt").write_text("".join(f"k{n % 3000}\n" for n in range(4000)))
    comparison = prepare({"file": "ids[1].txt"}, None, None, None)
    scenario = read_scenario(comparison.scenario)
    assert comparison.scenario == Path("results/ids[1]/scenario.toml")
    assert (scenario.settings.cache.capacity, scenario.workload.warmup_s) == (6, 1000)
    assert [(one.name, one.k) for one in scenario.variants] == [
        *zip(SCHEMES, (0, 4, 0, 50, 0, 0, 0), strict=True)
    ]
    Path("a.tr").write_text("".join(f"{n} {n} 1000\n" for n in range(300)))
    sized = read_scenario(prepare({"file": "*.tr"}, "net.csv", None, Path("x/y")).scenario)
    assert sized.settings.cache.capacity == "10kB"


def test_an_edited_scenario_is_never_overwritten():
    Path("log.csv").write_text("time,router,name\n1,north,/a\n2,elsewhere,/a\n")

    def write(capacity):
        return prepare({"file": "log.csv"}, "net.csv", capacity, Path("out")).scenario

    first = write("5")
    assert write("6") == first and "capacity = 6" in first.read_text()
    edited = first.read_text() + '\n[[variant]]\nname = "mine"\n'
    first.write_text(edited)
    assert write("7") == write("8") == Path("out/scenario-2.toml")
    assert first.read_text() == edited and len(read_scenario(first).variants) == 8


@pytest.mark.slow
@pytest.mark.parametrize("name", ["nasa", "tweetings", "web07", "youtube"])
def test_on_real_traces(shared, name):
    topology = shared / "data/topologies/ebone-40.map"
    variants = compare(shared / f"data/traces/{name}.csv.gz", "--topology", topology)
    assert variants["tiered"]["hit_ratio"] > variants["lru"]["hit_ratio"] > 0


@pytest.mark.parametrize("failure", [KeyboardInterrupt, JobError])
def test_a_run_that_does_not_finish_leaves_the_scenario_of_the_results(
    tmp_path, monkeypatch, failure
):
    studies.skip_report(monkeypatch)
    (tmp_path / "map").write_text("a b 1\n")
    (tmp_path / "log.csv").write_text(
        "time,name\n" + "".join(f"{n},/{n % 7}x\n" for n in range(40))
    )

    def run(capacity, watcher):
        log, out = {"file": str(tmp_path / "log.csv")}, tmp_path / "out"
        prepare(log, str(tmp_path / "map"), capacity, out).run(watcher)

    class Failing(Watcher):
        def progress(self, doing, share):
            if share > 0.5:
                raise failure

    run("2", Watcher())
    before = studies.contents(tmp_path / "out")
    with pytest.raises(failure):
        run("3", Failing())
    assert studies.contents(tmp_path / "out") == before
    run("3", Watcher())
    assert "capacity = 3" in (tmp_path / "out/scenario.toml").read_text()
