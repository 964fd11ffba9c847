import errno
import os
import shutil
import subprocess
from pathlib import Path

import pytest
from support import studies

import ndnlite
from ndnlite.errors import JobError
from ndnlite.lab.results import folder as folders
from ndnlite.lab.study.watcher import Watcher

OTHER = studies.SCENARIO.replace('name = "coop"', 'name = "new"')


@pytest.fixture(autouse=True)
def no_report(monkeypatch):
    studies.skip_report(monkeypatch)


@pytest.fixture
def earlier(tmp_path):
    ndnlite.run(studies.write(tmp_path), out=tmp_path / "out")
    return studies.contents(tmp_path / "out")


@pytest.mark.parametrize("moment", ["new: measuring", "drawing the report"])
@pytest.mark.parametrize("more", ["", "[sweep]\nseeds = 2\n"], ids=["plain", "sweep"])
def test_ctrl_c_leaves_the_earlier_results(tmp_path, earlier, moment, more):
    class Impatient(Watcher):
        def progress(self, doing, share):
            if doing.replace(" [seed=2]", "") == moment:
                raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        ndnlite.run(studies.write(tmp_path, more, OTHER), out=tmp_path / "out", watcher=Impatient())
    after = studies.contents(tmp_path / "out")
    added = {name for name in after if after[name] != earlier.get(name)}
    assert set(earlier) <= set(after)
    assert all(more and name.startswith(("runs/", "ndnlite-files.txt")) for name in added)


@pytest.mark.parametrize("room", [0, 5, 24, 25])
def test_any_write_may_find_the_disk_full(tmp_path, earlier, monkeypatch, room):
    write, written = Path.write_bytes, []

    def scarce(path, data):
        if len(written) == room:
            write(path, data[:10])
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        written.append(write(path, data))

    monkeypatch.setattr(Path, "write_bytes", scarce)
    with pytest.raises(JobError, match="No space left on device; earlier results"):
        ndnlite.run(studies.write(tmp_path, text=OTHER), out=tmp_path / "out")
    assert studies.contents(tmp_path / "out") == earlier


def test_on_a_disk_that_is_really_full(tmp_path, unavailable):
    disk = tmp_path / "disk"
    disk.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=160k", "none", disk]
    if subprocess.run(mount, capture_output=True).returncode:
        unavailable("mounting a small disk needs root")
    try:
        ndnlite.run(studies.write(tmp_path), out=disk)
        before = studies.contents(disk)
        with pytest.raises(JobError, match="No space left"):
            ndnlite.run(studies.write(tmp_path, text=OTHER), out=disk)
        assert studies.contents(disk) == before
    finally:
        subprocess.run(["umount", disk], check=True)


@pytest.mark.parametrize("moves", [0, 7, 24])
def test_a_kill_while_renaming_is_made_good_by_the_next_reader(
    tmp_path, earlier, monkeypatch, moves
):
    path, move, moved = studies.write(tmp_path, text=OTHER), folders._move, []

    def watched(source, target):
        if len(moved) == moves:
            shutil.copytree(tmp_path / "out", tmp_path / "killed")
        moved.append(move(source, target))

    monkeypatch.setattr(folders, "_move", watched)
    summary = ndnlite.run(path, out=tmp_path / "out")
    assert not (tmp_path / "killed/summary.json").exists()
    assert ndnlite.load_results(tmp_path / "killed").summary == summary
    assert studies.contents(tmp_path / "killed") == studies.contents(tmp_path / "out") != earlier
