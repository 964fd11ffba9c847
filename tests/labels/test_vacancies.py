"""A label that no router took, and a neighbour of another domain."""

from random import Random

import pytest
from support.network import Domain, line, random_links, segment

from ndnlite.labels import rules
from ndnlite.labels.distributed import HEIR_WAIT_S
from ndnlite.protocol import control
from ndnlite.protocol.tlv import DecodeError
from ndnlite.routing.neighbour import Hello


def left_with(labels, k, free, count=None, **settings):
    """A line of routers with these labels, which those in `free` have from before a restart."""
    given = {f"r{i}": label for i, label in enumerate(labels)}
    domain = Domain(line(count or len(labels)), strategy="coop", k=k, labels=given, **settings)
    for router in given:
        domain.start(router)
    domain.run(1)
    for router in free:
        domain.kill(router)
        domain.configs[router].label = None
        domain.start(router)
        domain.run(0.2)
    return domain


def in_order(domain):
    return [label for _, label in sorted(domain.labels().items())]


def test_a_restart_in_mid_round_leaves_no_label_vacant(caplog):
    rng = Random(92)
    count = rng.randint(3, 5)
    k = rng.randint(count - 1, count)
    domain = Domain(random_links(rng, count, (20, 30, 50)), 92, strategy="coop", k=k).start_all()
    protocols = [domain.router(router).control.labels for router in domain.routers]
    domain.run_while(lambda: all(protocol.label < 0 for protocol in protocols), 10, 0.001)
    domain.run(rng.random() * 0.2)
    domain.kill(victim := rng.choice(domain.routers))
    domain.run(rng.choice([0, 0.05, 5]))
    domain.start(victim)
    domain.run(15)
    assert sorted(domain.labels().values()) == list(range(k))
    assert caplog.text.count("no router took label") == 1


def test_each_vacancy_moves_one_router_and_every_crt_is_filled():
    domain = left_with([0, 0, 0, 1, 1], 4, ["r0", "r1", "r2", "r3", "r4"])
    domain.run(20)
    assert in_order(domain) == [2, 3, 0, 1, 1]
    assert all("" not in domain.router(router).view.crt for router in domain.routers)


def test_a_router_that_moves_trades_its_segments():
    domain = left_with([0, 0, 1], 3, ["r0"])
    domain.producer("r0")
    viewer = domain.consumer("r0")
    assert domain.fetch(viewer, segment(0)) and domain.stored("r0") == [0]
    domain.run(5)
    assert all(domain.fetch(viewer, segment(index)) for index in range(3))
    assert domain.stored("r0") == [2]


def test_a_retired_routers_label_is_taken_over_but_not_a_dead_ones():
    domain = left_with([0, 1, 1, 2], 3, ["r0", "r1", "r2"])
    domain.producer("r0")
    domain.kill("r3")
    domain.run(100)
    assert in_order(domain) == [0, 1, 1] and "r3" in domain.router("r0").control.members
    domain.router("r2").remove_face(domain.faces["r2", "r3"], domain.engine.now)
    domain.engine.flush(domain.nodes["r2"])
    domain.run(2 * HEIR_WAIT_S)
    viewer = domain.consumer("r2")
    assert all(domain.fetch(viewer, segment(index)) for index in range(6))
    assert sorted(map(domain.stored, domain.nodes)) == [[0, 3], [1, 4], [2, 5]]
    assert "r3" not in domain.router("r0").control.members


def test_configured_labels_never_move(caplog):
    domain = left_with([0, 0, 1], 3, ["r2"])
    domain.run(100)
    assert in_order(domain) == [0, 0, 1]
    assert "only 2 of the 3 labels have a router" in caplog.text


def test_the_next_heir_steps_in_for_one_that_never_moves():
    domain = left_with([0, 0, 1, 1], 3, ["r0", "r3"])
    domain.router("r0").control.labels._name = "of an older release"
    domain.router("r0").control.recompute(domain.engine.now)
    domain.run(3 * HEIR_WAIT_S)
    assert in_order(domain) == [0, 0, 1, 2]


def test_a_missing_neighbour_is_given_time_to_bring_the_label():
    domain = left_with([0, 0, 1], 3, ["r0"], count=4, routing={"label_patience_s": 10})
    domain.run(8)
    assert domain.labels()["r0"] == 0
    domain.run(8)
    assert domain.labels()["r0"] == 2 and domain.router("r2").view.crt == ["r1", "r2", "r0"]


def test_heirs_are_nearest_to_a_twin_and_never_the_last_of_a_label():
    at = {"a": 0, "b": 10, "c": 20, "d": 21, "e": 40}
    distance = {i: {j: abs(at[i] - at[j]) for j in at} for i in at}
    labels = {"a": 0, "b": 0, "c": 1, "d": 1, "e": 2}
    assert rules.heirs(distance, labels, set()) == ["c", "a"]
    assert rules.heirs(distance, labels, {"c"}) == ["d", "a"]


def test_a_neighbour_of_another_domain_is_logged_once(caplog):
    domain = Domain(line(3))
    domain.configs["r2"].domain = "/other"
    domain.start_all().run(20)
    assert sorted(
        r.getMessage().split(":")[0] for r in caplog.records if r.levelname == "ERROR"
    ) == [
        "neighbour 'r1' has the domain /ndnlite.isp, not /other",
        "neighbour 'r2' has the domain /other, not /ndnlite.isp",
    ]


def test_a_hello_may_leave_out_the_domain_but_not_spoil_it():
    assert control.unpack(control.pack(["old", 1, True]), Hello).domain == b""
    for bad in b"\x08\x09cut", b"\x08\x01a" * 100:
        with pytest.raises(DecodeError):
            control.unpack(control.pack(["new", 1, True, bad]), Hello)
