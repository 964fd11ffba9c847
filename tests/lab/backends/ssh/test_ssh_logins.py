"""Where `ssh MACHINE true` works, so does ndnlite's login. The real `ssh` is the judge."""

import os
import shutil
import subprocess
import sys

import pytest
from support.daemons import wait_for

pytestmark = pytest.mark.peer

# Logs in to the machine on each line of its input, and prints what came of it.
LOG_IN = """
import asyncio, sys
from ndnlite.errors import NdnliteError
from ndnlite.lab.backends.ssh.login import Login
from ndnlite.lab.scenario.machines import Machine

async def log_in(host):
    login = Login(Machine(host=host), None)
    try:
        async with await login.open(60) as connection:
            return (await connection.run("echo in $GREETING $SSH_CONNECTION")).stdout
    except NdnliteError as error:
        return f"{error.exit_status} {error}"
    finally:
        await login.close()

for line in sys.stdin:
    print(*asyncio.run(log_in(line.strip())).split(), flush=True)
"""
HOSTS = "".join(f"Host m{n}\n  HostName 10.77.0.{n}\n" for n in (1, 2, 3))
KEY = "IdentityFile ~/user_key\n"
AGENT = "IdentityAgent ~/agent\n"
ORDINARY = {
    "absent key": f"IdentityFile ~/.ssh/absent\n{KEY}",
    "absent certificate": f"CertificateFile ~/absent-cert.pub\n{KEY}",
    "time units": f"ServerAliveInterval 1m\nConnectTimeout 1m30s\nRekeyLimit 1G 1h\n{KEY}",
    "comments and equals": 'Port=22 # the usual\nIdentityFile = "~/user_key" # mine\n',
    "another system's": f"IgnoreUnknown UseKeychain\nUseKeychain yes\nAddKeysToAgent no\n{KEY}",
    "include": "Include ~/.ssh/conf.d/*\n",
    "match": f'Match originalhost m1 exec "test %p = 22"\n{KEY}Match final all\nCompression yes\n',
    "tokens": "IdentityFile %d/keys/%r@%n-${KEY_NAME}\n",
    "forwards and terminals": f"RequestTTY force\nForwardAgent yes\nDynamicForward 1080\n{KEY}",
    "shared connections": f"ControlMaster auto\nControlPath ~/%C\n{KEY}",
    "algorithms": "KexAlgorithms sntrup761x25519-sha512@openssh.com,ecdh-sha2-nistp256\n"
    f"Ciphers ^aes256-ctr\nHostKeyAlgorithms +ssh-rsa\nPubkeyAuthentication unbound\n{KEY}",
    "locked and broken keys": f"IdentityFile ~/locked\nIdentityFile ~/garbage\n{KEY}",
    "locked key in a crowded agent": f"{AGENT}IdentityFile ~/locked\n",
    "public key of the agent": f"{AGENT}IdentitiesOnly yes\nIdentityFile ~/only.pub\n",
    "agent by variable": "IdentityAgent $MY_AGENT\nIdentityFile ~/locked\n",
    "agent alone": "IdentityAgent ~/small-agent\n",
    "dead agent": f"IdentityAgent ~/no-agent\n{KEY}",
    "certificate": "IdentityFile ~/certified\n",
    "certificate for the agent": f"{AGENT}IdentityFile ~/spare0\nCertificateFile ~/signed.pub\n",
    "known hosts": f'UserKnownHostsFile ~/absent "~/my hosts/%h"\n{KEY}',
    "global known hosts": f"UserKnownHostsFile none\nGlobalKnownHostsFile HOME/known_hosts\n{KEY}",
    "known hosts command": "UserKnownHostsFile none\n"
    f"KnownHostsCommand /bin/grep ^%H HOME/known_hosts\n{KEY}",
    "host key alias": f"HostKeyAlias first\nPort 2200\nUserKnownHostsFile ~/aliased\n{KEY}",
    "known with its port": f"Port 2200\nUserKnownHostsFile ~/ported\n{KEY}",
    "known without its port": f"Port 2200\n{KEY}",
}
# Each with the address that the machine then sees.
WAYS = {
    "jump alias": ("Host m1\nProxyJump m2\n", "10.77.0.2"),
    "jumps": ("Host m1\nProxyJump m2,root@10.77.0.3:2200\n", "10.77.0.3"),
    "jump behind a jump": ("Host m1\nProxyJump m3\nHost m3\nProxyJump m2\n", "10.77.0.3"),
    "no jump": ("Host m1\nProxyJump none\nHost *\nProxyJump m2\n", "10.77.0.254"),
    "shell": ("Host m1\nProxyCommand ssh -W $(echo %h):%p m2 2>/dev/null\n", "10.77.0.2"),
    "bind address": ("BindAddress 10.77.0.253\n", "10.77.0.253"),
}
REFUSED = {
    "no key": ("IdentityFile ~/locked\n", "1 m1: Permission denied"),
    "only other keys": (
        "IdentityAgent ~/small-agent\nIdentitiesOnly yes\nIdentityFile ~/spare1\n",
        "1 m1: Permission denied",
    ),
    "changed host key": (f"HostKeyAlias 10.77.0.2\n{KEY}", "1 m1: its host key is not in"),
    "unknown host": (f"UserKnownHostsFile /dev/null\n{KEY}", "1 m1: its host key is not in"),
    "revoked": (f"UserKnownHostsFile ~/revoked ~/known_hosts\n{KEY}", "1 m1: its host key is not"),
    "closed jump": (f"{KEY}Host m1\nProxyJump m2:9\n", "port 9: Connection refused"),
    "typing error": ("\nPrt 22\n", "config: line 2: Bad configuration option: prt"),
}


