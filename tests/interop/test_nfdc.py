"""Faces, the store and strategies on a real daemon, managed as python-ndn does it."""

import asyncio
import os
import re
import socket
import subprocess
import sys

import pytest
from ndn.app_support import nfd_mgmt
from support.daemons import PATIENCE_S, Lab, free_port

from ndnlite.client.connection import Client
from ndnlite.protocol import names, nfd
from ndnlite.protocol.packets import decode, make_interest


@pytest.fixture(scope="module")
def router():
    with Lab() as lab:
        yield lab.daemon(neighbour=[{"uri": f"udp://127.0.0.1:{free_port()}"}]).start()


async def command(client, verb, **fields):
    name = names.from_uri(f"/localhost/nfd/{verb}")
    signed = nfd.make_command(name, nfd.ControlParameters(**fields), 1, 1, 1000 * PATIENCE_S)
    return nfd_mgmt.parse_response((await client.express(signed)).content)


async def test_a_created_face_carries_interests_until_it_is_destroyed(router):
    with socket.socket(type=socket.SOCK_DGRAM) as far:
        far.bind(("127.0.0.1", 0))
        far.settimeout(PATIENCE_S)
        uri, prefix = f"udp4://127.0.0.1:{far.getsockname()[1]}", names.from_uri("/far")
        async with await Client.connect(router.unix) as client:
            made = await command(client, "faces/create", uri=uri, mtu=1400)
            assert (made["status_code"], made["uri"], made["mtu"]) == (200, uri, 1400)
            face_id = made["face_id"]
            for verb in ("register", "unregister", "register"):  # It stays without a route.
                done = await command(client, f"rib/{verb}", name=prefix, face_id=face_id)
                assert done["status_code"] == 200
            again = await command(client, "faces/create", uri=uri)
            assert (again["status_code"], again["face_id"]) == (409, face_id)
            client.send(make_interest(prefix, 1))
            assert decode(await asyncio.to_thread(far.recv, 9000)).name == prefix
            assert (await command(client, "faces/destroy", face_id=face_id))["status_code"] == 200
    assert face_id not in [face["id"] for face in router.status()["faces"]]
    assert not router.has_route("/far")


async def test_management_and_neighbours_cannot_be_destroyed(router):
    kept = [face["id"] for face in router.status()["faces"] if face["persistent"]]
    async with await Client.connect(router.unix) as client:
        answers = [await command(client, "faces/destroy", face_id=face_id) for face_id in kept]
    assert [answer["status_code"] for answer in answers] == [403, 403]


async def test_the_capacity_changes(router):
    async with await Client.connect(router.unix) as client:
        assert (await command(client, "cs/config", capacity=5))["capacity"] == 5
    assert router.status()["tables"]["cs_capacity"] == 5


async def test_inherited_next_hops_are_in_the_fib_and_flags_in_the_rib(router):
    async with await Client.connect(router.unix) as a, await Client.connect(router.unix) as b:
        await command(a, "rib/register", name=names.from_uri("/site"))
        await command(b, "rib/register", name=names.from_uri("/site/me"))
        await command(b, "rib/register", name=names.from_uri("/site/mine"), flags=nfd.CAPTURE)
        fib = await a.fetch_dataset(names.from_uri("/localhost/nfd/fib/list"))
        rib = await a.fetch_dataset(names.from_uri("/localhost/nfd/rib/list"))
    hops = [len(entry.next_hop_records) for entry in below_site(nfd_mgmt.FibStatus.parse(fib))]
    flags = [entry.routes[0].flags.value for entry in below_site(nfd_mgmt.RibStatus.parse(rib))]
    assert (hops, flags) == ([1, 2, 1], [1, 1, 2])


def below_site(table):
    return [entry for entry in table.entries if entry.name[0] == names.generic("site")]


@pytest.mark.peer
def test_pynfdc_runs_each_of_its_commands(router, tmp_path):
    def pynfdc(*words):
        env = os.environ | {"NDN_CLIENT_TRANSPORT": router.unix, "HOME": str(tmp_path)}
        program = [sys.executable, "-m", "ndn.bin.nfdc", *words]
        result = subprocess.run(program, env=env, capture_output=True, text=True, timeout=60)
        assert (result.returncode, result.stderr) == (0, "")
        return result.stdout

    uri = f"udp4://127.0.0.1:{free_port()}"
    assert "nCsEntries" in pynfdc("Get-Status")
    assert pynfdc("New-Face", uri) == "200 OK\n"
    face_id = re.search(rf"(\d+) +{uri}", pynfdc("Get-Face"))[1]
    assert "PERSISTENT" in pynfdc("Get-Face", uri)
    assert pynfdc("New-Route", "/there", face_id) == "200 OK\n"
    assert f"/there\n\tFaceID={face_id}" in pynfdc("Get-Route")
    assert pynfdc("New-Route", "/there", "999").startswith("410 ")
    assert pynfdc("Remove-Route", "/there", face_id) == "200 OK\n"
    assert pynfdc("Set-Strategy", "/sync", "multicast") == "200 OK\n"
    assert "/sync\n\t/localhost/nfd/strategy/multicast" in pynfdc("Get-Strategy")
    assert pynfdc("Remove-Strategy", "/sync") == "200 OK\n"
    assert "/sync" not in pynfdc("Get-Strategy")
    assert "200 OK" in pynfdc("Remove-Face", uri)
    assert uri not in pynfdc("Get-Face")
