"""`ndnlite reload` and `ndnlite daemon --check`."""

import contextlib
import hashlib
import signal
import socket

import pytest
from support.daemons import Lab, ask, free_port, producer, run, wait_until

from ndnlite.client import commands, remote
from ndnlite.client.address import parse_address
from ndnlite.client.connection import Client
from ndnlite.daemon.settings import Source, check, prepare
from ndnlite.errors import InputError, JobError
from ndnlite.node.config import RouteConfig
from ndnlite.protocol import names


@pytest.fixture
def lab():
    with Lab() as lab:
        yield lab


async def reload(router, **changes):
    router.settings |= changes
    router.write_config()
    async with await Client.connect(router.unix) as client:
        return await remote.reload(client)


def routes(status):
    uris = {face["id"]: face["uri"] for face in status["faces"]}
    return [
        (r["prefix"], uris[r["face"]], r["cost"]) for r in status["routes"] if r["origin"] > 128
    ]


def shape(status):
    """All that a configuration decides."""
    faces = [(f["id"], f["uri"], f["mtu"]) for f in status["faces"] if f["persistent"]]
    return faces, routes(status), status["listen"], status["tables"], status["forwarding"]


async def stored(router):
    async with await Client.connect(router.unix) as client:
        return await remote.stored_names(client)


async def test_a_reload_during_a_transfer_adds_a_neighbour_and_loses_nothing(lab):
    (lab.folder / "file").write_bytes(content := hashlib.shake_128().digest(2_000_000))
    source, middle, newcomer = lab.daemon(), lab.daemon(), lab.daemon()
    lab.connect(source, middle, bandwidth_mbps=4)
    newcomer.settings["neighbour"] = [{"uri": middle.udp}]
    for router in (source, middle, newcomer):
        router.start()
    name = lab.publish("/f", lab.folder / "file", source.unix).published
    middle.wait_for_route("/f")
    fetch = lab.spawn("catchchunks", "/f", "-o", lab.folder / "copy", "--router", middle.unix)
    await wait_until(middle, lambda status: status["tables"]["cs"] > 10)
    before = await stored(middle)

    neighbours = [*middle.settings["neighbour"], {"uri": newcomer.udp}]
    outcome = await reload(middle, neighbour=neighbours, cache={"capacity": 20_000})
    after = await stored(middle)
    assert f"added neighbour {newcomer.udp}" in outcome.changes and not outcome.restart
    assert fetch.wait() == 0 and (lab.folder / "copy").read_bytes() == content
    assert set(before) <= set(after) < set(await stored(middle))  # It was still under way.

    await wait_until(newcomer, lambda status: status["routing"]["routers"] == 3)
    newcomer.wait_for_route("/f")
    source.process.kill()  # Its neighbours miss it only after three hellos.
    async with await Client.connect(newcomer.unix) as client:
        assert (await client.express(ask(f"{name}/seg=1"))).content in content
    assert middle.process.log().count("'r1' is up") == 1


async def test_routes_faces_and_the_store_follow_the_file(lab):
    far = [f"udp://127.0.0.1:{free_port()}" for _ in range(4)]
    first = [{"prefix": "/a", "uri": far[0]}, {"prefix": "/b", "uri": far[1], "mtu": 500}]
    router = lab.daemon(route=first, neighbour=[{"uri": far[2]}]).start()
    async with await producer(router.unix), await Client.connect(router.unix) as client:
        for number in range(20):
            await client.express(ask(f"/p/seg={number}"))
        await remote.command(client, commands.ROUTE_ADD, RouteConfig(prefix="/hand", uri=far[1]))
        assert (await reload(router)).changes == []

        extra = f"tcp://127.0.0.1:{free_port()}"
        await reload(
            router,
            route=[{"prefix": "/b", "uri": far[1], "cost": 3}, {"prefix": "/c", "uri": far[3]}],
            neighbour=[{"uri": far[1], "distance_ms": 7}],
            cache={"capacity": 5},
            forward=[{"prefix": "/sync", "forwarding": "multicast"}],
            listen=[*router.settings["listen"], extra],
        )
        async with await Client.connect(extra) as other:
            status = await remote.status(other)
        assert routes(status) == [("/b", far[1], 3), ("/c", far[3], 0), ("/hand", far[1], 0)]
        faces = {face["uri"]: face for face in status["faces"] if face["uri"] in far}
        assert faces.keys() == {far[1], far[3]}
        assert (faces[far[1]]["distance_ms"], faces[far[1]]["mtu"]) == (7, 8800)
        assert await stored(router) == [names.from_uri(f"/p/seg={n}") for n in range(15, 20)]
        await client.express(ask("/p/new"))  # The application has kept its face and its route.
        assert b"/sync" in run("forwarding", "list", "--router", router.unix).stdout

        await remote.command(client, commands.ROUTE_REMOVE, commands.RouteRemoval("/c"))
        outcome = await reload(router, neighbour=[{"uri": far[1], "distance_ms": 2}], forward=[])
        assert outcome.changes == [
            f"set route /c by {far[3]}",
            "forwarding of /sync is now inherited",
            f"changed the face to {far[1]}",
        ]
        assert [f["distance_ms"] for f in router.status()["faces"] if "neighbour" in f] == [2]


async def test_a_new_key_is_used_at_once_and_a_neighbour_can_go(lab):
    (lab.folder / "key").write_text("old" * 10)
    one, other = lab.chain(2, key_file="key")
    (lab.folder / "key").write_text("new" * 10)
    assert (await reload(one)).changes == ["the key is new"]
    await wait_until(one, lambda status: status["drops"].get("forged"))
    await reload(other)
    async with await producer(one.unix), await Client.connect(other.unix) as client:
        await wait_until(other, lambda status: any(r["prefix"] == "/p" for r in status["routes"]))
        await client.express(ask("/p/1", lifetime_ms=300), 50)
    await reload(other, neighbour=[])
    await wait_until(other, lambda status: status["routing"]["routers"] == 1)


