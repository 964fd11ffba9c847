"""Three machines and a controller: network namespaces on one bridge, each machine with an sshd.

Nothing here touches the network or the SSH files of the machine that runs the tests.
"""

import contextlib
import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from support.daemons import NDNLITE, wait_for

SSHD = shutil.which("sshd", path=os.environ["PATH"] + ":/usr/sbin")


# Drawing takes longer than most of these runs.
WITHOUT_REPORT = (
    "import sys, types; page = sys.modules['ndnlite.lab.results.report.page'] = "
    "types.SimpleNamespace(write_report=id)\n"
)


def _run(*command):
    subprocess.run(list(map(str, command)), check=True, capture_output=True)


class Namespace:
    """Lasts as long as its holder, which ends with this process."""

    def __init__(self):
        hold = "mount -t tmpfs none /run && mkdir -m 755 /run/sshd && echo ready && exec cat"
        self.holder = subprocess.Popen(
            ["unshare", "--net", "--mount", "sh", "-c", hold],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )
        self.ready = self.holder.stdout.readline() == b"ready\n"
        self.enter = ["nsenter", "--net", "--mount", "--target", str(self.holder.pid)]

    def ip(self, *commands):
        for command in commands:
            _run(*self.enter, "ip", *command.split())

    def processes(self):
        """The command line of each process in it but the holder, by id."""
        own, found = os.readlink(f"/proc/{self.holder.pid}/ns/net"), {}
        assert own != os.readlink("/proc/self/ns/net")
        for entry in Path("/proc").glob("[0-9]*"):
            with contextlib.suppress(OSError):
                if os.readlink(entry / "ns/net") == own and int(entry.name) != self.holder.pid:
                    found[int(entry.name)] = (entry / "cmdline").read_text().replace("\0", " ")
        return found

    def kill_all(self):
        for pid in self.processes():
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)

    def close(self):
        if self.ready:
            self.kill_all()
        self.holder.communicate()


class Machine(Namespace):
    def boot(self, rack, number):
        self.name, self.address = f"m{number}", f"10.77.0.{number}"
        self.home = rack.folder / self.name
        self.tmp = self.home / "tmp"
        self.tmp.mkdir(parents=True)
        (self.home / ".bashrc").write_text("printf 'Welcome, and no newline'\n")
        rack.controller.ip(
            f"link add name {self.name} type veth peer name eth0 netns {self.holder.pid}",
            f"link set dev {self.name} master switch up",
        )
        self.ip("link set dev lo up", f"address add {self.address}/24 dev eth0", "link set eth0 up")
        _run("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", self.home / "host_key")
        (self.home / "sshd_config").write_text(
            f"HostKey {self.home}/host_key\nAuthorizedKeysFile {rack.folder}/user_key.pub\n"
            "StrictModes no\nUsePAM no\nPasswordAuthentication no\nPermitUserRC no\n"
            "KbdInteractiveAuthentication no\nPidFile none\nMaxSessions 1\nPort 22\nPort 2200\n"
            f"TrustedUserCAKeys {rack.folder}/authority.pub\nAcceptEnv GREETING\n"
            f"SetEnv HOME={self.home} TMPDIR={self.tmp} PIP_CONFIG_FILE=/dev/null PIP_NO_INDEX=1 "
            f"PIP_FIND_LINKS={self.home}\n"
        )
        log = self.home / "sshd.log"
        command = [SSHD, "-D", "-f", self.home / "sshd_config", "-E", log]
        self.sshd = subprocess.Popen([*self.enter, *command], stdin=subprocess.DEVNULL)
        wait_for(lambda: log.exists() and "listening" in log.read_text(), "sshd to listen")
        return f"{self.address} {(self.home / 'host_key.pub').read_text()}"

    def daemons(self):
        return [line for line in self.processes().values() if "-m ndnlite daemon" in line]

    def is_clean(self):
        return set(self.processes()) == {self.sshd.pid} and not any(self.tmp.iterdir())

    def has_no_ndnlite(self):
        """sshd may still hold the connection of a controller that has vanished."""
        others = [line for line in self.processes().values() if "sshd" not in line]
        return not others and not any(self.tmp.iterdir())

    def close(self):
        super().close()
        if hasattr(self, "sshd"):
            self.sshd.wait()


class Rack:
    def __init__(self, folder, controller, machines):
        self.folder, self.controller, self.machines = folder, controller, machines
        self.out = folder / "out"
        controller.ip(
            "link set dev lo up",
            "link add name switch type bridge",
            "address add 10.77.0.254/24 dev switch",
            "link set dev switch up",
        )
        _run("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", folder / "user_key")
        keys = [machine.boot(self, number) for number, machine in enumerate(machines, 1)]
        (folder / "known_hosts").write_text("".join(keys))
        (folder / "ssh_config").write_text(
            "".join(f"Host {m.name}\n  HostName {m.address}\n" for m in machines)
            + f"Host *\n  IdentityFile {folder}/user_key\n  IdentitiesOnly yes\n"
            + f"  IdentityAgent none\n  UserKnownHostsFile {folder}/known_hosts\n"
        )

    def configure_first(self, text):
        """Put lines before the others of the SSH configuration, where they take precedence."""
        path = self.folder / "ssh_config"
        path.write_text(text + path.read_text())

    def start(self, scenario, *flags, report=False):
        arguments = ["run", scenario, "--backend", "ssh", "--out", self.out, *flags]
        if report:
            self._spawn(*NDNLITE, *arguments)
        else:
            self.start_python("import ndnlite.__main__", *arguments)

    def start_python(self, code, *arguments):
        self._spawn(sys.executable, "-c", WITHOUT_REPORT + code, *arguments)

    def _spawn(self, *command):
        self.stderr = self.folder / "stderr"
        with self.stderr.open("wb") as stderr:
            self.run = subprocess.Popen(
                [*self.controller.enter, *map(str, command)],
                stdout=subprocess.DEVNULL,
                stderr=stderr,
                env=os.environ | {"HOME": str(self.folder), "TMPDIR": str(self.folder)},
            )

    def finish(self, status):
        """Wait for the run, and return what it said."""
        self.run.wait(240)
        said = self.stderr.read_text()
        assert self.run.returncode == status and "Traceback" not in said, said
        return said

    def variants(self):
        return json.loads((self.out / "summary.json").read_text())["variants"]

    def wait_until_clean(self):
        wait_for(lambda: all(m.is_clean() for m in self.machines), "the machines to be clean")
        assert not self.controller.processes() and not list(self.folder.glob("ndnlite-*"))


@contextlib.contextmanager
def _rack(unavailable):
    tools = all(map(shutil.which, ("ip", "unshare", "nsenter", "ssh-keygen")))
    if os.geteuid() != 0 or not SSHD or not tools:
        unavailable("needs root, iproute2 and sshd (apt-get install openssh-server)")
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="rack-")))
        spaces = [stack.enter_context(contextlib.closing(k())) for k in (Namespace, *[Machine] * 3)]
        if not all(space.ready for space in spaces):
            unavailable("cannot make namespaces here")
        yield Rack(folder, spaces[0], spaces[1:])


@pytest.fixture
def rack(unavailable):
    with _rack(unavailable) as made:
        yield made


@pytest.fixture(scope="module")
def shared_rack(unavailable):
    with _rack(unavailable) as made:
        yield made
