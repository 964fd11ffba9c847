"""Fetches a segmented object in order: version discovery, pipelining and retransmission."""

import heapq
import math
from dataclasses import dataclass
from random import Random
from typing import Final

from mypy_extensions import mypyc_attr

from ndnlite.apps import manifest, metadata
from ndnlite.apps.publish import prefix_of
from ndnlite.apps.window import MAX_TIMEOUT_S, MAX_WINDOW, RttEstimator, Window
from ndnlite.errors import JobError
from ndnlite.protocol import names, tlv
from ndnlite.protocol.packets import (
    CONTENT_TYPE_NACK,
    DEFAULT_LIFETIME_MS,
    DIGEST_SHA256,
    NACK_CONGESTION,
    NACK_DUPLICATE,
    Data,
    Interest,
    Nack,
    Packet,
    make_interest,
)
from ndnlite.protocol.tlv import DecodeError

MAX_AHEAD_SEGMENTS: Final = 1024  # Bounds the reorder buffer to 9 MB.
MAX_BAD_COPIES: Final = 5
TIMEOUT_MS: Final = 15_000
NO_ROUTE_GRACE_S: Final = 2.0  # A prefix that was just registered needs a moment to spread.

# Requests are known by number: the segments from 0, and these below.
_DISCOVERY: Final = -1
_FIRST_MANIFEST: Final = -2  # The others count down from it.
_ENDLESS: Final = 1 << 60
_FIRST_NACK_PAUSE_S: Final = 0.02
_MAX_NACK_PAUSE_S: Final = 0.5


@mypyc_attr(native_class=False)
class DiscoveryError(JobError):
    """The latest version of a name cannot be learnt."""


@mypyc_attr(native_class=False)
class Refused(JobError):
    """The producer says that it has no such segment."""


@mypyc_attr(native_class=False)
class BadCopies(JobError):
    """Every copy of a packet was damaged, or was not signed by the trusted key."""


def _manifest_of(segment: int) -> int:
    return _FIRST_MANIFEST - segment // manifest.SEGMENTS


@dataclass(frozen=True)
class FetchOptions:
    """How patiently, and with how many Interests at once, a file is fetched."""

    lifetime_ms: int = DEFAULT_LIFETIME_MS
    timeout_ms: int = TIMEOUT_MS  # How long one segment may stay unanswered.
    max_window: int = MAX_WINDOW
    must_be_fresh: bool = False
    discover: bool = True
    # False where being overtaken is never a sign of loss, since a producer answers in any order.
    one_path: bool = True
    trust: manifest.Verifier | None = None  # Takes only what this certificate's key has signed.
    manifests: bool = True  # False if the producer signs each segment, and lists none.


class _Request:
    def __init__(self, name: bytes) -> None:
        self.name = name
        self.nonce = 0
        self.sends = 0
        self.sent = 0.0
        self.serial = 0  # Of its latest Interest, among all of the fetch.
        self.overtaken_since = math.inf  # When it was first sent, if that is why it was sent again.
        self.due = 0.0
        self.expires = 0.0
        self.waited_s = 0.0
        self.bad_copies = 0
        self.bad_copy: Data | None = None  # The latest. Stores are asked not to answer with it.
        self.is_rejected = False  # Whether the latest send brought it.
        self.refusal: Nack | None = None  # The answer to the latest send.


