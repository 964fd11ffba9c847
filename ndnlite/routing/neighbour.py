"""One adjacency: hellos, liveness, and the advertisements that it is still owed."""

import math
from typing import Final

from msgspec import Struct

from ndnlite.forwarder.face import Face
from ndnlite.protocol import names
from ndnlite.routing.database import MAX_COST_US, Key, RouterName

DEAD_AFTER_INTERVALS: Final = 3
RTT_SAMPLES: Final = 5

_FIRST_RETRY_S: Final = 0.1
_LAST_RETRY_S: Final = 1.0
_CHECKS_WHEN_QUIET: Final = 4
_MAX_HELLOS_OUT: Final = 32


class Hello(Struct, array_like=True):
    """The greeting by which a router tells a neighbour who it is and that it is alive."""

    router: RouterName
    boot: int  # Differs after every start.
    takes_pages: bool = False  # Release 0.1 does not.
    domain: bytes = b""  # Empty if the sender does not say.
    takes_purges: bool = False  # Releases up to 0.2 do not.

    def __post_init__(self) -> None:
        if len(self.domain) > 256:
            raise ValueError("the domain is too long")
        if self.domain:
            names.check(self.domain)


class Neighbour:
    """A configured neighbour. With a hello interval of 0, it is never declared dead."""

    def __init__(self, face: Face, cost_us: int | None, hello_interval_s: float) -> None:
        self.face = face
        self.name = ""
        self.up = False
        self.takes_pages = True
        self.cost_us = cost_us  # None until it has been measured.
        self.hello_at = 0.0
        self.owed: dict[Key, None] = {}
        self.unacknowledged: list[Key] = []
        self.update_name = b""
        self.update_at = math.inf
        self.rtt_s = 0.0
        self._interval_s = hello_interval_s
        self.boot = -1
        self._resends = 0
        self._retry_s = _FIRST_RETRY_S
        self._hellos_out: dict[bytes, float] = {}
        self._samples: list[float] = []
        self._heard = 0
        self._heard_at = 0.0

    def on_hello_due(self, now: float) -> bool:
        """Plan the next hello. True if the neighbour has just been found dead."""
        if not self.up:
            self.hello_at = now + self._retry_s
            self._retry_s = min(self._retry_s * 1.5, _LAST_RETRY_S)
            return False
        # Any packet is a sign of life, so a busy or lossy link is not taken for a dead one.
        if self.face.packets_in() != self._heard:
            self._heard, self._heard_at = self.face.packets_in(), now
            self.hello_at = now + self._interval_s
            return False
        self.hello_at = now + self._interval_s / _CHECKS_WHEN_QUIET
        # The last packet came up to one interval before the check that noticed it.
        if now - self._heard_at < (DEAD_AFTER_INTERVALS - 1) * self._interval_s + self.rtt_s:
            return False
        self._go_down()
        return True

    def _go_down(self) -> None:
        self.up = False
        self._retry_s = _FIRST_RETRY_S
        self.forget_updates()

    def on_hello_sent(self, name: bytes, now: float) -> None:
        self._hellos_out[name] = now
        if len(self._hellos_out) > _MAX_HELLOS_OUT:
            del self._hellos_out[next(iter(self._hellos_out))]

    def on_hello(self, hello: Hello, now: float) -> bool:
        """The neighbour greets us. True if that shows that it has restarted."""
        restarted = self.up and hello.boot != self.boot
        if restarted:
            self._go_down()
        if not self.up:
            self.hello_at = min(self.hello_at, now + 0.01)
        return restarted

    def on_reply(self, name: bytes, hello: Hello, now: float) -> bool:
        """The neighbour answers our hello. True if the adjacency has just come up."""
        if name not in self._hellos_out:
            return False
        self.rtt_s = now - self._hellos_out.pop(name)
        if self.cost_us is None:
            self._samples.append(self.rtt_s)
            if len(self._samples) < RTT_SAMPLES:
                self.hello_at = now
                return False
            # The lowest sample has the least queueing in it. It is kept for good, since a
            # cost that wandered would keep the domain from agreeing on one map.
            self.cost_us = min(round(min(self._samples) / 2 * 1e6), MAX_COST_US)
        if self.up and hello.boot == self.boot:
            return False
        self._go_down()
        self.up, self.name, self.boot = True, hello.router, hello.boot
        self.takes_pages = hello.takes_pages
        self.face.takes_purges = hello.takes_purges
        self._heard, self._heard_at = self.face.packets_in(), now
        self.hello_at = now + self._interval_s if self._interval_s else math.inf
        return True

    def assume_up(self, name: str, boot: int) -> None:
        """Skip the greeting, in a network that starts from precomputed routes."""
        self.up, self.name, self.boot = True, name, boot
        self.hello_at = self._interval_s or math.inf

    def on_update_sent(self, owed: dict[Key, None], sent: list[Key], now: float) -> None:
        # Back off while nothing is acknowledged, in case the round trip has grown.
        self._resends = min(self._resends + 1, 8) if self.unacknowledged else 0
        self.owed, self.unacknowledged = owed, sent
        wait_s = (_FIRST_RETRY_S + 2 * self.rtt_s) * 1.3**self._resends
        self.update_at = now + wait_s if sent else math.inf

    def forget_updates(self) -> None:
        self.owed.clear()
        self.unacknowledged = []
        self.update_at = math.inf
