import json
import math
from random import Random

import numpy as np
import pytest
from click.testing import CliRunner
from scipy.optimize import brentq

from ndnlite.cli.main import cli
from ndnlite.errors import InputError
from ndnlite.lab.analysis.models.crf import Crf
from ndnlite.lab.analysis.models.printed import printed
from ndnlite.models import Popularity, lrfu_hit_ratio, lru_hit_ratio, structures
from ndnlite.policies.scored import Lrfu

ZIPF = Popularity.zipf(45_000, 1)


def draws(count, objects=45_000):
    weights = 1 / np.arange(1, objects + 1)
    return np.random.default_rng(1).choice(objects, count, p=weights / weights.sum())


def replay(requests, capacity, gamma):
    """Whether each request hits, under the routers' own policy."""
    policy, held, hits = Lrfu(capacity, Random(0)), set(), []
    policy.setup(gamma)
    for key in requests.tolist():
        hits.append(key in held)
        if hits[-1]:
            policy.touch(key, 0)
            continue
        if len(held) == capacity:
            held.remove(victim := policy.victim())
            policy.remove(victim)
        held.add(key)
        policy.insert(key, 0)
    return np.array(hits)


def keys(ranks):
    return np.char.encode(ranks.astype(str))


@pytest.mark.parametrize(("capacity", "lru", "static"), [(100, 0.319, 0.459), (1000, 0.555, 0.663)])
def test_reference_values(capacity, lru, static):
    assert lru_hit_ratio(ZIPF, capacity) == pytest.approx(lru, abs=6e-4)
    assert ZIPF.best_static(capacity) == pytest.approx(static, abs=6e-4)
    assert lrfu_hit_ratio(ZIPF, capacity, 1) == pytest.approx(lru, abs=6e-4)


@pytest.mark.parametrize("seed", range(4))
def test_classes_cost_little_precision(seed):
    weights = np.random.default_rng(seed).lognormal(0, 1 + seed, 3000)
    shares = weights / weights.sum()
    time = brentq(lambda time: (1 - np.exp(-shares * time)).sum() - 200, 1, 1e12)
    expected = shares @ (1 - np.exp(-shares * time))
    assert lru_hit_ratio(Popularity.of(weights), 200) == pytest.approx(expected, abs=5e-4)


@pytest.mark.parametrize("gamma", [0, 1e-4, 0.01, 1])
@pytest.mark.parametrize(("capacity", "expected"), [(0, 0), (1, 0.002), (100, 0.2), (600, 1)])
def test_equal_popularity_gives_the_share_stored(gamma, capacity, expected):
    uniform = Popularity.zipf(500, 0)
    assert lru_hit_ratio(uniform, capacity) == pytest.approx(expected)
    assert lrfu_hit_ratio(uniform, capacity, gamma) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(("rate", "window"), [(0.3, 2.0), (1.5, 0.2)])
def test_the_time_that_a_crf_takes_to_decay(rate, window):
    rng, floor, stays = Random(1), math.exp(-window), []
    for _ in range(20_000):
        crf, since_hit = 1.0, None
        while (gap := rng.expovariate(rate)) < math.log(crf / floor):
            crf, since_hit = 1 + crf * math.exp(-gap), 0 if since_hit is None else since_hit + gap
        if since_hit is not None:
            stays.append(since_hit + math.log(crf / floor))
    loss = Crf(np.array([[rate]]), np.ones(1)).loss_rates(np.array([window]))
    assert 1 / loss.item() == pytest.approx(np.mean(stays), rel=0.04)


@pytest.mark.parametrize("capacity", [100, 1000])
@pytest.mark.parametrize("gamma", [0, 1e-4, 1e-3, 0.5])
def test_lrfu_against_the_policy(capacity, gamma):
    hits = replay(keys(draws(50_000)), capacity, gamma)
    for start, stop in (0, 10_000), (10_000, 50_000):
        model = lrfu_hit_ratio(ZIPF, capacity, gamma, warmup_requests=start, requests=stop - start)
        assert model == pytest.approx(hits[start:stop].mean(), rel=0.05)


