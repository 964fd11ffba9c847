import gzip
import subprocess
import sys

import pytest

from ndnlite.errors import InputError
from ndnlite.reading.text import read_lines, read_text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_letters_and_line_ends_survive_block_boundaries(tmp_path, encoding, end):
    lines = ["abc"] * 30_000 + ["Kölné", ""] * 30_000
    path = tmp_path / "x"
    path.write_bytes((end.join(lines) + end).encode(encoding))
    assert list(read_lines(path)) == lines


def test_a_guessed_code_page_is_reported_and_a_declared_one_believed(tmp_path, caplog):
    path = tmp_path / "x"
    path.write_bytes('<?xml version="1.0" encoding="windows-1250"?>Łódź'.encode("cp1250"))
    assert read_text(path).endswith("Łódź") and not caplog.text
    path.write_bytes("café".encode("cp1252"))
    assert read_text(path) == "café" and "Windows-1252" in caplog.text


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("é\n".encode() + "é\n".encode("cp1252"), "line 2: byte 0xe9 is not utf-8"),
        (b"PK\x03\x04rest", "save the sheet as CSV"),
        (bytes(100), "not a text file"),
        (gzip.compress(b"abc" * 100)[:-9], "cut short"),
        (b"x" * (2**20 + 1), "limit of 1 MiB$"),
        (gzip.compress(b"x\n" * 2**20), "limit of 1 MiB once unpacked"),
        (b"ok\n" + b"x" * 70_000, "line 2: longer than"),
    ],
    ids=["mixed", "workbook", "binary", "truncated", "large", "bomb", "line"],
)
def test_refusals(tmp_path, content, message):
    path = tmp_path / "x"
    path.write_bytes(content)
    with pytest.raises(InputError, match=message):
        list(read_lines(path, 2**20))


def test_a_missing_file_and_a_folder(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_text(tmp_path / "x")
    with pytest.raises(InputError, match="directory"):
        read_text(tmp_path)


def test_the_reader_loads_no_heavy_library():
    code = (
        "import sys, ndnlite.reading.settings, ndnlite.reading.table, ndnlite.reading.timestamps;"
        "print({'numpy', 'networkx', 'scipy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_another_code_page_is_asked_for_not_guessed(tmp_path, monkeypatch):
    path = tmp_path / "x"
    path.write_bytes("a\nМосква".encode("cp1251"))
    with pytest.raises(InputError, match="line 2: .*NDNLITE_CODE_PAGE=cp1251"):
        read_text(path)
    monkeypatch.setenv("NDNLITE_CODE_PAGE", "cp1251")
    assert read_text(path) == "a\nМосква"
    monkeypatch.setenv("NDNLITE_CODE_PAGE", "russian")
    with pytest.raises(InputError, match="not a code page"):
        read_text(path)
