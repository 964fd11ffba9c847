"""Following the requests for one name through a simulated run."""

import contextlib
import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Final

from ndnlite.errors import InputError
from ndnlite.lab.backends.sim.backend import Simulation, Stop, simulating
from ndnlite.lab.backends.sim.narrator import Narrator
from ndnlite.lab.results import files
from ndnlite.lab.results.folder import open_folder
from ndnlite.lab.results.loading import check_finished
from ndnlite.lab.scenario.model import Scenario
from ndnlite.lab.study import variants
from ndnlite.node.tables import all_entries
from ndnlite.protocol import names

_AFTER_THE_END_S: Final = 3600.0  # That the routers may be left to run.


@dataclass(frozen=True)
class Question:
    """What to explain. Times are seconds from the workload's start, warm-up included.

    With `at_s`, the run ends then, and the tables are read: the whole of those of `routers`, or
    else what they hold about the name at each router that has an event or a copy.
    """

    name: bytes
    variant: str | None = None
    from_s: float = 0.0
    at_s: float | None = None
    routers: list[str] = field(default_factory=list)
    limit: int = 2000


def explain(scenario: Scenario, question: Question) -> dict[str, Any]:
    """What `ndnlite explain --json` prints. A sweep is explained at its first point and seed."""
    variant, at_s = scenario.variant(question.variant), question.at_s
    routers = [scenario.check_router(name, "--router") for name in question.routers]
    for flag, time_s in ("--at", at_s), ("--from", question.from_s):
        if not 0 <= (time_s or 0) <= scenario.workload.end_s + _AFTER_THE_END_S:
            raise InputError(f"{flag}: the workload runs from 0 to {scenario.workload.end_s:g} s")
    if routers and at_s is None:
        raise InputError("--router says whose tables to show, so it needs --at")
    variants.check(scenario)
    setup = variants.prepare(scenario, variant, "sim")
    with simulating(variant.name):
        simulation = Simulation(setup)
        network, limit = simulation.network, question.limit

        def on_full() -> None:
            if at_s is None:
                raise Stop

        narrator = Narrator(
            network, question.name, simulation.workload_time, question.from_s, limit, on_full
        )
        network.observe(narrator)
        with contextlib.suppress(Stop):
            simulation.run(lambda phase, share: None, math.inf if at_s is None else at_s)
    events = narrator.events[:limit]
    told = {"variant": variant.name, "name": names.to_uri(question.name), "events": events}
    answer: dict[str, Any] = told | {"truncated": len(narrator.events) > limit}
    if not events and (first := next(scenario.workload.requests(), None)):
        answer["first_request"] = names.to_uri(first[2])
    if at_s is not None:
        shown = set(routers) or {event["router"] for event in events}
        answer |= {"at_s": at_s, "tables": {}}
        for name, node in network.nodes.items():
            if name in shown or not routers:
                own = all_entries(
                    node.router, network.engine.now, b"" if routers else question.name
                )
                if name in shown or own["cs"] or own["pit"] or own["ccs"]:
                    answer["tables"][name] = own
    return answer


def add_to_report(answer: dict[str, Any], out: Path) -> Path:
    """Keep an explanation with a run's results, and draw their report again."""
    from ndnlite.lab.results.report.page import rebuild  # It loads matplotlib.

    check_finished(out)
    with open_folder(out) as folder:
        folder.write_json(files.EXPLAINED, {"format": files.FORMAT, **answer})
        folder.publish(files.EXPLAINED)
    return rebuild(out)
