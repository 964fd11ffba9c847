"""Zipf's law, for workloads, models and planners."""

import numpy as np
from numpy.typing import NDArray


def zipf_weights(count: int, alpha: float, plateau: float | None = None) -> NDArray[np.float64]:
    """The weight of each rank from 1. With a plateau it is Mandelbrot's law."""
    return (np.arange(1, count + 1, dtype=np.float64) + (plateau or 0)) ** -alpha
