"""NFD's commands and datasets on a real daemon."""

import socket

import pytest
from ndn.app_support import nfd_mgmt
from ndn.encoding import Name
from support.daemons import Lab, free_port, wait_for

from ndnlite.client.connection import Client
from ndnlite.protocol import names, nfd


@pytest.fixture(scope="module")
def router():
    """A router whose only neighbour is a port that a test may take."""
    with Lab() as lab:
        port = free_port()
        neighbours = [{"uri": f"udp://127.0.0.1:{port}"}]
        router = lab.daemon(neighbour=neighbours, cache={"capacity": 77}).start()
        router.neighbour_port = port
        yield router


def register(scope, prefix, **fields):
    parameters = nfd.ControlParameters(names.from_uri(prefix), **fields)
    return nfd.make_command(names.from_uri(f"/{scope}/nfd/rib/register"), parameters, 1, 1, 4000)


async def test_a_local_face_may_register_under_localhop(router):
    async with await Client.connect(router.udp) as client:
        await client.express(register("localhop", "/near"))
        assert router.has_route("/near")


async def dataset(client, uri):
    return await client.fetch_dataset(names.from_uri(f"/localhost/nfd/{uri}"))


async def test_a_route_shows_its_lifetime_and_expires(router):
    async with await Client.connect(router.unix) as client:
        await client.express(register("localhost", "/long", expiration_ms=600_000))
        await client.express(register("localhost", "/short", expiration_ms=1))
        entries = nfd_mgmt.RibStatus.parse(await dataset(client, "rib/list")).entries
        (route,) = next(entry.routes for entry in entries if Name.to_str(entry.name) == "/long")
        assert 500_000 < route.expiration_period <= 600_000
        wait_for(lambda: not router.has_route("/short"), "the expiry")
        assert router.has_route("/long")


async def test_the_other_datasets_of_a_status_report(router):
    async with await Client.connect(router.unix) as client:
        info = nfd_mgmt.CsInfo.parse((await dataset(client, "cs/info"))[2:])
        assert (info.capacity, info.n_cs_entries, info.n_hits) == (77, 0, 0)
        choices = nfd_mgmt.StrategyChoiceMsg.parse(await dataset(client, "strategy-choice/list"))
        (choice,) = choices.strategy_choices
        assert Name.to_str(choice.strategy.name) == "/localhost/nfd/strategy/best-route"
        assert f"tcp4://127.0.0.1:{router.port}".encode() in await dataset(client, "faces/channels")


@pytest.mark.parametrize(("scope", "drop"), [("localhost", "scope"), ("localhop", "bad_command")])
def test_a_remote_face_may_not_register(router, scope, drop):
    with socket.socket(type=socket.SOCK_DGRAM) as neighbour:
        neighbour.bind(("127.0.0.1", router.neighbour_port))
        neighbour.sendto(register(scope, "/far").wire, ("127.0.0.1", router.port))
        wait_for(lambda: router.status()["drops"].get(drop), "the drop")
    assert not router.has_route("/far")
