"""What to tell a user about a scenario's inputs before it runs."""

import os
from collections import Counter
from itertools import islice
from typing import Final

from ndnlite.coop.streams import Streams
from ndnlite.lab.scenario.model import Scenario
from ndnlite.protocol import names

SAMPLE_REQUESTS: Final = 10_000
_MIN_NAMES: Final = 10  # Fewer may share an index by chance.


def input_warnings(scenario: Scenario) -> list[str]:
    found = (*scenario.topology.warnings, *scenario.workload.warnings, *_index_warnings(scenario))
    here = f"{scenario.base}{os.sep}"
    return [*scenario.warnings, *(warning.removeprefix(here) for warning in found)]


def _index_warnings(scenario: Scenario) -> list[str]:
    """A page or an image has no segment index, and every whole `.mp4` has the index 4."""
    variants = [variant for variant in scenario.variants if variant.strategy == "coop"]
    if not variants or not scenario.workload.traces:
        return []
    sample = dict.fromkeys(row[2] for row in islice(scenario.workload.requests(), SAMPLE_REQUESTS))
    warnings = []
    for variant in variants:
        streams = Streams(variant.parameters.get("streams", ["/"]))
        indices = {name: names.segment_index(name) for name in sample if streams.cover(name)}
        if len(indices) < _MIN_NAMES:
            continue
        ((index, count),) = Counter(indices.values()).most_common(1)
        if 2 * count <= len(indices):
            continue
        example = names.to_uri(next(name for name in indices if indices[name] == index))
        example = example.partition("%3F")[0]  # A query may say who asked.
        effect = (
            "have no segment index, so coop caches them as lce does"
            if index < 0
            else f"have the segment index {index}, so coop gives them all to one label"
        )
        warnings.append(
            f"variant {variant.name!r}: {count / len(indices):.0%} of the trace's sampled names, "
            f"such as {example}, {effect}; if they are video segments, say where their number is "
            "with the workload's segments"
        )
    return warnings