async def test_a_bad_file_changes_nothing(lab):
    far, new = (f"udp://127.0.0.1:{free_port()}" for _ in range(2))
    router = lab.daemon(route=[{"prefix": "/a", "uri": far}]).start()
    good, before = dict(router.settings), shape(router.status())
    sound = {
        "neighbour": [{"uri": new}, {"uri": far}],
        "route": [{"prefix": "/b", "uri": new}],
        "cache": {"capacity": 1},
        "forwarding": "multicast",
        "socket_mode": "600",
        "listen": [*good["listen"], f"udp://127.0.0.1:{free_port()}"],
    }
    with socket.create_server(("127.0.0.1", 0)) as taken:
        busy = f"tcp://127.0.0.1:{taken.getsockname()[1]}"
        for fault, message in [
            ({"neighbor": 1}, "r1.toml"),
            ({"key_file": "absent"}, "key_file"),
            ({"strategy": "absent"}, "absent"),
            ({"neighbour": [{"uri": new}] * 2}, "listed twice"),
            ({"listen": [*sound["listen"], busy]}, "already in use"),
            ({"route": [*sound["route"], {"prefix": "/ndnlite.isp/x", "uri": far}]}, "belongs to"),
            ({"pcap": "r1.toml"}, "not a capture"),
        ]:
            router.settings = good | sound | fault
            with pytest.raises((InputError, JobError), match=f"(?s){message}.*nothing has changed"):
                await reload(router)
            assert shape(await wait_until(router, bool)) == before, fault
            assert router.socket_path.stat().st_mode & 0o777 == 0o666
    router.config_path.write_text("name = [")
    assert b"r1.toml" in run("reload", "--router", router.udp, status=2).stderr
    with socket.socket(type=socket.SOCK_DGRAM) as sock:  # The route's face still has its address.
        sock.bind(("127.0.0.1", parse_address(far).port))
        sock.sendto(ask("/from/far").wire, ("127.0.0.1", router.port))
        status = await wait_until(router, lambda status: "no_route" in status["drops"])
    assert [face["persistent"] for face in status["faces"] if face["uri"] == far] == [True]
    router.settings = good
    assert (await reload(router)).changes == []


def test_what_needs_a_restart_is_named_and_the_rest_applied(lab):
    router = lab.daemon().start("--socket", lab.folder / "extra.sock", "--management", "local")
    router.settings |= {"strategy": "lcd", "cache": {"capacity": 9, "policy": "lfu"}}
    router.settings |= {"listen": [router.unix], "management": "owner"}
    router.write_config()
    for applied in ("the store is resized: its capacity is 9", "there was nothing to change"):
        assert run("reload", "--router", router.udp).stdout.decode().splitlines() == [
            applied,
            "overridden by the daemon's flags: management",
            "not applied until a restart: listen, strategy, cache.policy",
        ]
    status = router.status()
    assert (status["strategy"], status["tables"]["cs_capacity"]) == ("lce", 9)
    router.process.popen.send_signal(signal.SIGHUP)
    assert router.process.wait() == 0


async def test_without_a_file_there_is_nothing_to_reload(lab):
    router = lab.daemon()
    router.process = lab.spawn("daemon", "--listen", router.unix, "--cs-capacity", "2 MB")
    router.wait_until_listening()
    async with await Client.connect(router.unix) as client:
        assert (await remote.status(client))["tables"]["cs_capacity_bytes"] == 2_000_000
        with pytest.raises(InputError, match="without --config"):
            await remote.reload(client)


def test_check_opens_nothing(lab):
    router = lab.daemon(pcap="x.pcap", metrics=f"127.0.0.1:{free_port()}")
    router.write_config()
    with socket.create_server(("127.0.0.1", router.port)):
        assert b"is valid" in run("daemon", "--check", "--config", router.config_path).stdout
    assert [path.name for path in lab.folder.iterdir()] == ["r1.toml"]


@pytest.mark.parametrize(
    "text, message",
    [
        ("strategy = 'coop'", "needs k"),
        ("metrics = '9363'", "not HOST:PORT"),
        ("metrics = '127.0.0.1:7'\nlisten = ['tcp://0.0.0.0:7']", "cannot both"),
        ("pcap = 'absent/x.pcap'", "folder that exists"),
        ("pcap_max_bytes = '5%'", "pcap_max_bytes"),
        ("socket_mode = 'rw'", "socket_mode"),
        ("socket_mode = 66", "socket_mode"),
        ("neighbour = [{uri = 'udp://[::1]'}]", "cannot reach this router"),
        ("route = [{prefix = '/a', uri = 'ws://127.0.0.1'}]", "only for `listen`"),
        ("route = [{prefix = '/ndnlite.isp/a', uri = 'udp://127.0.0.1:9'}]", "belongs to"),
        ("limits.faces = 1\nneighbour = [{uri = 'udp://127.0.0.1:9'}]", "limits.faces"),
        *((f"socket_mode = {mode}", None) for mode in ("660", "0o660", "'0660'")),
    ],
)
def test_check_finds_what_a_start_would(tmp_path, text, message):
    (tmp_path / "router.toml").write_text(text)
    with pytest.raises(InputError, match=message) if message else contextlib.nullcontext():
        check(settings := prepare(Source(tmp_path / "router.toml").read()))
        assert settings.config.socket_mode == "660"
