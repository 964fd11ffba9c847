"""What must hold for every scheme, on any graph and in any order of packets."""

from random import Random

import pytest
from support.network import Domain, random_links, segment, signed

from ndnlite.node import schemes
from ndnlite.protocol import names

COOPERATIVE = ["coop", "tiered"]
OTHERS = [name for name in schemes.STRATEGIES if name not in [*COOPERATIVE, "planned"]]


def build(strategy, seed, **settings):
    rng = Random(seed)
    count = rng.randint(3, 10)
    domain = Domain(
        random_links(rng, count),
        seed,
        capacity=rng.randint(1, 4),
        strategy=strategy,
        k=rng.randint(2, min(count, 5)) if strategy in COOPERATIVE else 0,
        **{"forwarding": rng.choice(["best-route", "best-route", "multicast"])} | settings,
    ).start_all()
    for router in rng.sample(domain.routers, rng.randint(1, 2)):
        domain.producer(router, rng.choice([0, 2, 10]))
    return rng, domain.settle()


def burst(rng, domain, count=150):
    """Many overlapping requests for few segments, each from a face of its own."""
    asked = []
    for _ in range(count):
        consumer, name = domain.consumer(rng.choice(domain.routers)), segment(rng.randrange(14))
        consumer.ask(name)
        asked.append((consumer, name))
        domain.run(rng.choice([0, 0.001, 0.004, 0.02]))
    return asked


def unanswered(asked):
    return [(c, name) for c, name in asked if c.received.get(name) != signed(name).wire]


def check_tables(domain):
    for name, node in domain.nodes.items():
        view = node.router.view
        assert node.router.forwarder.pit.size == 0, name
        assert len(view.store) <= view.store.capacity
        if node.router.config.strategy == "coop":
            indices = map(names.segment_index, view.store.names())
            assert all(index % len(view.crt) == view.label for index in indices), name


def cases(cooperative, others, flooded):
    """Without a forwarding, the seed picks best route or multicast."""
    found = [(s, seed, {}) for s in COOPERATIVE for seed in range(cooperative)]
    found += [(s, seed, {}) for s in OTHERS for seed in range(others)]
    for way in ["flood", "ccnd"]:
        found += [("coop", seed, {"forwarding": way}) for seed in range(flooded)]
        found += [(s, seed, {"forwarding": way}) for seed, s in enumerate(["tiered", *OTHERS])]
    return found


@pytest.mark.parametrize("strategy, seed, settings", cases(40, 4, 12))
def test_without_loss_no_request_needs_a_timeout(strategy, seed, settings):
    rng, domain = build(strategy, seed, **settings)
    domain.disorder(0.0)
    asked = burst(rng, domain)
    domain.run(1)  # Far less than any Interest's lifetime, and nobody asks again.
    assert unanswered(asked) == []
    assert not any(consumer.nacks for consumer, _ in asked)
    if settings:
        domain.run(5)  # The copies that a flood leaves behind expire.
    check_tables(domain)


@pytest.mark.parametrize("strategy, seed, settings", cases(15, 2, 4))
def test_with_loss_every_request_is_answered_in_the_end(strategy, seed, settings):
    rng, domain = build(strategy, 100 + seed, **settings)
    domain.disorder(0.1)
    asked = burst(rng, domain)
    for _ in range(100):
        domain.run(0.3)
        asked = unanswered(asked)
        for consumer, name in asked:
            consumer.ask(name)
        if not asked:
            break
    assert asked == []
    domain.disorder(0.0)  # A strategy may repeat its own messages for as long as they are lost.
    domain.run(10)
    check_tables(domain)
