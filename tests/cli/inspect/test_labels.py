import json

import numpy as np
import pytest
from click.testing import CliRunner

from ndnlite.cli.main import cli
from ndnlite.errors import InputError
from ndnlite.lab.analysis.labels.sites import load_sites
from ndnlite.node.config import read_config

LINE = "a b 1\nb c 2\nc d 4\nd e 8\n"
MS = [[0, 1.5, 4, 7], [1.5, 0, 2, 9], [4, 2, 0, 3], [7, 9, 3, 0]]
NAMED = ",Köln,b,c,d\nKöln,0,1.5,4,7\nb,1.5,0,2,9\nc,4,2,0,3\nd,7,9,3,0\n"
BARE = "0 1.5 4 7\n1.5 0 2 9\n4 2 0 3\n7 9 3 0\n"


@pytest.fixture
def run(tmp_path):
    def run(command, text, *arguments):
        (tmp_path / "in.txt").write_text(text)
        return CliRunner().invoke(cli, [command, str(tmp_path / "in.txt"), *map(str, arguments)])

    return run


def test_figures_of_a_line(run):
    report = json.loads(run("labels", LINE, "-k", 2, "--json").stdout)
    assert report["labels"] == {"a": 0, "b": 1, "c": 0, "d": 1, "e": 0}
    assert report["rainbow_distance"] == {"a": 1, "b": 1, "c": 2, "d": 4, "e": 8}
    assert (report["cost"], report["lower_bound"], report["maximum"]) == (16, 16, 8)
    assert report["spread"] == pytest.approx(np.std([1, 1, 2, 4, 8]))
    assert "optimal" in run("labels", LINE, "-k", 2, "--algorithm", "exact").stdout


@pytest.mark.parametrize("text", [LINE, NAMED])
@pytest.mark.parametrize("flags", [(), ("--compare",)])
def test_pictures(run, tmp_path, text, flags):
    result = run("labels", text, "-k", 2, "--draw", tmp_path / "out.svg", *flags)
    assert result.exit_code == 0
    assert ("local-search" in result.stdout) == bool(flags)
    assert "lower bound" in (tmp_path / "out.svg").read_text()


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        (LINE, ("-k", 6), "k = 6 is not from 1 to the number of routers, 5"),
        (LINE + "x y 1\n", ("-k", 2), "connected"),
        (LINE, ("-k", 2, "--algorithm", "intiutive"), "did you mean 'intuitive'"),
        (LINE, ("-k", 2, "--max-load", 1), "need --algorithm exact"),
        (LINE, ("-k", 2, "--time-limit", "nan"), "not finite"),
        (LINE, ("-k", 2, "--unit", "us"), "for a latency matrix"),
        (NAMED.replace("b,1.5", "b,-3"), ("-k", 2), "line 3: the latency from 'b' to 'Köln'"),
        (
            NAMED.replace("2,0,3", "2,5,3"),
            ("-k", 2),
            "line 4: the latency from 'c' to 'c' is not 0",
        ),
        (NAMED.replace("9", "x"), ("-k", 2), "line 3: expected a number"),
        (NAMED.replace("9", "-1"), ("-k", 2), "missing in both directions"),
        (NAMED.replace(",b,c", ",c,b"), ("-k", 2), "the columns must name the rows"),
        (NAMED.replace("c", "b"), ("-k", 2), "two sites are called 'b'"),
        (NAMED[: NAMED.index("\nd")], ("-k", 2), "4 entries, but the matrix has 3 rows"),
        (BARE.replace("0 2 9", "0 9"), ("-k", 2), "line 2: 3 entries where 4 belong"),
    ],
)
def test_bad_input(run, text, flags, message):
    result = run("labels", text, *flags)
    assert result.exit_code == 2
    assert message in result.stderr


@pytest.mark.parametrize(
    ("text", "first", "scale"),
    [
        (NAMED, "Köln", 1),
        (BARE, "0", 1),
        (NAMED.replace("Köln", "7").translate(str.maketrans("bcd", "189")), "7", 1),
        ("Title,,,,\nw,0,,,\nx,1.5,0,,\ny,4,2,0,\nz,7,9,3,0\n", "w", 1),
        ("Latencies, May\n\n" + NAMED.replace(",", ";").replace(".", ",") + ";;;;\n", "Köln", 1),
        ("site (us)" + NAMED.replace(",", "\t"), "Köln", 0.001),
        ("w x y z\n" + BARE, "w", 1),
        ("0\n1.5 0\n4 2 0\n7 9 3 0\n", "0", 1),
        (",0,1,2,3\n0,,1.5 ms,4,7\n1,,,2,9\n2,,,,3\n3,,,,\n", "0", 1),
        (BARE.replace("0 2 9", "0 -1 9"), "0", 1),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_matrices_as_people_save_them(tmp_path, text, first, scale, encoding):
    (tmp_path / "m.csv").write_text(text, encoding)
    distances = load_sites(str(tmp_path / "m.csv")).distances
    assert distances.names[0] == first
    assert distances.us.tolist() == np.rint(np.array(MS) * 1000 * scale).tolist()


@pytest.mark.parametrize(
    "text",
    [
        "0 1 5\n",
        "0 1 5\n1 2 0\n",
        "0 1 0\n1 2 0\n2 0 0\n",
        "1 0 0\n2 0 0\n3 0 0\n",
        "0 1 5\n1 0 5\n1 2 0\n2 3 1\n",
    ],
)
def test_a_list_of_links_is_no_matrix(tmp_path, text):
    (tmp_path / "links.txt").write_text(text)
    assert load_sites(str(tmp_path / "links.txt")).topology is not None


def test_a_matrix_of_round_trips(run):
    result = run("labels", BARE, "-k", 4, "--unit", "s", "--round-trip", "--json")
    assert json.loads(result.stdout)["max_rtt_ms"] == 9000


@pytest.mark.parametrize(("limit", "k"), [(15.9, 1), (16, 2), (24, 3), (30, 5)])
def test_choose_k(run, limit, k):
    assert run("choose-k", LINE, "--max-rtt-ms", limit).stdout.startswith(f"k = {k}\n")
    report = json.loads(run("choose-k", LINE, "--max-rtt-ms", limit, "--json").stdout)
    assert report["k"] == len(set(report["labels"].values())) == k


def test_a_daemon_takes_its_label_from_the_output(run, tmp_path):
    (tmp_path / "labels.json").write_text(run("labels", LINE, "-k", 2, "--json").stdout)

    def configure(text):
        (tmp_path / "router.toml").write_text(f'labels_file = "labels.json"\n{text}')
        return read_config(tmp_path / "router.toml")

    assert configure('name = "d"\nk = 2').label == 1
    for text, message in {
        'name = "z"\nk = 2': "no router is named 'z'",
        'name = "d"\nk = 3': "uses 2 labels, from 0 to 1, but k = 3",
        'name = "d"\nk = 2\nlabel = 0': "either label or labels_file",
    }.items():
        with pytest.raises(InputError, match=message):
            configure(text)
