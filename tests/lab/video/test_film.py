"""Which files the video demo takes as they are, converts or refuses."""

import json
import os
import socket
import subprocess

import pytest

from ndnlite.errors import InputError, JobError
from ndnlite.lab.video.film import Studio

pytestmark = pytest.mark.peer


@pytest.fixture
def studio(tmp_path, ffmpeg):
    (tmp_path / "studio").mkdir()
    return Studio(tmp_path / "studio", lambda doing, share: None)


def streams(path):
    command = ["ffprobe", "-v", "error", "-show_streams", "-of", "json", path]
    found = json.loads(subprocess.check_output(command))["streams"]
    return [(one["codec_name"], one.get("pix_fmt")) for one in found]


@pytest.mark.parametrize(
    "name, options, suffix",
    [
        ("-i concat:a|b %d.mp4", "-c:v libx264", ".mp4"),
        ("misnamed.avi", "-c:v libvpx -f webm", ".webm"),
    ],
)
async def test_a_film_that_browsers_play_is_not_touched(studio, ffmpeg, name, options, suffix):
    path = ffmpeg(name, options)
    film = await studio.take(path)
    assert (film.title, film.path, film.suffix) == (name, path, suffix)


@pytest.mark.parametrize(
    "name, options, picture, sound",
    [
        ("old.avi", "-c:v mpeg4 -s 63x47", "h264", "mp3"),
        ("deep.mp4", "-c:v libx264 -pix_fmt yuv444p10le", "h264", "aac"),
        ("surround.mkv", "-c:v libx264 -c:a ac3 -ac 6", "h264", "aac"),
        ("broadcast.ts", "-c:v libx264 -c:a aac", "h264", "aac"),
        ("open.mkv", "-c:v libvpx -c:a flac", "vp8", "vorbis"),
    ],
)
async def test_any_other_film_is_converted(studio, ffmpeg, name, options, picture, sound):
    path = ffmpeg(name, options)
    before = path.read_bytes()
    film = await studio.take(path)
    assert film.title == name and film.path != path and path.read_bytes() == before
    assert streams(film.path) == [(picture, "yuv420p"), (sound, None)]


@pytest.mark.parametrize(
    "name, content, cause",
    [
        ("absent.mp4", None, "No such file"),
        ("empty.mp4", b"", "empty"),
        ("noise.mp4", bytes(range(256)) * 20, "not a film"),
        ("notes.txt", b"Some words on a line.\n" * 200, "text or a still picture"),
        ("picture.png", "-frames:v 1", "text or a still picture"),
        ("one-frame.mp4", "-frames:v 1 -an", "no moving picture"),
        ("song.m4a", "-vn", "no moving picture"),
        ("folder", os.mkdir, "must be a file"),
        ("pipe", os.mkfifo, "must be a file"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
async def test_what_is_no_film_is_refused(studio, ffmpeg, tmp_path, name, content, cause):
    path = tmp_path / name
    if isinstance(content, bytes):
        path.write_bytes(content)
    elif isinstance(content, str):
        ffmpeg(name, content)
    elif content:
        content(path)
    with pytest.raises(InputError, match=f"{name}: .*{cause}"):
        await studio.take(path)


async def test_a_playlist_opens_no_connection(studio, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as server:
        url = f"http://127.0.0.1:{server.getsockname()[1]}/a.ts"
        path = tmp_path / "film.m3u8"
        path.write_text(f"#EXTM3U\n#EXT-X-TARGETDURATION:2\n#EXTINF:2,\n{url}\n#EXT-X-ENDLIST\n")
        with pytest.raises(InputError, match="not a film"):
            await studio.take(path)
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


def test_without_ffmpeg_it_says_how_to_get_it(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "")
    with pytest.raises(JobError, match="apt-get install ffmpeg"):
        Studio(tmp_path, print)
