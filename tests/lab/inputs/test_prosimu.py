"""Experiments in the form of the thesis' figures 5.12 to 5.16."""

import gzip
from pathlib import Path

import pytest
from support.daemons import run

from ndnlite.errors import InputError
from ndnlite.lab.inputs.prosimu.script import read_script
from ndnlite.lab.scenario.loader import read_scenario
from ndnlite.lab.study import runner
from ndnlite.lab.study.variants import measure
from ndnlite.protocol import names

CONF = """# Its paths start at this file's folder.
MACHINE_LIST=../listMachines.tmp
NETWORK_NODES=../carte.tmp
USER_LOGIN=lab
TRAFFIC_PATH=../traffic
ARCHIVES_CCNx=../ccnx.tar.gz
LIBCRYPTO=../libcrypto.so
ROUTER_CONFIG=../routercreate.sh
TRAFFIC_SENDER=""
ROUTER_CONF_TIME=4
TRAFFIC_CONF_TIME=10
KEY_DIR=../.ccnx
"""
# 0 --10-- 2 --20-- 3, with 1 at 5 ms and 4 at 1 ms from 2. The servers are 0 and 3.
FILES = {
    "main/simCCNx.conf": CONF,
    "carte.tmp": "#\tSource\tDestination\tDelay\n0\t2\t10\n2\t3\t20\n1\t2\t5\n2\t4\t1\n",
    "traffic/traffic-router-0": "./ccnsendchunks ccnx:/org/film_1 < a\n",
    "traffic/traffic-router-3": "./ccnsendchunks ccnx:/org/film_2/chunk_1 < b &\n",
    "traffic/traffic-router-1": (
        "./ccncatchunks\tccnx:/org/film_1/chunk_1\n./ccncatchunks\tccnx:/org/film_2/chunk_1\n"
        "sleep\t1\n./ccncatchchunks ccnx:/org/film_1/chunk_2\n"
    ),
    "traffic/traffic-router-4": "sleep 0.5\n./ccncatchunks ccnx:/org/film_1/chunk_2\n",
}


def write(folder, more="", save=str.encode, **changed):
    files = FILES | {"main/simCCNx.conf": CONF + more}
    files |= {f"traffic/traffic-router-{key[1:]}": text for key, text in changed.items()}
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(save(text))
    return folder / "main/simCCNx.conf"


def load(path):
    return read_scenario(path)


def requests(scenario):
    asked = scenario.workload.requests()
    return [(round(at, 6), scenario.edges[edge], names.to_uri(name)) for at, edge, name in asked]


def servers(scenario, backend="sim"):
    return measure(scenario, scenario.variants[0], backend, lambda *_: None).summary["servers"]


def test_run_writes_the_platforms_outputs(tmp_path):
    run("run", write(tmp_path, "OUTPUT=../output\n"))
    outputs = tmp_path / "output/variants/lce/ccnxprosimu"
    # Router 1 waits 30 ms for chunk 1, and router 4 waits 22 ms for chunk 2, which 1 then finds.
    header = "# Access number\tAverage delay\n"
    assert (outputs / "access_number_0.txt").read_text() == header + "2\t26.00\n"
    assert (outputs / "access_number_3.txt").read_text() == header + "1\t50.00\n"
    assert (outputs / "res_ccnx.log_3").read_text() == "ccnx:/org/film_2/chunk_1\n"
    assert len((outputs / "res_ccnx.log_2").read_text().splitlines()) == 3
    assert len(list(outputs.iterdir())) == 5 + 2


@pytest.mark.network
def test_real_daemons_see_the_same_accesses_and_no_shorter_delays(tmp_path):
    measured = servers(load(write(tmp_path)), "local")
    assert [(load["accesses"], load["timed"]) for load in measured.values()] == [(2, 2), (1, 1)]
    assert measured["0"]["mean_delay_ms"] >= 26 and measured["3"]["mean_delay_ms"] >= 50


def test_a_delay_is_that_of_the_user_whose_interest_arrived(tmp_path):
    # Router 1 asks first, but the Interest of router 4 overtakes it.
    ask = "ccncatchunks /org/film_1/chunk_1\n"
    measured = servers(load(write(tmp_path, r1=ask, r4="sleep 0.001\n" + ask)))
    assert measured["0"] == {"accesses": 1, "timed": 1, "mean_delay_ms": 22}
    assert measured["3"] == {"accesses": 0, "timed": 0, "mean_delay_ms": None}


@pytest.mark.parametrize(("scheme", "detours"), [("K=5", False), ("STRATEGY=hash", True)])
def test_a_detour_shows_in_the_delay(tmp_path, scheme, detours):
    ask = "".join(f"ccncatchunks /org/film_1/chunk_{n}\nsleep 1\n" for n in range(10))
    scenario = load(write(tmp_path, scheme, r1=ask, r4=""))
    summary = measure(scenario, scenario.variants[0], "sim", lambda *_: None).summary
    assert summary["servers"]["0"]["timed"] == 10
    assert summary["servers"]["0"]["mean_delay_ms"] == summary["latency_ms"]["mean"]
    assert (summary["latency_ms"]["mean"] > 30) == detours


EXPECTED = [
    (0, "1", "/org/film_1/chunk_1"),
    (0.06, "1", "/org/film_2/chunk_1"),  # The longest round trip is 50 ms.
    (0.5, "4", "/org/film_1/chunk_2"),
    (1.12, "1", "/org/film_1/chunk_2"),
]


