import json
from random import Random

import pytest
from support.bench import Bench, data
from support.daemons import Lab, run

from ndnlite.client.commands import Outcome, TableQuery
from ndnlite.daemon.management.table_pages import TablePages
from ndnlite.errors import JobError
from ndnlite.node.config import CacheConfig, RouterConfig
from ndnlite.node.router import Router
from ndnlite.node.tables import Listing
from ndnlite.protocol import control, names
from ndnlite.protocol.names import from_uri
from ndnlite.protocol.packets import make_data


def test_pages_fit_a_packet_and_skip_nothing_while_the_store_changes():
    router = Router(RouterConfig(cache=CacheConfig(capacity=5000)), Random(1))
    store, uris = router.view.store, [f"/a/{at}" for at in range(3000)]
    for uri in [*uris, "/b/" + "%00" * 7000]:
        store.insert(make_data(from_uri(uri), b""), 0.0)
    pages, query, seen = TablePages(router), TableQuery("cs"), []
    while True:
        page = pages.page(query, 1.0)
        assert len(control.pack(Outcome(page=page))) < 8000
        seen += [entry["name"] for entry in page.entries]
        store.remove(from_uri(next(name for name in reversed(seen) if name.startswith("/a"))))
        if page.cursor is None:
            break
        query = TableQuery("cs", b"", page.cursor)
    assert sorted(seen)[:-1] == sorted(uris) and max(seen).endswith("...")
    with pytest.raises(JobError, match="forgotten"):
        pages.page(query, 1.0)


@pytest.mark.network
def test_a_live_daemon_lists_its_tables(tmp_path):
    (tmp_path / "file").write_bytes(bytes(2_000_000))
    with Lab() as lab:
        near, far = lab.chain(2, strategy="coop", k=2)
        lab.publish("/film", tmp_path / "file", far.unix)
        near.wait_for_route("/film")
        run("catchchunks", "/film", "--router", near.unix)
        listed = json.loads(run("tables", "--json", "--router", near.unix).stdout)
        counts = near.status()["tables"]
        assert list(listed) == ["cs", "pit", "fib", "crt", "ccs"]
        assert (len(listed["cs"]), len(listed["ccs"])) == (counts["cs"], counts["ccs"])
        assert counts["cs"] > 100 and counts["ccs"] > 100 and len(listed["crt"]) == 2
        text = run("tables", "fib", "--prefix", "/film", "--router", near.unix).stdout
        assert b"/film" in text and b"CS" not in text


def test_a_large_store_is_listed_whole_without_copying_all_its_names_first():
    router = Bench(cache={"capacity": 13_000}).router
    for number in range(13_000):
        router.view.store.insert(data(f"/{number % 100}/{number}"), 0.0)
    pages, found, cursor = TablePages(router), [], None
    assert not Listing(router, "cs").keys
    while cursor or not found:
        page = pages.page(TableQuery("cs", names.from_uri("/7"), cursor), 0.0)
        found, cursor = [*found, page.entries], page.cursor
    listed = sorted(entry["name"] for entries in found for entry in entries)
    assert listed == sorted(f"/7/{number}" for number in range(7, 13_000, 100))
