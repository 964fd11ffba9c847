from ndnlite.apps.load import Origin, Tally, content_of
from ndnlite.protocol import names
from ndnlite.protocol.packets import make_interest


def test_an_origin_keeps_only_its_first_packets_and_counts_every_request():
    tally = Tally(1)
    tally.period = 0
    origin = Origin(tally, 1000, cache_bytes=4000)
    asked = [make_interest(names.from_uri(f"/a/{number}"), number) for number in range(6)]
    first, again = ([origin.answer(interest)[0] for interest in asked] for _ in range(2))
    assert [a is b for a, b in zip(first, again, strict=True)] == [True] * 3 + [False] * 3
    assert [(data.name, data.content) for data in again] == [
        (interest.name, content_of(interest.name, 1000)) for interest in asked
    ]
    assert origin.requests == 12 and tally.origin_requests == [12]
