"""The demo's film: one that ffmpeg makes, or the user's in a form that browsers play."""

import asyncio
import contextlib
import shutil
import stat
import subprocess
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Final

import msgspec

from ndnlite.errors import InputError, JobError

MADE_S: Final = 48
_INSTALL: Final = "sudo apt-get install ffmpeg"
_PROBE_LIMIT_S: Final = 60.0
_MAX_ERROR_BYTES: Final = 4096
# A playlist in the guise of a film must not make ffmpeg open a connection.
_ONLY_FILES: Final = ("-protocol_whitelist", "file")
# Conway's Game of Life, over drifting colours.
_SCENE: Final = (
    "gradients=s=160x90:r=25:n=3:c0=0x10305c:c1=0x0f8b8d:c2=0x5b3a9e:speed=0.01:seed=3"
    ":x0=0:y0=0:x1=159:y1=89,scale=640:360,format=yuv420p[sky];"
    "life=s=80x45:r=25/3:ratio=0.35:seed=7:mold=24:life_color=white:death_color=0x505050"
    ":mold_color=black,scale=640:360:flags=neighbor,drawgrid=w=8:h=8:t=2:c=black,format=gray,"
    "fps=25[cells];color=0xffe9b0:s=640x360:r=25[light];[light][cells]alphamerge[lit];"
    "[sky][lit]overlay"
)
# What ffprobe shows as video, though it is text or one picture.
_STILL_FORMATS: Final = {"tty", "bin", "xbin", "adf", "idf", "image2", "ico"}


@dataclass(frozen=True)
class _Container:
    """The codecs that browsers play in it, and how to encode others."""

    suffix: str
    pictures: tuple[str, ...]
    sounds: tuple[str, ...]
    picture_encoder: tuple[str, ...]
    sound_encoder: str
    muxing: tuple[str, ...] = ()


_MP4: Final = _Container(
    ".mp4",
    ("h264", "vp9", "av1"),
    ("aac", "mp3", "opus"),
    ("libx264", "-preset", "superfast"),
    "aac",
    ("-movflags", "+faststart"),
)
_WEBM: Final = _Container(
    ".webm",
    ("vp8", "vp9", "av1"),
    ("opus", "vorbis"),
    ("libvpx", "-deadline", "realtime", "-cpu-used", "8", "-b:v", "2M"),
    "libvorbis",
)


@dataclass(frozen=True)
class Film:
    """A video file that browsers can play."""

    title: str
    path: Path
    suffix: str  # Of its container, whatever the file is called.
    size_bytes: int


class _Stream(msgspec.Struct):
    index: int
    codec_type: str = ""
    codec_name: str = ""
    pix_fmt: str = ""
    nb_frames: str = ""
    disposition: dict[str, int] = {}


class _Format(msgspec.Struct):
    format_name: str
    duration: str = "0"
    tags: dict[str, str] = {}


class _Probe(msgspec.Struct):
    format: _Format
    streams: list[_Stream] = []