class User:
    """Root on the controller, whose home is the rack's folder."""

    def __init__(self, rack):
        self.home, self._enter = rack.folder, rack.controller.enter
        self._environment = {"PATH": os.environ["PATH"], "HOME": str(self.home), "KEY_NAME": "key"}
        self._environment |= {"MY_AGENT": f"{self.home}/agent"}
        self._environment |= {"PYTHONPATH": os.pathsep.join(sys.path)}
        self.write("passwd", f"root:x:0:0::{self.home}:/bin/sh\n")
        self.sh("mount --bind passwd /etc/passwd && ip address add 10.77.0.253/24 dev switch")
        self.driver = self.spawn(sys.executable, "-c", LOG_IN)

    def write(self, name, text):
        (self.home / name).parent.mkdir(exist_ok=True)
        (self.home / name).touch(0o600)
        (self.home / name).write_text(text)

    def spawn(self, *command):
        streams = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        return subprocess.Popen([*self._enter, *command], env=self._environment, **streams)

    def sh(self, script, check=True):
        process = self.spawn("sh", "-ec", f"cd; {script}")
        process.communicate(timeout=120)
        assert not (check and process.returncode)
        return process.returncode == 0

    def log_in(self, configuration, host="m1"):
        """Whether `ssh` gets in, and what ndnlite says."""
        rest = f"Host *\nBatchMode yes\nUpdateHostKeys no\nKexAlgorithms curve25519-sha256\n{HOSTS}"
        self.write(".ssh/config", configuration.replace("HOME/", f"{self.home}/") + rest)
        print(host, file=self.driver.stdin, flush=True)
        said = self.driver.stdout.readline()
        return self.sh(f"ssh ssh://{host} true", check=False), said


@pytest.fixture(scope="module")
def user(shared_rack):
    user = User(shared_rack)
    user.write("m1/.bashrc", "")
    known = (user.home / "known_hosts").read_text()
    first = known.splitlines()[0].partition(" ")[2]
    user.write(".ssh/known_hosts", known)
    user.write(".ssh/conf.d/key", KEY)
    user.write("my hosts/10.77.0.1", f"half a line\n10.77.0.1 ssh-future AAAA\n10.77.0.* {first}")
    user.write("aliased", f"first {first}\n")
    user.write("ported", f"[10.77.0.1]:2200 {first}\n")
    user.write("revoked", f"@revoked * {first}\n")
    user.write("garbage", "not a key\n")
    user.write("keys/root@m1-key", (user.home / "user_key").read_text())
    shutil.copy(user.home / "user_key.pub", user.home / "only.pub")
    agents = [user.spawn("ssh-agent", "-D", "-a", user.home / n) for n in ("agent", "small-agent")]
    wait_for(lambda: len(list(user.home.glob("*agent"))) == 2, "the agents")
    user.sh(
        "for key in authority certified $(seq -f spare%g 0 7); do\n"
        "  ssh-keygen -q -t ed25519 -N '' -f $key; done\n"
        "ssh-keygen -q -s authority -I test -n root certified spare0\n"
        "mv spare0-cert.pub signed.pub\n"
        "cp user_key locked; ssh-keygen -q -p -a 1 -N secret -f locked; ssh-keygen -H\n"
        "SSH_AUTH_SOCK=agent ssh-add -q spare? user_key; rm spare0\n"
        "SSH_AUTH_SOCK=small-agent ssh-add -q user_key"
    )
    yield user
    for process in (user.driver, *agents):
        process.terminate()
        process.communicate()


@pytest.mark.parametrize("case", ORDINARY)
def test_an_ordinary_configuration(user, case):
    works, said = user.log_in(ORDINARY[case])
    assert works and said.startswith("in "), said


@pytest.mark.parametrize("case", WAYS)
def test_the_way_to_a_machine(user, case):
    configuration, source = WAYS[case]
    works, said = user.log_in(KEY + configuration)
    assert works and said.startswith(f"in {source} "), said


def test_a_listed_user_and_port_come_before_the_configured_ones(user):
    works, said = user.log_in(f"User nobody\nPort 9\nSetEnv GREETING=hi\n{KEY}", "root@m1:2200")
    assert works and said.startswith("in hi ") and said.endswith(" 2200\n"), said


@pytest.mark.parametrize("case", REFUSED)
def test_where_ssh_fails_the_cause_is_named(user, case):
    configuration, message = REFUSED[case]
    works, said = user.log_in(configuration)
    assert not works and message in said, said
