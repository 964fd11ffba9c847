"""Answers to Interests with parameters, whose names no router may put in an Interest of its own."""

from support.network import Domain, line, segment

from ndnlite.protocol.packets import make_interest


def test_they_arrive_and_no_router_sends_an_invalid_interest():
    domain = Domain(line(3), strategy="coop", k=3).start_all()
    domain.producer("r0")
    consumer = domain.consumer("r2")
    domain.settle()
    asked = [make_interest(segment(index), index, parameters=b"p") for index in range(9)]
    for interest in asked:
        domain.engine.deliver(consumer.face, interest, None)
    domain.run(1)
    assert set(consumer.received) == {interest.name for interest in asked}
    assert not any("malformed" in status["drops"] for status in domain.statuses().values())
