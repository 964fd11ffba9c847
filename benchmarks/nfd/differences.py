"""Where ndnlite differs from NFD on purpose. docs/interop.md gives the reasons, by these names."""

from collections import Counter
from dataclasses import dataclass, replace

from ndnlite.protocol import names, tlv
from ndnlite.protocol.header import Header
from ndnlite.protocol.link import FRAG_COUNT, FRAG_INDEX, PREFIX_ANNOUNCEMENT, LinkService
from ndnlite.protocol.packets import Data, Nack
from nfd.sequences import COMMON_ROUTES, GROUP, MAX_STEPS, SHORT_MS, Step

INTEREST, DATA, DUPLICATE, NO_ROUTE = "Interest", "Data", "Nack 100", "Nack 150"
NACKS = ["Nack 0", "Nack 50", DUPLICATE, NO_ROUTE]


@dataclass(frozen=True, order=True)
class Frame:
    """What a frame means. Data counts byte for byte; an Interest may be encoded anew."""

    face: str
    kind: str
    name: str = ""
    nonce: int = 0
    selectors: tuple = ()  # CanBePrefix and MustBeFresh.
    lifetime_ms: int = 0
    hop_limit: int = -1
    hint: tuple = ()
    rest: str = ""
    reason: int = 0
    token: bytes = b""
    no_cache: bool = False
    mark: int = 0

    def __repr__(self):
        blank = vars(Frame("", ""))
        return " ".join(f"{key}={got}" for key, got in vars(self).items() if got != blank[key])


def read(frames):
    found, links = [], {}
    for face, wire in frames:
        try:
            packet, header = links.setdefault(face, LinkService()).decode(wire, 0)
        except tlv.DecodeError as error:
            found.append(Frame(face, "malformed", rest=f"{error}: {wire.hex()}"))
            continue
        if packet is not None:
            found.append(_frame(face, packet, header or Header(b"", None, ())))
    return sorted(found)


def _frame(face, packet, header):
    # The sequences' marks are above 1, which a forwarder sets when this script is slow to read.
    mark = header.mark if header.mark > 1 else 0
    frame = Frame(face, DATA, names.to_uri(packet.name))
    frame = replace(frame, token=header.token, no_cache=header.no_cache, mark=mark)
    if isinstance(packet, Data):
        return replace(frame, rest=packet.wire.hex())
    interest = packet.interest if isinstance(packet, Nack) else packet
    frame = replace(
        frame,
        nonce=interest.nonce if interest.nonce <= MAX_STEPS else 999,  # The forwarder's own.
        selectors=(interest.can_be_prefix, interest.must_be_fresh),
        lifetime_ms=min(interest.lifetime_ms, (1 << 63) - 1),
        hop_limit=interest.hop_limit,
        rest=repr(interest.parameters) if interest.parameters is not None else "",
    )
    if isinstance(packet, Nack):
        return replace(frame, kind="Nack", reason=packet.reason)
    return replace(frame, kind=INTEREST, hint=interest.hint)


@dataclass
class Seen:
    step: Step | None
    theirs: list[Frame]
    ours: list[Frame]

    def sent(self):
        return read([(self.step.face, frame) for frame in self.step.frames]) if self.step else []


class Case:
    """The latest step of a sequence, with the frames that only one forwarder sent."""

    def __init__(self, sequence, history, theirs, ours):
        self.sequence, self.earlier, self.step = sequence, history[:-1], history[-1].step
        self.sent = [*history[-1].sent(), Frame("", "")][0]
        self.theirs = list((Counter(theirs) - Counter(ours)).elements())
        self.ours = list((Counter(ours) - Counter(theirs)).elements())

    def before(self, kind):
        """What the script sent in earlier steps."""
        return [frame for seen in self.earlier for frame in seen.sent() if frame.kind == kind]

    def asked(self):
        """The Interests that both forwarders sent in earlier steps."""
        return [frame for seen in self.earlier for frame in seen.ours if frame.kind == "Interest"]

    def pending(self):
        """The script's Interests since Data last went downstream."""
        waiting = []
        for seen in self.earlier:
            waiting += [frame for frame in seen.sent() if frame.kind == "Interest"]
            waiting *= not any(frame.kind == "Data" for frame in seen.ours)
        return waiting

    def same_nonce(self):
        return self.sent.nonce in [frame.nonce for frame in self.before(INTEREST)]

    def shape(self, sent, theirs, ours):
        """Whether the kinds of packet are these. A Nack is spelt with its reason, as "Nack 150"."""
        return self.sent.kind == sent and all(
            {f"Nack {f.reason}" if f.kind == "Nack" else f.kind for f in frames} <= set(kinds)
            for frames, kinds in ((self.theirs, theirs), (self.ours, ours))
        )


