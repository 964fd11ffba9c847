"""What signatures cost, the pace of a transfer from several owners, and the longest stall."""

import contextlib
import re
import statistics
import subprocess
import tempfile
import time
from pathlib import Path
from random import Random

from harness import NDNLITE, free_port, release_environment, running, status, table, wait_for

from ndnlite.daemon.process import tame_collector
from ndnlite.forwarder.face import Face
from ndnlite.node.config import CacheConfig, RouterConfig
from ndnlite.node.router import Router
from ndnlite.node.stores import limits
from ndnlite.protocol import names
from ndnlite.protocol.packets import make_data, make_interest
from router.transfer import MEGABYTES, ROUNDS, crossing

PACKETS = 1_000_000


def signatures():
    rounds = [[crossing("unix", None, signed) for signed in (False, True)] for _ in range(ROUNDS)]
    rows = [
        [title, *map(statistics.median, zip(*(one[at] for one in rounds), strict=True))]
        + [statistics.median(one[at][0] / one[0][0] for one in rounds)]
        for at, title in enumerate(("unsigned", "signed and verified"))
    ]
    table([f"{MEGABYTES} MB, median of {ROUNDS}", "MB/s", "CPU s", "rate against unsigned"], *rows)


def along_a_line(env):
    """The seconds and the retransmissions of a fetch from the publisher and of one from the stores,
    by catchchunks' own summaries. The publisher is next to the consumer."""
    uris = [f"udp://127.0.0.1:{free_port()}" for _ in range(4)]
    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as stack:
        for at, uri in enumerate(uris):
            text = f'name = "r{at}"\nlisten = ["{uri}"]\nstrategy = "tiered"\nk = 4\n'
            for other in uris[max(at - 1, 0) : at] + uris[at + 1 : at + 2]:
                text += f'[[neighbour]]\nuri = "{other}"\ndelay_ms = 15\n'
            Path(folder, f"{at}.toml").write_text(text)
            command = [*NDNLITE, "daemon", "--config", f"{folder}/{at}.toml"]
            stack.enter_context(running(command, env=env))
        Path(folder, "file").write_bytes(bytes(2000 * 8000))
        command = [*NDNLITE, "sendchunks", "/file", f"{folder}/file", "--router", uris[1]]
        wait_for(lambda: all((status(uri) or {}).get("ready") for uri in uris), "the routers")
        stack.enter_context(running(command, env=env))
        wait_for(lambda: "/file" in str(status(uris[0])["routes"]), "the route")
        command = [*NDNLITE, "catchchunks", "/file", "-o", f"{folder}/copy", "--router", uris[0]]
        found = []
        for _ in range(2):
            done = subprocess.run(command, check=True, capture_output=True, text=True, env=env)
            found += re.search(r"([\d.]+) s, .* ([\d,]+) retransmission", done.stderr).groups()
    return found


def stalls():
    """The longest CPU time of one step of a router, for each kind of work."""
    router = Router(RouterConfig(name="r", cache=CacheConfig(capacity=PACKETS)), Random(1))
    down, up = Face("down", True, False), Face("up", False, False)
    router.add_face(down)
    router.add_face(up)
    router.add_route(b"", up, 0.0, announce=False)
    tame_collector()
    longest = {}

    def timed(work, call, *arguments):
        started = time.thread_time()
        call(*arguments)
        longest[work] = max(longest.get(work, 0), time.thread_time() - started)
        router.outbox.clear()

    def finish(work):
        while router.view.store.is_sweeping():
            timed(work, router.on_timer, 1.0)

    for number in range(2 * PACKETS):
        name = (
            names.generic(f"site{number % 2}") + names.version(number >> 6) + names.segment(number)
        )
        work = "filling the store" if number < PACKETS else "replacing all of it"
        timed(work, router.receive, down, make_interest(name, number), None, 0.0)
        timed(work, router.receive, up, make_data(name, b""), None, 0.0)
    answered = down.data_out
    asked = make_interest(names.generic("site0"), 1, can_be_prefix=True)
    timed("the first CanBePrefix", router.receive, down, asked, None, 0.0)
    assert down.data_out == answered + 1
    timed("purging half", router.control.purge, asked.name, 0, 1.0)
    finish("purging half")
    assert len(router.view.store) == PACKETS // 2
    timed("shrinking it", router.view.store.resize, limits(CacheConfig(capacity=1000)))
    router.announce_store(1.0)
    finish("shrinking it")
    rows = [[work, seconds * 1000] for work, seconds in longest.items()]
    table([f"a store of {PACKETS:,} packets", "longest step, CPU ms"], *rows)


def main(options):
    signatures()
    rows = [["this checkout", *along_a_line(None)]]
    if options.release:
        title, env = release_environment(options.release)
        rows.append([title, *along_a_line(env)])
    title = "2,000 segments, four `tiered` routers, links of 15 ms"
    table([title, "first fetch, s", "retransmissions", "second, s", "retransmissions"], *rows)
    stalls()
