"""The two commands as processes."""

import contextlib
import http.client
import json
import resource
import shutil
import signal
import socket
import ssl
import subprocess
import sys
from http.client import IncompleteRead

import pytest
from click.testing import CliRunner
from support.daemons import Lab, free_port, run, wait_for
from support.nginx import nginx
from support.web import begin, get, noise

from ndnlite.cli.main import cli
from ndnlite.errors import InputError
from ndnlite.gateway.settings import EdgeSettings, OriginSettings, load, tcp_address


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("http-origin / http://h/", "at least one component"),
        ("http-origin /a http://user:secret@h/", "a user or a password"),
        ("http-origin /a http://h/ --spool much", "spool: 'much' is not a size"),
        ("http-origin /a http://h/ --spool 1MB", "at least 20MB"),
        ("http-origin /a http://h/ --router h", "bad URI"),
        ("http-edge /a --listen localhost", "is not HOST:PORT"),
        ("http-edge /a --listen 99999", "is not HOST:PORT"),
        ("http-edge /a --header Content-Length:5", "headers: "),
        ("http-edge", "give NAME"),
        ("http-origin /a", "give NAME and URL"),
        ("http-origin /a http://h/ --host a/b", "is not a host's name"),
        ("http-origin /a http://h/ --stale-if-error soon", "stale_if_error_s: expected a number"),
        ("http-origin /a http://h/ --key {}/none", "/none"),
        ("http-edge --host tv.example", "write HOST=NAME"),
        ("http-edge --host tv.example:80=/a", "without a port"),
        ("http-edge /a --forward-header Range", "no field that can be passed on"),
        ("http-edge /a --pass-through api", "no pattern such as"),
        ("http-edge /a --workers 0", "workers: must be at least 1"),
        ("http-edge /a --memory -1", "is not a size"),
        ("http-edge /a --tls-cert {}/none --check", "/none: No such file"),
        ("http-edge /a --tls-cert /dev/null --check", "needs a certificate and its key"),
        ("http-edge /a --access-log {}/no/log", "/no/log: No such file"),
    ],
)
def test_bad_arguments(arguments, message, tmp_path, monkeypatch):
    monkeypatch.setenv("NDN_CLIENT_TRANSPORT", f"unix://{tmp_path}/none")
    result = CliRunner().invoke(cli, arguments.format(tmp_path).split())
    assert result.exit_code == 2 and message in result.output and "secret" not in result.output


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "httptools", None)
    for arguments in (["http-origin", "/a", "http://h/"], ["http-edge", "/a"]):
        result = CliRunner().invoke(cli, arguments)
        assert result.exit_code == 1 and "pip install '.[http]'" in result.output


def test_an_edge_is_on_loopback_unless_told_otherwise():
    hosts = [tcp_address("listen", text).host for text in ["80", ":80", "0.0.0.0:80", "[::1]:80"]]
    assert hosts == ["127.0.0.1", "127.0.0.1", "0.0.0.0", "::1"]


def test_flags_override_a_file_whose_paths_start_at_its_folder(tmp_path):
    path = tmp_path / "edge.toml"
    path.write_text(
        'Name = "/tv"\nlisten = 80\ntimeout_s = "2min"\naccess-log = "edge.log"\nquery = ["v"]\n'
        '[hosts]\n"a.example" = "/a"\n[[rule]]\nmatch = "*.m3u8"\nlifetime_s = 2\n'
    )
    found = load(EdgeSettings, path, {"listen": "81"})
    assert (found.name, found.address().port, found.timeout_s) == ("/tv", 81, 120)
    assert (found.access_log, found.hosts) == (str(tmp_path / "edge.log"), {"a.example": "/a"})
    assert (found.query, found.rule[0].lifetime_s) == (["v"], 2)
    with pytest.raises(InputError, match="edge.toml: listen: unknown key"):
        load(OriginSettings, path, {})


