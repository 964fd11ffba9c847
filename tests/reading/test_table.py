import pytest

from ndnlite.errors import InputError
from ndnlite.reading import values
from ndnlite.reading.table import Column, Table

COLUMNS = (
    Column("site", "pop"),
    Column("video"),
    Column("wait", required=False, units=values.DURATION_MS, unit="ms"),
)


def rows(tmp_path, text):
    path = tmp_path / "t.csv"
    path.write_text(text)
    table = Table(path, COLUMNS)
    return [(n, a, b, c and table.number(n, "wait", c)) for n, (a, b, c) in table]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Video,note,POP\nv,,s\n", [(2, "s", "v", "")]),
        ("sep=;\nSite and video\n;;\nsite;video;Wait (s)\ns;v;0,5;\n", [(5, "s", "v", 500)]),
        ("site,video,wait_us\ns,v,500\nsite,video,wait_us\n# x\n", [(2, "s", "v", 0.5)]),
        ('site,video,note\n"a, b",v,"x\ny"\n"#1",w\n', [(2, "a, b", "v", ""), (4, "#1", "w", "")]),
        ("#\tsite\tvideo\ns v # remark\n", [(2, "s", "v", "")]),
        ("#,site,video\n1,s,v\n", [(2, "s", "v", "")]),
        ("site;video;wait\ns;v;1,234\ns;v;1,5\n", [(2, "s", "v", 1.234), (3, "s", "v", 1.5)]),
        ("site,video\n'=1,'tis\n", [(2, "=1", "'tis", "")]),
        ("site video wait (s)\ns v 2\n", [(2, "s", "v", 2000)]),
    ],
)
def test_layouts(tmp_path, text, expected):
    assert rows(tmp_path, text) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n\n", "the file is empty"),
        ("a,b\n", "line 1: expected the columns site, video"),
        ("site,vidoe,wait\n", "line 1: unknown column 'vidoe' .did you mean 'video'"),
        ("site,vidoe\ns,v\n", "line 1: unknown column 'vidoe' .did you mean 'video'"),
        ("site,video,video\n", "two columns are called"),
        ("site,video,wait (years)\n", "unknown unit"),
        ("site,video,wait\ns,v,1,5\n", "line 2: 4 cells where 3 belong"),
        ("site,video\n\ns\n", "line 3: no video"),
        ("site;video;wait\ns;v;1,234\n", "line 2: wait: '1,234' is ambiguous"),
        ("site;video;wait\ns;v;1,5\ns;v;1.234\n", "line 3: wait: '1.234' is ambiguous"),
        ('site,video\ns,"v\ns,v\n', "line 2: a quote is not closed"),
    ],
)
def test_faults(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        rows(tmp_path, text)
