"""The routes and the seeded sequences of `compare.py`.

Faces A and B are consumers, P, Q and R producers, all on the Unix socket. N is a TCP face that
is not local. Every name holds its sequence's number, so that many sequences run side by side.
"""

from dataclasses import dataclass
from hashlib import sha256
from random import Random
from typing import NamedTuple

from ndnlite.protocol import link, names, tlv
from ndnlite.protocol.nfd import CAPTURE, CHILD_INHERIT
from nfd import packets

FACES = "ABPQRN"
MAX_STEPS = 7
# A short time is over by the next step, and a long one outlasts the sequence.
SHORT_MS, LONG_MS = 100, 120_000
REGION = "/region"
GROUP = "/group"  # Multicast.
SHARED = "/shared"  # Here NFD is told to hold back a second consumer's Interest, as ndnlite does.


class Route(NamedTuple):
    prefix: bytes
    face: str
    cost: int
    flags: int


COMMON_ROUTES = [Route(names.from_uri(prefix), "P", 1, 1) for prefix in ("/one", SHARED)]


@dataclass
class Step:
    face: str
    frames: list[bytes]
    long_form: bool  # A name component's type or length is not in its shortest form.


@dataclass
class Sequence:
    number: int
    family: str
    prefix: str
    routes: list[Route]
    steps: list[Step]


def generate(seed, number):
    rng = Random(f"{seed} {number}")
    family = rng.choice([_forwarding] * 3 + [_shared, _store, _damaged, _damaged, _link])
    prefix = SHARED if family is _shared else "/one"
    if family is _forwarding:
        prefix = rng.choice(["/"] * 6 + [GROUP, GROUP, "/localhop", "/localhost"])
    name = names.from_uri(prefix) + names.generic(f"#{number:06}#")
    routes = _routes(rng, name) if family is _forwarding else []
    steps = [
        Step(face, [frame.encode() for frame in frames], any(map(packets.has_long_form, frames)))
        for face, *frames in family(rng, name, routes)
    ]
    return Sequence(number, family.__name__[1:], prefix, routes, steps[:MAX_STEPS])


def _routes(rng, name):
    """Up to four, on three nested prefixes and a hint's, with any flags and no two costs equal."""
    prefixes = [name + names.from_uri(end) for end in ("/", "/a", "/a", "/a/b", "/hint")]
    flags = [CHILD_INHERIT] * 4 + [0, CAPTURE, CAPTURE | CHILD_INHERIT]
    routes = [
        Route(rng.choice(prefixes), rng.choice("PPQRNA"), cost, rng.choice(flags))
        for cost in rng.sample(range(9), rng.choice([0, 1, 1, 2, 2, 3, 3, 4]))
    ]
    return list({route[:2]: route for route in routes}.values())


def _forwarding(rng, root, routes):
    """Interests, retransmissions, loops, Nacks and Data for one name, in any order."""
    name = root + names.from_uri("/a/b/c")
    upstreams = [route.face for route in routes] or ["P"]
    consumers = rng.choice(["A", "A", "B", "N", "AB", "AN", "ABP"])
    fresh = rng.random() < 0.3
    region = names.from_uri(REGION)
    hint = rng.choice(
        [b""] * 16 + [root + names.generic("hint"), root + names.generic("a"), region]
    )
    asked = []
    for _ in range(rng.randint(2, MAX_STEPS)):
        action = rng.choice(["interest"] * 3 + ["nack", "nack", "data"]) if asked else "interest"
        if action == "interest":
            nonce = rng.choice(asked)[0] if asked and rng.random() < 0.2 else len(asked) + 1
            lifetime_ms = rng.choice([SHORT_MS] + [LONG_MS] * 5)
            asked.append((nonce, lifetime_ms, False, fresh, rng.choice([None] * 12 + [0, 1, 2])))
            yield rng.choice(consumers), packets.interest(name, *asked[-1], hint)
        elif action == "nack":
            fields = rng.choice([asked[-1], asked[-1], rng.choice(asked)])
            refused = packets.interest(name, *fields, b"" if hint == region else hint)
            reason = rng.choice([0, 50, 100, 150, 150, 77])
            yield rng.choice(upstreams), packets.framed(refused, nack=reason)
        else:
            yield rng.choice(upstreams), packets.data(name, rng.choice([0, SHORT_MS, LONG_MS]))


