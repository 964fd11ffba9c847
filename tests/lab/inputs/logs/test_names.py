"""What counts as one object, what it is called, and how large it is."""

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ndnlite.errors import InputError
from ndnlite.lab.inputs.logs import naming
from ndnlite.lab.inputs.logs.name_columns import NameColumns
from ndnlite.lab.inputs.logs.naming import MAX_NAME_BYTES, Namer
from ndnlite.lab.inputs.logs.settings import LogSettings
from ndnlite.protocol import names
from ndnlite.protocol.titles import title_of


def table(*urls):
    return "time\turl\n" + "".join(f"{n}\t{url}\n" for n, url in enumerate(urls))


def test_different_urls_are_different_objects(read):
    urls = ["/", "//", "/a", "/a/", "/a//", "//a", "/a/.", "/a/..", "/a/...", "/a?", "/a?x=1", "/A"]
    urls += ["/a/v=7", "/a/v=07", "/a/8=x", "/a/x", "/a%2Fx", "/%", "http://h/a", "http://h:81/a"]
    urls += ["/a/1.ts", "/a/1.m4s", "/a/2.ts", "/a/1.ts?x", "/a/sha256digest=" + "0" * 64]
    urls += [f"/a/{'x' * 3000}{end}" for end in "12"] + [f"/a/{n}.ts?{'x' * 3000}" for n in (1, 2)]
    log = read(table(*urls))
    assert len(set(log.names)) == log.figures["objects"] == len(urls)
    assert log.names[-1].endswith("/seg=2") and "/a/sha256digest%3D" + "0" * 64 in log.names


def test_spellings_of_one_url_are_one_object(read):
    log = read(table("http://h.test/A", "HTTPS://H.test:443/%41", "http://ann:pw@h.test:80/A"))
    assert set(log.names) == {"/h.test/A"}


@settings(max_examples=150)
@given(st.text("/.=%?:8sevg0é\\", min_size=1) | st.text(min_size=1), st.booleans())
def test_any_text_has_a_name(text, ndn_names):
    parent, last = Namer(LogSettings("log"), ndn_names).split(text.replace("\n", "n"))
    name = parent + last
    assert 0 < len(name) <= MAX_NAME_BYTES and names.parent(name) == parent
    assert names.from_uri(names.to_uri(name)) == name


def test_the_query_can_be_dropped(read):
    text = table("/a?user=1", "/a?user=2")
    assert read(text).figures["objects"] == 2
    assert read(text, query="drop").names == ["/a", "/a"]


@pytest.mark.parametrize(
    ("url", "name"),
    [
        ("/f/chunk_3.ts", "/f/chunk_~.ts/seg=3"),
        ("/f/seg-12.m4s", "/f/seg-~.m4s/seg=12"),
        ("/f/720p/00042.m4s", "/f/720p/~.m4s/seg=42"),
        ("/f/seg-7-v1-a1.ts", "/f/seg-~-v1-a1.ts/seg=7"),
        ("/f/chunk-stream0-00005.m4s", "/f/chunk-stream0-~.m4s/seg=5"),
        ("/f/index8.TS", "/f/index~.TS/seg=8"),
        ("/f/segment_9.mp4", "/f/segment_~.mp4/seg=9"),
        ("/f/4.ts?key=6", "/f/~.ts/%3Fkey%3D6/seg=4"),
        ("/f/init-stream0.m4s", "/f/init-stream0.m4s"),
        ("/films/1984.mp4", "/films/1984.mp4"),
        ("/f/720p.m3u8", "/f/720p.m3u8"),
    ],
)
def test_video_segments(read, url, name):
    assert read(table(url)).names == [name]


