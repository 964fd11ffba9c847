"""How long LRFU keeps an object, if it evicts whatever has decayed to a common threshold.

An object's CRF (thesis, equation 6.1) is shot noise: it jumps by 1 at rate r and decays at rate
gamma. With a = r / gamma, the mean time in which it falls from 1 to a threshold h is

    B = 1/gamma * integral over u > 0 of (exp(-u h) - exp(-u)) * exp(a Ein(u)) / u,

where Ein(u) = ln u + Euler's constant + E1(u). This solves the process' first-passage equation,
-gamma x B'(x) + r (B(x + 1) - B(x)) = -1. Without E1 the integral has a closed form, and what E1
adds dies out like exp(-u), so a few quadrature points suffice.
"""

from typing import Final

import numpy as np
from scipy.special import exp1, gammaln

from ndnlite.lab.analysis.models.popularity import Floats

_LOG_STEP: Final = 0.5
_U: Final = np.exp(np.arange(-14, 3.1, _LOG_STEP))
_EIN: Final = np.log(_U) + np.euler_gamma + exp1(_U)
_NEVER: Final = 20.0  # From this a on, an object that had a hit outlasts any run.
_MAX_EXPONENT: Final = 200.0


class Crf:
    """For rates by cache and class, and one gamma for each cache. Infinite gamma is LRU."""

    def __init__(self, rates: Floats, gammas: Floats) -> None:
        self._rates, self._gammas = rates, gammas[:, None]
        self._lru = bool(np.isinf(gammas).all())
        if self._lru:
            return
        with np.errstate(divide="ignore"):
            a = np.minimum(rates / self._gammas, _NEVER)
        self._a = a
        self._log_factor = gammaln(1 + a) + a * np.euler_gamma
        self._rest = np.exp(a[..., None] * _EIN) * -np.expm1(-a[..., None] * exp1(_U))

    def loss_rates(self, windows: Floats) -> Floats:
        """How fast objects that had a hit leave, if one without a hit stays for `windows`."""
        asked = np.minimum(self._rates * windows[:, None], _MAX_EXPONENT)
        if self._lru:
            return self._rates / np.expm1(asked)
        gap = -np.expm1(-self._gammas * windows[:, None])  # 1 - h
        weights = np.exp(-_U * (1 - gap)) * -np.expm1(-_U * gap) * _LOG_STEP
        hits = np.exp(self._log_factor) * np.expm1(asked)
        hits += self._a * (self._rest @ weights[..., None])[..., 0]
        # r B counts the hits of a stay. Those after the first fill the time after the first.
        later = np.maximum(hits / -np.expm1(-asked) - 1, 1e-12)
        return np.where(self._a < _NEVER, self._rates / later, 0)
