"""peek and ping as processes, through a real daemon."""

import asyncio
import re
import signal

import pytest
from ndn.encoding import Name, parse_data
from support.daemons import Lab, free_port, run

from ndnlite.apps.ping import PingStatistics
from ndnlite.client.connection import Client
from ndnlite.protocol import names
from ndnlite.protocol.packets import make_data


@pytest.fixture(scope="module")
def lab():
    with Lab() as lab:
        yield lab


@pytest.fixture(scope="module")
def router(lab):
    return lab.daemon("r1").start()


@pytest.fixture
async def asked(router):
    """The Interests that reach a producer of /app, which ignores those under /app/mute."""
    interests = []

    def on_packet(interest, header):
        interests.append(interest)
        if not interest.name.startswith(names.from_uri("/app/mute")):
            client.send(make_data(interest.name, b"hello"), header)

    async with await Client.connect(router.unix) as client:
        client.on_packet = on_packet
        await client.register(names.from_uri("/app"))
        yield interests


async def command(router, *arguments, status=0):
    return await asyncio.to_thread(run, *arguments, "--router", router.udp, status=status)


async def test_peek_writes_the_packet(router, asked):
    name, _, content, _ = parse_data((await command(router, "peek", "/app/1")).stdout)
    assert (Name.to_str(name), content) == ("/app/1", b"hello")
    assert not (asked[0].can_be_prefix or asked[0].must_be_fresh)


async def test_peek_flags_shape_the_interest(router, asked):
    flags = ["-pvPf", "-l", 900, "-H", 9, "-F", "/app", "-A", "aGk="]
    result = await command(router, "peek", "/app/2", *flags)
    assert result.stdout == b"hello"
    assert re.fullmatch(
        r"INTEREST: (/app/2/params-sha256=\w+)\?CanBePrefix&MustBeFresh&Lifetime=900&HopLimit=9\n"
        r"DATA: \1\nRTT: \d+ ms\n",
        result.stderr.decode(),
    )
    (interest,) = asked
    assert interest.can_be_prefix and interest.must_be_fresh
    assert (interest.lifetime_ms, interest.hop_limit, interest.parameters) == (900, 8, b"hi")


async def test_peek_failures(router, asked):
    assert (await command(router, "peek", "-p", "/none", status=1)).stdout == b"NoRoute\n"
    result = await command(router, "peek", "-w", 50, "-l", 60_000, "/app/mute", status=1)
    assert result.stdout == b"" and b"timeout" in result.stderr
    assert b"not base64" in (await command(router, "peek", "/a", "-A", "*", status=2)).stderr


def test_a_router_answers_pings(router):
    result = run("ping", "/ndnlite.isp/r1", "-c", 2, "-i", 1, "-n", 5, "--router", router.unix)
    assert re.sub(r"\d+\.\d+(e-\d+)?", "T", result.stdout.decode()).splitlines()[:6] == [
        "PING /ndnlite.isp/r1",
        "content from /ndnlite.isp/r1: seq=5 time=T ms",
        "content from /ndnlite.isp/r1: seq=6 time=T ms",
        "",
        "--- /ndnlite.isp/r1 ping statistics ---",
        "2 packets transmitted, 2 received, 0 nacked, 0% lost, 0% nacked, time T ms",
    ]


async def test_ping_reports_timeouts_and_nacks(router, asked):
    flags = ["-c", 1, "-o", 50, "-n", 7, "-p", "me", "-t"]
    text = (await command(router, "ping", "/app/mute", *flags, status=1)).stdout.decode()
    assert re.search(r"^\d{8}T\d{6}\.\d{6} - timeout from /app/mute: seq=7$", text, re.M)
    assert "100% lost, 0% nacked" in text
    assert (names.to_uri(asked[0].name), asked[0].must_be_fresh) == ("/app/mute/ping/me/7", True)
    text = (await command(router, "ping", "/none", "-c", 1, status=1)).stdout.decode()
    assert "reason=NoRoute" in text and "0% lost, 100% nacked" in text


def test_signals_print_the_statistics(lab, router):
    ping = lab.spawn("ping", "/ndnlite.isp/r1", "-i", 60_000, "--router", router.unix)
    assert [ping.read_line().split()[0] for _ in range(2)] == ["PING", "content"]
    ping.popen.send_signal(signal.SIGQUIT)
    assert ping.read_line().startswith("1/1 packets, 0% lost")
    ping.popen.send_signal(signal.SIGINT)
    assert ping.wait() == 0
    assert b"1 packets transmitted, 1 received" in ping.popen.stdout.read()


@pytest.mark.parametrize("tool", ["peek", "ping"])
def test_no_router(tool):
    result = run(tool, "/a", "--router", f"udp://127.0.0.1:{free_port()}", status=1)
    assert b"no router at" in result.stderr


def test_statistics():
    statistics = PingStatistics()
    for rtt_ms in (2, 4, 4, 4, 5, 5, 7, 9):
        statistics.add_reply(rtt_ms)
    statistics.lost = 2
    assert statistics.final() == (
        "10 packets transmitted, 8 received, 0 nacked, 20% lost, 0% nacked, time 40 ms\n"
        "rtt min/avg/max/mdev = 2/5/9/2 ms"
    )
