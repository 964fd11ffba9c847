"""Players for the video benchmark: ffmpeg fetches and demuxes HLS, and a clock plays the frames.

ffmpeg writes a line for each frame to a small pipe, and stops fetching while that is full. The
pipe is thus the player's buffer. A frame that is not in it when its time comes is a stall.
"""

import fcntl
import os
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from harness import running

FRAMES_PER_S = 25
BUFFER_BYTES = 16384  # About 250 lines, or ten seconds of film.
PATIENCE_S = 20


@dataclass
class Viewing:
    startup_s: float  # From starting ffmpeg to having the first frame.
    stalls_s: list[float]
    frames: list[bytes]  # Each one's size and checksum.


def reader(source):
    return [
        *("ffmpeg", "-v", "error", "-nostdin", "-rw_timeout", PATIENCE_S * 10**6),
        *("-analyzeduration", 1, "-fpsprobesize", 0, "-i", source),
        *("-c", "copy", "-flush_packets", 1, "-f", "framecrc", "-"),
    ]


def frames_in(lines):
    for line in lines:
        if not line.startswith(b"#"):
            yield b",".join(line.rstrip().split(b",")[4:6])


def frames_of(path):
    return list(frames_in(subprocess.check_output(list(map(str, reader(path)))).splitlines()))


def watch(url):
    read_end, write_end = os.pipe()
    fcntl.fcntl(write_end, fcntl.F_SETPIPE_SZ, BUFFER_BYTES)
    started = time.monotonic()
    viewing = Viewing(float("nan"), [], [])
    with open(read_end, "rb", buffering=128) as lines, running(reader(url), stdout=write_end):
        os.close(write_end)
        asked = due = started
        for frame in frames_in(lines):
            now = time.monotonic()
            if not viewing.frames:
                viewing.startup_s, due = now - started, now
            elif now - asked > 1 / FRAMES_PER_S:  # The wait for ffmpeg, not a late wake-up here.
                viewing.stalls_s.append(now - asked)
                due = now
            viewing.frames.append(frame)
            due += 1 / FRAMES_PER_S
            time.sleep(max(0, due - time.monotonic()))
            asked = time.monotonic()
    return viewing


def play(programmes):
    """Each programme is a player's delay and its addresses. Returns each player's viewings."""

    def one(programme):
        delay_s, urls = programme
        time.sleep(delay_s)
        return [watch(url) for url in urls]

    with ThreadPoolExecutor(len(programmes)) as pool:
        return list(pool.map(one, programmes))