def test_titles_are_ranked_and_hold_no_query(read):
    log = read(table("/f/1.ts", "/g/1.ts?user=ann", "/g/2.ts?user=bob", "/page"))
    assert log.log.titles == ["/g/~.ts", "/f/~.ts"] and log.figures["titles"] == 2
    assert read(table("/site/objects/7")).figures["titles"] == 0
    assert [log.log.title(names.from_uri(uri)) for uri in log.names[2:]] == ["/g/~.ts", None]


def test_a_pattern_overrides(read):
    text = table("/f/p3_720.bin", "/f/1.ts")
    assert read(text, segments=r"p(\d+)_").names == ["/f/p~_720.bin/seg=3", "/f/1.ts"]
    assert read(text, segments="none").names == ["/f/p3_720.bin", "/f/1.ts"]
    for pattern in ("(", r"\d+"):
        with pytest.raises(InputError, match="segments: "):
            read(text, segments=pattern)


def test_an_object_has_the_largest_size_of_its_rows(read):
    rows = ["/a,200,300", "/a,200,900", "/a,304,2000", "/b,304,0", "/c,200,100", "/d,200,500"]
    log = read("time,url,status,bytes\n" + "".join(f"1,{row}\n" for row in rows))
    assert log.sizes == [900, 900, 900, 500, 100, 500]
    assert (log.figures["bytes"], log.figures["object_bytes"]) == (3800, 2000)
    assert "given the median of 500 bytes: 1" in log.warnings


def test_a_range_is_an_object_of_its_own(read):
    rows = ["206,100,bytes=0-99", "206,100,bytes=100-199", "206,100,bytes 100-199/900"]
    rows += ["206,895,bytes=5-", "206,900,bytes=0-", "200,900,bytes=0-99", "206,900,bytes=7-9"]
    log = read("time,url,status,bytes,range\n" + "".join(f"1,/m,{row}\n" for row in rows))
    slices = [f"/m/bytes_100/seg={index}" for index in (0, 1, 1)]
    assert log.names == [*slices, "/m/bytes_5-", "/m", "/m", "/m/bytes_7-9"]
    assert log.sizes == [100, 100, 100, 895, 900, 900, 3]


def test_ranges_in_two_columns_in_an_access_log_and_in_none(read):
    log = read("timestamp,cacheKey,objectSize,rangeStart,rangeEnd\n1,k,900,-1,-1\n2,k,900,5,14\n")
    assert (log.names, log.sizes) == (["/k", "/k/bytes_5-14"], [900, 10])
    row = 'pc - - [17/Oct/2024:21:40:01 +0000] "GET /m HTTP/1.1" 206 {} "-" "tv"{}\n'
    log = read(row.format(10, ' "bytes=5-14"') + row.format(10, "") + row.format(20, ""))
    assert log.names == ["/m/bytes_5-14", "/m/length_10", "/m/length_20"]
    assert "log the Range header: 2" in log.warnings


_BITS = ["/", "/", "/", "a", "7", "300", ".", "?", "=", "%41", ":", "http://", "ndn:", ".ts", "é"]
_BITS += ["seg=", "chunk_", ".MP4", "...", "\nbytes_9/seg=2", "x" * 240, "@"]


@settings(max_examples=20, deadline=None)
@given(
    st.lists(st.lists(st.sampled_from(_BITS), min_size=1, max_size=9).map("".join), min_size=30),
    st.booleans(),
    st.sampled_from([b"", names.from_uri("/a")]),
)
def test_a_column_of_urls_is_named_as_each_alone(texts, ndn_names, prefix):
    namer, expected = Namer(LogSettings("log"), ndn_names), []
    texts = [text for text in texts if text[0] != "\n"] + ["/a/b/7", "/a/b/300.ts"]
    for parent, last in map(namer.split, texts):
        parent = parent if (parent + last).startswith(prefix) else prefix + parent
        title = title_of(parent, last)
        expected.append((parent + last, title, *naming.marks(parent, last, title)))
    found = NameColumns(namer, prefix)(pl.Series(texts))
    assert found.select("name", "title", "title_mark", "piece_mark").rows() == expected
