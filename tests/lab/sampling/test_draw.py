from collections import Counter

import pytest
from support.scenarios import scenario

from ndnlite.lab.sampling import choice, stores
from ndnlite.lab.sampling.sample import take_sample
from ndnlite.lab.study import sampled, variants
from ndnlite.protocol import names

VOD = {"kind": "vod", "videos": 400, "users": 300, "minutes": 30}


def asked(built, share):
    sample = take_sample(built, share)
    return sample, list(built.workload.only(sample.holds, sample.requests).requests())


def from_log(folder, urls):
    (folder / "log.csv").write_text("".join(["name\n", *(f"{url}\n" for url in urls)]))
    return scenario(workload={"kind": "trace", "file": str(folder / "log.csv")})


def test_titles_are_taken_whole_at_their_times_and_edges_and_by_the_seed():
    built = scenario(workload=VOD)
    sample, taken = asked(built, 0.25)
    titles = {names.parent(name) for _, _, name in taken}
    whole = list(built.workload.requests())
    assert taken == [row for row in whole if names.parent(row[2]) in titles]
    assert len(titles) == round(len({names.parent(row[2]) for row in whole}) / 4)
    assert sample.requests == len(taken) and sample.whole[:2].sum() == len(whole)
    assert sample.imbalance < 0.02


def test_each_seed_has_its_own_sample(tmp_path):
    built = from_log(tmp_path, (f"/object{row}" for row in range(5000)))
    first = set(take_sample(built, 0.1).keys)
    assert first == set(take_sample(built, 0.1).keys)
    built.settings.seed = 2
    assert len(first & set(take_sample(built, 0.1).keys)) < 150


def test_an_object_that_outweighs_the_sample_is_left_out(tmp_path):
    urls = [f"/object{rank}" for rank in range(1, 501) for _ in range(2000 // rank)]
    built = from_log(tmp_path, urls)
    built.settings.cache.capacity = 10_000  # Stores so large that all objects count alike.
    assert take_sample(built, 0.1).requests < 0.2 * len(urls)


def test_a_channel_without_end_is_taken_in_pieces(tmp_path):
    _, taken = asked(from_log(tmp_path, (f"/live/part_{n}.ts" for n in range(256 * 50))), 0.2)
    pieces = Counter(names.segment_index(name) // 256 for _, _, name in taken)
    assert list(pieces.values()) == [256] * 10


def test_a_folder_of_numbered_objects_is_not_one_title(tmp_path):
    _, taken = asked(from_log(tmp_path, (f"/api/items/{n}" for n in range(1000))), 0.1)
    assert len(taken) == 100


def test_stores_partitions_and_counted_clocks_shrink_together():
    cache = {"capacity": 125, "policy": "lrfu", "partition": [{"prefix": "/vod", "capacity": 75}]}
    built = scenario(cache=cache)
    configs = stores.scaled(variants.router_configs(built, built.variants[0]), 0.1)
    caches = [config.cache for config in configs.values()]
    assert {own.capacity for own in caches} == {12, 13}
    assert sum(own.capacity for own in caches) == 12.5 * len(caches)
    assert sum(own.partition[0].capacity for own in caches) == 7.5 * len(caches)
    for own in (caches[0], caches[0].partition[0]):
        assert own.policy_parameters["gamma"] == pytest.approx(0.01)


TIERED = {"name": "tiered", "strategy": "tiered", "k": 12}


def test_a_sample_leaves_tiered_its_rule_and_so_its_prices():
    zipf = {"kind": "zipf", "objects": 2000, "requests": 2000}
    prices = {"origin_per_gb": 1, "link_per_gb": 0.1}
    built = scenario(workload=zipf, cache={"capacity": 50}, prices=prices, variant=[TIERED])
    sample = take_sample(built, 0.2)
    outcome = sampled.measure(built, *built.variants, sample, "sim", lambda *_: None)
    assert not any(status.get("warnings") for status in outcome.statuses.values())


def test_tiered_takes_no_more_names_for_hot_than_in_the_whole_run():
    """Each edge would give one of its ten slots to a name that is hot only in the sample."""
    built = scenario(
        topology={"edges": 12},
        cache={"capacity": 100},
        workload={"kind": "zipf", "objects": 10_000, "requests": 20_000},
        variant=[TIERED | {"edge_worth": 1e-6, "edge_share": 0.1}],
    )
    outcome = sampled.measure(
        built, *built.variants, take_sample(built, 0.1), "sim", lambda *_: None
    )
    assert sum(status["tables"]["edge_tier"] for status in outcome.statuses.values()) <= 1


@pytest.mark.parametrize(
    "titles, slots, share",
    [(2000, 1000, 0.05), (2000, 100, 0.1), (2000, 20, 0.25), (200, 1000, 0.2), (50, 1000, None)],
)
def test_a_chosen_share_leaves_enough_requests_room_and_titles(
    tmp_path, monkeypatch, titles, slots, share
):
    monkeypatch.setattr(choice, "WHOLE_REQUESTS", 250)
    monkeypatch.setattr(choice, "WANTED_REQUESTS", 100)
    urls = (f"/film{n % titles}/part_{n // titles}.ts" for n in range(2000))
    (trace,) = from_log(tmp_path, urls).workload.traces
    assert choice.choose_share(trace.log, slots) == (share and pytest.approx(share, rel=0.25))
