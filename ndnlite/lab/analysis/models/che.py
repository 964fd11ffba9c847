"""Che's approximation for one LRU cache (Che, Tung and Wang, 2002)."""

import numpy as np
from scipy.optimize import brentq

from ndnlite.lab.analysis.models.popularity import Popularity


def che(popularity: Popularity, capacity: int) -> float:
    """The steady hit ratio, if an object stays for a fixed time after its last request."""
    counts, shares = popularity.counts, popularity.shares
    if not 0 < capacity < counts.sum():
        return float(capacity > 0)

    def excess(log_time: float) -> float:
        return float(counts @ -np.expm1(-shares * np.exp(log_time))) - capacity

    time = np.exp(brentq(excess, -1, 100))
    return float((counts * shares) @ -np.expm1(-shares * time))
