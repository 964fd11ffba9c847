from typing import Annotated, Any, Literal

import msgspec
import pytest

from ndnlite.errors import InputError
from ndnlite.reading.settings import convert, read_toml, suggest


class Cache(msgspec.Struct):
    capacity: Annotated[int, msgspec.Meta(ge=0, le=10**6)]
    share: float = 1.0

    def __post_init__(self):
        if self.share > 1:
            raise ValueError("share must be at most 1")


class Udp(msgspec.Struct, tag="udp", tag_field="kind"):
    port: int = 6363


class Unix(msgspec.Struct, tag="unix", tag_field="kind"):
    path: str


class Settings(msgspec.Struct):
    cache: Cache | None = None
    forwarding: Literal["best-route", "multicast"] = "best-route"
    delay_ms: float = 0.0
    minutes: int = 0
    origins: int | list[str | int] = 1
    name: str = ""
    faces: tuple[Udp | Unix, ...] = ()
    waits_s: dict[str, float] = {}
    extra: dict[str, Any] = {}
    on: bool = False


def test_spellings_are_accepted():
    raw = {
        "Cache": {"CAPACITY": 1e3, "share": "0,5"},
        "forwarding": "MultiCast",
        "delay-ms": "1,5 s",
        "minutes": "2h",
        "origins": ["7", 7],
        "faces": [{"Kind": "UDP"}, {"kind": "unix", "path": "p"}],
        "waits_s": {"A": "10ms"},
        "extra": {"Any": ["1,5"]},
    }
    assert convert(raw, Settings, "x.toml") == Settings(
        Cache(1000, 0.5), "multicast", 1500.0, 120, ["7", 7], "", (Udp(), Unix("p")),
        {"A": 0.01}, {"Any": ["1,5"]},
    )  # fmt: skip


@pytest.mark.parametrize(
    ("raw", "message"),
    [
        ({"cache": {"capacity": "abc"}}, "cache.capacity: expected a whole number, got 'abc'"),
        ({"cache": {"capacity": True}}, "cache.capacity: expected a whole number, got True"),
        ({"cache": {"capacity": 1.5}}, "cache.capacity: expected a whole number, got 1.5"),
        ({"cache": {"capacity": -1}}, "cache.capacity: must be at least 0, got -1"),
        ({"cache": {"capacty": 1}}, "cache.capacty: unknown key (did you mean 'capacity'?)"),
        ({"cache": {}}, "cache.capacity: is missing"),
        ({"cache": {"capacity": 1, "share": 2}}, "cache: share must be at most 1"),
        ({"delay_ms": float("nan")}, "delay_ms: expected a finite number"),
        ({"delay_ms": 10**400}, "delay_ms: expected a finite number"),
        ({"delay_ms": "1,000"}, "delay_ms: '1,000' is ambiguous"),
        ({"delay_ms": "3 kg"}, "delay_ms: unknown unit 'kg'"),
        ({"name": 3}, "name: expected text in quotes, got 3"),
        ({"name": "a", "Name": "b"}, "Name: is given twice"),
        ({"origins": [1.5]}, "origins[0]: expected text in quotes or a whole number"),
        ({"origins": "x"}, "origins: expected a whole number or a list"),
        ({"faces": [{}]}, "faces[0].kind: is missing"),
        ({"faces": [{"kind": "udp6"}]}, "faces[0].kind: expected one of 'udp', 'unix'"),
        ({"forwarding": "multi"}, "forwarding: expected one of 'best-route', 'multicast'"),
    ],
)
def test_errors_name_the_key_and_the_cause(raw, message):
    with pytest.raises(InputError) as error:
        convert(raw, Settings, "x.toml")
    assert str(error.value).startswith(f"x.toml: {message}")


def test_suggestions():
    assert suggest("LRUU", ["lru", "fifo"]) == " (did you mean 'lru'?)"
    assert suggest("zzz", ["lru", "fifo"]) == ""


def test_toml_as_people_type_it(tmp_path):
    path = tmp_path / "x.toml"
    path.write_text("My study\ndelay_ms = 10ms # one way\non = True\n[cache]\nshare = 0,5\n")
    assert read_toml(path) == {"delay_ms": "10ms", "on": True, "cache": {"share": 0.5}}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a = 1\nb = lru", "line 2: .*text needs quotes"),
        ("a = 1,000", "line 1: '1,000' is ambiguous"),
        ("seed 1\na = 1", "line 1: not valid TOML"),
        ("a = “x”", "straight quotes"),
        ('a = "C:\\maps\\x"', "single quotes"),
        ("a = " + "[" * 5000, "nested too deeply"),
    ],
    ids=range(6),
)
def test_bad_toml(tmp_path, text, message):
    path = tmp_path / "x.toml"
    path.write_text(text)
    with pytest.raises(InputError, match=message):
        read_toml(path)


@pytest.mark.parametrize(
    "text, cause",
    [
        ("x = 1\n" + "a." * 15_000 + "a = 1", "line 2: a key has 15,001 dotted parts"),
        ("[" + "'a' . " * 1100 + "b]", "line 1: a key has 1,101 dotted parts"),
        ("x = {y = 1, " + '"a,".' * 40 + "b = 1}", "41 dotted parts"),
        ("x = " + "{a.b.c.d = " * 100 + "1" + "}" * 100, "nested too deeply"),
        ("".join(f"k{n}.{'a.' * 30}b = 1\n" for n in range(7000)), "more than 200,000 dots"),
    ],
    ids=["key", "table", "inline", "nested", "many"],
)
def test_keys_of_too_many_parts_are_refused_before_they_are_parsed(tmp_path, text, cause):
    (tmp_path / "deep.toml").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_toml(tmp_path / "deep.toml")
