from hypothesis import given, settings
from hypothesis import strategies as st

from ndnlite.lab.results.report.names import key_name, labels


def test_a_label_keeps_the_part_in_which_names_differ():
    films = [f"/cdn.example/vod/film{n}/720p/seg_~.ts" for n in range(29)]
    *short, other = labels([*films, "/cdn.example/dl/pkg0.bin"])
    assert all(f"/film{n}/" in own and len(own) <= 24 for n, own in enumerate(short))
    assert other == "/cdn.example/dl/pkg0.bin"


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.lists(st.text("ab/_\n", max_size=30), unique=True, max_size=9))
def test_no_two_names_get_the_same_label(names):
    found = labels(names, 8)
    assert len(set(found)) == len(names) and all(len(own) <= 11 for own in found)


def test_swept_keys_get_plain_names():
    assert key_name("variant.coop.k") == "Number of labels (coop)"
    assert key_name("variant.*.k") == "Number of labels"
    assert key_name("topology.origin_delay_ms") == "Origin delay (ms)"
    assert key_name("workload[1].alpha") == "Zipf exponent (workload[1])"
