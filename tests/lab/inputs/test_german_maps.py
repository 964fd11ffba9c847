"""Lists of links from a German spreadsheet."""

import pytest

from ndnlite.lab.inputs.maps.load import load_topology


def load(tmp_path, text):
    (tmp_path / "links.csv").write_bytes(text.encode())
    return load_topology(str(tmp_path / "links.csv"))


def test_german_headings_are_known(tmp_path):
    topology = load(tmp_path, "Von;Nach;Latenz (ms);Bandbreite (Gbit/s)\nBonn;Köln;0,4;100\n")
    (link,) = topology.links
    assert (link.delay_ms, link.bandwidth_mbps) == (0.4, 100_000)


@pytest.mark.parametrize(("other", "doubt"), [("350", True), ("3.5", False), ("3.512", False)])
def test_a_point_among_whole_numbers_may_mark_thousands(tmp_path, other, doubt):
    topology = load(tmp_path, f"from;to;Länge\na;b;1.200\nb;c;{other}\n")
    assert any("thousands" in str(warning) for warning in topology.warnings) == doubt
