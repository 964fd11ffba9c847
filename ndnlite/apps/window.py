"""How many Interests a consumer keeps in flight, and how long it waits for each."""

import math
from typing import Final

MIN_WINDOW: Final = 4
MAX_WINDOW: Final = 256
FIRST_TIMEOUT_S: Final = 1.0
MIN_TIMEOUT_S: Final = 0.2
MIN_OVERTAKEN_TIMEOUT_S: Final = 0.02
MAX_TIMEOUT_S: Final = 4.0

_FORGETTING: Final = 0.999  # For each answer.
_GUESS_ROUND_TRIPS: Final = 3  # For which a guess holds: time enough to measure that path.


class RttEstimator:
    """The smoothed round trip and retransmission timeout of RFC 6298."""

    def __init__(self) -> None:
        self.smoothed_s = 0.0
        self.timeout_s = FIRST_TIMEOUT_S
        # The shorter wait for an Interest after a later one was answered: the path is alive.
        self.overtaken_timeout_s = FIRST_TIMEOUT_S
        self._variation_s = 0.0
        self._shortest_s = MAX_TIMEOUT_S
        # Where answers overtake each other, they come from stores at several distances, and the
        # mean says nothing of the farthest. This is the longest round trip, slowly forgotten.
        self._farthest_s = 0.0
        self._guess_s = 0.0
        self._guess_ends = self._next_guess = -math.inf
        self._guesses = 0

    def measure(self, rtt_s: float, overtaken: bool = False) -> None:
        """`overtaken` says that a later Interest was answered first."""
        self._shortest_s = min(self._shortest_s, rtt_s)
        self._farthest_s = max(self._farthest_s * _FORGETTING, rtt_s if overtaken else 0.0)
        if self.smoothed_s:
            self._variation_s += (abs(rtt_s - self.smoothed_s) - self._variation_s) / 4
            self.smoothed_s += (rtt_s - self.smoothed_s) / 8
        else:
            self.smoothed_s, self._variation_s = rtt_s, rtt_s / 2
        self._set_timeouts()

    def guess(self, rtt_s: float, now: float) -> None:
        """A farther store may have answered after `rtt_s`, so wait that long for a while.

        If it is there, first tries will measure it. But a loss that a nearer store made good looks
        the same, and longer waits would then feed ever longer guesses. So guesses get rarer.
        """
        if now >= self._next_guess:
            self._guesses = min(self._guesses + 1, 10)
            self._guess_s, self._guess_ends = rtt_s, now + _GUESS_ROUND_TRIPS * rtt_s
            self._next_guess = now + _GUESS_ROUND_TRIPS * rtt_s * (1 << self._guesses)
            self._set_timeouts()

    def forget_old_guess(self, now: float) -> None:
        if self._guess_s and now >= self._guess_ends:
            self._guess_s = 0.0
            self._set_timeouts()

    def _set_timeouts(self) -> None:
        # On a steady path the variation vanishes, and any hiccup would pass for a loss.
        margin_s = max(4 * self._variation_s, self.smoothed_s / 4)
        farthest_s = max(self._farthest_s, self._guess_s)
        limit_s = min(max(self.smoothed_s + margin_s, 2 * farthest_s), MAX_TIMEOUT_S)
        self.timeout_s = max(limit_s, MIN_TIMEOUT_S)
        self.overtaken_timeout_s = max(limit_s, MIN_OVERTAKEN_TIMEOUT_S)

    def is_known_path(self, rtt_s: float) -> bool:
        """Whether an answer this long after a retransmission could be the answer to that one, by
        a path that was measured. If not, a farther store has answered the first Interest."""
        longest_s = max(self.smoothed_s + 4 * self._variation_s, self._farthest_s)
        return 0.9 * self._shortest_s <= rtt_s <= 2 * longest_s

    def measure_at_least(self, rtt_s: float) -> None:
        """After a retransmission, the true round trip may be longer. So, as in Karn's rule, the
        timeout that was backed off is kept until an Interest is answered at its first try."""
        if 0 < self.smoothed_s < rtt_s:
            backed_off_s = self.timeout_s
            self.measure(rtt_s)
            self.timeout_s = max(self.timeout_s, backed_off_s)

    def back_off(self) -> None:
        self.timeout_s = min(2 * self.timeout_s, MAX_TIMEOUT_S)


class Window:
    """Slow start, then additive increase and multiplicative decrease."""

    def __init__(self, maximum: int = MAX_WINDOW) -> None:
        self._maximum = maximum
        self._minimum = min(MIN_WINDOW, maximum)
        self.restart(float("-inf"))

    def restart(self, now: float) -> None:
        """Go back to slow start. Interests that were sent before `now` no longer count."""
        self._threshold = float(self._maximum)
        self._decreased_at = now
        self.size = float(self._minimum)
        self._before_loss: tuple[float, float] | None = None  # The size and the threshold.

    def increase(self) -> None:
        step = 1.0 if self.size < self._threshold else 1 / self.size
        self.size = min(self.size + step, float(self._maximum))

    def decrease(self, sent: float, now: float, is_sure: bool = True) -> bool:
        """Halve for a loss or a mark of an Interest sent at `sent`, once for all in flight."""
        if sent < self._decreased_at:
            return False
        self._decreased_at = now
        self._before_loss = None if is_sure else (self.size, self._threshold)
        self.size = self._threshold = max(self.size / 2, float(self._minimum))
        return True

    def undo(self) -> None:
        """Take back the last decrease, if that was for a suspected loss: it was none."""
        if self._before_loss is not None:
            (self.size, self._threshold), self._before_loss = self._before_loss, None
