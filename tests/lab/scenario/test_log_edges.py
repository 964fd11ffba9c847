"""Which edge each request of a log comes from."""

from collections import Counter

import pytest

from ndnlite.errors import InputError
from ndnlite.lab.scenario.loader import parse_scenario
from ndnlite.lab.study.identity import Identities

MAP = "source,target,delay_ms\n" + "".join(f"core,{r},2\n" for r in ("n", "s", "e", "w", "1"))


@pytest.fixture
def load(tmp_path):
    def load(text, seed=1, edges=None, **keys):
        (tmp_path / "net.csv").write_text(MAP)
        (tmp_path / "log.csv").write_text(text)
        topology = {"source": "net.csv"} | ({"edges": edges} if edges else {})
        workload = {"kind": "trace", "file": "log.csv"} | keys
        raw = {"seed": seed, "topology": topology, "workload": workload, "variant": [{"name": "v"}]}
        return parse_scenario(raw, "x.toml", tmp_path)

    return load


def origins_of(scenario):
    return [scenario.edges[edge] for _, edge, _ in scenario.workload.requests()]


def from_clients(*clients, heading="client_ip"):
    return f"time,{heading},url\n" + "".join(f"1,{client},/a\n" for client in clients)


def test_edges_default_to_the_routers_that_the_log_names(load):
    scenario = load(from_clients("W", "core", "1.0", heading="router"))
    assert sorted(scenario.edges) == ["1", "core", "w"]
    assert origins_of(scenario) == ["w", "core", "1"]
    with pytest.raises(InputError, match="line 3: 'x' is not one of the edge routers"):
        load(from_clients("w", "x", heading="router"))


def test_routers_that_are_spread_do_not_all_go_to_the_one_that_is_named(load):
    text = from_clients("core", *range(10, 60), heading="router")
    assert len(set(origins_of(load(text, unknown_routers="spread")))) == 4


@pytest.mark.parametrize("heading", ["client_ip", "client"])
def test_a_client_keeps_its_edge(load, heading):
    clients = [f"198.51.100.{n}" for n in range(90)]
    text = from_clients(*clients, *(f"{client}:5000" for client in clients), heading=heading)
    edges = origins_of(load(text, edges=["n", "s", "e"]))
    assert edges[:90] == edges[90:] and min(Counter(edges[:90])[edge] for edge in "nse") > 15


def test_a_client_column_may_name_routers(load):
    assert origins_of(load(from_clients("w", "n", heading="client"))) == ["w", "n"]
    users = load(from_clients("w", "ann", "bob", "ann", heading="client"))
    assert origins_of(users)[1] == origins_of(users)[3] and len(users.edges) == 3
    assert "ann" not in " ".join(map(str, users.workload.warnings))


def test_the_longest_prefix_picks_the_edge(load, tmp_path):
    table = {"10.0.0.0/8": "n", "10.7.0.0/16": "w", "2001:db8::/32": "s"}
    text = from_clients("10.1.1.1", "10.7.0.9", "2001:db8::5", "::ffff:10.7.3.3", "192.0.2.1")
    (tmp_path / "pops").write_text("".join(f"{prefix} {edge}\n" for prefix, edge in table.items()))
    for clients in (table, "pops"):
        scenario = load(text, clients=clients)
        assert origins_of(scenario)[:4] == ["n", "w", "s", "w"]
        assert sorted(scenario.edges) == ["n", "s", "w"] and "10.7" not in str(scenario.resolved())
    for wrong, message in (({"10/8": "n"}, "no prefix"), ({"::/0": "x"}, "clients: 'x' is not")):
        with pytest.raises(InputError, match=message):
            load(text, clients=wrong)


def test_rows_without_a_router_or_a_client_are_spread_by_the_seed(load):
    text = "time,url\n" + "".join(f"{n},/o/{n % 2}\n" for n in range(90))
    first, again, other = (origins_of(load(text, seed)) for seed in (1, 1, 2))
    assert first == again != other and min(Counter(first).values()) > 15 and len(set(first)) == 3


def test_a_runs_identity_follows_the_log_as_it_was_read(load, tmp_path):
    scenario = load("time,url\n1,/a\n", file="log.*")
    identity, files = Identities("sim").of(scenario, 0)
    assert tmp_path / "log.csv" in files
    grown = load("time,url\n1,/a\n2,/b\n", file="log.*")
    assert Identities("sim").of(scenario, 0)[0] == identity != Identities("sim").of(grown, 0)[0]
