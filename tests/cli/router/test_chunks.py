"""sendchunks and catchchunks as processes, through a real daemon."""

import os
import pty
import re
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor
from random import Random

import pytest
from support.daemons import NDNLITE, Lab, free_port, run, wait_for

CONTENT = Random(1).randbytes(100_000)


@pytest.fixture(scope="module")
def lab():
    with Lab() as lab:
        yield lab


@pytest.fixture(scope="module")
def router(lab):
    return lab.daemon().start()


@pytest.fixture
def source(tmp_path_factory):
    path = tmp_path_factory.mktemp("source") / "file"
    path.write_bytes(CONTENT)
    return path


@pytest.mark.parametrize("scheme", ["udp", "tcp", "unix"])
def test_a_file_arrives_and_a_signal_unregisters_it(lab, router, source, scheme):
    uri = getattr(router, scheme)
    publisher = lab.publish(f"ccnx:/{scheme}", source, uri)
    assert re.fullmatch(rf"/{scheme}/v=\d+", publisher.published)
    result = run("catchchunks", f"/{scheme}", "--router", uri)
    assert result.stdout == CONTENT
    assert f"{publisher.published}: 100,000 bytes in 13 segment" in result.stderr.decode()
    assert publisher.stop() == 0
    assert not router.has_route(f"/{scheme}")


@pytest.mark.parametrize("size", [0, 16_000])
def test_standard_input_to_a_file(lab, router, tmp_path, size):
    name = f"/stdin{size}/v=3"
    publisher = lab.spawn("sendchunks", name, "--router", router.udp, stdin=subprocess.PIPE)
    with publisher.popen.stdin as pipe:
        pipe.write(CONTENT[:size])
    assert publisher.read_line() == name
    (tmp_path / "out").write_text("older")
    (tmp_path / "out").chmod(0o600)
    (tmp_path / "link").symlink_to("out")
    result = run("catchchunks", name, "-q", "-o", tmp_path / "link", "--router", router.udp)
    assert (result.stdout, result.stderr) == (b"", b"")
    assert (tmp_path / "out").read_bytes() == CONTENT[:size]
    assert (tmp_path / "out").stat().st_mode & 0o777 == 0o600
    assert sorted(os.listdir(tmp_path)) == ["link", "out"]


def test_a_new_version_wins_over_cached_segments(lab, router, source):
    for content in (b"first", b"second"):
        source.write_bytes(content)
        publisher = lab.publish("/news", source, router.unix)
        assert run("catchchunks", "/news", "--router", router.unix).stdout == content
        publisher.stop()


def test_a_changed_file_stops_both_ends_and_leaves_the_old_output(lab, router, source, tmp_path):
    publisher = lab.publish("/changing", source, router.unix)
    run("peek", f"{publisher.published}/seg=0", "--router", router.unix)
    source.write_bytes(CONTENT[::-1])
    (tmp_path / "out").write_text("older")
    flags = ["-o", tmp_path / "out", "-w", 500, "--router", router.unix]
    result = run("catchchunks", publisher.published, *flags, status=1)
    assert re.search(r"seg=1: .*after 8,000 bytes; .* was not written", result.stderr.decode())
    assert publisher.wait() == 1
    assert "changed while it was served" in publisher.log()
    assert [path.read_text() for path in tmp_path.iterdir()] == ["older"]


def test_an_interrupted_fetch_leaves_nothing(lab, router, source, tmp_path):
    lab.publish("/stalled", source, router.unix).popen.send_signal(signal.SIGSTOP)
    fetch = lab.spawn("catchchunks", "/stalled", "-o", tmp_path / "out", "--router", router.unix)
    wait_for(lambda: os.listdir(tmp_path), "the partial file")
    assert fetch.stop() == 1
    assert "interrupted" in fetch.log()
    assert os.listdir(tmp_path) == []


