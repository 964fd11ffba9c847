"""State vector sync between python-ndn and NDNts, across routers."""

import contextlib
import subprocess
import sys
from pathlib import Path

import pytest
from support.daemons import Lab, run, wait_for
from support.npm import installed

pytestmark = [pytest.mark.network, pytest.mark.peer]

ROUNDS = 3


@pytest.fixture(scope="module")
def scripts(tmp_path_factory, unavailable):
    return installed(Path(__file__).parent / "sync", tmp_path_factory, unavailable)


@contextlib.contextmanager
def member(program, router, log):
    command = [*program, router.socket_path, "/chat", f"/member/{router.name}"]
    with log.open("w") as out:
        process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=out, bufsize=0)
    with process:
        try:
            yield process
        finally:
            process.kill()


def knows_everyone(router):
    routes = router.status()["routes"]
    members = {route["prefix"] for route in routes if route["prefix"].startswith("/member/")}
    return len(members) == 4 == sum(route["prefix"] == "/chat" for route in routes)


def wait_to_have_heard(heard):
    def printed():
        return {log: sorted(log.read_text().splitlines()) for log in heard}

    wait_for(lambda: printed() == heard, "every member to have every publication", 20)


@pytest.mark.parametrize("strategy, k", [("lce", 0), ("coop", 3), ("tiered", 3)])
def test_four_members_on_four_routers_learn_every_publication(scripts, tmp_path, strategy, k):
    programs = [[sys.executable, scripts / "member.py"], ["node", scripts / "member.js"]] * 2
    with Lab() as lab, contextlib.ExitStack() as stack:
        routers = lab.chain(5, strategy=strategy, k=k)
        del routers[2]  # It has no member and no setting, and lies between the others.
        logs, members = [tmp_path / router.name for router in routers], []
        for router, program, log in zip(routers, programs, logs, strict=True):
            run("forwarding", "set", "/chat", "multicast", "--router", router.unix)
            members.append(stack.enter_context(member(program, router, log)))
        wait_for(lambda: all(map(knows_everyone, routers)), "the members' routes", 90)
        heard = {log: [] for log in logs}
        for number in range(ROUNDS):  # All publish at once.
            for process, own in zip(members, logs, strict=True):
                line = f"{own.name} says {number}"
                process.stdin.write(f"{line}\n".encode())
                heard = {log: sorted(lines + [line] * (log != own)) for log, lines in heard.items()}
            wait_to_have_heard(heard)
