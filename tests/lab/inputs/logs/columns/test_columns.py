"""Columns are chosen by the user, or by evidence; never by a silent guess."""

import random

import pytest

from ndnlite.errors import InputError


@pytest.mark.parametrize(
    ("text", "message", "settings", "times", "names"),
    [
        (
            "time,ts,url\n1,10,/a\n2,50,/b\n",
            "'time', 'ts' could each be the time; choose with columns",
            {"columns": {"time": "TS"}},
            [0, 40],
            ["/a", "/b"],
        ),
        (
            "time,name,url\n1,ann,/a\n2,ann,/b\n",
            "'name', 'url' could each be the name; choose with columns",
            {"columns": {"name": "url"}},
            [0, 1],
            ["/a", "/b"],
        ),
        (
            "time,url\n20240131,/a\n20240201,/b\n",
            "could be a date or a count of time; set time_unit",
            {"time_unit": "date"},
            [0, 86400],
            ["/a", "/b"],
        ),
        (
            "time,url\n2024013123,/a\n2024020100,/b\n",
            "could be a date",
            {"time_unit": "s"},
            [0, 6977],
            ["/a", "/b"],
        ),
        (
            "time,url\n240131235900,/a\n240201000000,/b\n",
            "could be a date",
            {"time_unit": "date"},
            [0, 60],
            ["/a", "/b"],
        ),
        (
            "seen,url\n20240131 235900,/a\n20240201 000000,/b\n",
            'missing: time. Choose with columns = { time = "seen" }',
            {"columns": {"time": "seen"}},
            [0, 60],
            ["/a", "/b"],
        ),
        (
            "arrival_ms,thing,cost\n1000,a,4\n1500,b,4\n",
            "found the headings 'arrival_ms', 'thing', 'cost'; missing: time and name",
            {"columns": {"time": "arrival_ms", "name": 2}},
            [0, 0.5],
            ["/a", "/b"],
        ),
        (
            "key,op,size\nk,GET,4\nk,SET,4\nj,GET,4\n",
            'missing: time.*time = ""',
            {"columns": {"time": ""}},
            [0, 1],
            ["/k", "/j"],
        ),
        (
            "9|51|x|978300760\n4|52|y|978300700\n",
            "no header.*4: '978300760'.*columns",
            {"columns": {"time": 4, "name": 2, "client": 1}},
            [0, 60],
            ["/52", "/51"],
        ),
        (
            "1 7 100\n2 7 300\n",
            "time, id and size, or time, router and name",
            {"format": "time-id-size"},
            [0, 1],
            ["/7", "/7"],
        ),
    ],
)
def test_a_doubt_names_the_setting_that_decides(read, text, message, settings, times, names):
    with pytest.raises(InputError, match=message):
        read(text)
    log = read(text, **settings)
    assert (log.times, log.names) == (times, names)


def test_columns_that_agree_are_no_obstacle(read):
    log = read("time,datetime,name,item\n0,2024-03-01 10:00,/a,1\n60,2024-03-01 10:01,/b,2\n")
    assert log.figures["columns"] == {"time": "time", "name": "name"}
    assert "could each be the time" in log.warnings and "could each be the name" in log.warnings
    log = read("time,path,url\n0,/a,/a?x\n1,/a,/a?y\n")
    assert log.figures["objects"] == 2 and not log.warnings
    assert read("time,uri,request_uri\n0,/a,/a\n").figures["columns"]["name"] == "request_uri"


def test_a_column_that_is_not_there(read):
    with pytest.raises(InputError, match=r"columns.name: there is no column 'uri'.*'time', 'url'"):
        read("time,url\n1,/a\n", columns={"name": "uri"})


def test_three_numbers_are_told_apart_by_the_map_and_by_repeats(read):
    rng = random.Random(1)
    asked = "".join(f"{n} {rng.randrange(3)} {rng.randrange(50)}\n" for n in range(100))
    assert read(asked).figures["columns"]["router"] == "column 2"
    assert read("1 0 7\n2 1 8\n", routers=["0", "1"]).names == ["/7", "/8"]
    assert read("1 0 7\n2 1 8\n3 0 7\n", routers=["0", "1"]).names == ["/0", "/1", "/0"]


def test_blocks_of_changing_size_and_addresses_are_no_routers(read):
    rng = random.Random(1)
    blocks = "".join(f"{n} {rng.randrange(40)} {rng.choice([512, 4096])}\n" for n in range(100))
    assert read(blocks).log.format == "time-id-size"
    log = read("1,198.51.100.4,/a\n2,198.51.100.5,/a\n")
    assert log.figures["columns"]["client"] == "column 2" and not log.figures["routers"]


def test_a_host_column_that_holds_clients_stays_out_of_names(read):
    text = "host,time,url,response\n198.51.100.4,1,/a,200\n198.51.100.5,2,/a,200\npc,3,/a,404\n"
    assert read(text).names == ["/a", "/a"] and "taken for clients" in read(text).warnings
    assert read(text, columns={"host": "host"}).figures["objects"] == 2


def test_a_heading_alone_does_not_make_a_status_or_a_method(read):
    log = read("time,name,status,method\n1,/a,HIT,card\n2,/b,MISS,cash\n")
    assert "'status' is not used" in log.warnings
    assert log.names == ["/a", "/b"] and log.figures["columns"].keys() == {
        "time",
        "name",
        "verdict",
    }


def test_seconds_from_midnight_need_their_unit(read):
    text = "date,time,name\n2024-03-01,86399,/a\n2024-03-02,1,/b\n"
    assert "'date' is not used" in read(text).warnings
    assert read(text, columns={"date": "date"}, time_unit="s").times == [0, 2]
