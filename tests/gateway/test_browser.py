"""hls.js in Chromium, on a page of another origin than the edge's."""

import contextlib
import os
import subprocess
from pathlib import Path
from types import SimpleNamespace

import pytest
from support.browser import chromium
from support.daemons import Lab, wait_for
from support.nginx import nginx
from support.npm import installed
from support.web import get

pytestmark = [pytest.mark.peer, pytest.mark.network]

ENCODER = (
    "ffmpeg -nostdin -v error {} -f lavfi -i testsrc2=size=160x90:rate=10 -t {} -c:v libx264 "
    "-preset ultrafast -pix_fmt yuv420p -g 10 -threads 1 -f hls -hls_time 1"
)
# As S3 does, it says nothing of CORS to a request without an Origin.
SERVER = """
    add_header Access-Control-Allow-Origin $http_origin always;
    add_header Access-Control-Allow-Headers $http_access_control_request_headers always;
    if ($request_method = OPTIONS) { return 204; }
"""
# CMCD in header fields makes the browser send preflights. The short buffer keeps it fetching.
PLAY = """url => {
    window.errors = [];
    const hls = new Hls({cmcd: {useHeaders: true}, maxBufferLength: 2, maxMaxBufferLength: 2});
    hls.on(Hls.Events.ERROR, (_, e) => e.type == "networkError" && errors.push(e.details));
    hls.on(Hls.Events.LEVEL_LOADED, (_, level) => window.live = level.details.live);
    hls.loadSource(url);
    hls.attachMedia(video);
}"""


@pytest.fixture
def site(tmp_path, tmp_path_factory, unavailable):
    player = installed(Path(__file__).parent / "hls", tmp_path_factory, unavailable)
    with Lab() as lab, contextlib.ExitStack() as server, chromium(unavailable) as browser:
        url = server.enter_context(nginx(tmp_path, unavailable, SERVER)).url
        flags = ["--router", lab.daemon().start().unix]
        lab.spawn("http-origin", "/tv", url, "--stale-if-error", "600", *flags).read_line()
        log = tmp_path / "edge.log"
        edge = lab.spawn("http-edge", "/tv", "--listen", "0", "--access-log", log, *flags)
        (tmp_path / "www/page.html").write_text("<video id=video muted autoplay></video>")
        page = browser.new_page()
        page.goto(f"{url}/page.html")
        page.add_script_tag(path=player / "node_modules/hls.js/dist/hls.min.js")
        yield SimpleNamespace(
            page=page, origin=url, edge=edge.read_line(), stop_server=server.close, log=log
        )


def played(page, seconds):
    frames = f"video.getVideoPlaybackQuality().totalVideoFrames >= {10 * seconds}"
    page.wait_for_function(f"errors.length || {frames}", timeout=90_000, polling=200)
    assert page.evaluate("errors") == []


def test_a_live_stream_plays(site, tmp_path):
    playlist = tmp_path / "www/live.m3u8"
    with subprocess.Popen([*ENCODER.format("-re", 120).split(), playlist]) as encoder:
        try:
            wait_for((tmp_path / "www/live3.ts").exists, "three segments")
            site.page.evaluate(PLAY, f"{site.edge}/live.m3u8")
            played(site.page, 7)  # More than a playlist has at any one time.
            assert site.page.evaluate("live")
        finally:
            encoder.kill()
    assert '"OPTIONS /live.m3u8 HTTP/1.1" 204' in site.log.read_text()


def test_a_stored_film_plays_on_without_its_server(site, tmp_path):
    flags = ["-hls_playlist_type", "vod", tmp_path / "www/film.m3u8"]
    subprocess.run([*ENCODER.format("", 14).split(), *flags], check=True)
    for name in os.listdir(tmp_path / "www"):  # They are new, and so stale at once.
        assert get(site.edge, f"/{name}", {"Origin": site.origin}).status == 200
    # Without CMCD, since only the server can answer a preflight here.
    site.page.evaluate(
        PLAY.replace("cmcd: {useHeaders: true}", "cmcd: {}"), f"{site.edge}/film.m3u8"
    )
    played(site.page, 1)
    site.stop_server()
    played(site.page, 12)
    assert site.log.read_text().count("cache=STALE") >= 5
