"""Metrics, and `status --watch`."""

import hashlib
import json
import socket
import subprocess
import urllib.error
import urllib.parse
import urllib.request

import pytest
from prometheus_client.parser import text_string_to_metric_families
from support.captures import need
from support.daemons import Lab, ask, free_port, producer, run, wait_for

from ndnlite.client.connection import Client, NackError
from ndnlite.client.rates import Rates, hit_ratio
from ndnlite.daemon.monitoring import exporter, metrics

ODD_NAME = 'a "b" \\ c\n} 1\r\u00e9'
_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


@pytest.fixture
def lab():
    with Lab() as lab:
        yield lab


def get(address, path="/metrics"):
    with _DIRECT.open(f"http://{address}{path}", timeout=30) as response:
        return response.read().decode()


def samples(text):
    found = [
        ((sample.name, *sample.labels.values()), sample.value)
        for family in text_string_to_metric_families(text)
        for sample in family.samples
    ]
    assert len(dict(found)) == len(found)
    return dict(found)


def with_metrics(lab, name=None, **settings):
    return lab.daemon(name, metrics=f"127.0.0.1:{free_port()}", **settings)


async def test_the_page_agrees_with_the_status_and_promtool(lab, unavailable):
    need(unavailable, "promtool")
    router, other = with_metrics(lab, strategy="coop", k=2), lab.daemon(strategy="coop", k=2)
    other.settings["name"] = ODD_NAME
    lab.connect(router, other, distance_ms=4)
    other.start()
    router.start().wait_until_ready()
    async with await producer(router.unix), await Client.connect(router.udp) as client:
        for number in [*range(10)] * 3:
            await client.express(ask(f"/p/seg={number}"))
        with pytest.raises(NackError):
            await client.express(ask("/nowhere"))
        text = get(router.settings["metrics"])
    checked = subprocess.run(
        ["promtool", "check", "metrics"], input=text.encode(), capture_output=True
    )
    assert (checked.returncode, checked.stdout + checked.stderr) == (0, b"")
    page, status, name = samples(text), router.status(), ODD_NAME.replace("\r", "\\r")
    assert all(key[0].startswith(("ndnlite_", "process_")) for key in page)
    assert page["process_resident_memory_bytes",] > 1e6 and page["ndnlite_cpu_seconds_total",] > 0
    assert page["ndnlite_cs_hits_total",] == status["counters"]["cs_hits"] > 0
    assert page["ndnlite_cs_packets",] == status["tables"]["cs"] > 0
    assert page["ndnlite_drops_total", "no_route"] == status["drops"]["no_route"] > 0
    assert page["ndnlite_faces", "neighbour"] == page["ndnlite_neighbour_up", other.udp] == 1
    assert page["ndnlite_neighbour_info", other.udp, name] == 1
    assert page["ndnlite_label",] == status["label"]
    assert page["ndnlite_crt_distance_seconds", str(1 - status["label"]), name] == 0.004

    wait_for(lambda: not router.has_route("/p"), "the producer's face to close")
    later = samples(get(router.settings["metrics"]))
    assert later.keys() == page.keys()
    assert all(later[key] >= page[key] for key in page if key[0].endswith("_total"))

    crowd = status["faces"][1] | {"persistent": True}
    status["faces"] = [crowd | {"uri": f"udp://h:{port}"} for port in range(3000)]
    for face in status["faces"][200:]:
        del face["neighbour"]
    status["crt"] = [{"label": n, "router": "\udc80", "distance_ms": 1} for n in range(4096)]
    status["drops"] = status["tables"] = {f"word{n}": n for n in range(1000)} | {"pit": 0}
    assert sum(len(family.samples) for family in metrics.families(status)) < 3400


async def test_stalled_and_confused_scrapers_hold_up_nobody(lab):
    address = (host, port) = ("127.0.0.1", free_port())
    router = lab.daemon().start("--metrics", f"{host}:{port}")
    stalled = [socket.create_connection(address, 30) for _ in range(exporter.MAX_CONNECTIONS + 8)]
    for number, connection in enumerate(stalled[8:]):
        connection.sendall(b"GET /metrics HTTP/1.0\r\n" + b"\r\n" * (number % 2))
    assert stalled[0].recv(1) == b""
    async with await producer(router.unix), await Client.connect(router.unix) as client:
        await client.express(ask("/p/1"))
    assert samples(get(f"{host}:{port}"))["ndnlite_cs_misses_total",] == 1
    for request, answer in [(b"\x16\x03\r\n\r\n", b"400"), (b"PUT /metrics HTTP/1.0\n\n", b"405")]:
        with socket.create_connection(address, 30) as connection:
            connection.sendall(request)
            assert connection.recv(100).split()[1] == answer
    with pytest.raises(urllib.error.HTTPError, match="404"):
        get(f"{host}:{port}", "/")
    assert router.stop() == 0
    for connection in stalled:
        connection.close()