def test_the_publisher_outlives_a_restart_of_its_router(lab, source):
    router = lab.daemon().start()
    lab.publish("/lasting", source, router.tcp)
    router.stop()
    router.start().wait_for_route("/lasting")
    assert run("catchchunks", "/lasting", "--router", router.udp).stdout == CONTENT


@pytest.mark.parametrize("scheme", ["udp", "unix"])
def test_the_tools_may_start_before_their_router(lab, source, tmp_path, scheme):
    router = lab.daemon()
    flags = ["--router", getattr(router, scheme)]
    lab.spawn("sendchunks", "/early", source, *flags)
    fetch = lab.spawn("catchchunks", "/early", "-o", tmp_path / "out", *flags)
    wait_for(lambda: os.listdir(tmp_path) or fetch.popen.poll(), "the first attempt")
    router.start()
    assert fetch.wait() == 0, fetch.log()
    assert (tmp_path / "out").read_bytes() == CONTENT


@pytest.mark.parametrize("scheme", ["udp", "unix"])
def test_a_fetch_outlives_a_restart_of_its_router(lab, source, scheme):
    router = lab.daemon().start()
    source.write_bytes(CONTENT * 50)
    lab.publish("/long", source, router.tcp)
    fetch = lab.spawn("catchchunks", "/long", "-w", 60_000, "--router", getattr(router, scheme))
    first = fetch.popen.stdout.read(1)  # The full pipe now holds the fetch.
    router.process.kill()
    rest = ThreadPoolExecutor(1).submit(fetch.popen.stdout.read)
    router.start()
    assert first + rest.result(120) == CONTENT * 50
    assert fetch.wait() == 0


def test_a_fetch_gives_up_on_a_router_that_stays_away(lab, source):
    router = lab.daemon().start()
    source.write_bytes(CONTENT * 50)
    lab.publish("/long", source, router.tcp)
    fetch = lab.spawn("catchchunks", "/long", "-w", 1500, "--router", router.unix)
    fetch.popen.stdout.read(1)
    router.process.kill()
    fetch.popen.stdout.read()
    assert fetch.wait() == 1
    assert re.search(f"{router.unix} went away.*the output is incomplete", fetch.log())


def test_a_terminal_gets_a_progress_bar(lab, router, source):
    lab.publish("/shown", source, router.unix)
    screen, terminal = pty.openpty()
    command = [*NDNLITE, "catchchunks", "/shown", "--router", router.unix]
    result = subprocess.run(
        command, stdout=subprocess.PIPE, stderr=terminal, env=os.environ | {"TERM": "xterm"}
    )
    shown = b""
    while b"retransmission" not in shown and result.returncode == 0:
        shown += os.read(screen, 65536)
    os.close(screen)
    os.close(terminal)
    assert result.stdout == CONTENT
    assert b"100.0/100.0 kB" in shown


def test_failures_say_why(router, source, tmp_path):
    nobody = f"udp://127.0.0.1:{free_port()}"
    for arguments, uri, status, message in [
        (["catchchunks", "/none", "-w", 100, "-o", tmp_path / "out"], router.udp, 1, "NoRoute"),
        (["catchchunks", "/none", "-w", 100], router.udp, 1, "-D fetches /none/seg="),
        (["catchchunks", "/a", "-o", tmp_path / "out"], nobody, 1, f"no router at {nobody}"),
        (["sendchunks", "/a", source], nobody, 1, f"no router at {nobody}"),
        (["sendchunks", "/a", tmp_path / "absent"], router.udp, 2, "absent: No such file"),
        (["sendchunks", "/", source], router.udp, 2, "at least one component"),
        (["sendchunks", "/a", source, "-s", 9000], router.udp, 2, "holds 1 to"),
        (["catchchunks", "/a", "-o", tmp_path / "no/out"], router.udp, 2, "cannot write"),
        (["catchchunks", "/a"], "localhost", 2, "bad URI"),
    ]:
        result = run(*arguments, "--router", uri, status=status)
        assert message in result.stderr.decode()
        assert result.stdout == b""
    assert os.listdir(tmp_path) == []
