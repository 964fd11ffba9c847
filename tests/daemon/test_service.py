"""The Unix socket, who may manage, and the systemd unit."""

import os
import shlex
import socket
import subprocess
import sys
from pathlib import Path

import pytest
from support.captures import need
from support.daemons import NDNLITE, Lab, run

from ndnlite.daemon import systemd

DAEMON_USER, OTHER_USER = 64001, 64002
# A stock client: it finds the router by itself, and registers a prefix.
STOCK_PRODUCER = """
import asyncio
from ndn.appv2 import NDNApp
async def main():
    print(await app.register("/stock"))
    app.shutdown()
app = NDNApp()
app.run_forever(after_start=main())
"""


@pytest.fixture
def lab():
    with Lab() as lab:
        lab.folder.chmod(0o755)
        yield lab


@pytest.fixture
def as_user(unavailable):
    """The start of a command that another user runs. It may read this checkout, wherever that
    is; the capability for that does not let it connect to a socket."""
    need(unavailable, "setpriv", "unshare", "nsenter")
    if os.geteuid():
        unavailable("changing the user needs root")
    reading = ["--inh-caps=+dac_read_search", "--ambient-caps=+dac_read_search"]
    return lambda user: [
        "setpriv",
        f"--reuid={user}",
        f"--regid={user}",
        "--clear-groups",
        *reading,
    ]


def outcome(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=60, **options)
    return done.returncode, done.stdout + done.stderr


@pytest.mark.parametrize("settings, mode", [({}, 0o666), ({"socket_mode": "600"}, 0o600)])
def test_the_socket_has_its_folder_and_its_mode(lab, as_user, settings, mode):
    router = lab.daemon(**settings)
    router.socket_path = path = lab.folder / "run" / "nfd" / "nfd.sock"
    umask = os.umask(0o077)
    try:
        router.start("--socket", path)
    finally:
        os.umask(umask)
    assert (path.parent.stat().st_mode & 0o777, path.stat().st_mode & 0o777) == (0o755, mode)
    status, text = outcome(*as_user(OTHER_USER), *NDNLITE, "status", "--router", f"unix://{path}")
    assert (status, "Permission denied" in text) == ((0, False) if mode == 0o666 else (1, True))


def setting(unit, key):
    return next(line.partition("=")[2] for line in unit.splitlines() if line.startswith(f"{key}="))


def test_systemd_accepts_the_unit(tmp_path, unavailable):
    need(unavailable, "systemd-analyze")
    spaced = tmp_path / "100% a python"
    spaced.symlink_to(sys.executable)
    shipped = Path(systemd.__file__).with_name("ndnlite.service").read_text()
    for unit in (shipped, run("systemd-unit").stdout.decode(), systemd.unit(str(spaced))):
        (tmp_path / "ndnlite.service").write_text(unit)
        assert outcome("systemd-analyze", "verify", tmp_path / "ndnlite.service") == (0, "")
        assert (setting(unit, "User"), setting(unit, "DynamicUser")) == ("ndnlite", "yes")


@pytest.mark.peer
def test_the_units_commands_serve_stock_clients_and_keep_management_to_the_owner(lab, as_user):
    """Without systemd, but as it would: in a /run and a network of their own."""
    unit, config = systemd.unit(), lab.folder / "router.toml"
    config.write_text("")
    start = shlex.split(setting(unit, "ExecStart").replace("/etc/ndnlite/router.toml", str(config)))
    folder = f"/run/{setting(unit, 'RuntimeDirectory')}"
    prepare = f"mount -t tmpfs none /run && install -d -o {DAEMON_USER} {folder}"
    command = ["unshare", "-mn", "sh", "-c", f'{prepare} && ip link set lo up && exec "$@"', "sh"]
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as notices:
        notices.bind(path := str(lab.folder / "notify"))
        os.chmod(path, 0o666)
        notices.settimeout(60)
        env = {key: value for key, value in os.environ.items() if not key.startswith("NDN_")}
        env |= {"NOTIFY_SOCKET": path, "HOME": str(lab.folder)}
        with subprocess.Popen([*command, *as_user(DAEMON_USER), *start], env=env) as daemon:

            def inside(user, *words):
                enter = ["nsenter", "-t", str(daemon.pid), "-m", "-n"]
                return outcome(*enter, *(as_user(user) if user else ()), *words, env=env)

            try:
                assert notices.recv(100) == b"READY=1"
                reload = shlex.split(setting(unit, "ExecReload"))
                unix = reload[-2:]
                assert inside(DAEMON_USER, *reload) == (0, "there was nothing to change\n")
                assert inside(0, *NDNLITE, "status", *unix)[0] == 0
                assert inside(OTHER_USER, sys.executable, "-c", STOCK_PRODUCER) == (0, "True\n")
                for user, words in [
                    (OTHER_USER, ["status", *unix]),
                    (OTHER_USER, ["dumpnames", *unix]),
                    (OTHER_USER, ["route", "add", "/a", "udp://127.0.0.1:9", *unix]),
                    (0, ["reload"]),  # UDP does not say who asks.
                ]:
                    status, text = inside(user, *NDNLITE, *words)
                    assert status == 1 and "only root" in text and unix[1] in text
                choice = ["forwarding", "set", "/a", "multicast", *unix]
                assert inside(OTHER_USER, *NDNLITE, *choice)[0] != 0
                assert inside(0, *NDNLITE, *choice)[0] == 0
            finally:
                daemon.terminate()
    assert daemon.returncode == 0
