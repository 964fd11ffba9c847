"""What happened to each object of a sample in the measured period."""

from collections.abc import Callable
from functools import lru_cache
from typing import Final

import numpy as np

from ndnlite.apps.load import Ledger
from ndnlite.lab.inputs.workloads.stream import Floats, Integers
from ndnlite.lab.sampling.sample import Sample

_BATCH: Final = 2**14


class ObjectLedger(Ledger):
    """Counts a sampled run's origin requests and deliveries for each object."""

    def __init__(self, sample: Sample, key_of: Callable[[bytes], bytes]) -> None:
        self._sample = sample
        self._key_of = lru_cache(_BATCH)(key_of)
        self._totals = np.zeros((5, len(sample.keys) + 1))
        self._fetched: list[bytes] = []
        self._sent: list[tuple[int, int]] = []  # The requests and bytes of each of those.
        self._missed: list[bytes] = []
        self._delivered: list[bytes] = []
        self._latencies_s: list[float] = []

    def on_origin(self, name: bytes, requests: int, size: int) -> None:
        self._fetched.append(name)
        self._sent.append((requests, size))
        if len(self._fetched) >= _BATCH:
            self._enter()

    def on_miss(self, name: bytes) -> None:
        self._missed.append(name)

    def on_delivery(self, name: bytes, latency_s: float) -> None:
        self._delivered.append(name)
        self._latencies_s.append(latency_s)
        if len(self._delivered) >= _BATCH:
            self._enter()

    def totals(self) -> Floats:
        """Origin requests, deliveries, their seconds, misses and origin bytes, for each object.

        A last column is for other names, which a scheme may fetch by itself.
        """
        self._enter()
        return self._totals

    def _places(self, asked: list[bytes]) -> Integers:
        return self._sample.places(np.frombuffer(b"".join(map(self._key_of, asked)), "<u8"))

    def _enter(self) -> None:
        fetched, delivered, seconds, missed, sent = self._totals
        places, (requests, sizes) = self._places(self._fetched), np.reshape(self._sent, (-1, 2)).T
        np.add.at(fetched, places, requests)
        np.add.at(sent, places, sizes)
        self._sent = []
        np.add.at(missed, self._places(self._missed), 1.0)
        places = self._places(self._delivered)
        np.add.at(delivered, places, 1.0)
        np.add.at(seconds, places, self._latencies_s)
        self._fetched, self._missed, self._delivered, self._latencies_s = [], [], [], []