@pytest.mark.parametrize(("gamma", "shift"), [(0, 0.01), (1e-4, 0.5), (1e-3, 0.1)])
def test_a_shift_of_popularity(gamma, shift):
    ranks = draws(60_000)
    ranks[30_000:] = (ranks[30_000:] - round(shift * 45_000)) % 45_000
    measured = replay(keys(ranks), 1000, gamma)[30_000:].mean()
    model = lrfu_hit_ratio(ZIPF, 1000, gamma, warmup_requests=30_000, requests=30_000, shift=shift)
    assert model == pytest.approx(measured, rel=0.06)


@pytest.mark.parametrize("shift", [0, 0.2, 1])
def test_a_rotation_keeps_every_object(shift):
    moved = ZIPF.rotation(shift)
    assert (moved.sum(axis=0) == ZIPF.counts).all()
    assert (moved.sum(axis=1) == ZIPF.counts).all()


def test_structures_against_the_policy():
    requests = keys(draws(60_000))
    entries = np.random.default_rng(2).integers(4, size=len(requests))
    waiting = np.zeros(len(requests), bool)
    for cache in range(4):
        waiting |= entries == cache
        waiting[waiting] = ~replay(requests[waiting], 100, 1)
    found = structures(ZIPF, 100, 4)
    assert found["series"] == pytest.approx(1 - waiting[10_000:].mean(), abs=0.01)
    assert found["cooperative"] == pytest.approx(replay(requests, 400, 1)[10_000:].mean(), abs=0.01)
    assert found["parallel"] < found["series"] < found["cooperative"]


@pytest.mark.parametrize("places", [0, 3])
def test_the_printed_equations_term_by_term(places):
    weights, gamma, slots = [8, 5, 3, *[1] * 20], 0.3, 3
    old = np.array(weights) / sum(weights)
    new, objects = np.roll(old, places), range(len(old))
    wins = 1 - np.exp(-new[:, None] * np.maximum(np.log((gamma + old[:, None]) / old), 0) / gamma)
    within = np.array([[float(b < s) for s in range(slots + 1)] for b in objects])
    for _ in range(20):
        at, after = np.diff(within, prepend=0), np.zeros(within.shape)
        for b in objects:
            others = [other for other in objects if other != b]
            for s in range(1, slots + 1):
                enters = sum(at[o, s] * wins[b, o] for o in others) / (1 - at[b, s] or 1)
                after[b, s] = new[b] * (within[b, s] + (1 - within[b, s]) * enters) + sum(
                    new[o] * (within[b, s - 1] + at[b, s] * (1 - wins[o, b])) for o in others
                )
        within = after
    found = printed(Popularity.of(weights), slots, gamma, places / len(old), iterations=20)
    assert found.hit_ratio == pytest.approx(new @ within[:, -1])
    assert found.stored == pytest.approx(within[:, -1].sum())


def test_the_printed_equations_empty_the_cache():
    found = printed(ZIPF, 100, 0.5)
    assert found.stored < 10
    assert found.hit_ratio < lrfu_hit_ratio(ZIPF, 100, 0.5) / 2


@pytest.mark.parametrize(
    "call",
    [
        lambda: Popularity.of([]),
        lambda: Popularity.of([1, -1]),
        lambda: Popularity.of([1, math.nan]),
        lambda: Popularity.zipf(10**9, 1),
        lambda: lru_hit_ratio(ZIPF, -1),
        lambda: lrfu_hit_ratio(ZIPF, 10, math.nan),
        lambda: lrfu_hit_ratio(ZIPF, 10, 0.1, requests=0),
        lambda: structures(ZIPF, 10, 0),
    ],
)
def test_bad_arguments(call):
    with pytest.raises(InputError):
        call()


@pytest.mark.parametrize(
    ("arguments", "pick"),
    [
        ("lru", lambda result: result["hit_ratio"]),
        ("lrfu --gamma 1 --thesis", lambda result: result["results"][0]["hit_ratio"]),
        ("structures -k 2", lambda result: result["hit_ratio"]["parallel"]),
    ],
)
def test_commands(arguments, pick):
    words = ["model", *arguments.split(), "--capacity", "100"]
    assert "0.3189" in CliRunner().invoke(cli, words).stdout
    result = json.loads(CliRunner().invoke(cli, [*words, "--json"]).stdout)
    assert pick(result) == pytest.approx(0.3189, abs=1e-4)
