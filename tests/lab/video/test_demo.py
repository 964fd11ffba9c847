"""`ndnlite demo --video`, as a user runs it, with Chromium as the viewer."""

import contextlib
import json
import os
import select
import signal
import subprocess
import tempfile
import urllib.request
from pathlib import Path

import pytest
from click.testing import CliRunner
from support.browser import chromium
from support.daemons import NDNLITE, processes_with, run, wait_for

from ndnlite.cli.main import cli
from ndnlite.lab.backends.real import namespaces
from ndnlite.lab.video.film import MADE_S
from ndnlite.lab.video.survey import coverage

START_LIMIT_S = 240
VIDEO = "document.querySelector('video')"
FRAME = f"""() => {{
    const quality = {VIDEO}.getVideoPlaybackQuality();
    return quality.totalVideoFrames - quality.droppedVideoFrames;
}}"""


@contextlib.contextmanager
def demo(*arguments, ending=signal.SIGINT, status=0):
    """The running command. Once `ending` has stopped it, nothing of it may be left."""
    interfaces = os.listdir("/sys/class/net")
    with tempfile.TemporaryDirectory() as scratch:
        command = [*NDNLITE, "demo", "--video", *arguments]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        with subprocess.Popen(command, env=os.environ | {"TMPDIR": scratch}, **pipes) as process:
            try:
                process.scratch = scratch
                yield process
                process.send_signal(ending)
                errors = process.communicate(timeout=60)[1]
            finally:
                process.kill()
        assert process.returncode == status and "Traceback" not in errors, errors
        assert processes_with(scratch) == {} and os.listdir(scratch) == []
    assert os.listdir("/sys/class/net") == interfaces


def address(process):
    assert select.select([process.stdout], [], [], START_LIMIT_S)[0], "it printed no address"
    line = process.stdout.readline().strip()
    assert line.startswith("http://127.0.0.1:"), process.stderr.read()
    return line


def get(url):
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=60) as file:
        return file.read()


@pytest.fixture
def page(unavailable):
    with chromium(unavailable) as browser:
        page = browser.new_page()
        page.complaints, page.asked = [], []
        page.on("pageerror", lambda error: page.complaints.append(error))
        page.on("console", lambda said: said.type == "error" and page.complaints.append(said.text))
        page.on("request", lambda request: page.asked.append(request.url))
        yield page


def until(page, expression):
    """Playwright's own wait needs `eval`, which the page's policy forbids."""
    return wait_for(lambda: page.evaluate(expression), expression, 60)


def plays_past(page, time_s):
    frames = page.evaluate(FRAME)
    until(page, f"{VIDEO}.currentTime > {time_s} && !{VIDEO}.seeking")
    wait_for(lambda: page.evaluate(FRAME) > frames, "new frames")


@pytest.mark.peer
@pytest.mark.network
def test_chromium_plays_and_seeks_from_two_edges(page, tmp_path):
    with demo("--out", tmp_path / "logs") as process:
        page.goto(url := address(process))
        domain = json.loads(get(url + "domain.json"))
        size = domain["film"]["bytes"]
        until(page, f"{VIDEO}.readyState > 2")
        plays_past(page, 0.5)
        assert page.evaluate(f"{VIDEO}.duration") == pytest.approx(MADE_S, abs=0.1)
        for time_s in (MADE_S - 8, 10):
            page.evaluate(f"{VIDEO}.currentTime = {time_s}")
            plays_past(page, time_s + 0.5)
            assert page.evaluate(f"{VIDEO}.currentTime") < time_s + 7

        assert len(get(domain["edges"]["Paris"])) == size  # Whatever the browser has left out.
        first = json.loads(get(url + "state.json"))
        assert size <= first["origin_bytes"] < 1.2 * size
        page.get_by_role("button", name="Rome").click()
        until(page, f"{VIDEO}.currentSrc == '{domain['edges']['Rome']}' && {VIDEO}.readyState > 2")
        plays_past(page, 1)
        assert len(get(domain["edges"]["Athens"])) == size
        second = json.loads(get(url + "state.json"))
        assert second["delivered_bytes"] - first["delivered_bytes"] > 0.9 * size
        assert second["origin_bytes"] - first["origin_bytes"] < 0.02 * size
        held = [router["held"] for router in second["routers"].values()]
        assert max(held) < 0.25 and sum(held) > 0.98

        holding = sum(share > 0 for share in held)
        until(page, f"document.querySelectorAll('#map .holding').length >= {holding}")
        until(page, "document.querySelectorAll('#map .served').length > 4")
        assert page.inner_text("#fetched") == f"{second['origin_bytes'] / 1e6:.1f} MB"
        assert page.inner_text("#spared") != "0%" and page.is_hidden("#trouble")
        assert page.complaints == []
        assert all(own.startswith(("http://127.0.0.1:", "data:")) for own in page.asked)
    until(page, "document.querySelector('#trouble').textContent.includes('has stopped')")
    assert json.loads(run("trace", tmp_path / "logs/Paris.log", "--json").stdout)["requests"]


