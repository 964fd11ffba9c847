"""What the user's own `ssh` would do to reach a machine.

OpenSSH's programs read its files, since no other reader follows every `Match`, `Include` and unit.
"""

import hashlib
import os
import pwd
import re
import shlex
import shutil
import socket
import subprocess
from pathlib import Path
from typing import Final

from ndnlite.errors import InputError, JobError
from ndnlite.lab.scenario.machines import Machine, split_login

_PROGRAMS: Final = ("ssh", "ssh-keygen")
_LIMIT_S: Final = 60.0
_HOP: Final = re.compile(r"(?:(?P<user>.+)@)?(?:\[(?P<ip>.+)\]|(?P<name>.+?))(?::(?P<port>\d+))?")


def require_programs() -> None:
    if missing := [program for program in _PROGRAMS if shutil.which(program) is None]:
        raise JobError(
            f"the ssh back end needs {' and '.join(missing)} (sudo apt-get install openssh-client)"
        )


def _run(command: list[str], given: str = "") -> "subprocess.CompletedProcess[str]":
    return subprocess.run(
        command, input=given, capture_output=True, errors="surrogateescape", timeout=_LIMIT_S
    )


def _own_account() -> pwd.struct_passwd:
    """OpenSSH takes the user's name and home from here, whatever the environment says."""
    try:
        return pwd.getpwuid(os.getuid())
    except KeyError:
        raise JobError(f"ssh needs an account for user id {os.getuid()}") from None


def _in_either_home(path: str) -> list[Path]:
    """A file of the user's, under $HOME and as OpenSSH finds it."""
    home = os.path.join(_own_account().pw_dir, "")
    for start in ("~/", home):
        if path.startswith(start):
            rest = path.removeprefix(start)
            return list(dict.fromkeys([Path.home() / rest, Path(home, rest)]))
    return [Path(os.path.expanduser(path))]


def _login_flags(user: str | None, port: object) -> list[str]:
    return [*(["-l", user] if user else []), *(["-p", str(port)] if port else [])]


class Target:
    """The settings for one machine, by their lower-case names, as `ssh -G` prints them."""

    def __init__(self, machine: Machine, config: Path | None) -> None:
        user, self._alias, port = split_login(machine.host)
        usual, *other = _in_either_home("~/.ssh/config")
        if config is None and other and os.path.isfile(usual):
            config = usual
        self._ssh = ["ssh", *(["-F", str(config)] if config else [])]
        login = _login_flags(user or machine.user, port)
        done = _run([*self._ssh, "-G", "-T", *login, "--", self._alias])
        if done.returncode:
            said = "; ".join(done.stderr.strip().splitlines()[-3:])
            raise InputError(f"{machine.host}: ssh refuses your SSH configuration: {said}")
        self._settings: dict[str, list[str]] = {}
        for line in done.stdout.splitlines():
            key, _, value = line.partition(" ")
            self._settings.setdefault(key, []).append(value)
        self.host, self.user, self.port = self.get("hostname"), self.get("user"), self.get("port")

    def all(self, key: str) -> list[str]:
        return [value for value in self._settings.get(key, []) if value != "none"]

    def get(self, key: str) -> str:
        return next(iter(self.all(key)), "")

    def allows(self, key: str) -> bool:
        return self.get(key) not in ("", "no", "false")

    def _expand(self, text: str, **more: str) -> str:
        """Fill in the tokens of ssh_config(5)."""
        local, jump = socket.gethostname(), self.get("proxyjump")
        digest = hashlib.sha1(os.fsencode(local + self.host + self.port + self.user)).hexdigest()
        tokens = {"%": "%", "h": self.host, "p": self.port, "r": self.user, "n": self._alias}
        tokens |= {"k": self.get("hostkeyalias") or self._alias, "j": jump, "C": digest}
        tokens |= {"l": local, "L": local.partition(".")[0], "d": _own_account().pw_dir}
        tokens |= {"u": _own_account().pw_name, "i": str(os.getuid())} | more
        return re.sub("%(.)", lambda token: tokens.get(token[1], token[0]), text)

    def files(self, key: str) -> list[Path]:
        """The files that a setting names, whether or not they exist."""
        paths = [self._expand(os.path.expandvars(value)) for value in self.all(key)]
        return [place for path in paths for place in _in_either_home(path)]

    def agent_path(self) -> str:
        given = self._settings.get("identityagent", ["SSH_AUTH_SOCK"])[0]
        if given == "SSH_AUTH_SOCK" or re.fullmatch(r"\$\w+", given):
            return os.environ.get(given.removeprefix("$"), "")
        return next((str(path) for path in self.files("identityagent") if os.path.exists(path)), "")

    def proxy_command(self) -> list[str]:
        """The program whose input and output lead to the machine; empty for a direct connection."""
        if command := self.get("proxycommand"):
            return [os.environ.get("SHELL") or "/bin/sh", "-c", f"exec {self._expand(command)}"]
        before, _, last = self._expand(self.get("proxyjump")).rpartition(",")
        if not (hop := _HOP.fullmatch(last)):
            return []
        # As a master, it would carry other machines' connections, and end them with its own.
        options = ["-o", "BatchMode=yes", "-o", "ControlMaster=no"]
        options += [*_login_flags(hop["user"], hop["port"]), *(["-J", before] if before else [])]
        forward = ["-W", f"[{self.host}]:{self.port}"]
        return [*self._ssh, *options, *forward, "--", hop["ip"] or hop["name"]]

    def host_keys(self) -> tuple[list[str], list[str], list[str]]:
        """The machine's known keys, the authorities that may vouch for it, and revoked keys."""
        names = [self.get("hostkeyalias") or self.host]
        if self.port != "22" and not self.get("hostkeyalias"):
            names.insert(0, f"[{self.host}]:{self.port}")
        keys: dict[str, list[str]] = {"": [], "@cert-authority": [], "@revoked": []}
        for name in names:
            for line in self._known_lines(name):
                words = line.split()
                marker = words.pop(0) if line.startswith("@") else ""
                if marker in keys:
                    keys[marker].append(" ".join(words[1:3]))
            if keys[""]:
                break
        return keys[""], keys["@cert-authority"], keys["@revoked"]

    def _known_lines(self, name: str) -> list[str]:
        search = ["ssh-keygen", "-F", name, "-f"]
        found = [_run([*search, str(path)]).stdout for path in self._known_hosts_files()]
        if command := self.get("knownhostscommand"):
            tokens = {"H": name, "I": "ORDER"} | dict.fromkeys("fKt", "NONE")
            words = [self._expand(word, **tokens) for word in shlex.split(command)]
            found.append(_run([*search, "/dev/stdin"], _run(words).stdout).stdout)
        lines = "\n".join(found).splitlines()
        return [line.strip() for line in lines if line.strip() and not line.startswith("#")]

    def _known_hosts_files(self) -> list[Path]:
        # `ssh -G` joins the paths with spaces, and a path may have spaces of its own.
        words = f"{self.get('userknownhostsfile')} {self.get('globalknownhostsfile')}".split(" ")
        runs = [" ".join(words[i:j]) for j in range(len(words) + 1) for i in range(j)]
        return [path for run in runs for path in _in_either_home(run) if os.path.isfile(path)]
