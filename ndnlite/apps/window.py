"""How many Interests a consumer keeps in flight, and how long it waits for each."""

from typing import Final

MIN_WINDOW: Final = 4
MAX_WINDOW: Final = 256
FIRST_TIMEOUT_S: Final = 1.0
MIN_TIMEOUT_S: Final = 0.2
MIN_OVERTAKEN_TIMEOUT_S: Final = 0.02
MAX_TIMEOUT_S: Final = 4.0


class RttEstimator:
    """The smoothed round trip and retransmission timeout of RFC 6298."""

    def __init__(self) -> None:
        self.smoothed_s = 0.0
        self.timeout_s = FIRST_TIMEOUT_S
        # The shorter wait for an Interest after a later one was answered: the path is alive.
        self.overtaken_timeout_s = FIRST_TIMEOUT_S
        self._variation_s = 0.0

    def measure(self, rtt_s: float) -> None:
        if self.smoothed_s:
            self._variation_s += (abs(rtt_s - self.smoothed_s) - self._variation_s) / 4
            self.smoothed_s += (rtt_s - self.smoothed_s) / 8
        else:
            self.smoothed_s, self._variation_s = rtt_s, rtt_s / 2
        # On a steady path the variation vanishes, and any hiccup would pass for a loss.
        margin_s = max(4 * self._variation_s, self.smoothed_s / 4)
        limit_s = min(self.smoothed_s + margin_s, MAX_TIMEOUT_S)
        self.timeout_s = max(limit_s, MIN_TIMEOUT_S)
        self.overtaken_timeout_s = max(limit_s, MIN_OVERTAKEN_TIMEOUT_S)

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

    def increase(self) -> None:
        step = 1.0 if self.size < self._threshold else 1 / self.size
        self.size = min(self.size + step, float(self._maximum))

    def decrease(self, sent: float, now: float) -> bool:
        """Halve for a loss or a mark of an Interest sent at `sent`, once for all in flight."""
        if sent < self._decreased_at:
            return False
        self._decreased_at = now
        self.size = self._threshold = max(self.size / 2, float(self._minimum))
        return True