@pytest.mark.parametrize(("table", "query"), [("workload.", "auto"), ("", "keep-tokens")])
def test_the_rules_of_a_scenario_keep_its_default(tmp_path, table, query):
    workload = '[workload]\nkind = "trace"\n' * bool(table)
    (tmp_path / "r.toml").write_text(f'{workload}[[{table}rule]]\nmatch = "/a"\nstore = false\n')
    found = load(EdgeSettings, None, {"name": "/tv", "rules": str(tmp_path / "r.toml")})
    assert (found.query, found.rule[0].store) == (query, False)


def self_signed(folder, unavailable):
    if not shutil.which("openssl"):
        unavailable("openssl is not installed")
    make = "openssl req -x509 -newkey rsa:2048 -nodes -keyout key -out cert -subj /CN=test"
    address = ["-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run([*make.split(), *address], cwd=folder, check=True, capture_output=True)


@pytest.mark.peer
def test_workers_with_tls_metrics_and_a_log_finish_a_download_after_sigterm(tmp_path, unavailable):
    self_signed(tmp_path, unavailable)
    trusting = ssl.create_default_context(cafile=tmp_path / "cert")
    ports = [free_port(), free_port()]

    def metric(port, name):
        lines = get(f"http://127.0.0.1:{port}", "/metrics").body.decode().splitlines()
        return sum(float(line.split()[-1]) for line in lines if line.startswith(f"ndnlite_{name}"))

    def ask(path):
        client = http.client.HTTPSConnection(url[8:], context=trusting, timeout=60)
        fields = {"Connection": "close", "Host": "tv.example", "X-Forwarded-For": "192.0.2.7"}
        client.request("GET", path, headers=fields)
        return client.getresponse()

    with Lab() as lab, nginx(tmp_path, unavailable, "expires 1h;") as server:
        film = noise(30_000_000)
        (tmp_path / "www/film").write_bytes(film)
        (tmp_path / "www/a").write_bytes(film[:9000])
        subprocess.run(["touch", "-d", "yesterday", tmp_path / "www/film"], check=True)
        router = f'name = "/tv"\nrouter = "{lab.daemon("b").start().unix}"\n'
        (tmp_path / "o.toml").write_text(f'{router}url = "{server.url}"\nmetrics = ":{ports[0]}"')
        tls = 'tls_cert = "cert"\ntls_key = "key"\naccess_log = "edge.log"\nlisten = 0\nworkers = 3'
        (tmp_path / "e.toml").write_text(router + tls)
        origin = lab.spawn("http-origin", "--config", tmp_path / "o.toml")
        edge = lab.spawn("http-edge", "--config", tmp_path / "e.toml", "--metrics", str(ports[1]))
        url = origin.read_line() and edge.read_line()
        assert [ask("/a").read() for _ in range(30)] == [film[:9000]] * 30
        wait_for(lambda: metric(ports[1], "edge_requests_total") == 30, "all workers' counts")
        assert 1 <= metric(ports[1], 'edge_requests_total{cache="domain_hit"}') <= 2
        assert metric(ports[0], "origin_server_bytes_total") == 9000
        downloads = [ask("/film") for _ in range(3)]
        edge.popen.terminate(), origin.popen.terminate()
        assert [download.read() == film for download in downloads] == [True] * 3
        assert (edge.wait(), origin.wait()) == (0, 0)
    log = tmp_path / "edge.log"
    assert log.read_text().count('host="tv.example" site="b"') == 33
    (tmp_path / "map.csv").write_text("source,target,delay_ms\na,b,1\nb,c,1\n")
    run("compare", log, "--topology", tmp_path / "map.csv", "--out", tmp_path / "out")
    assert json.loads((tmp_path / "out/summary.json").read_text())["variants"]["tiered"][
        "delivered"
    ]


@pytest.mark.peer
def test_an_edge_holds_3000_connections_and_drains_only_so_long(tmp_path, unavailable):
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if hard < 4000:
        unavailable("needs 4,000 open files")
    with Lab() as lab, nginx(tmp_path, unavailable) as server, contextlib.ExitStack() as stack:
        (tmp_path / "www/film").write_bytes(bytes(30_000_000))
        flags = ["--router", lab.daemon().start().unix]
        lab.spawn("http-origin", "/tv", server.url, *flags).read_line()
        stack.callback(resource.setrlimit, resource.RLIMIT_NOFILE, (soft, hard))
        resource.setrlimit(resource.RLIMIT_NOFILE, (1024, hard))
        flags += ["--access-log", tmp_path / "log", "--drain", "0.2"]
        edge = lab.spawn("http-edge", "/tv", "--listen", "0", *flags)
        resource.setrlimit(resource.RLIMIT_NOFILE, (4000, hard))
        url = edge.read_line()
        stalled = stack.enter_context(begin(url, "/film"))
        address = ("127.0.0.1", int(url.rpartition(":")[2]))
        *clients, surplus = [
            stack.enter_context(socket.create_connection(address, 60)) for _ in range(3000)
        ]
        assert surplus.recv(1) == b""
        for client in clients:
            client.sendall(b"GET /.. HTTP/1.1\r\n\r\n")
        assert {client.recv(12) for client in clients} == {b"HTTP/1.1 400"}
        assert edge.stop() == 0 and "still under way after 0.2 s" in edge.log()
        with pytest.raises((IncompleteRead, ConnectionResetError)):
            stalled.read()


@pytest.mark.peer
def test_a_download_outlasts_a_restart_of_the_router_and_of_the_origin(tmp_path, unavailable):
    with Lab() as lab, nginx(tmp_path, unavailable) as server:
        film = noise(40_000_000)
        (tmp_path / "www/film").write_bytes(film)
        subprocess.run(["touch", "-d", "yesterday", tmp_path / "www/film"], check=True)
        router = lab.daemon().start()
        flags = ["--router", router.unix]
        origin = lab.spawn("http-origin", "/tv", server.url, "--router", router.udp)
        edge = lab.spawn("http-edge", "/tv", "--listen", "0", "--header", "X-A: b", *flags)
        assert origin.read_line() == "/tv"
        url = wait_for(lambda: [word for word in edge.log().split() if "http://" in word], "it")[0]
        with begin(url, "/film") as response:
            got = response.read(1_000_000)
            router.process.kill()
            router.start()
            got += response.read(15_000_000)
            assert server.requests() == []  # nginx logs a request when it ends.
            origin.kill()
            origin = lab.spawn("http-origin", "/tv", server.url, *flags)
            assert got + response.read() == film and response.headers["X-A"] == "b"
        assert '"GET /film HTTP/1.1" 200 40000000 ' in edge.read_line()

        taken = lab.spawn("http-edge", "/tv", "--listen", url[7:], *flags)
        assert taken.wait() == 1 and "cannot listen on 127.0.0.1" in taken.log()
        with begin(url, "/film") as response:
            edge.popen.send_signal(signal.SIGINT)
            assert (edge.wait(), origin.stop()) == (0, 0)
            with pytest.raises(IncompleteRead):
                response.read()
        assert not router.has_route("/tv")
        router.stop()
        alone = lab.spawn("http-edge", "/tv", "--listen", "0", *flags)
        assert alone.wait() == 1 and "no router at" in alone.log()


@pytest.mark.peer
def test_https_needs_a_certificate_that_is_trusted(tmp_path, unavailable, monkeypatch):
    self_signed(tmp_path, unavailable)
    tls = "ssl_certificate cert; ssl_certificate_key key;"
    with Lab() as lab, nginx(tmp_path, unavailable, tls, "ssl") as server:
        (tmp_path / "www/a").write_text("hello")
        flags = ["--router", lab.daemon().start().unix]
        edge = lab.spawn(
            "http-edge", "/tv", "--listen", "0", "--access-log", tmp_path / "l", *flags
        )
        url, site = edge.read_line(), f"https://127.0.0.1:{server.port}"
        origin = lab.spawn("http-origin", "/tv", site, *flags)
        origin.read_line()
        got = get(url, "/a")
        assert got.status == 502 and b"certificate is not accepted" in got.body
        origin.stop()
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "cert"))
        lab.spawn("http-origin", "/tv", site, *flags).read_line()
        assert get(url, "/a").body == b"hello"
