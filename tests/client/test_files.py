"""Reading a published file ahead, and writing a fetched one."""

from random import Random

import pytest

from ndnlite.client.transfer import open_output, open_source
from ndnlite.errors import JobError

CONTENT = Random(1).randbytes(500_000)


def test_reads_in_any_order_give_the_files_bytes(tmp_path):
    (tmp_path / "file").write_bytes(CONTENT)
    offsets = list(range(0, len(CONTENT), 7000))
    with open_source(tmp_path / "file", None) as source:
        for offset in offsets + Random(2).choices(offsets, k=200) + offsets[::-1]:
            expected = CONTENT[offset : offset + 7000]
            assert source.read(offset, len(expected)) == expected


def test_no_changed_byte_is_served_from_what_was_read_ahead(tmp_path):
    (tmp_path / "file").write_bytes(CONTENT)
    with open_source(tmp_path / "file", None) as source:
        served = source.read(0, 1000) + source.read(1000, 1000)
        (tmp_path / "file").write_bytes(bytes(len(CONTENT) + 1))
        with pytest.raises(JobError, match="changed while it was served"):
            while len(served) < len(CONTENT):
                served += source.read(len(served), 1000)
        assert CONTENT.startswith(served)
        with pytest.raises(JobError, match="changed while it was served"):
            source.read(1000, 1000)


def test_an_output_that_is_written_back_early_is_whole(tmp_path):
    with open_output(tmp_path / "copy") as file:
        for _ in range(20):
            file.write(CONTENT)
    assert (tmp_path / "copy").read_bytes() == CONTENT * 20
