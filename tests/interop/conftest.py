from pathlib import Path

import pytest
from support.npm import installed


@pytest.fixture(scope="session")
def ndnts(tmp_path_factory, unavailable):
    """A copy of the folder of NDNts scripts, with their packages installed."""
    return installed(Path(__file__).parent / "ndnts", tmp_path_factory, unavailable)
