import pickle
import random

import pytest
from support.scenarios import load_workload

from ndnlite.errors import InputError
from ndnlite.protocol.names import from_uri, to_uri


@pytest.fixture
def load(tmp_path):
    def load(text, **settings):
        (tmp_path / "log.csv").write_text(text)
        raw = {"kind": "trace", "file": "log.csv", **settings}
        return load_workload(raw, "x.toml", tmp_path, ["Paris", "Rome"], 1)

    return load


def rows(workload):
    return [(time_s, edge, to_uri(name)) for time_s, edge, name in workload.requests()]


def test_a_trace(load, tmp_path):
    workload = load(
        "URL,bytes,Timestamp,Edge\nccnx:/a/film/chunk_1,9,1700000000.1,rome\n"
        "/b/seg=0,9,1700000060.1,Paris\n/b/seg=1,9,1700000070.2,Paris\n",
        warmup_minutes=1,
    )
    assert rows(workload) == [(0, 1, "/a/film/chunk_1"), (60, 0, "/b/seg=0"), (70.1, 0, "/b/seg=1")]
    assert workload.prefixes == (from_uri("/a"), from_uri("/b"))
    assert (workload.warmup_s, workload.expected_requests) == (60, 3)
    assert 70.1 < workload.end_s < 70.101
    groups = [workload.group(name) for _, _, name in workload.requests()]
    assert [(group, workload.group_order(group)) for group in groups[:2]] == [
        ("/a/film", 2),
        ("/b", 1),
    ]
    again = load_workload(workload.settings, "x.toml", tmp_path, ["Paris", "Rome"], 2)
    assert rows(again) == rows(pickle.loads(pickle.dumps(workload))) == rows(workload)


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("time_ms", "500", "90500"),
        ("time", "1700000000000", "1700000090000"),
        ("Date", "2024-03-01T23:59:00Z", "2024-03-02T01:00:30+01:00"),
        ("date,time", "2024-03-01,23:59:00", "2024-03-02,00:00:30"),
        ("time", "12/03/2024 23:59", "13/03/2024 00:00:30"),
        ("time", "03/12/2024 11:59 PM", "03/13/2024 12:00:30 AM"),
        ("time", "01/02/2024 10:00", "01/02/2024 10:01:30"),
        ("", "2024-03-01 10:00", "2024-03-01 10:01:30"),
    ],
)
def test_spellings_of_time(load, header, first, second):
    text = f"{header},router,name\n" * bool(header) + f"{first},Rome,/a\n{second},Rome,/a\n"
    assert [row[0] for row in rows(load(text))] == [0, 90]


def test_an_ambiguous_date_needs_a_setting(load):
    text = "01/02/2024 10:00,Rome,/a\n01/03/2024 10:00,Rome,/a\n"
    with pytest.raises(InputError, match="line 2: .*date_order"):
        load(text)
    assert rows(load(text, date_order="mdy"))[1][0] == 86400


def test_any_disorder_is_mended(load):
    times = random.Random(1).sample(range(1000), 1000)
    workload = load("".join(f"{time_s},Rome,/a/{time_s}\n" for time_s in times))
    assert rows(workload) == [(n, 1, f"/a/{n}") for n in range(1000)]
    assert "out of order" in str(workload.warnings[0])


def test_unknown_routers(load):
    text = "0,Rome,/a\n" + "".join(f"1,Roma{n % 10},/a/{n % 10}\n" for n in range(30))
    with pytest.raises(InputError, match="line 2: 'Roma0' .*did you mean 'Rome'"):
        load(text)
    skipped = load(text, unknown_routers="skip")
    assert len(rows(skipped)) == 1 and str(skipped.warnings[0]).endswith(": 30")
    spread = set(rows(load(text, unknown_routers="spread"))[1:])
    assert len(spread) == 10 and {edge for _, edge, _ in spread} == {0, 1}


def test_names_that_begin_in_many_ways_get_one_prefix(load):
    text = "".join(f"{n},Rome,item{n}\n" for n in range(100)) + "100,Rome,/log/x\n"
    assert [row[2] for row in rows(load(text))[-2:]] == ["/trace/item99", "/trace/log/x"]
    assert load(text).prefixes == load("0,Rome,/localhost/x\n").prefixes == (from_uri("/trace"),)
    workload = load(text, prefix="/log")
    assert [row[2] for row in rows(workload)[-2:]] == ["/log/item99", "/log/x"]
    assert workload.prefixes == (from_uri("/log"),)


def test_urls_from_a_web_log(load):
    workload = load("0,Rome,https://cdn.example/v/1.js?t=5\n1,Rome,/v/50%/a=b\n")
    assert [row[2] for row in rows(workload)] == ["/cdn.example/v/1.js%3Ft%3D5", "/v/50%25/a%3Db"]


def test_a_log_is_replayed_as_it_was_read(load):
    workload = load("0,Rome,/a\n")
    assert rows(load("0,Rome,/b\n")) == [(0, 1, "/b")]
    assert rows(workload) == [(0, 1, "/a")]


def test_sizes_and_the_catalogue_leave_out_skipped_routers(load):
    text = "time,router,name,size\n0,Oslo,/c,5\n4,Rome,/a,70\n5,Paris,/b,0\n6,Rome,/a,20\n"
    workload = load(text, unknown_routers="skip")
    assert [row[0] for row in rows(workload)] == [0, 1, 2]
    assert workload.sized and workload.catalogue == (2, 70)
    assert [workload.object_of(from_uri(uri)).size for uri in ("/a", "/b", "/c")] == [70, 1, 0]
    assert not load("0,Rome,/a\n").sized


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        ("time,router,name\n", {}, "no requests"),
        ("time,router,name\nsoon,Rome,/a\n", {}, "line 2: expected a time"),
        ("soon,Rome,/a\n1,Rome,/a\n", {}, "line 1: expected a time"),
        ("time,router,url,method\n1,Rome,/a,POST\n", {}, r"no requests .* 1 \(method\)"),
        ("0,Rome,/a\n5,Rome,/a\n", {"warmup_s": 6}, "nothing to measure"),
        ("0,Rome,/a\n", {"warmup_s": 0, "warmup_minutes": 0}, "not both"),
    ],
)
def test_faults(load, text, settings, message):
    with pytest.raises(InputError, match=message):
        load(text, **settings)


def test_what_spreadsheets_do_to_times(load):
    text = ",router,name\n45352.25,Rome,/a\n45352.5,Rome,/a\n"
    assert "time (days)" in str(load("time" + text).warnings[0])
    assert rows(load("time (days)" + text))[1][0] == 6 * 3600
    with pytest.raises(InputError, match="line 4: expected a time"):
        load("time" + text + "#VALUE!,Rome,/a\n")
