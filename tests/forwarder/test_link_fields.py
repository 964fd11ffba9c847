"""CachePolicy=NoCache and congestion marks."""

import pytest
from support.bench import Bench, data, interest
from support.network import Domain, line, segment

from ndnlite.node import schemes
from ndnlite.protocol.header import Header
from ndnlite.protocol.link import LinkService
from ndnlite.protocol.packets import NACK_NO_ROUTE, Data, Nack

MARKED = Header(b"", None, (), mark=1)


@pytest.mark.parametrize("strategy", schemes.STRATEGIES)
def test_no_cache_data_is_stored_nowhere_and_says_so_downstream(strategy):
    k = 3 if strategy in ("coop", "tiered") else 0
    domain = Domain(line(3), strategy=strategy, k=k).start_all()
    producer, viewer = domain.producer("r0"), domain.consumer("r2")
    producer.header = Header(b"", None, (), no_cache=True)
    domain.settle()
    frames = domain.tap("r1", "r2")
    assert all(domain.fetch(viewer, segment(index % 3)) for index in range(9))
    assert len(producer.asked) == 9
    assert [domain.stored(router) for router in domain.routers] == [[], [], []]
    decoded = [LinkService().decode(frame, 0.0) for frame in frames]
    headers = [h for packet, h in decoded if isinstance(packet, Data) and packet.name == segment(0)]
    assert len(headers) >= 3 and all(header.no_cache for header in headers)


def test_marks_are_carried_but_not_stored():
    r = Bench()
    r.send(r.a, interest("/x"), MARKED)
    assert r.headers[0].mark == 1
    r.send(r.b, interest("/x"), Header(b"token", None, ()))
    r.send(r.up, data("/x"), MARKED)
    assert [(header.token, header.mark) for header in r.headers] == [(b"", 1), (b"token", 1)]
    assert r.faces_after(r.a, interest("/x"), MARKED) == [r.a] and r.headers == [None]


def test_a_nack_keeps_its_mark():
    r, asked = Bench(), interest("/x")
    r.send(r.a, asked)
    assert r.faces_after(r.up, Nack(asked, NACK_NO_ROUTE), MARKED) == [r.a]
    assert r.headers[0].mark == 1
