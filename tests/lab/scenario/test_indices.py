import pytest
from support.scenarios import scenario

from ndnlite.lab.scenario.warnings import input_notices


@pytest.mark.parametrize(
    "ending, keys, expected",
    [
        (".jpg?user=ann", {"strategy": "Coop", "k": 2}, "/cdn/film/part_0.jpg, have no segment"),
        (".mp4", {"strategy": "coop", "k": 2}, "have the segment index 4"),
        (".ts", {"strategy": "coop", "k": 2}, None),
        ("", {"strategy": "coop", "k": 2}, None),
        (".jpg", {"strategy": "coop", "k": 2, "streams": ["/tv"]}, None),
        (".jpg", {"strategy": "hash"}, None),
    ],
)
def test_coop_warns_of_names_that_it_cannot_share_out(tmp_path, ending, keys, expected):
    rows = "".join(f"{n},NYCMng,https://cdn/film/part_{n}{ending}\n" for n in range(20))
    (tmp_path / "log.csv").write_text("time,router,name\n" + rows)
    built = scenario(
        topology={"edges": ["NYCMng"]},
        workload={"kind": "trace", "file": str(tmp_path / "log.csv")},
        variant=[{"name": "v"} | keys],
    )
    assert [expected in str(warning) for warning in input_notices(built)] == [True] * bool(expected)
