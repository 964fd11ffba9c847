"""Hosts as network namespaces without names, which end with their processes."""

import contextlib
import json
import os
import shutil
import subprocess

from support.daemons import NDNLITE, to_toml, wait_for


def can_make_hosts():
    tools = all(map(shutil.which, ("unshare", "nsenter", "ip", "nft")))
    return tools and os.geteuid() == 0 and not subprocess.run(["unshare", "-n", "true"]).returncode


class Host:
    def __init__(self, network, name):
        self.name = name
        self._network = network
        self._holder = network.start(
            ["unshare", "-n", "sh", "-c", "echo; exec cat"], stdout=subprocess.PIPE
        )
        assert self._holder.stdout.readline()
        self.pid = self._holder.pid
        self.prefix = ["nsenter", "-t", str(self.pid), "-n"]
        self.unix = f"unix://{network.folder}/{name}.sock"
        self.log_path = network.folder / f"{name}.log"
        self.run("ip", "link", "set", "lo", "up")

    def run(self, *command):
        done = subprocess.run(
            [*self.prefix, *map(str, command)], capture_output=True, text=True, timeout=60
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    def add_address(self, interface, address):
        more = ["nodad"] if ":" in address else []
        self.run("ip", "address", "add", address, "dev", interface, *more)

    def daemon(self, listen, neighbours=(), **settings):
        """Starts a router, which is managed at `unix`."""
        settings |= {"name": self.name, "listen": [*listen, self.unix]}
        settings["neighbour"] = [{"uri": uri} for uri in neighbours]
        config = self.log_path.with_suffix(".toml")
        config.write_text(to_toml(settings))
        with self.log_path.open("wb") as log:
            command = [*self.prefix, *NDNLITE, "daemon", "--config", config]
            process = self._network.start(command, stderr=log)
        wait_for(lambda: "listens on" in self.log() or process.poll(), f"{self.name} to listen")
        assert process.poll() is None, self.log()

    def log(self):
        return self.log_path.read_text()

    def status(self):
        return json.loads(self.run(*NDNLITE, "status", "--json", "--router", self.unix))


class Network(contextlib.ExitStack):
    def __init__(self, folder):
        super().__init__()
        self.folder = folder

    def start(self, command, **options):
        process = self.enter_context(subprocess.Popen(command, stdin=subprocess.PIPE, **options))
        self.callback(process.kill)
        return process

    def hosts(self, *names):
        return [Host(self, name) for name in names]

    def join(self, one, one_address, other, other_address, mtu=1500):
        """A link. At each end, its interface is named to-<the other host>."""
        near, far = f"to-{other.name}", f"to-{one.name}"
        peer = ["peer", "name", far, "netns", other.pid]
        one.run("ip", "link", "add", near, "type", "veth", *peer)
        for host, interface, address in ((one, near, one_address), (other, far, other_address)):
            host.add_address(interface, address)
            host.run("ip", "link", "set", interface, "mtu", mtu, "up")
