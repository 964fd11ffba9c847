import asyncio

import pytest
from support.daemons import PATIENCE_S, Lab, run

from ndnlite.apps.load import Origin, Tally
from ndnlite.client import remote
from ndnlite.client.connection import Client, new_nonce
from ndnlite.errors import InputError, NdnliteError
from ndnlite.lab.backends.real.apps import OriginApp
from ndnlite.lab.planning.case import read_scenario
from ndnlite.lab.study.controller import Controller
from ndnlite.protocol import names
from ndnlite.protocol.packets import make_interest

SCENARIO = """
topology = { source = "links.csv", origins = ["r1"], edges = ["r2"] }
cache.capacity = 1
workload.kind = "zipf"
planning = { period_hours = 0.0003, history_days = 1.25e-5 }
"""


async def ask(client, *uris):
    for uri in uris:
        while True:  # Until the route is there.
            try:
                await client.express(make_interest(names.from_uri(uri), new_nonce(), 4000))
                break
            except NdnliteError:
                await asyncio.sleep(0.05)


async def holds(daemon, uri):
    async with await Client.connect(daemon.unix) as client:
        while await remote.stored_names(client) != [names.from_uri(uri)]:
            await asyncio.sleep(0.05)


@pytest.mark.network
async def test_the_controller_follows_the_demand_on_running_daemons():
    with Lab() as lab:
        one, two = lab.chain(2, strategy="planned", handover_s=0, cache={"capacity": 1})
        (lab.folder / "links.csv").write_text("source,target,delay_ms\nr1,r2,1\n")
        (path := lab.folder / "study.toml").write_text(SCENARIO)
        found, warnings = read_scenario(path, "delay"), []
        with pytest.raises(InputError, match="--router for the daemon named 'r2'"):
            await Controller(*found, "delay", [one.unix], warnings.append).start()
        controller = Controller(*found, "delay", [one.unix, two.unix], warnings.append)
        host = OriginApp(Origin(Tally(1), 32), 0, (names.from_uri("/a"),))
        await host.connect(one.unix)
        try:
            async with asyncio.timeout(3 * PATIENCE_S), await Client.connect(two.unix) as user:
                await controller.start()
                assert await controller.step() == "no requests yet"
                for first, second in (("/a/x", "/a/y"), ("/a/y", "/a/z")):
                    await ask(user, *[first] * 5, *[second] * 3, "/a/rare")
                    assert (await controller.step()).startswith("9 requests; 2 packets placed")
                    await holds(two, first)
                    await holds(one, second)
            assert warnings == []
            flags = ["--router", one.unix, "--router", two.unix, "--periods", 1]
            result = await asyncio.to_thread(run, "plan", "control", "delay", path, *flags)
            assert result.stdout.endswith(b"period 1: no requests yet\n")
        finally:
            host.client.close()
