"""The central labellings beyond their validity, and the file that stores one."""

import json

import numpy as np
import pytest

from ndnlite.errors import InputError
from ndnlite.labels import domatic, heuristics, search
from ndnlite.labels.distances import Distances
from ndnlite.labels.stored import read_labels


def sites(us):
    return Distances([f"r{i:02}" for i in range(len(us))], us)


def plane(n, seed):
    points = np.random.default_rng(seed).uniform(0, 1e5, (n, 2))
    return sites(np.linalg.norm(points[:, None] - points, axis=2))


def cost(distances, labels, k):
    return sum(distances.us[:, labels == c].min(axis=1).sum() for c in range(k))


def test_on_the_whole_annealing_gets_past_where_a_descent_stops(monkeypatch):
    maps, start, costs = [plane(40, seed) for seed in range(3)], np.arange(40) % 6, {}
    for sweeps in (0, 25):
        monkeypatch.setattr(search, "_MAX_SWEEPS", sweeps)
        found = [search.improve(each, start, 6, np.random.default_rng(1)) for each in maps]
        costs[sweeps] = sum(cost(*pair, 6) for pair in zip(maps, found, strict=True))
    assert costs[25] < costs[0] < sum(cost(each, start, 6) for each in maps)


def test_domatic_merges_its_surplus_sets_into_even_labels(monkeypatch):
    complete = np.ones((12, 12), bool)  # Each router dominates it alone.
    monkeypatch.setattr(domatic, "nearest_graph", lambda *_: complete)
    assert np.bincount(domatic.domatic(plane(12, 1), 3)).tolist() == [4, 4, 4]


def test_fair_finds_a_label_however_far_away_it_is():
    labels = np.array([0] * 99 + [1])
    assert heuristics._best_rainbow(np.arange(100), labels, 2).tolist() == [0, 99]


@pytest.mark.parametrize(
    ("labels", "message"),
    [([], "no label"), ([0, 2], "2 labels, from 0 to 2"), ([0, 1, 3], "3 labels, from 0 to 3")],
)
def test_a_file_must_use_just_the_labels_below_k(tmp_path, labels, message):
    (tmp_path / "labels").write_text(json.dumps({"format": "1", "labels": dict(enumerate(labels))}))
    with pytest.raises(InputError, match=f"uses {message}, but k = 3"):
        read_labels(tmp_path / "labels", 3)
