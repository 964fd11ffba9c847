import shutil
import subprocess

import pytest


@pytest.fixture
def ffmpeg(tmp_path, unavailable):
    """Call with a file's name and ffmpeg's options. The inputs are a picture and a tone."""
    if not shutil.which("ffmpeg"):
        unavailable("needs ffmpeg")

    def write(name, options, length_s=0.4, size="64x48"):
        sources = f"-f lavfi -i testsrc2=s={size} -f lavfi -i sine -t {length_s}"
        path = tmp_path / name
        command = ["ffmpeg", "-v", "error", *sources.split(), *options.split(), f"file:{path}"]
        subprocess.run(command, check=True, stdin=subprocess.DEVNULL, timeout=120)
        return path

    return write
