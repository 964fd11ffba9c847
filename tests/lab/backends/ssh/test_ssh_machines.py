"""Lists of machines, placement, and what is sent to a machine."""

import gzip
import io
import subprocess
import sys
import tomllib
import zipfile
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest
from support.scenarios import SMALL

from ndnlite.errors import InputError
from ndnlite.lab.backends import registry as backends
from ndnlite.lab.backends.ssh import bundle
from ndnlite.lab.scenario import machines
from ndnlite.lab.scenario.loader import parse_scenario, read_scenario
from ndnlite.lab.scenario.machines import Machine, SshSettings
from ndnlite.lab.study import runner
from ndnlite.reading.settings import convert

ROOT = Path(__file__).parents[4]
LIST = "a.example\nlab@b.example:2222 192.0.2.2\n2001:db8::1\n"


@pytest.mark.parametrize(
    "saved",
    [
        LIST.encode(),
        LIST.encode("utf-8-sig"),
        LIST.replace("\n", "\r\n").encode("utf-16"),
        LIST.replace(" ", "\t").replace("\n", "  # é\n\n").encode("cp1252"),
        ("HOST;Address\n" + LIST.replace(" ", ";") + ";\n").encode(),
        ("Our lab, second floor\n" + LIST.replace(" ", ",")).encode(),
        gzip.compress(LIST.encode()),
    ],
    ids=["plain", "bom", "utf-16", "comments", "header", "title", "gzip"],
)
def test_a_list_reads_the_same_however_it_was_saved(tmp_path, saved):
    (tmp_path / "list").write_bytes(saved)
    read = machines.read_machines(tmp_path / "list")
    assert [(*machines.split_login(m.host), m.address) for m in read] == [
        (None, "a.example", None, None),
        ("lab", "b.example", 2222, "192.0.2.2"),
        (None, "2001:db8::1", None, None),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# none\n", "no machines"),
        ("a\n-b\n", "line 2: expected .user@.host"),
        ("a\n$(b)\n", "line 2: expected"),
        ("a:70000\n", "line 1: expected"),
        ("a 192.0.2.300\nb\n", "line 1: '192.0.2.300' is not the IP address"),
        ("a 0.0.0.0\n", "not the IP address"),
        ("m1 m2 m3\nm4\n", "line 1: expected one machine"),
        ("a\nb\na\n", "a is listed twice"),
        pytest.param("".join(f"m{n}\n" for n in range(1001)), "limit of 1,000", id="long"),
    ],
)
def test_a_bad_list_is_refused(tmp_path, text, message):
    (tmp_path / "list").write_text(text)
    with pytest.raises(InputError, match=message):
        machines.list_machines(SshSettings(machines="list"), "s.toml", tmp_path)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({}, "needs machines"),
        ({"machine": ["a"]}, "did you mean 'machines'"),
        ({"machines": ["a"], "ports": [9, 1]}, "first, last"),
        ({"machines": ["a"], "user": "a b"}, "not a user name"),
        ({"machines": ["a"], "config": "absent"}, "ssh.config: there is no file"),
    ],
)
def test_a_bad_table_is_refused(tmp_path, table, message):
    with pytest.raises(InputError, match=message):
        backends.check("ssh", parse_scenario(SMALL | {"ssh": table}, "s.toml", tmp_path))


def test_a_machine_inherits_what_it_does_not_say():
    table = {"python": "p", "user": "u", "machines": ["a", {"host": "b", "python": "q"}]}
    listed = machines.list_machines(convert(table, SshSettings, "s"), "s", Path())
    assert [(m.python, m.user) for m in listed] == [("p", "u"), ("q", "u")]


def test_routers_go_where_they_are_put_or_else_where_there_are_fewest():
    listed = [Machine(host="a", routers=[1, 2]), Machine(host="b"), Machine(host="c")]
    assert machines.place(listed, "12345") == {"a": ["1", "2"], "b": ["3", "5"], "c": ["4"]}
    assert machines.place(listed, "123") == {"a": ["1", "2"], "b": ["3"]}
    with pytest.raises(InputError, match="no router '2'"):
        machines.check_pins(listed, ["1"], "s")
    with pytest.raises(InputError, match="placed twice"):
        machines.check_pins([*listed, Machine(host="d", routers=["1"])], ["1", "2"], "s")


def test_the_example_suits_other_back_ends_and_hosts_needs_ssh(tmp_path):
    example = ROOT / "emulation/ssh.toml"
    assert "ssh" not in read_scenario(example).resolved()
    with pytest.raises(InputError, match="--hosts is for --backend ssh"):
        runner.run(example, "sim", tmp_path / "out", hosts="list")
    with pytest.raises(InputError, match="needs machines"):
        runner.run(example, "ssh", tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_only_sources_are_sent_and_any_change_is_a_new_version(tmp_path):
    package = tmp_path / "ndnlite"
    package.mkdir()
    (package / "tlv.py").write_text("a = 1")
    (package / "tlv.cpython-311-x86_64-linux-gnu.so").write_text("compiled")
    digest, archive = bundle.pack(package)
    assert zipfile.ZipFile(io.BytesIO(archive)).namelist() == ["ndnlite/tlv.py"]
    assert bundle.pack(package)[0] == digest
    (package / "tlv.py").write_text("a = 2")
    assert bundle.pack(package)[0] != digest


def test_the_listed_libraries_are_all_that_a_daemon_imports():
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    assert {f"{name}>={least}" for name, least in bundle.LIBRARIES.items()} <= set(declared)
    code = (
        "import sys; before = set(sys.modules)\n"
        "import ndnlite.cli.main, ndnlite.cli.router.daemon\n"
        "from ndnlite.node import schemes as s\n"
        "[s.find('strategy', n) for n in s.STRATEGIES], [s.find('policy', n) for n in s.POLICIES]\n"
        "print(*set(sys.modules) - before)"
    )
    imported = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    owners = packages_distributions()
    used = {owner.replace("_", "-") for module in imported for owner in owners.get(module, ())}
    # msgspec uses typing-extensions only where it finds it.
    assert "msgspec" in used and used <= {*bundle.LIBRARIES, "ndnlite", "typing-extensions"}
