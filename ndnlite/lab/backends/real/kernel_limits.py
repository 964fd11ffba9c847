"""The limits that all of Mininet's hosts share. ndnlite reads them, and never changes them."""

import resource
from collections import Counter
from pathlib import Path
from typing import Final

from ndnlite.lab.inputs.maps.topology import Topology
from ndnlite.notices import Notice
from ndnlite.protocol.tlv import MAX_PACKET_BYTES

# A host's terminal has two ends; then the daemon's input, and its manager, consumer and origin.
_FILES_PER_ROUTER: Final = 6
_OTHER_FILES: Final = 64


def _number(path: Path, line: int = 0, base: int = 10) -> int | None:
    """None where this kernel or container does not show it."""
    try:
        return int(path.read_text().splitlines()[line].split()[0], base)
    except (OSError, IndexError, ValueError):
        return None


def too_low(topology: Topology, proc: Path = Path("/proc")) -> list[Notice]:
    """A warning for each limit that the topology would reach, with the command that raises it."""

    def sysctl(name: str) -> int | None:
        return _number(proc / "sys" / name.replace(".", "/"))

    routers, ends = len(topology.routers), 2 * len(topology.links)
    degrees = Counter(router for link in topology.links for router in (link.a, link.b))
    neighbours = ends + (_number(proc / "net/stat/arp_cache", 1, 16) or 0)
    # Outside a container the reserve is usable too, but that cannot be told from here.
    terminals = routers + (sysctl("kernel.pty.nr") or 0) + (sysctl("kernel.pty.reserve") or 0)
    # Routing sends a packet over every link at once.
    burst_bytes = max(degrees.values(), default=0) * MAX_PACKET_BYTES
    needs = [
        ("net.ipv4.neigh.default.gc_thresh2", neighbours, "packets may wait for ARP again"),
        ("net.ipv4.neigh.default.gc_thresh3", neighbours, "links may stay down"),
        ("net.core.netdev_max_backlog", ends, "the kernel may drop packets"),
        ("net.core.rmem_max", burst_bytes, "the router with the most links may lose packets"),
        ("kernel.pty.max", terminals, "hosts may fail to start"),
        ("user.max_net_namespaces", routers, "hosts will fail to start"),
    ]
    warnings = [
        _warning(name, limit, needed, harm, f"sudo sysctl -w {name}=")
        for name, needed, harm in needs
        if (limit := sysctl(name)) is not None and limit < needed
    ]
    limit, _ = resource.getrlimit(resource.RLIMIT_NOFILE)
    needed = _FILES_PER_ROUTER * routers + _OTHER_FILES
    if limit != resource.RLIM_INFINITY and limit < needed:
        harm = "routers may fail to start"
        warnings.append(_warning("the limit on open files", limit, needed, harm, "ulimit -n "))
    return warnings


def _warning(name: str, limit: int, needed: int, harm: str, command: str) -> Notice:
    wording = (
        "{name} is {limit:,}, and under Mininet this topology needs about {needed:,}, so {harm}; "
        "raise it with `{command}`"
    )
    command += str(1 << (2 * needed - 1).bit_length())
    values = {"name": name, "limit": limit, "needed": needed, "harm": harm, "command": command}
    return Notice("kernel-limit", wording, **values)