def _shared(rng, name, _):
    """Several consumers that ask once each, and what the producer answers."""
    asked = []
    for face in rng.sample("ABQN", rng.randint(2, 4)):
        nonce = rng.choice([len(asked) + 1] * 5 + [1])
        lifetime_ms = rng.choice([SHORT_MS, LONG_MS, LONG_MS]) if asked else LONG_MS
        flags = rng.random() < 0.15, rng.random() < 0.15
        asked.append(packets.interest(name, nonce, lifetime_ms, *flags))
        yield face, packets.framed(asked[-1], token=rng.choice([b"", b"", face.encode()]))
    if rng.random() < 0.5:
        yield "P", packets.framed(rng.choice(asked), nack=rng.choice([0, 50, 100, 150]))
    yield "P", packets.framed(packets.data(name, LONG_MS), mark=rng.choice([0, 0, 7]))


def _store(rng, name, _):
    """Prefixes, digests, freshness and NoCache, with a producer that answers each time."""
    stored = [
        packets.data(name + names.segment(number), rng.choice([0, SHORT_MS, LONG_MS]))
        for number in range(2)
    ]
    for nonce in range(1, 5):
        number = rng.randrange(2)
        exact = name + names.segment(number)
        digest = sha256(rng.choice([stored[number]] * 3 + stored).encode()).digest()
        asked = rng.choice([name, exact, exact, exact + tlv.encode(tlv.IMPLICIT_DIGEST, digest)])
        prefix, fresh = rng.random() < (0.8 if asked == name else 0.2), rng.random() < 0.4
        yield "A", packets.interest(asked, nonce, LONG_MS, prefix, fresh)
        yield "P", packets.framed(stored[number], no_cache=rng.random() < 0.1)


def _damaged(rng, name, _):
    """A damaged Interest or Data, and whether that Data is then in the store."""
    if rng.random() < 0.5:
        flags = [rng.random() < 0.5 for _ in range(3)]
        hint = names.from_uri(rng.choice(["/", "/one"]))
        nonce, hops = rng.choice([1, 1, None]), rng.choice([None, None, 5])
        packet = packets.interest(name, nonce, LONG_MS, *flags[:2], hops, hint, flags[2])
        yield "A", packets.damage(packet, rng)
    else:
        yield "A", packets.interest(name, 1, LONG_MS, True)
        yield "P", packets.damage(packets.data(name, LONG_MS), rng)
        yield "A", packets.interest(name, 2, LONG_MS, True, True)


def _link(rng, name, _):
    """Tokens, marks, cache policies and fragments, whole and damaged."""

    def sent(packet, **fields):
        token, mark = rng.choice([b"", rng.randbytes(rng.choice([1, 32]))]), rng.choice([0, 0, 7])
        frame = packets.framed(packet, token, mark=mark, **fields)
        frames = _fragments(frame, rng) if rng.random() < 0.03 else [frame]
        if rng.random() < 0.3:
            packets.damage(rng.choice(frames), rng)
        return frames

    interest = packets.interest(name, 1, LONG_MS)
    yield "A", *sent(interest)
    if rng.random() < 0.3:
        yield "P", *sent(interest, nack=rng.choice([0, 50, 150]))
    else:
        yield "P", *sent(packets.data(name, LONG_MS), no_cache=rng.random() < 0.2)
    yield "A", *sent(packets.interest(name, 2, LONG_MS))


def _fragments(frame, rng):
    *fields, whole = frame.value
    cuts = [0, *sorted(rng.sample(range(1, len(whole.value)), 2)), len(whole.value)]
    first = rng.getrandbits(60)
    frames = [
        packets.Element(
            link.LP_PACKET,
            [
                packets.Element(link.SEQUENCE, (first + index).to_bytes(8, "big")),
                packets.integer(link.FRAG_INDEX, index),
                packets.integer(link.FRAG_COUNT, 3),
                *([] if index else fields),
                packets.Element(link.FRAGMENT, whole.value[cuts[index] : cuts[index + 1]], True),
            ],
        )
        for index in range(3)
    ]
    frames += rng.choice([[], [], frames[:1]])
    rng.shuffle(frames)
    return frames
