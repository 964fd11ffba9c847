"""ffmpeg and nginx, with the gateways' commands and cooperating daemons between them."""

import json
import os
import re
import shutil
import subprocess
import threading
import time
from http.client import IncompleteRead
from types import SimpleNamespace

import pytest
from support.daemons import Lab, run, wait_for
from support.nginx import nginx
from support.web import begin, get, noise

from ndnlite.gateway.rules.messages import MAX_INLINE_BYTES

pytestmark = [pytest.mark.peer, pytest.mark.network]

FFMPEG = ["ffmpeg", "-nostdin", "-v", "error"]
PICTURE = ["-f", "lavfi", "-i", "testsrc2=size=320x180:rate=10"]
ENCODE = ["-c:v", "libx264", "-preset", "ultrafast", "-qp", "10", "-g", "10", "-threads", "1"]
HLS = ["-f", "hls", "-hls_time", "1"]
SECONDS = 8
MANIFESTS = ["hls/film.m3u8", "dash/film.mpd"]


def frames(source):
    """Each decoded frame's stream, time and checksum."""
    done = subprocess.run(hash_frames(source), capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stderr) == (0, "")
    return rows_of(done.stdout)


def hash_frames(source, *options):
    return [*FFMPEG, *options, "-i", str(source), "-map", "0", "-f", "framemd5", "-"]


def rows_of(text):
    return [line for line in text.splitlines() if not line.startswith("#")]


def media(requests):
    return [request for request in requests if request[0].endswith((".ts", ".m4s"))]


@pytest.fixture(scope="module")
def film(tmp_path_factory, unavailable):
    if not shutil.which("ffmpeg"):
        unavailable("ffmpeg is not installed")
    folder = tmp_path_factory.mktemp("film")
    source = [*FFMPEG, *PICTURE, "-f", "lavfi", "-i", "sine", "-t", str(SECONDS), *ENCODE]
    muxers = [[*HLS, "-hls_playlist_type", "vod"], ["-f", "dash", "-seg_duration", "1"]]
    for manifest, muxer in zip(MANIFESTS, muxers, strict=True):
        (folder / manifest).parent.mkdir()
        subprocess.run([*source, *muxer, folder / manifest], check=True, timeout=60)
    for path in folder.rglob("*"):
        os.utime(path, (0, time.time() - 86_400))
    return folder


@pytest.fixture
def domain(request, film, tmp_path, unavailable):
    """A plain nginx at the first of three routers in a line, and an edge at each of the others."""
    shutil.copytree(film, tmp_path / "www")
    with Lab() as lab, nginx(tmp_path, unavailable) as server:
        routers = lab.chain(3, strategy=getattr(request, "param", "tiered"), k=3)
        lab.spawn("http-origin", "/tv", server.url, "--router", routers[0].unix).read_line()
        logs = [tmp_path / "near.log", tmp_path / "far.log"]
        edges = [
            lab.spawn("http-edge", "/tv", "--listen", "0", "--router", uri, "--access-log", log)
            for uri, log in zip([routers[1].unix, routers[2].udp], logs, strict=True)
        ]
        near, far = [edge.read_line() for edge in edges]
        routers[2].wait_for_route("/tv")
        www = tmp_path / "www"
        yield SimpleNamespace(
            routers=routers, server=server, near=near, far=far, logs=logs, www=www
        )


def origin_segments(domain):
    answer = run("peek", "/tv/32=status", "--payload", "--router", domain.routers[0].unix)
    return json.loads(answer.stdout)["segments"]


def stored_segments(router):
    listing = run("dumpnames", "--router", router.unix).stdout.decode()
    return set(re.findall(r"/tv/\S+\.(?:ts|m4s)/v=\d+/seg=\d+", listing))


