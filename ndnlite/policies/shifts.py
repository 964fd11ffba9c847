"""Noticing, from its own requests, that a store is being scanned or popularity has shifted."""

import math
from typing import Final

_MEMORY_REQUESTS: Final = 1000
_FALLEN_TO: Final = 0.5
_UNLIKELY: Final = 1e-5


class ShiftDetector:
    """Page's CUSUM test of the usual hit ratio against half of it.

    `enough` is a log-likelihood. A steady stream reaches 7 once in many thousand requests.
    """

    def __init__(self, enough: float = 7.0) -> None:
        self._enough = enough
        self._usual = 0.0
        self._requests = 0
        self._evidence = 0.0

    def on_request(self, hit: bool) -> bool:
        """True once the hit ratio has clearly fallen. The test then starts afresh."""
        usual = min(self._usual, 0.99)
        odds = _FALLEN_TO if hit else (1 - _FALLEN_TO * usual) / (1 - usual)
        self._evidence = max(0.0, self._evidence + math.log(odds))
        self._requests = min(self._requests + 1, _MEMORY_REQUESTS)
        # The first requests count for little, or one early hit would set the standard.
        self._usual += ((1.0 if hit else 0.0) - self._usual) / (self._requests + 20)
        if self._evidence < self._enough:
            return False
        self._usual, self._requests, self._evidence = 0.0, 0, 0.0
        return True


class ScanDetector:
    """Notices a run of new names that is too long to be chance, such as a crawler's."""

    def __init__(self) -> None:
        self._known_share = 0.0
        self._requests = 0
        self._chance = 1.0  # Of the present run.

    def on_request(self, known: bool) -> bool:
        """True while the run lasts."""
        self._chance = 1.0 if known else self._chance * (1.0 - min(self._known_share, 0.9))
        if self._chance < _UNLIKELY:
            return True
        self._requests = min(self._requests + 1, _MEMORY_REQUESTS)
        self._known_share += ((1.0 if known else 0.0) - self._known_share) / (self._requests + 20)
        return False
