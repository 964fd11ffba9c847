import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared(unavailable):
    """The folder of reference cases and topologies beside the checkout."""
    path = Path(__file__).resolve().parents[2] / "shared"
    if not (path / "cases").is_dir():
        unavailable("../shared is absent")
    return path


@pytest.fixture(scope="session")
def unavailable():
    """Call with a reason when a tool is missing: a skip for users, a failure in CI."""
    return pytest.fail if os.environ.get("CI") else pytest.skip
