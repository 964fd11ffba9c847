import calendar

import pytest

from ndnlite.reading import values
from ndnlite.reading.timestamps import AmbiguousDate, Clock

MOMENT = calendar.timegm((2024, 3, 15, 18, 30, 5))


@pytest.mark.parametrize(
    ("text", "decimal", "expected"),
    [
        ("1,5", "", 1.5), ("0,125", "", 0.125), ("1.234", "", 1.234), ("1,234", ",", 1.234),
        ("1,234", ".", 1234), ("1,234.5", "", 1234.5), ("1.234,5", "", 1234.5),
        ("1,234,567", "", 1234567), ("1\u202f234,5", "", 1234.5), ("1'000", "", 1000),
        ("\u22122", "", -2), ("1,5E+03", "", 1500), (".5", "", 0.5), ("1 234,567", "", 1234.567),
    ],
)  # fmt: skip
def test_numbers(text, decimal, expected):
    assert values.number(text, decimal) == expected


@pytest.mark.parametrize("text", ["", "nan", "inf", "1e999", "1,2,3", "1.2.3", "1 2", "1,234"])
def test_not_numbers(text):
    with pytest.raises(ValueError, match="ambiguous|expected a number"):
        values.number(text)


def test_units():
    assert values.quantity("0.007 S", values.DURATION_MS, "ms", "ms") == 7
    assert values.quantity("250µs", values.DURATION_MS, "ms", "ms") == 0.25
    assert values.quantity("2,5 Gbit/s", values.BANDWIDTH_MBPS, "mbps", "mbps") == 2500
    assert values.quantity("1MB/s", values.BANDWIDTH_MBPS, "mbps", "mbps") == 8
    assert values.quantity("10MBPS", values.BANDWIDTH_MBPS, "mbps", "mbps") == 10


@pytest.mark.parametrize(
    "text",
    [
        "2024-03-15T18:30:05Z", "2024-03-15 18:30:05", "2024-03-15 19:30:05+01:00",
        "2024-03-15 18:30:05,000", "2024-03-15 18:30:05 UTC", "2024/03/15 18:30:05",
        "20240315T183005", "20240315183005", "15.03.2024 18:30:05", "15/03/24 18:30:05",
        "3/15/2024 6:30:05 PM", "3/15/2024, 6:30:05\u202fp.m.", "[15/Mar/2024:11:30:05 -0700]",
        "Fri, 15 Mar 2024 18:30:05 GMT", "Fri Mar 15 18:30:05 2024", "15-Mar-2024 18:30:05",
        "March 15, 2024 6:30:05 pm", "Fri Mar 15 19:30:05 CET 2024",
        str(MOMENT), f"{MOMENT}000", f"{MOMENT}000000", f"{MOMENT},0",
    ],
)  # fmt: skip
def test_timestamps(text):
    clock = Clock()
    assert clock.seconds(text) == clock.seconds(text) == pytest.approx(MOMENT, abs=1e-6, rel=0)


def test_times_without_a_date():
    assert Clock().seconds("12:00:01 AM") == 1
    assert Clock().seconds("25:00:00.5") == 90000.5
    assert Clock("ms").seconds("1500") == Clock().seconds("1500 ms") == 1.5


def test_doubtful_timestamps():
    with pytest.raises(AmbiguousDate):
        Clock().seconds("01/02/2024 10:00")
    day_first = Clock(date_order="dmy").seconds("01/02/2024")
    assert day_first - Clock(date_order="mdy").seconds("01/02/2024") == 30 * 86400
    for text in ("2024-02-30 10:00", "10:61", "soon", "2024-03-15 10:00 IST", "30:05.2"):
        with pytest.raises(ValueError):
            Clock().seconds(text)
    clock = Clock()
    clock.seconds("12")
    with pytest.raises(ValueError, match="earlier rows hold a number"):
        clock.seconds("2024-03-15")
