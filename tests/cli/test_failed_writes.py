"""A write that fails says which file it was for."""

import os
import resource
import subprocess

import pytest
from support.daemons import NDNLITE


@pytest.mark.parametrize("option, name", [("--draw", "map.svg"), ("--convert", "map.csv")])
def test_a_file_beyond_the_limit_is_named(tmp_path, option, name):
    done = subprocess.run(
        [*NDNLITE, "topology", "sndlib/geant", option, name],
        cwd=tmp_path,
        # The limit would cut caches short too.
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1", "MPLCONFIGDIR": str(tmp_path)},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100)),
        capture_output=True,
        text=True,
    )
    assert done.returncode and f"{name}: File too large" in done.stderr
