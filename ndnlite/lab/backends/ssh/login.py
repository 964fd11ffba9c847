"""Logging in to a machine with asyncssh, by the way and with the keys that `ssh` would use."""

import asyncio
import contextlib
import copy
import importlib.util
import os
import signal
import socket
import subprocess
import tempfile
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path
from types import ModuleType
from typing import Any, Final, TypeVar

from ndnlite.errors import InputError, JobError, require
from ndnlite.lab.backends.ssh.openssh import Target, require_programs
from ndnlite.lab.scenario.machines import Machine

T = TypeVar("T")

_FAMILIES: Final = {"inet": socket.AF_INET, "inet6": socket.AF_INET6}
_PROXY_PATIENCE_S: Final = 2.0


class Unreachable(JobError):
    """A machine does not answer, or has stopped answering."""


def load_asyncssh() -> ModuleType:
    with warnings.catch_warnings(action="ignore"):  # Of old key types, which users cannot mend.
        asyncssh = require("asyncssh", "ssh")
    require_programs()
    return asyncssh


def cause(error: Exception) -> str:
    number = getattr(error, "errno", None) or 0
    return os.strerror(number) if number > 0 else str(error) or "timeout"


def _readable(read: Callable[[T], Any], sources: Iterable[T]) -> list[Any]:
    """Like `ssh`, pass over keys that are absent, locked or of an unknown type."""
    found = []
    for source in sources:
        with contextlib.suppress(OSError, ValueError):
            found.append(read(source))
    return found


class _Proxy:
    """A jump host's `ssh`, or a ProxyCommand. It has no terminal, so it can ask no question."""

    def __init__(self, command: list[str]) -> None:
        self.socket, theirs = socket.socketpair()
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115
        with theirs:
            self._process = subprocess.Popen(
                command,
                stdin=theirs.fileno(),
                stdout=theirs.fileno(),
                stderr=self._errors,
                env=os.environ | {"SSH_ASKPASS_REQUIRE": "never"},
                start_new_session=True,
            )

    def complaint(self) -> str:
        said = os.pread(self._errors.fileno(), 1 << 16, 0).decode(errors="replace")
        return "; ".join(said.strip().splitlines()[-2:])

    async def close(self) -> None:
        try:
            await asyncio.to_thread(self._process.wait, _PROXY_PATIENCE_S)
        except subprocess.TimeoutExpired:
            pass
        finally:
            if self._process.poll() is None:
                os.killpg(self._process.pid, signal.SIGKILL)
                self._process.wait()
            self.socket.close()
            self._errors.close()


class Login:
    """Opens SSH connections to the machines, with the user's keys and known hosts."""

    def __init__(self, machine: Machine, config: Path | None) -> None:
        self._machine = machine
        self._config = config
        self._ssh = load_asyncssh()
        self._proxy: _Proxy | None = None

    async def open(self, timeout_s: float) -> Any:
        """The connection. Call `close` once it has ended, or if this fails."""
        ssh, name = self._ssh, self._machine.host
        try:
            target = await asyncio.to_thread(Target, self._machine, self._config)
            options = await asyncio.to_thread(self._options, target)
            if command := target.proxy_command():
                self._proxy = _Proxy(command)
                options["sock"] = self._proxy.socket
        except (OSError, ValueError, subprocess.TimeoutExpired) as error:
            raise InputError(f"{name}: in your SSH configuration: {error}") from None
        try:
            async with asyncio.timeout(timeout_s), contextlib.AsyncExitStack() as stack:
                keys = self._keys(target, await self._agent_keys(target, stack))
                return await ssh.connect(target.host, client_keys=keys or None, **options)
        except ssh.HostKeyNotVerifiable:
            raise JobError(
                f"{name}: its host key is not in your known hosts, or has changed; ndnlite always "
                "checks host keys, so connect once with ssh, check the key, and have ssh store it"
            ) from None
        except ssh.PermissionDenied as error:
            raise JobError(
                f"{name}: {error}; ndnlite asks for no password, so install a key with "
                "ssh-copy-id, and give ssh-add a key that has a passphrase or is on a token"
            ) from None
        except ValueError as error:
            raise InputError(f"{name}: in your SSH configuration or keys: {error}") from None
        except (OSError, ssh.Error) as error:
            said = self._proxy and self._proxy.complaint()
            raise Unreachable(f"{name} does not answer ({said or cause(error)})") from None

    def _options(self, target: Target) -> dict[str, Any]:
        ssh, bind = self._ssh, target.get("bindaddress")
        has_pkcs11 = importlib.util.find_spec("pkcs11") is not None
        return {
            "config": None,
            "port": int(target.port),
            "username": target.user,
            "family": _FAMILIES.get(target.get("addressfamily"), socket.AF_UNSPEC),
            "local_addr": (bind, 0) if bind else None,
            "known_hosts": tuple(_readable(ssh.import_public_key, k) for k in target.host_keys()),
            "host_key_alias": target.get("hostkeyalias") or None,
            "kex_algs": _shared(target, "KexAlgorithms", ssh.kex.get_kex_algs()),
            "encryption_algs": _shared(target, "Ciphers", ssh.encryption.get_encryption_algs()),
            "mac_algs": _shared(target, "MACs", ssh.mac.get_mac_algs()),
            "gss_auth": target.allows("gssapiauthentication"),
            "gss_kex": target.allows("gssapikeyexchange"),
            "gss_delegate_creds": target.allows("gssapidelegatecredentials"),
            "client_host_keysign": target.allows("hostbasedauthentication")
            and target.allows("enablesshkeysign"),
            "pkcs11_provider": (has_pkcs11 and target.get("pkcs11provider")) or None,
            "agent_path": None,  # Its keys are among `client_keys`.
            "env": target.all("setenv"),
            "send_env": target.all("sendenv"),
        }

    async def _agent_keys(self, target: Target, stack: contextlib.AsyncExitStack) -> list[Any]:
        with contextlib.suppress(OSError, ValueError):  # `ssh` too goes on without a dead agent.
            if path := target.agent_path():
                agent = await stack.enter_async_context(self._ssh.connect_agent(path))
                return list(await agent.get_keys())
        return []

    def _keys(self, target: Target, in_agent: list[Any]) -> list[Any]:
        """The configured keys come first, since a server allows only a few tries."""
        ssh, files = self._ssh, target.files("identityfile")

        def beside(suffix: str) -> list[Path]:
            return [Path(f"{file}{suffix}") for file in files]

        public = _readable(ssh.read_public_key, files + beside(".pub"))
        signed = target.files("certificatefile") + files + beside("-cert.pub")
        certificates = _readable(ssh.read_certificate, signed)
        named = {each.public_data for each in public + certificates}
        keys = [key for key in in_agent if key.public_data in named]
        stored = ssh.load_keypairs(_readable(ssh.read_private_key, files))
        keys += [key for key in stored if all(key.public_data != k.public_data for k in keys)]
        if not target.allows("identitiesonly"):
            keys += [key for key in in_agent if key.public_data not in named]
        certified = []
        for certificate in certificates:
            for key in keys + in_agent:
                if key.public_data == certificate.key.public_data:
                    certified.append(copy.copy(key))
                    certified[-1].set_certificate(certificate)
                    break
        return certified + keys

    async def close(self) -> None:
        if self._proxy is not None:
            await self._proxy.close()


def _shared(target: Target, setting: str, supported: Iterable[bytes]) -> list[str]:
    ours = {name.decode() for name in supported}
    if found := [name for name in target.get(setting.lower()).split(",") if name in ours]:
        return found
    raise ValueError(f"asyncssh has none of the {setting} {target.get(setting.lower())}")
