"""The two commands as processes."""

import shutil
import signal
import subprocess
import sys
from http.client import IncompleteRead

import pytest
from click.testing import CliRunner
from support.daemons import Lab, wait_for
from support.nginx import nginx
from support.web import begin, get, noise

from ndnlite.cli.main import cli
from ndnlite.gateway.edge.listener import listen_address


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("http-origin / http://h/", "at least one component"),
        ("http-origin /a http://user:secret@h/", "a user or a password"),
        ("http-origin /a http://h/ --spool much", "--spool: 'much' is not a size"),
        ("http-origin /a http://h/ --spool 1MB", "at least 20MB"),
        ("http-origin /a http://h/ --router h", "bad URI"),
        ("http-edge /a --listen localhost", "is not HOST:PORT"),
        ("http-edge /a --listen 99999", "is not HOST:PORT"),
        ("http-edge /a --header Content-Length:5", "--header"),
        ("http-edge /a --access-log {}/no/log", "/no/log: No such file"),
    ],
)
def test_bad_arguments(arguments, message, tmp_path, monkeypatch):
    monkeypatch.setenv("NDN_CLIENT_TRANSPORT", f"unix://{tmp_path}/none")
    result = CliRunner().invoke(cli, arguments.format(tmp_path).split())
    assert result.exit_code == 2 and message in result.output and "secret" not in result.output


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "aiohttp", None)
    for arguments in (["http-origin", "/a", "http://h/"], ["http-edge", "/a"]):
        result = CliRunner().invoke(cli, arguments)
        assert result.exit_code == 1 and "pip install '.[http]'" in result.output


def test_an_edge_is_on_loopback_unless_told_otherwise():
    hosts = [listen_address(text).host for text in ["80", ":80", "0.0.0.0:80", "[::1]:80"]]
    assert hosts == ["127.0.0.1", "127.0.0.1", "0.0.0.0", "::1"]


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
    if not shutil.which("openssl"):
        unavailable("openssl is not installed")
    make = "openssl req -x509 -newkey rsa:2048 -nodes -keyout key -out cert -subj /CN=test"
    address = ["-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run([*make.split(), *address], cwd=tmp_path, check=True, capture_output=True)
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