class Fetch:
    """Send what `poll` returns, after each `receive` and at `deadline`, until `done`.

    Both raise JobError when the object cannot be had. Only the segments from `first` to before
    `stop` are fetched. A reader that falls behind lowers `horizon`: no new segment is asked for
    from there on.
    """

    def __init__(
        self,
        name: bytes,
        rng: Random,
        options: FetchOptions,
        first: int = 0,
        stop: int | None = None,
    ) -> None:
        prefix_of(name)
        self.name = name
        self.segments: int | None = None  # Known from the first FinalBlockId.
        self.horizon = _ENDLESS
        self.delivered_segments = first
        self.delivered_bytes = 0
        self.retransmissions = 0
        self.congestion_marks = 0
        self.unverified_segments = 0
        self.window = Window(options.max_window)
        self.rtt = RttEstimator()
        self._rng = rng
        self._options = options
        self._discovering = options.discover and not metadata.is_versioned(name)
        self._router_restarted = False
        self._first = self._next = first
        self._stop = _ENDLESS if stop is None else stop
        self._requests: dict[int, _Request] = {}
        self._timers: list[tuple[float, int]] = []
        self._final = b""
        self._ahead: dict[int, bytes] = {}
        self._manifests: dict[int, bytes] = {}  # Verified, by their requests' numbers.
        self._unlisted: dict[int, tuple[_Request, Data]] = {}  # Segments that await a manifest.
        self._to_list: list[int] = []  # Of those, the ones that `poll` has not seen.
        self._uses_manifests = False
        self._serial = 0
        self._latest_answered = 0

    @property
    def done(self) -> bool:
        return self.delivered_segments >= self._stop

    def deadline(self) -> float:
        timers = self._timers
        while timers:
            due, number = timers[0]
            request = self._requests.get(number)
            if request is not None and request.due == due:
                return due
            heapq.heappop(timers)
        return math.inf

    def poll(self, now: float) -> list[Interest]:
        interests = []
        while self.deadline() <= now:
            number = heapq.heappop(self._timers)[1]
            if self._is_lost(number, now):
                self.retransmissions += 1
                interests.append(self._send(number, now))
        if self._discovering:
            return interests if self._requests else [self._send(_DISCOVERY, now)]
        # The first segment goes alone: it usually tells where the object ends.
        alone = self.delivered_segments == self._first and self._stop == _ENDLESS
        end = self.delivered_segments + (1 if alone else MAX_AHEAD_SEGMENTS)
        end = min(min(end, self._stop), self.horizon)
        while self._next < end and len(self._requests) < int(self.window.size):
            if self._uses_manifests:
                self._need_manifest(self._next, now, interests)
            interests.append(self._send(self._next, now))
            self._next += 1
        while self._to_list:
            self._need_manifest(self._to_list.pop(), now, interests)
        return interests

    def _need_manifest(self, segment: int, now: float, interests: list[Interest]) -> None:
        number = _manifest_of(segment)
        if segment < self.delivered_segments:
            return
        if number not in self._manifests and number not in self._requests:
            interests.append(self._send(number, now))

    def probe(self, now: float) -> None:
        """Ask at once for what is needed next, to learn whether a lost router is back."""
        self._router_restarted = True
        if self._requests:
            self._give_up_waiting(min(self._requests), now)

    def resume(self, now: float) -> None:
        """Start afresh with a router that has forgotten every Interest."""
        self.window.restart(now)
        self.rtt = RttEstimator()
        for number in self._requests:
            self._give_up_waiting(number, now)

    def _give_up_waiting(self, number: int, now: float) -> None:
        request = self._requests[number]
        request.expires = min(request.due, now)
        self._wake(number, request, request.expires)

    def receive(self, packet: Packet, now: float, marked: bool = False) -> list[bytes]:
        """The content that this packet makes available, in order. `marked` says that it came
        with a congestion mark."""
        number = _DISCOVERY if self._discovering else packet.segment_index()
        if self._uses_manifests and packet.name.startswith(self.name + manifest.KEYWORD):
            number = _FIRST_MANIFEST - number
        request = self._requests.get(number)
        if request is None or not (
            packet.name.startswith(request.name)
            if self._discovering
            else packet.name == request.name
        ):
            return []
        if marked:
            self.congestion_marks += 1
            self.window.decrease(request.sent, now)
        if isinstance(packet, Nack):
            self._on_nack(number, request, packet, now)
        if not isinstance(packet, Data):
            return []
        if not self._is_sound(number, request, packet, now):
            return []
        del self._requests[number]
        self.rtt.forget_old_guess(now)
        if request.sends == 1:
            self.rtt.measure(now - request.sent, request.serial < self._latest_answered)
            self._latest_answered = max(self._latest_answered, request.serial)
        elif request.overtaken_since < now and not self.rtt.is_known_path(now - request.sent):
            self.rtt.guess(now - request.overtaken_since, now)
            self.window.undo()
        else:
            self.rtt.measure_at_least(now - request.sent)
        if number == _DISCOVERY:
            self._on_metadata(packet)
            return []
        if not marked:
            self.window.increase()
        if number < _DISCOVERY:
            self._on_manifest(number, packet, now)
        elif self._options.trust is None or packet.signature_type != DIGEST_SHA256:
            self._take(number, packet)
        else:
            self._take_if_listed(number, request, packet, now)
        ready = []
        while self.delivered_segments in self._ahead and not self.done:
            ready.append(self._ahead.pop(self.delivered_segments))
            self.delivered_segments += 1
            self.delivered_bytes += len(ready[-1])
            if self._uses_manifests and not self.delivered_segments % manifest.SEGMENTS:
                self._manifests.pop(_manifest_of(self.delivered_segments - 1), None)
        return ready

    def _take(self, number: int, data: Data) -> None:
        self._ahead[number] = data.content
        self._learn_end(data)

    def _take_if_listed(self, number: int, request: _Request, data: Data, now: float) -> None:
        self._uses_manifests = True
        listed = self._manifests.get(_manifest_of(number))
        if listed is None:
            self._unlisted[number] = request, data
            self._to_list.append(number)
        elif manifest.digest_of(listed, number) != data.signature:
            self._requests[number] = request
            self._reject(number, request, data, "are not what the signed manifest lists", now)
        else:
            self._take(number, data)

    def _on_manifest(self, number: int, data: Data, now: float) -> None:
        self._manifests[number] = data.content
        unlisted, self._unlisted = self._unlisted, {}
        for segment, (request, waiting) in unlisted.items():
            self._take_if_listed(segment, request, waiting, now)

    def _name_of(self, number: int) -> bytes:
        if number < _DISCOVERY:
            return manifest.name_of(self.name, _FIRST_MANIFEST - number)
        return self.name + (metadata.KEYWORD if number == _DISCOVERY else names.segment(number))

    def _send(self, number: int, now: float) -> Interest:
        request = self._requests.get(number)
        if request is None:
            request = self._requests[number] = _Request(self._name_of(number))
        lifetime_ms = self._options.lifetime_ms
        limit_s = min(MAX_TIMEOUT_S, lifetime_ms / 1000)
        if self._is_blocking(number):
            limit_s = min(limit_s, max(self._options.timeout_ms / 1000 - request.waited_s, 0.01))
        early_s = self.rtt.overtaken_timeout_s * (1 << min(request.sends, 10))
        request.nonce = self._rng.getrandbits(32)
        request.sends += 1
        self._serial += 1
        request.sent, request.serial = now, self._serial
        request.refusal, request.is_rejected = None, False
        request.expires = now + min(self.rtt.timeout_s, limit_s)
        due = min(now + early_s, request.expires) if self._options.one_path else request.expires
        self._wake(number, request, due)
        fresh = self._discovering or self._options.must_be_fresh
        # Other forwarders do not know of rejections, but pass over a copy once it is stale.
        fresh = fresh or request.bad_copies > 1
        interest = make_interest(request.name, request.nonce, lifetime_ms, self._discovering, fresh)
        return interest if request.bad_copy is None else interest.rejecting(request.bad_copy)

    def _wake(self, number: int, request: _Request, due: float) -> None:
        request.due = due
        heapq.heappush(self._timers, (due, number))

    def _is_blocking(self, number: int) -> bool:
        """Only such a request ends a fetch: later ones may lie past an end not yet known."""
        return number <= self.delivered_segments

    def _is_lost(self, number: int, now: float) -> bool:
        request = self._requests[number]
        if request.refusal is None and not request.is_rejected:
            overtaken = self._latest_answered > request.serial
            due = request.expires
            if overtaken:  # A farther store may have been heard from since it was sent.
                due = min(due, request.sent + self.rtt.overtaken_timeout_s)
            if now < due:
                self._wake(number, request, due)
                return False
            if not overtaken:
                request.overtaken_since = math.inf
            elif request.sends == 1:
                request.overtaken_since = request.sent
            if self.window.decrease(request.sent, now, not overtaken) and not overtaken:
                self.rtt.back_off()
        # Planned waits are counted, not the clock: a suspended process has not been waiting.
        request.waited_s += request.due - request.sent
        if self._is_blocking(number):
            self._check_patience(number, request)
        return True

    def _check_patience(self, number: int, request: _Request) -> None:
        limit_s = self._options.timeout_ms / 1000
        refusal = request.refusal
        transient = refusal is None or refusal.reason in (NACK_CONGESTION, NACK_DUPLICATE)
        if not transient and self.delivered_segments == self._first and not self._router_restarted:
            limit_s = min(limit_s, NO_ROUTE_GRACE_S)
        if request.waited_s < limit_s - 1e-6:
            return
        cause = f"timeout, no answer to {request.sends} Interests in {request.waited_s:.1f} s"
        if refusal is not None:
            cause = f"Nack, reason {refusal.reason_text}"
        if number == _DISCOVERY:
            cause += "; is it published?"
        elif number < _DISCOVERY:
            cause += "; without it, segments that have only a digest cannot be verified"
        raise self._failure(number, cause)

    def _on_nack(self, number: int, request: _Request, nack: Nack, now: float) -> None:
        if nack.interest.nonce != request.nonce or request.refusal is not None:
            return
        request.refusal, request.overtaken_since = nack, math.inf
        if nack.reason == NACK_CONGESTION:
            self.window.decrease(request.sent, now)
        pause_s = min(_FIRST_NACK_PAUSE_S * (1 << min(request.sends - 1, 10)), _MAX_NACK_PAUSE_S)
        self._wake(number, request, now + pause_s)

    def _is_sound(self, number: int, request: _Request, data: Data, now: float) -> bool:
        trust, fault = self._options.trust, ""
        digested = data.signature_type == DIGEST_SHA256
        listable = number >= 0 and self._options.manifests
        if digested and not data.digest_holds():
            fault = "failed the digest check"
        elif trust is None:
            self.unverified_segments += int(number >= 0 and not digested)
        elif not (digested and listable) or data.content_type == CONTENT_TYPE_NACK:
            # No manifest could vouch for these.
            fault = (
                "" if trust.verifies(data) else f"are not signed by {names.to_uri(trust.key_name)}"
            )
        if fault:
            self._reject(number, request, data, fault, now)
            return False
        if data.content_type == CONTENT_TYPE_NACK:
            if self._is_blocking(number):
                raise self._failure(number, "the producer says that it has no such content", True)
            return False
        return True

    def _reject(self, number: int, request: _Request, data: Data, fault: str, now: float) -> None:
        """Ask again at once, for any copy but this."""
        if request.is_rejected:
            return  # A duplicate.
        request.bad_copies += 1
        if request.bad_copies >= MAX_BAD_COPIES:
            text = f"{names.to_uri(request.name)}: {request.bad_copies} copies {fault}"
            raise BadCopies(text)
        request.bad_copy, request.is_rejected = data, True
        self._wake(number, request, now)

    def _on_metadata(self, data: Data) -> None:
        try:
            self.name = metadata.read_metadata(data)
        except DecodeError as error:
            raise self._failure(_DISCOVERY, f"the answer is not metadata: {error}") from None
        self._discovering = False

    def _learn_end(self, data: Data) -> None:
        final = data.final_block
        if final is None or final == self._final:
            return
        last = names.segment_index(final) if final[:1] == bytes([tlv.SEGMENT]) else -1
        if last < 0:
            raise JobError(f"{names.to_uri(data.name)}: its FinalBlockId is no segment number")
        if self.segments == last + 1:
            return
        if self.segments is not None or last + 1 < self.delivered_segments:
            raise JobError(f"{names.to_uri(data.name)}: segments disagree on which is the last")
        self.segments, self._final = last + 1, final
        self._stop = min(self._stop, last + 1)
        self._requests = {n: request for n, request in self._requests.items() if n <= last}

    def _failure(self, number: int, cause: str, refused: bool = False) -> JobError:
        kind = DiscoveryError if number == _DISCOVERY else Refused if refused else JobError
        return kind(f"{names.to_uri(self._name_of(number))}: {cause}")
