"""`--pcap`, as tshark and ndndump read it."""

import os
import shutil
import socket
import subprocess

import pytest
from support.captures import need, read_capture
from support.daemons import Lab, ask, free_port, producer, run, wait_until

from ndnlite.client import remote
from ndnlite.client.connection import Client
from ndnlite.protocol import names
from ndnlite.protocol.packets import Data


@pytest.fixture
def lab(unavailable):
    need(unavailable, "tshark")
    with Lab() as lab:
        yield lab


async def test_every_face_is_captured_with_whole_packets(lab):
    (lab.folder / "key").write_text("k" * 32)
    router, other = lab.daemon(key_file="key"), lab.daemon(key_file="key")
    lab.connect(router, other, mtu=500)
    six = f"udp://[::1]:{free_port()}"
    router.settings["listen"].append(six)
    other.start()
    router.start("--pcap", path := lab.folder / "all.pcap")
    async with await producer(other.unix, size=3001):
        status = await wait_until(router, lambda s: any(r["prefix"] == "/p" for r in s["routes"]))
        with socket.socket(type=socket.SOCK_DGRAM) as sock:
            sock.sendto(b"no packet", ("127.0.0.1", router.port))
        for number, uri in enumerate((router.udp, router.tcp, router.unix, six)):
            async with await Client.connect(uri) as client:
                await client.express(ask(f"/p/{number}"))
    assert router.stop() == 0 and path.stat().st_mode & 0o777 == 0o600

    records = read_capture(path)
    assert b"no packet" in [record["frame"] for record in records]
    link = next(face["id"] for face in status["faces"] if "neighbour" in face)
    for number, host in enumerate(("127.0.0.1", "127.0.0.1", "240.0.0.", "::1")):
        name = names.from_uri(f"/p/{number}")
        own = [record for record in records if record["packet"] and record["packet"].name == name]
        steps = [(r["outgoing"], r["face"] == link, isinstance(r["packet"], Data)) for r in own]
        assert steps == [(0, 0, 0), (1, 1, 0), (0, 1, 1), (1, 0, 1)]
        assert own[0]["source"].startswith(host) and own[0]["source"] == own[3]["destination"]
        assert len(own[2]["packet"].content) == 3001
    if shutil.which("ndndump"):  # Debian has no package of it.
        printed = subprocess.check_output(["ndndump", "-r", path, "-f", "/p/.*"], text=True)
        assert (printed.count("INTEREST: /p/"), printed.count("DATA: /p/")) == (8, 8)


async def test_it_stops_at_its_limit_and_a_reload_starts_another(lab):
    router = lab.daemon(pcap="a.pcap", pcap_max_bytes="20 kB").start()
    async with await producer(router.unix, size=1000), await Client.connect(router.unix) as client:
        for number in range(30):
            await client.express(ask(f"/p/{number}"))
        capture = (await remote.status(client))["capture"]
        for name in ("b.pcap", None):
            router.settings["pcap"] = name
            router.settings = {key: value for key, value in router.settings.items() if value}
            router.write_config()
            await remote.reload(client)
            await client.express(ask(f"/p/{name}"))
    router.stop()
    assert 18_000 < (lab.folder / "a.pcap").stat().st_size == capture["bytes"] <= 20_000
    assert len(read_capture(lab.folder / "a.pcap")) == capture["packets"]
    assert capture["missed"] > 60 and router.process.log().count("capture has stopped") == 1
    second = (lab.folder / "b.pcap").read_bytes()
    assert b"\x08\x06b.pcap" in second and b"\x08\x04None" not in second


async def test_a_reader_that_stalls_costs_no_packet(lab):
    os.mkfifo(pipe := lab.folder / "pipe")
    refused = run("daemon", "--listen", "udp://127.0.0.1:0", "--pcap", pipe, status=2)
    assert b"nothing reads" in refused.stderr
    reader = os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)
    router = lab.daemon(pcap="pipe").start()
    async with await producer(router.unix, size=8000), await Client.connect(router.unix) as client:
        for number in range(100):  # Far more than a pipe holds.
            await client.express(ask(f"/p/{number}"))
        os.close(reader)
        await wait_until(router, lambda status: status["capture"]["missed"])
        await client.express(ask("/p/last"))
    assert router.stop() == 0


def test_a_second_daemon_does_not_empty_the_first_ones_capture(lab):
    router = lab.daemon(pcap="a.pcap").start()
    router.status()
    run("daemon", "--config", router.config_path, status=1)
    router.stop()
    assert b"status" in (lab.folder / "a.pcap").read_bytes()
