"""Why a sync group can miss news when all its members publish at once: not through the routers."""

import itertools
import time
from unittest.mock import Mock

import pytest
from ndn.app_support.svs import SvsInst
from ndn.encoding import Name
from support.daemons import until
from support.network import Domain, line

from ndnlite.lab.backends.sim.engine import Actor
from ndnlite.protocol import names
from ndnlite.protocol.packets import make_interest

GROUP = names.from_uri("/chat")


class Member(Actor):
    def __init__(self, domain, router):
        super().__init__(domain.engine)
        self.heard = []
        domain.router(router).set_forwarding(GROUP, "multicast", 0.0)
        self.face = domain.attach(router, self, 0.1, [GROUP])

    def on_packet(self, face, packet, now):
        self.heard.append(packet.name)


@pytest.mark.parametrize("strategy, k", [("lce", 0), ("coop", 3), ("tiered", 3)])
@pytest.mark.parametrize("vectors", ["abcd", "aabb", "aaaa"])
def test_members_that_speak_at_once_all_hear_each_other(strategy, k, vectors):
    """Members with equal state vectors send Interests of one name, which the PIT merges."""
    domain = Domain(line(5), strategy=strategy, k=k).start_all().settle()
    members = [Member(domain, router) for router in ("r0", "r1", "r3", "r4")]
    domain.run(1)
    domain.disorder(0)
    nonces = itertools.count()
    for turn in range(5):
        said = [GROUP + names.generic(f"{vector}{turn}") for vector in vectors]
        asked = [make_interest(name, next(nonces), 1000, parameters=b"") for name in said]
        for member, interest in zip(members, asked, strict=True):
            domain.engine.deliver(member.face, interest, None)
        domain.run(0.1)
        for member, own in zip(members, asked, strict=True):
            assert {one.name for one in asked} - {own.name} <= set(member.heard)


async def test_python_ndn_holds_its_news_back_if_others_speak_before_its_timer_runs():
    """With no router at all. When this fails, python-ndn is mended, and so can member.py be."""
    sent = {name: [] for name in "abc"}
    members = {}
    for name, own in sent.items():
        members[name] = SvsInst("/chat", f"/{name}", lambda _: None, None, None, 30, 0.01, 1)
        members[name].local_sv = {Name.to_bytes(f"/{other}"): 1 for other in sent}
        app = Mock(express=lambda vector, *_, own=own, **__: own.append(vector))
        members[name].start(app)
    await until(lambda: all(sent.values()), "the members' first Interests")
    for member in members.values():
        member.new_data()
    for other in "bc":
        members[other].express_sync_interest()
        members["a"].sync_handler([*sent[other][-1], b"digest"], None, None, None)
    await until(lambda: members["a"].next_sync_timing > time.time() + 20, "its next timer")
    assert len(sent["a"]) == 1
    for member in members.values():
        member.stop()
