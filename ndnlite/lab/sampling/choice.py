"""The share that `ndnlite compare` samples of a log, where the user has not said."""

from typing import Final

import numpy as np

from ndnlite.lab.inputs.logs.log import Log
from ndnlite.lab.sampling.draw import count_titles
from ndnlite.lab.sampling.stores import MIN_SLOTS, share_for
from ndnlite.lab.scenario.settings import MIN_SAMPLE

WHOLE_REQUESTS: Final = 500_000  # A log of so many is simulated whole.
WANTED_REQUESTS: Final = 200_000

_WANTED_SLOTS: Final = 10
_WANTED_TITLES: Final = 40
_MAX_SHARE: Final = 0.5  # A larger sample saves too little for what it gives up.
_GLIMPSES: Final = 100
_GLIMPSE_ROWS: Final = 2000


def choose_share(log: Log, slots: float, least_part: float = 1.0) -> float | None:
    """The smallest that leaves enough requests, titles and room in stores of `slots` objects.

    The smallest store of any variant is `least_part` of such a one.
    """
    if len(log) <= WHOLE_REQUESTS:
        return None
    roomy = min(_WANTED_SLOTS / slots, WHOLE_REQUESTS / len(log))
    least = MIN_SLOTS / (slots * least_part)
    share = share_for(max(WANTED_REQUESTS / len(log), roomy, least, MIN_SAMPLE))
    starts = np.linspace(0, len(log), _GLIMPSES, endpoint=False, dtype=np.int64).tolist()
    seen = np.concatenate([log.requests.read(at, at + _GLIMPSE_ROWS) for at in starts])
    while share <= _MAX_SHARE and share * count_titles(seen, share) < _WANTED_TITLES:
        share = share_for(1.25 * share)
    return share if share <= _MAX_SHARE else None