# Each takes a frame of NFD's and ours, and gives ours without the difference.
LINK_FIELDS = {
    "NoCache goes downstream": lambda case, theirs, ours: (
        replace(ours, no_cache=False) if case.sent.no_cache else ours
    ),
    "every answer has its token": lambda case, theirs, ours: (
        replace(ours, token=b"") if _lacks_token(case, theirs, ours) else ours
    ),
    "a Nack keeps its mark": lambda case, theirs, ours: (
        replace(ours, mark=0) if ours.kind == "Nack" and ours.mark == case.sent.mark else ours
    ),
    "the store keeps no mark": lambda case, theirs, ours: (
        replace(ours, mark=theirs.mark) if (case.sent.kind, ours.kind) == (INTEREST, DATA) else ours
    ),
}


def _lacks_token(case, theirs, ours):
    asked = [case.sent, *case.before(INTEREST)]
    is_own = any((frame.face, frame.token) == (ours.face, ours.token) for frame in asked)
    several_entries = len({frame.selectors for frame in case.pending()}) > 1
    return is_own and not theirs.token and (ours.kind == "Nack" or several_entries)


def _aggregation(case):
    waiting = case.pending()
    others = any(frame.face != case.sent.face for frame in waiting)
    asked = {frame.face for frame in case.asked()}
    # With multicast, faces that have not heard the Interest yet get it from both.
    missing = {frame.face for frame in case.theirs} - asked
    return (
        case.shape(INTEREST, [INTEREST], [])
        and others
        and not (case.sequence.prefix == GROUP and missing)
    )


def _asked_again(case):
    """An upstream that let an Interest expire, or refused one, is asked along with the next."""
    if not case.ours or not case.shape(INTEREST, [INTEREST], [INTEREST]):
        return False
    if any(frame.lifetime_ms == SHORT_MS for frame in case.asked()):
        return True
    if case.sent.lifetime_ms == SHORT_MS and case.pending():  # It expires within this very step.
        return not case.theirs
    known = {frame.face for frame in case.ours} <= {frame.face for frame in case.asked()}
    return bool(case.before("Nack")) and known and not case.theirs and not case.same_nonce()


def _next_route(case):
    asked = {frame.face for frame in case.asked() if frame.nonce == case.sent.nonce}
    moved = case.ours and all(frame.face != case.sent.face for frame in case.ours)
    return case.shape("Nack", NACKS, [INTEREST]) and case.sent.face in asked and moved


def _behind_a_duplicate(case):
    others = all(frame.nonce != case.sent.nonce for frame in case.theirs + case.ours)
    return (
        case.shape("Nack", [DUPLICATE], [INTEREST, NO_ROUTE]) and case.sent.reason == 100 and others
    )


def _expired_request(case):
    expired = all(frame.lifetime_ms == SHORT_MS for frame in case.theirs)
    return case.shape("Nack", NACKS, []) and expired


def _not_asked(case):
    """Data came, now or earlier, from a face that held no Interest of ours. NFD took it."""
    holders, strays, waiting = set(), [], False
    for seen in [*case.earlier, Seen(case.step, [], [])]:
        for frame in seen.sent():
            waiting |= frame.kind == INTEREST
            if frame.kind == "Nack":
                holders.discard(frame.face)
            elif frame.kind == DATA and waiting and frame.face not in holders:
                strays.append(frame)
        holders |= {frame.face for frame in seen.ours if frame.kind == INTEREST}
        if any(frame.kind == DATA for frame in seen.ours):
            holders, waiting = set(), False
    # Where NFD sent nothing for an earlier one, its only downstream was the sender.
    senders = {frame.face for frame in case.before(INTEREST)}
    return any(stray.face in senders for stray in strays) or (
        case.sent in strays and case.shape(DATA, [DATA], [])
    )


