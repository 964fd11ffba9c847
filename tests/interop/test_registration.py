"""NFD's commands and datasets on a real daemon."""

import socket

import pytest
from support.daemons import Lab, free_port, wait_for

from ndnlite.daemon.client import Client
from ndnlite.protocol import names, nfd


@pytest.fixture(scope="module")
def router():
    """A router whose only neighbour is a port that a test may take."""
    with Lab() as lab:
        port = free_port()
        router = lab.daemon(neighbour=[{"uri": f"udp://127.0.0.1:{port}"}]).start()
        router.neighbour_port = port
        yield router


def register(scope, prefix, **fields):
    parameters = nfd.ControlParameters(names.from_uri(prefix), **fields)
    return nfd.make_command(names.from_uri(f"/{scope}/nfd/rib/register"), parameters, 1, 1, 4000)


async def test_a_local_face_may_register_under_localhop(router):
    async with await Client.connect(router.udp) as client:
        await client.express(register("localhop", "/near"))
        assert router.has_route("/near")


@pytest.mark.parametrize(("scope", "drop"), [("localhost", "scope"), ("localhop", "bad_command")])
def test_a_remote_face_may_not_register(router, scope, drop):
    with socket.socket(type=socket.SOCK_DGRAM) as neighbour:
        neighbour.bind(("127.0.0.1", router.neighbour_port))
        neighbour.sendto(register(scope, "/far").wire, ("127.0.0.1", router.port))
        wait_for(lambda: router.status()["drops"].get(drop), "the drop")
    assert not router.has_route("/far")
