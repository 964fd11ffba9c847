import shutil
import subprocess
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def ndnts(tmp_path_factory, unavailable):
    """A copy of the folder of NDNts scripts, with their packages installed."""
    if not (shutil.which("node") and shutil.which("npm")):
        unavailable("needs node and npm")
    source = Path(__file__).parent / "ndnts"
    folder = shutil.copytree(source, tmp_path_factory.mktemp("node") / "ndnts")
    flags = ["--no-audit", "--no-fund", "--no-package-lock", "--ignore-scripts", "--prefer-offline"]
    install = subprocess.run(
        ["npm", "install", *flags], cwd=folder, capture_output=True, text=True, timeout=300
    )
    if install.returncode:
        unavailable(f"npm cannot install NDNts: {install.stderr}")
    return folder