def _reused_nonce(case):
    """A nonce that is no longer in a PIT entry's requests, and that one side calls a loop."""
    earlier = case.before(INTEREST)
    if case.sent.kind != INTEREST or not case.same_nonce():
        return False
    if [frame.reason for frame in case.ours] == [100]:
        return case.sent.selectors[1] and bool(case.before(DATA))
    own = [frame.nonce for frame in earlier if frame.face == case.sent.face]
    replaced = case.sent.nonce in own[:-1] and case.sent.nonce != own[-1]
    silent = case.sequence.prefix == GROUP and not case.theirs
    looped = silent or [frame.reason for frame in case.theirs] == [100]
    return looped and (replaced or bool(case.before("Nack")))


def _group_nacks(case):
    return case.sequence.prefix == GROUP and (
        case.shape("Nack", [], NACKS)
        or (case.shape(INTEREST, [INTEREST, DATA], [DUPLICATE]) and case.same_nonce())
    )


def _hint_without_route(case):
    routes = [route.prefix for route in case.sequence.routes + COMMON_ROUTES]
    usable = any(name.startswith(route) for name in case.sent.hint for route in routes)
    return case.shape(INTEREST, [NO_ROUTE], [INTEREST]) and case.sent.hint and not usable


def _last_hop(case):
    far = any(route.face == "N" for route in case.sequence.routes)
    return case.shape(INTEREST, [], [NO_ROUTE, INTEREST]) and case.sent.hop_limit == 1 and far


def _scoped_names(case):
    scoped = case.sequence.prefix in ("/localhop", "/localhost")
    return scoped and case.sent.kind == INTEREST and [f.kind for f in case.theirs] == [DATA]


def _any_match(case):
    both = len(case.theirs) == len(case.ours) == 1 and case.shape(INTEREST, [DATA], [DATA])
    return (
        both and case.sent.selectors[0] and case.ours[0].rest in [f.rest for f in case.before(DATA)]
    )


def _long_form(case):
    return any(step and step.long_form for step in [case.step, *(s.step for s in case.earlier)])


def _invalid_component(case):
    return case.sent.kind == "malformed" and "name component" in case.sent.rest and not case.ours


def _wrong_digest(case):
    return case.sent.kind == "malformed" and "digest of" in case.sent.rest and not case.ours


def _has_link_field(case, *kinds):
    if case.sequence.family != "link":
        return False
    fields = [tlv.elements(tlv.elements(frame)[0][1]) for frame in case.step.frames]
    return any(kind in kinds for frame in fields for kind, _ in frame)


# After one of these the two forwarders' tables differ, so the sequence is compared no further.
LASTING = {
    "aggregation": _aggregation,
    "an upstream is asked again": _asked_again,
    "a Nack moves on": _next_route,
    "behind a duplicate": _behind_a_duplicate,
    "no Nack after expiry": _expired_request,
    "Data from a face that was not asked": _not_asked,
    "a reused nonce": _reused_nonce,
    "Nacks under multicast": _group_nacks,
    "a hint without a route": _hint_without_route,
    "the last hop": _last_hop,
    "scoped names are not stored": _scoped_names,
    "any match for a prefix": _any_match,
    "long forms in a name": _long_form,
    "invalid name components": _invalid_component,
    "a wrong parameters digest": _wrong_digest,
    "fragments on a stream": lambda case: (
        not case.theirs and _has_link_field(case, FRAG_INDEX, FRAG_COUNT)
    ),
    "prefix announcements are not read": lambda case: (
        case.shape(DATA, [], [DATA]) and _has_link_field(case, PREFIX_ANNOUNCEMENT)
    ),
}


def explain(sequence, history):
    """The names of the differences in the latest step; None if one is not known."""
    theirs, ours = history[-1].theirs, list(history[-1].ours)
    found = set()
    if theirs == ours:
        return found
    case = Case(sequence, history, theirs, ours)
    for twin in theirs:
        for at, frame in enumerate(ours):
            if (frame.face, frame.kind) == (twin.face, twin.kind):
                for name, without in LINK_FIELDS.items():
                    if ours[at] != twin and (changed := without(case, twin, ours[at])) != ours[at]:
                        ours[at] = changed
                        found.add(name)
    case = Case(sequence, history, theirs, ours)
    if not case.theirs and not case.ours:
        return found
    name = case.step and next((name for name, fits in LASTING.items() if fits(case)), None)
    return found | {name} if name else None