def test_with_the_features_off_none_of_their_code_is_loaded(lab, monkeypatch):
    monkeypatch.setenv("PYTHONPROFILEIMPORTTIME", "1")
    imports = lab.daemon().start().process.log()
    assert "ndnlite.daemon.server" in imports
    for word in ("prometheus", "exporter", "capture", "systemd", "websockets", "http."):
        assert word not in imports


@pytest.mark.peer
def test_prometheus_scrapes_three_daemons_during_a_fetch(lab, unavailable):
    need(unavailable, "prometheus")
    routers = [with_metrics(lab, strategy="coop", k=3) for _ in range(3)]
    for one, other in zip(routers, routers[1:], strict=False):
        lab.connect(one, other, bandwidth_mbps=2)
    for router in routers:
        router.start()
    job = {
        "job_name": "ndn",
        "static_configs": [{"targets": [r.settings["metrics"] for r in routers]}],
    }
    config = {"global": {"scrape_interval": "500ms"}, "scrape_configs": [job]}
    (lab.folder / "prometheus.yml").write_text(json.dumps(config))
    (lab.folder / "file").write_bytes(content := hashlib.shake_128().digest(2_000_000))
    address = f"127.0.0.1:{free_port()}"

    def query(expression):
        try:
            answer = get(address, "/api/v1/query?" + urllib.parse.urlencode({"query": expression}))
        except OSError:
            return []
        return [float(row["value"][1]) for row in json.loads(answer)["data"]["result"]]

    command = ["prometheus", "--config.file=prometheus.yml", "--storage.tsdb.path=data"]
    command.append(f"--web.listen-address={address}")
    with subprocess.Popen(command, cwd=lab.folder, stderr=subprocess.DEVNULL) as prometheus:
        try:
            wait_for(lambda: query("ndnlite_ready") == [1, 1, 1], "three ready routers", 90)
            lab.publish("/f", lab.folder / "file", routers[0].unix)
            routers[2].wait_for_route("/f")
            assert run("catchchunks", "/f", "--router", routers[2].unix).stdout == content
            segments = len(content) // 8800
            sent = 'min(ndnlite_packets_total{type="data", direction="out"})'
            wait_for(lambda: query(sent) > [segments], "the last scrape")
            # A store fills only during the fetch, so each step was seen while it ran.
            steps = query("changes(ndnlite_cs_packets[5m])")
            assert len(steps) == 3 and min(steps) >= 2
            assert sorted(query("ndnlite_label")) == [0, 1, 2]
        finally:
            prometheus.kill()


async def test_watching_shows_rates_and_outlives_a_restart(lab):
    router = lab.daemon().start()
    watcher = lab.spawn("status", "--watch", "--json", "--interval", 0.2, "--router", router.unix)
    idle = json.loads(watcher.read_line())
    assert idle["hit_ratio"] is None and not any(
        idle["per_second"][k] for k in ("interests_in", "data_out")
    )
    before = router.status()
    async with await producer(router.unix), await Client.connect(router.unix) as client:
        for number in [*range(10)] * 4:
            await client.express(ask(f"/p/{number}"))
    rates = Rates.between(before, router.status(), 2.0)
    assert (rates.counters["interests_in"], rates.counters["data_in"]) == (20, 5)
    assert hit_ratio(rates.counters) == 0.75
    shown = run("status", "--watch", "--count", 1, "--interval", 0.1, "--router", router.udp).stdout
    assert b"hit ratio: - now, 75.0% since the start" in shown and b"Interests/s" in shown
    wait_for(lambda: json.loads(watcher.read_line())["tables"]["cs"] == 10, "the traffic")
    router.stop()
    router.start()
    wait_for(lambda: json.loads(watcher.read_line())["tables"]["cs"] == 0, "the new router")
