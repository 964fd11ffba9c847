"""What to tell a user about a scenario's inputs before it runs."""

import os
from collections import Counter
from itertools import islice
from pathlib import Path
from typing import Final

from ndnlite.coop.streams import Streams
from ndnlite.lab.scenario.caches import unmet_total
from ndnlite.lab.scenario.model import Scenario
from ndnlite.notices import Notice
from ndnlite.protocol import names

SAMPLE_REQUESTS: Final = 10_000
_MIN_NAMES: Final = 10  # Fewer may share an index by chance.
_ONE_INDEX: Final = "have the segment index {index}, so coop gives them all to one label"


def input_notices(scenario: Scenario) -> list[Notice]:
    found = (*scenario.topology.warnings, *scenario.workload.warnings)
    return [
        *scenario.warnings,
        *(_relative(notice, scenario.base) for notice in found),
        *_index_warnings(scenario),
        *filter(None, (unmet_total(scenario, variant) for variant in scenario.variants)),
        *_metric_warnings(scenario),
    ]


def _metric_warnings(scenario: Scenario) -> list[Notice]:
    weighted = all(link.metric is not None for link in scenario.topology.links)
    wording = (
        "variant {variant!r}: its planner assumes the paths of least delay, but routes follow the "
        'map\'s metric; to match the plan, set topology.route_by = "delay"'
    )
    planned = [variant.name for variant in scenario.variants if variant.planner and weighted]
    return [Notice("planned-by-delay", wording, variant=name) for name in planned]


def _relative(notice: Notice, base: Path) -> Notice:
    """A notice's first value is the file that it is about. Name that as the scenario does."""
    key, path = next(iter(notice.values.items()))
    shorter = {key: str(path).removeprefix(f"{base}{os.sep}")}
    return Notice(notice.code, notice.wording, **notice.values | shorter)


def _index_warnings(scenario: Scenario) -> list[Notice]:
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
        code, effect = (
            ("no-segment-index", "have no segment index, so coop caches them as lce does")
            if index < 0
            else ("one-segment-index", _ONE_INDEX)
        )
        wording = (
            "variant {variant!r}: {share:.0%} of the trace's sampled names, such as {example}, "
            f"{effect}; if they are video segments, say where their number is "
            "with the workload's segments"
        )
        values = {"share": count / len(indices), "example": example, "index": index}
        warnings.append(Notice(code, wording, variant=variant.name, **values))
    return warnings
