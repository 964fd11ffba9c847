import asyncio
import json
from random import Random

import pytest
from support.daemons import PATIENCE_S, Lab, run

from ndnlite.apps.load import Origin, Tally
from ndnlite.client import plans, remote
from ndnlite.client.connection import Client
from ndnlite.errors import InputError
from ndnlite.lab.backends.real.apps import OriginApp
from ndnlite.node.plan_file import read_plan
from ndnlite.protocol import names

# Enough names that a share takes several commands.
MANY = [f"/a/{Random(n).getrandbits(256):x}" for n in range(400)]


async def holds(daemon, uris):
    async with asyncio.timeout(PATIENCE_S), await Client.connect(daemon.unix) as client:
        while await remote.stored_names(client) != sorted(map(names.from_uri, uris)):
            await asyncio.sleep(0.05)


async def test_a_plan_is_loaded_at_the_start_and_replaced_while_running():
    with Lab() as lab:

        def write(name, *placements):
            periods = [{"start_s": n, "placement": each} for n, each in enumerate(placements)]
            (lab.folder / name).write_text(json.dumps({"format": 1, "periods": periods}))
            return lab.folder / name

        path = write("plan.json", {"r1": ["/a/x"], "r2": MANY}, {"r1": MANY, "r2": ["/a/y"]})
        settings = {"plan": "plan.json", "handover_s": 3, "cache": {"capacity": 400}}
        one, two = lab.chain(2, strategy="planned", **settings)
        origin = Origin(Tally(1), 32)
        host = OriginApp(origin, 0, (names.from_uri("/a"),))
        await host.connect(one.unix)
        try:
            await holds(one, ["/a/x"])
            await holds(two, MANY)
            for placement, message in [
                ({"r1": ["/a/z"], "r2": [*MANY, "/a/z"]}, "401 packets on router 'r2'"),
                ({"r22": ["/a/z"]}, "no router 'r22'"),
            ]:
                with pytest.raises(InputError, match=message):
                    await plans.apply(read_plan(write("bad", placement)), 1, [one.unix, two.unix])
            assert origin.unmeasured == 401

            flags = ["--period", 2, "--router", one.unix, "--router", two.unix]
            result = await asyncio.to_thread(run, "plan", "apply", path, *flags)
            assert result.stdout.split()[-4:] == [b"r1", b"400", b"r2", b"1"]
            await holds(one, MANY)
            await holds(two, ["/a/y"])
            assert origin.unmeasured < 600  # Not all of them again.
        finally:
            host.client.close()