class Studio:
    """Runs ffmpeg in `folder`. `progress` is given the share that is done."""

    def __init__(self, folder: Path, progress: Callable[[str, float], None]) -> None:
        if not (shutil.which("ffmpeg") and shutil.which("ffprobe")):
            raise JobError(f"the video demo needs ffmpeg and ffprobe ({_INSTALL})")
        self._folder = folder
        self._progress = progress

    async def make(self) -> Film:
        container = await self._encodable()
        arguments = ["-filter_complex", _SCENE, "-t", str(MADE_S), "-b:v", "1500k", "-g", "25"]
        arguments += ["-pix_fmt", "yuv420p", "-c:v", *container.picture_encoder]
        try:
            return await self._write("Game of Life", arguments, container, "making a film", MADE_S)
        except _Failure as error:
            raise JobError(f"ffmpeg cannot make a film ({error}); give one of your own") from None

    async def take(self, path: Path) -> Film:
        """The user's film as it is, or else a copy that browsers play."""
        size_bytes = _checked_size(path)
        source = [*_ONLY_FILES, "-i", f"file:{path.absolute()}"]
        probe = await self._probe(path, source)
        picture = _moving_picture(path, probe)
        sound = next((one for one in probe.streams if one.codec_type == "audio"), None)
        own = _container_of(probe, path)
        if own and _plays(picture, own) and (sound is None or sound.codec_name in own.sounds):
            return Film(path.name, path.absolute(), own.suffix, size_bytes)
        fitting = next((one for one in (_MP4, _WEBM) if _plays(picture, one)), None)
        container = fitting or await self._encodable()
        arguments = [*source, "-map", f"0:{picture.index}", "-map_chapters", "-1", "-c:v"]
        if fitting:
            arguments += ["copy"]
        else:
            even = "scale=2*ceil(iw/2):2*ceil(ih/2)"
            arguments += [*container.picture_encoder, "-pix_fmt", "yuv420p", "-vf", even]
        if sound is not None:
            encoder = "copy" if sound.codec_name in container.sounds else None
            arguments += ["-map", f"0:{sound.index}", "-c:a", encoder or container.sound_encoder]
            arguments += [] if encoder else ["-ac", "2"]
        doing = f"converting {path.name} for browsers"
        try:
            return await self._write(path.name, arguments, container, doing, _length_s(probe))
        except _Failure as error:
            raise InputError(f"{path}: ffmpeg cannot convert it for browsers: {error}") from None

    async def _probe(self, path: Path, source: list[str]) -> _Probe:
        entries = (
            "format=format_name,duration:format_tags=major_brand:stream_disposition=attached_pic"
            ":stream=index,codec_type,codec_name,pix_fmt,nb_frames"
        )
        lines: list[bytes] = []
        try:
            async with asyncio.timeout(_PROBE_LIMIT_S):
                command = ["ffprobe", *source, "-show_entries", entries, "-of", "json"]
                await self._run(command, lines.append)
        except TimeoutError:
            raise InputError(f"{path}: ffprobe found no film in {_PROBE_LIMIT_S:g} s") from None
        except _Failure as error:
            cause = str(error).rpartition(": ")[2]
            raise InputError(f"{path}: this is not a film that ffmpeg reads: {cause}") from None
        return msgspec.json.decode(b"".join(lines).decode(errors="replace"), type=_Probe)

    async def _encodable(self) -> _Container:
        """Some distributions build ffmpeg without H.264."""
        words: list[bytes] = []
        with contextlib.suppress(_Failure):
            await self._run(["ffmpeg", "-encoders"], lambda line: words.extend(line.split()))
        for container in (_MP4, _WEBM):
            if container.picture_encoder[0].encode() in words:
                return container
        raise JobError("this ffmpeg has neither libx264 nor libvpx; give a film that browsers play")

    async def _write(
        self, title: str, arguments: list[str], container: _Container, doing: str, length_s: float
    ) -> Film:
        def on_line(line: bytes) -> None:
            key, _, value = line.strip().partition(b"=")
            if key == b"out_time_us" and value.isdigit():
                self._progress(doing, min(1.0, int(value) / 1e6 / length_s) if length_s else 0.0)

        path = self._folder.absolute() / f"film{container.suffix}"
        self._progress(doing, 0.0)
        output = [*container.muxing, "-progress", "pipe:1", "-y", f"file:{path}"]
        await self._run(["ffmpeg", "-nostdin", *arguments, *output], on_line)
        return Film(title, path, container.suffix, path.stat().st_size)

    async def _run(self, command: list[str], on_line: Callable[[bytes], object]) -> None:
        with (self._folder / "ffmpeg.log").open("w+b") as log:
            process = await asyncio.create_subprocess_exec(
                *[command[0], "-v", "error", *command[1:]],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=log,
                process_group=0,  # Ctrl-C is for this process, and no failure of ffmpeg's.
            )
            try:
                assert process.stdout is not None
                async for line in process.stdout:
                    on_line(line)
            except BaseException:
                with contextlib.suppress(ProcessLookupError):
                    process.kill()
                raise
            finally:
                await process.wait()
            if process.returncode:
                log.seek(max(0, log.seek(0, 2) - _MAX_ERROR_BYTES))
                lines = log.read().decode(errors="replace").strip().splitlines()
                raise _Failure(lines[-1] if lines else f"exit status {process.returncode}")


class _Failure(Exception):
    """ffmpeg's last words."""


def _checked_size(path: Path) -> int:
    try:
        found = path.stat()
        if not stat.S_ISREG(found.st_mode):
            raise InputError(f"{path}: a film must be a file, not a folder, a pipe or a device")
        path.open("rb").close()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if not found.st_size:
        raise InputError(f"{path}: the file is empty")
    return found.st_size


def _moving_picture(path: Path, probe: _Probe) -> _Stream:
    name = probe.format.format_name
    if name in _STILL_FORMATS or name.endswith("_pipe"):
        raise InputError(f"{path}: this is text or a still picture, not a film")
    for stream in probe.streams:
        still = stream.disposition.get("attached_pic") or stream.nb_frames == "1"
        if stream.codec_type == "video" and not still:
            return stream
    raise InputError(f"{path}: this is not a film: it has no moving picture")


def _container_of(probe: _Probe, path: Path) -> _Container | None:
    """ffprobe has one name for MP4 and QuickTime, and one for WebM and Matroska."""
    kinds = probe.format.format_name.split(",")
    if "mp4" in kinds:
        brand = probe.format.tags.get("major_brand", "qt")
        return None if brand.startswith(("qt", "3g")) else _MP4
    with path.open("rb") as file:
        return _WEBM if "webm" in kinds and b"webm" in file.read(64) else None


def _plays(picture: _Stream, container: _Container) -> bool:
    return picture.codec_name in container.pictures and picture.pix_fmt in ("yuv420p", "yuvj420p")


def _length_s(probe: _Probe) -> float:
    try:
        return max(0.0, float(probe.format.duration))
    except ValueError:
        return 0.0
