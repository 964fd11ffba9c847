import logging

import pytest
from support.daemons import Lab
from support.web import Gateways


@pytest.fixture(scope="package")
def routers():
    """One router with a store, and one without."""
    with Lab() as lab:
        yield (
            lab.daemon(cache={"capacity": 10_000}).start(),
            lab.daemon(cache={"capacity": 0}).start(),
        )


@pytest.fixture
async def web(routers):
    async with Gateways(routers[0].unix) as gateways:
        yield gateways


@pytest.fixture
async def uncached(routers):
    async with Gateways(routers[1].unix) as gateways:
        yield gateways


@pytest.fixture(autouse=True)
def no_traceback(caplog):
    yield
    assert not [r.getMessage() for r in caplog.get_records("call") if r.levelno >= logging.ERROR]
