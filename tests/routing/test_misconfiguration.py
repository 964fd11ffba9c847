"""An operator's mistakes are named in the log, and do not swamp the domain."""

from support.network import Domain, line, segment

from ndnlite.forwarder.face import ROUTING


def test_two_routers_of_one_name_are_reported_and_do_not_flood(caplog):
    domain = Domain(line(4))
    domain.configs["r3"].name = "r0"
    domain.start_all().run(20)
    before = domain.faces["r1", "r2"].sent[ROUTING]
    domain.run(20)
    assert domain.faces["r1", "r2"].sent[ROUTING] - before < 100  # Hellos alone make 40.
    assert caplog.text.count("another router is named 'r0'") == 2
    domain.kill("r3")
    domain.configs["r3"].name = "r3"
    domain.start("r3")
    domain.run(6)
    assert domain.router("r3").view.distance_ms["r0"] == 3


def test_a_neighbour_of_the_same_name_is_reported_once(caplog):
    domain = Domain(line(2))
    domain.configs["r1"].name = "r0"
    domain.start_all().run(20)
    assert caplog.text.count("another router is named 'r0'") == 2


def test_a_router_with_another_k_is_reported_and_the_rest_cooperate(caplog):
    domain = Domain(line(3), strategy="coop", k=2)
    domain.configs["r2"].k = 3
    domain.start_all().run(20)
    assert sorted(domain.labels().values()) == [-1, 0, 1]
    assert caplog.text.count("router 'r2' has k = 3, not 2") == 2
    assert caplog.text.count("only 1 of k = 3 routers") == 1


def test_a_label_that_no_router_took_is_reported_and_bypassed(caplog):
    domain = Domain(line(3), strategy="coop", k=3, labels={"r0": 1, "r1": 0, "r2": 1}).start_all()
    domain.producer("r0")
    assert domain.settle(20).router("r2").view.crt == ["r1", "r2", ""]
    assert all(domain.fetch(domain.consumer("r2"), segment(i)) for i in range(3))
    assert caplog.text.count("only 2 of the 3 labels") == 3