@pytest.mark.parametrize(
    "save",
    [
        str.encode,
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: (text + "# é\n").encode("cp1252"),
        lambda text: ("Second trial\n\n" + text.replace("\n", " \n\n")).encode(),
        lambda text: text.replace("0.5", "0,5").replace("sleep\t1", "SLEEP 1000ms").encode(),
        lambda text: text.replace("NETWORK_NODES=", "export network_nodes = ").encode(),
        lambda text: gzip.compress(text.encode()),
    ],
    ids=["plain", "bom", "utf-16", "code page", "title", "numbers", "case", "gzip"],
)
def test_the_same_requests_however_the_files_were_saved(tmp_path, save):
    scenario = load(write(tmp_path, save=save))
    assert requests(scenario) == EXPECTED and scenario.origins == ["0", "3"]


def test_keys_choose_the_schemes_and_the_machines(tmp_path):
    more = 'N=7\nCCND_CAP=${N}0 # slots\nSTRATEGY="lcd coop"\nK="2 3"\nPOLICY=fifo\nFETCH_TIME=2\n'
    scenario = load(write(tmp_path, more))
    settings = scenario.settings
    assert [variant.name for variant in settings.variant] == ["lcd", "coop-2", "coop-3"]
    assert (settings.cache.capacity, settings.cache.policy) == (70, "fifo")
    assert [at for at, _, _ in requests(scenario)] == [0, 0.5, 2, 5]
    assert Path(settings.ssh.machines).resolve() == tmp_path / "listMachines.tmp"
    assert settings.ssh.user == "lab"


def test_a_scenario_can_build_on_a_configuration(tmp_path):
    write(tmp_path, "POLICY=fifo\n")
    text = 'ccnxprosimu = "main/simCCNx.conf"\n[cache]\ncapacity = 3\n[[variant]]\nname = "own"\n'
    (tmp_path / "s.toml").write_text(text)
    scenario = load(tmp_path / "s.toml")
    assert (scenario.settings.cache.capacity, scenario.settings.cache.policy) == (3, "fifo")
    assert [variant.name for variant in scenario.variants] == ["own"]
    assert requests(scenario) == EXPECTED
    assert runner.default_out(tmp_path / "s.toml") == Path("results/s")


def test_a_sender_without_commands_has_what_nobody_publishes(tmp_path):
    path = write(tmp_path, 'TRAFFIC_SENDER="0 2 3"\n', r4="ccncatchunks /org/film_9/chunk_1\n")
    assert {at: load["accesses"] for at, load in servers(load(path)).items()} == {
        "0": 2,
        "2": 1,
        "3": 1,
    }


def test_thousands_of_published_chunks_need_few_routes(tmp_path):
    chunks = [f"/org/film_1/chunk_{n}\n" for n in range(3000)]
    send, ask = (
        "".join(f"{verb} {c}" for c in chunks) for verb in ("ccnsendchunks", "ccncatchunks")
    )
    scenario = load(write(tmp_path, r0=send, r4=ask))
    assert scenario.prefixes_of("0") == (names.from_uri("/org/film_1"),)


def test_shell_habits_are_understood_and_not_carried_out(tmp_path):
    (tmp_path / "t").write_text(
        "#!/bin/bash\ncat a | ./bin/ccnsendchunks -b 1024 'ccnx:/a b' &\n"
        f"ccncatchunks -p 4 ccnx:/x > {tmp_path}/made 2>&1 &\n"
        "ccncatchunks ccnx:/y; sleep 1m && ccncatchunks ccnx:/z # that's all\n"
    )
    script = read_script(tmp_path / "t")
    assert script.published == {names.generic("a b")}
    assert list(zip(script.slept_s, script.fetches, strict=True)) == [(0, 0), (0, 0), (60, 1)]
    assert not (tmp_path / "made").exists()
    with pytest.raises(InputError, match="line 4: .* limit"):
        read_script(tmp_path / "t", room=2)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"r4": "sleep 1\ntouch made\n"}, "router-4: line 2: unknown command 'touch'"),
        ({"r4": "ccncatchunk /org/a\n"}, "line 1: .*did you mean 'ccncatchunks'"),
        ({"r4": "ccncatchunks /org/$film\n"}, "needs a shell"),
        ({"r4": "ccncatchunks /org/film_1 | wc\n"}, "needs a shell"),
        ({"r4": "ccncatchunks\n"}, "takes one name"),
        ({"r4": "ccncatchunks /localhost/a\n"}, "do not forward"),
        ({"r4": "sleep -1\n"}, "cannot sleep"),
        ({"r4": "\nccncatchunks /org/film_3\n"}, "line 2: no ccnsendchunks publishes"),
        ({"r9": "sleep 1\n"}, "no router '9'"),
        ({"r0": "", "r3": ""}, "TRAFFIC_SENDER: it is empty"),
        ({"r1": "", "r4": ""}, "no traffic file holds a ccncatchunks"),
        ({"more": "TRAFFIC_SENDER=7\n"}, "line 13: TRAFFIC_SENDER: .*no router '7'"),
        ({"more": "TRAFFIC_PATH=$(pwd)\n"}, "no shell runs this file"),
        ({"more": "TRAFFIC_PATH=$WHERE/t\n"}, "WHERE is not set"),
        ({"more": "touch made\n"}, "line 13: expected KEY=value"),
        ({"more": "CCND_CAPP=5\n"}, "did you mean 'CCND_CAP'"),
        ({"more": "CCND_CAP=many\n"}, "expected a whole number"),
        ({"more": "NETWORK_NODES=absent\n"}, "NETWORK_NODES: there is no file"),
    ],
)
def test_bad_input_names_the_place_and_the_cause(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        load(write(tmp_path, **change))


def test_the_example_runs():
    scenario = load(Path(__file__).resolve().parents[3] / "emulation/ccnxprosimu/simCCNx.conf")
    assert all(load["accesses"] == load["timed"] > 0 for load in servers(scenario).values())