@pytest.mark.peer
@pytest.mark.network
@pytest.mark.mininet
def test_a_users_film_under_mininet(page, ffmpeg, unavailable):
    if namespaces.obstacles():
        unavailable(f"Mininet needs {' and '.join(namespaces.obstacles())}")
    name = "<img src=x onerror=alert(1)> & 50% Köln?.mp4"
    film = ffmpeg(name, "-c:v libx264 -preset ultrafast -crf 10", 8, "320x180")
    with demo(film, "--backend", "mininet", "--strategy", "coop", ending=signal.SIGTERM) as process:
        page.goto(url := address(process))
        until(page, f"{VIDEO}.readyState > 2")
        plays_past(page, 0.5)
        assert page.inner_text("#facts").startswith(name) and page.complaints == []
        started = processes_with(process.scratch)
        daemons = sorted(pid for pid in started if b"\0daemon\0" in started[pid])
        assert len({os.readlink(f"/proc/{pid}/ns/net") for pid in daemons}) == 20

        edges = json.loads(get(url + "domain.json"))["edges"]
        assert get(edges["Athens"]) == film.read_bytes()
        config = Path(started[daemons[0]].split(b"\0")[-3].decode()).parent
        (munich,) = [own for own in config.glob("*.toml") if 'name = "Munich"' in own.read_text()]
        os.kill(next(pid for pid in daemons if bytes(munich) in started[pid]), signal.SIGKILL)
        until(page, "document.querySelector('#map .down')?.dataset.router == 'Munich'")

        page.route(edges["Rome"], lambda route: route.fulfill(body="a codec of the future"))
        page.get_by_role("button", name="Rome").click()
        until(page, "document.querySelector('#trouble').textContent.includes('cannot play')")
        page.get_by_role("button", name="Berlin").click()
        until(page, f"{VIDEO}.readyState > 2")
        plays_past(page, 0.5)
        assert page.is_hidden("#trouble")


@pytest.mark.peer
@pytest.mark.parametrize("program", [b"-filter_complex", b"\0daemon\0"], ids=["ffmpeg", "routers"])
def test_ctrl_c_during_the_start_leaves_nothing(program, ffmpeg):
    film = [] if program == b"-filter_complex" else [ffmpeg("film.mp4", "")]
    with demo(*film, status=1) as process:
        wait_for(lambda: program in b"".join(processes_with(process.scratch).values()), "it", 60)


@pytest.mark.parametrize(
    "arguments, cause",
    [
        ("--video --backend sim", "--backend local or mininet"),
        ("--video --backend ssh", "--backend local or mininet"),
        ("--strategy coop", "is for --video"),
    ],
)
def test_flags_that_do_not_go_together(arguments, cause):
    result = CliRunner().invoke(cli, ["demo", *arguments.split()], catch_exceptions=False)
    assert result.exit_code == 2 and cause in result.stderr


def test_each_stretch_of_the_film_shows_its_own_segments():
    assert coverage({1}, 3) == [0, 1, 0]
    assert coverage(set(range(257)), 257) == [1] * 100
    assert coverage({0, 1, 2, 399}, 400) == [0.75, *[0] * 98, 0.25]