@pytest.mark.parametrize("domain", ["coop", "tiered"], indirect=True)
def test_ffmpeg_plays_hls_and_dash_and_a_second_viewer_costs_no_media(domain, film, tmp_path):
    expected = [frames(film / manifest) for manifest in MANIFESTS]
    assert all(sum(row.startswith("0,") for row in rows) == 10 * SECONDS for rows in expected)
    assert [frames(f"{domain.far}/{manifest}") for manifest in MANIFESTS] == expected
    asked, sent = media(domain.server.requests()), origin_segments(domain)
    files = [path for path in film.rglob("*") if path.suffix in (".ts", ".m4s")]
    served = [path for path, status in asked if status == 200]
    assert sorted(served) == sorted(f"/{path.relative_to(film)}" for path in files)

    assert [frames(f"{domain.near}/{manifest}") for manifest in MANIFESTS] == expected
    assert [one for one in media(domain.server.requests())[len(asked) :] if one[1] != 404] == []
    # The routers spared the origin gateway too, and did so by sharing the segments out.
    assert origin_segments(domain) - sent <= 5 < sent / 20
    held = [stored_segments(router) for router in domain.routers]
    everything = set.union(*held)
    sizes = [path.stat().st_size for path in files]  # The smallest travel with their heads.
    assert len(everything) == sum(-(-size // 8000) for size in sizes if size > MAX_INLINE_BYTES)
    assert all(len(part) > len(everything) / 8 for part in held)
    if (
        domain.routers[0].settings["strategy"] == "coop"
    ):  # `tiered` also uses the room that is free.
        assert len(held[0]) < len(everything) / 2

    (tmp_path / "map.csv").write_text("source,target,delay_ms\na,b,1\nb,c,1\n")
    run("compare", *domain.logs, "--topology", tmp_path / "map.csv", "--out", tmp_path / "out")
    variants = json.loads((tmp_path / "out/summary.json").read_text())["variants"]
    assert variants["tiered"]["delivered"] > len(files)


def test_a_live_stream_stays_within_one_segment_of_the_origin(domain):
    def newest(playlist):
        return max(map(int, re.findall(r"live(\d+)\.ts", playlist)))

    playlist = domain.www / "live.m3u8"
    command = [*FFMPEG, "-re", *PICTURE, "-t", "7", *ENCODE, *HLS, "-hls_list_size", "0", playlist]
    seen = set()

    def compare_with_the_origin():
        for edge in (domain.near, domain.far):
            at_origin = newest(playlist.read_text())
            at_edge = newest(get(edge, "/live.m3u8").body.decode())
            assert at_edge >= at_origin
            seen.add(at_edge)
        return encoder.poll() is not None

    with subprocess.Popen(command) as encoder:
        wait_for(playlist.exists, "the first segment")
        viewing = hash_frames(f"{domain.far}/live.m3u8", "-live_start_index", "0")
        with subprocess.Popen(viewing, stdout=subprocess.PIPE, text=True) as viewer:
            wait_for(compare_with_the_origin, "the stream to end")
            played = rows_of(viewer.communicate(timeout=30)[0])
    assert len(seen) >= 5
    assert played == frames(playlist) and len(played) == 70


def test_a_file_replaced_in_mid_transfer_gives_one_version_or_an_error(domain):
    size, path = 24_000_000, domain.www / "big"

    def publish(seed):
        (domain.www / "next").write_bytes(noise(size, seed))
        os.utime(domain.www / "next", (0, 10**9 + seed))
        (domain.www / "next").replace(path)

    publish(1)
    with begin(domain.near, "/big") as response:
        start = response.read(100_000)
        publish(2)
        assert start + response.read() == noise(size, 1)  # nginx still has the old file open.
    got = get(domain.near, "/big", {"Range": "bytes=0-9", "Cache-Control": "no-cache"})
    assert got.body == noise(size, 2)[:10]
    publish(3)
    # The routers hold the first range. The second needs a request, which finds another file.
    with pytest.raises((IncompleteRead, ConnectionResetError)):
        get(domain.near, "/big", {"Range": "bytes=0-9,23000000-"})
    assert get(domain.near, "/big", {"Range": "bytes=23000000-"}).body == noise(size, 3)[23000000:]


@pytest.mark.parametrize("victim", [0, 1, 2], ids=["the origin's", "between", "the edge's"])
def test_a_router_killed_in_mid_play_causes_no_wrong_frame(domain, film, victim):
    # ffmpeg reads ahead only as far as its output is taken, and raw frames soon fill a pipe.
    def decode(source):
        return [*FFMPEG, "-i", source, "-an", "-f", "rawvideo", "-"]

    expected = subprocess.run(decode(film / MANIFESTS[0]), capture_output=True, check=True).stdout
    with subprocess.Popen(decode(f"{domain.far}/{MANIFESTS[0]}"), stdout=subprocess.PIPE) as viewer:
        start = viewer.stdout.read(100_000)
        assert len(media(domain.server.requests())) < SECONDS
        domain.routers[victim].process.kill()
        restart = threading.Timer(0.5, domain.routers[victim].start)
        restart.start()
        played = start + viewer.stdout.read()
        restart.join()
    assert viewer.returncode == 0 and len(played) == len(expected) and played == expected
