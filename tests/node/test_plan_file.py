import json

import pytest

from ndnlite.errors import InputError
from ndnlite.node.plan_file import plan_text, read_plan

PERIOD = {"placement": {"Köln": ["/a/x"], "b": ["/a/x"]}, "selection": {"b": {"/a/x": "Köln"}}}
GOOD = {"format": 1, "segments": {"/a/x": 3}, "periods": [PERIOD]}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_plan_is_read_as_it_was_written(tmp_path, encoding):
    path = tmp_path / "plan.json"
    path.write_text(json.dumps(GOOD, ensure_ascii=False), encoding=encoding)
    plan = read_plan(path)
    assert json.loads(plan_text(plan)) == GOOD
    (item,) = plan.share("b", 1).items
    assert (item.segments, item.holders, item.servers) == (3, ["Köln", "b"], {"Köln": 1})
    assert plan.share("Köln", 1).items[0].servers == {}
    with pytest.raises(InputError, match="no period 2"):
        plan.share("b", 2)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 2}, "reads format 1"),
        ({"periods": []}, "periods: must not be empty"),
        ({"segmnts": {}}, "did you mean 'segments'"),
        ({"periods": [PERIOD, PERIOD]}, r"periods\[1\].start_s: must be later"),
        ({"periods": [PERIOD | {"start_s": 5}]}, "starts at 0"),
        ({"periods": [{"placement": {"b": ["/a/x", "/a/%78"]}}]}, "listed twice"),
        ({"periods": [{"placement": {"b": ["/"]}}]}, "needs a component"),
        ({"periods": [{"placement": {"b": ["/localhost/x"]}}]}, "no such names"),
        ({"periods": [{"placement": {"b": ["/a/x", "/a/x/seg=1"]}}]}, "is a segment of"),
        ({"periods": [PERIOD | {"selection": {"b": {"/a/x": "c"}}}]}, "'c' does not hold"),
        ({"periods": [PERIOD | {"selection": {"b": {"/a/x": {"b": 0}}}}]}, "above 0"),
        ('{"format": 1, "format": 1}', "given twice"),
        ("capacity = 3", "not a plan in JSON"),
    ],
)
def test_bad_plans_name_the_cause(tmp_path, change, message):
    path = tmp_path / "plan.json"
    path.write_text(change if isinstance(change, str) else json.dumps(GOOD | change))
    with pytest.raises(InputError, match=f"plan.json: .*{message}"):
        read_plan(path)
