"""A scenario's sample: its objects, and the totals of the whole that estimates are scaled to."""

from dataclasses import dataclass
from typing import Final

import numpy as np
from numpy.typing import NDArray

from ndnlite.errors import InputError
from ndnlite.lab.inputs.logs.storage.spool import Records
from ndnlite.lab.inputs.workloads.stream import Floats, Integers
from ndnlite.lab.sampling import stores
from ndnlite.lab.sampling.census import BANDS, Census, band_of
from ndnlite.lab.sampling.draw import Drawn, draw
from ndnlite.lab.scenario.model import Scenario

MIN_TITLES: Final = 10
MAX_OBJECTS: Final = 20_000_000  # A sample's are held in memory.


@dataclass(frozen=True)
class Sample:
    """The objects that a sampled run simulates, and what is known of all the others."""

    share: float
    drawn: Drawn
    keys: NDArray[np.uint64]  # Of the drawn objects.
    of_objects: int
    whole: Floats  # For all objects, by band of measured requests: the rows of `amounts`.
    imbalance: float  # How far its part of a store's contents is from `share`, relatively.
    outsized: dict[int, Floats]  # By the bytes of a store: see `outsized`.
    renewals: Floats  # For all objects, by band.

    @property
    def requests(self) -> int:
        """Warm-up included."""
        return int(self.drawn.objects["requests"].sum())

    def places(self, keys: NDArray[np.uint64]) -> Integers:
        """Each key's place among the drawn objects, or -1."""
        places = np.minimum(self.keys.searchsorted(keys), len(self.keys) - 1)
        return np.where(self.keys[places] == keys, places, -1)

    def holds(self, keys: NDArray[np.uint64]) -> NDArray[np.bool_]:
        return self.places(keys) >= 0


def sizes_of(objects: Records, payload_bytes: int) -> Floats:
    return np.where(objects["size"] > 0, objects["size"], float(payload_bytes))


def amounts(objects: Records, payload_bytes: int) -> Floats:
    """For each object, in the measured period: the requests that must miss, such as its first ever,
    and its other requests. Then the same two in bytes."""
    forced, sizes = objects["forced"], sizes_of(objects, payload_bytes)
    forced_bytes = np.where(objects["size"] > 0, objects["forced_bytes"], forced * sizes)
    asked = objects["measured"]
    return np.array(
        [forced, asked - forced, forced_bytes, np.maximum(asked * sizes - forced_bytes, 0)]
    )


def renewals(objects: Records, payload_bytes: int) -> Floats:
    """For each object, the requests and bytes that expiry adds where edges do not share."""
    return np.array([objects["renewed"], objects["renewed"] * sizes_of(objects, payload_bytes)])


def outsized(census: Census, share: float, room: int, payload_bytes: int) -> Floats:
    """Of the objects that fit a store of `room` bytes but not the sample's: the requests and the
    bytes of their repeats, and the part of such a store that they would take up."""
    found, fitting_bytes = np.zeros(3), 0.0
    for block in census.blocks():
        fits = block["size"] <= room
        too_large = block[fits & (block["size"] > share * room)]
        found += *amounts(too_large, payload_bytes)[1::2].sum(axis=1), too_large["size"].sum()
        fitting_bytes += block["size"][fits].sum()
    found[2] /= max(fitting_bytes, 1)
    return found


def take_sample(scenario: Scenario, share: float, census: Census | None = None) -> Sample:
    """It depends on the workload, the seed and `stores.levels`, so all variants have the same."""
    census, place = census or Census(scenario.workload), f"{scenario.source}: run.sample"
    if share * len(census) > MAX_OBJECTS:
        raise InputError(
            f"{place}: a sample holds at most {MAX_OBJECTS:,} objects, and {share:g} of "
            f"{len(census):,} is more; take a smaller one"
        )
    drawn = draw(census, share, stores.levels(scenario), scenario.settings.seed)
    if drawn.titles < MIN_TITLES or not drawn.objects["measured"].any():
        raise InputError(
            f"{place}: {share:g} leaves {drawn.titles} of the titles or objects, with "
            f"{drawn.objects['measured'].sum():,} measured requests, and an estimate needs "
            f"{MIN_TITLES} that are asked for; take a larger sample, or none"
        )
    payload_bytes = scenario.settings.run.payload_bytes
    whole, renewed = np.zeros((4, BANDS)), np.zeros((2, BANDS))
    for block in census.blocks():
        bands = band_of(block["measured"])
        whole += [np.bincount(bands, row, BANDS) for row in amounts(block, payload_bytes)]
        renewed += [np.bincount(bands, row, BANDS) for row in renewals(block, payload_bytes)]
    imbalance = max((abs(held / share - 1) for held in drawn.held), default=0.0)
    keys = np.ascontiguousarray(drawn.objects["key"])
    by_room = {n: outsized(census, share, n, payload_bytes) for n in stores.byte_rooms(scenario)}
    return Sample(share, drawn, keys, len(census), whole, imbalance, by_room, renewed)
