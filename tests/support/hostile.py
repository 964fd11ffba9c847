"""Feeds arbitrary bytes to every decoder and control handler of a working router."""

from ndnlite.errors import InputError
from ndnlite.protocol import names, tlv
from ndnlite.protocol.link import LinkService
from ndnlite.protocol.packets import make_data, make_interest
from ndnlite.routing.link_state import HELLO, UPDATE
from support.network import Domain, line, segment

TO_R1 = names.from_uri("/ndnlite.isp/r1")


def working_domain():
    domain = Domain(line(3), capacity=2, strategy="coop", k=3).start_all()
    domain.producer("r0")
    domain.viewer = domain.consumer("r0")
    return domain


def seeds():
    """Inputs for `feed` that hold every kind of real message."""
    domain = working_domain()
    taps = domain.tap("r0", "r1"), domain.tap("r2", "r1")
    domain.settle()
    for index in [*range(12), *range(12)]:
        domain.fetch(domain.viewer, segment(index))
    found = []
    for frame in sum(taps, []):
        found.append(b"\0" + frame)
        packet = LinkService().decode(frame, 0.0)[0]
        if getattr(packet, "parameters", None):
            found.append((b"\1" if packet.name.startswith(HELLO) else b"\2") + packet.parameters)
        elif packet.name.startswith(TO_R1):
            found.append(b"\3" + packet.name[len(TO_R1) :])
        elif hasattr(packet, "content"):
            found.append(b"\4" + packet.content)
    return found


def _frames(domain, kind, body):
    # Digests and names would stop nearly every mutation, so the bytes are also put inside them.
    if kind in (1, 2):
        return [make_interest(HELLO if kind == 1 else UPDATE, 1, parameters=body).wire]
    if kind == 3:
        return [tlv.encode(tlv.INTEREST, tlv.encode(tlv.NAME, TO_R1 + body))]
    if kind == 4:
        asked = domain.tap("r1", "r0")
        domain.run(0.26)
        return [make_data(LinkService().decode(frame, 0.0)[0].name, body).wire for frame in asked]
    return [body]


def feed(domain, sample):
    """The first byte picks where the rest goes."""
    try:
        frames = _frames(domain, sample[0] % 5, sample[1:]) if sample else []
    except InputError:
        return  # Too large to be a packet.
    for frame in frames:
        domain.inject("r0", "r1", frame)
    domain.run(0.05)
