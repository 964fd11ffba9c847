"""One run of one variant, as any process can carry it out."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Final

from ndnlite.errors import JobError
from ndnlite.lab.analysis import bound
from ndnlite.lab.backends.contract import Outcome, Progress
from ndnlite.lab.results.points import BOUND
from ndnlite.lab.sampling.sample import Sample
from ndnlite.lab.scenario.caches import total_capacity
from ndnlite.lab.scenario.inputs import load_inputs
from ndnlite.lab.scenario.model import Scenario
from ndnlite.lab.scenario.settings import Settings
from ndnlite.lab.study import sampled, variants
from ndnlite.lab.study.identity import Identities, digest, scheme_modules
from ndnlite.node import schemes

_ROUTER_EFFORT: Final = 100
_SOLVING_EFFORT: Final = 50_000


@dataclass(frozen=True)
class Task:
    """All that another process needs to run one variant, or the bound, with one seed."""

    settings: Settings
    source: str
    base: Path
    variant: int | None  # None stands for the clairvoyant bound.
    backend: str
    identity: dict[str, Any]
    files: tuple[Path, ...]
    title: str
    scratch: Path | None = None  # For the captures of a real run.
    effort: int = 0  # Roughly how long it takes, in simulated requests.
    modules: frozenset[str] = frozenset()  # Those that its schemes are named from.
    sample: Sample | None = None  # The scenario's, if it has been drawn already.

    @property
    def key(self) -> str:
        return digest(self.identity)[:20]


def tasks_of(scenario: Scenario, identities: Identities) -> list[Task]:
    """One for each variant, under its name, and a last one for the bound if that is wanted."""
    variants.check(scenario)
    sampled.check(scenario)
    titles: dict[int | None, str] = {at: one.name for at, one in enumerate(scenario.variants)}
    if scenario.settings.run.bound:
        bound.check_size(scenario)
        titles[None] = BOUND
    tasks = []
    for at, title in titles.items():
        identity, files = identities.of(scenario, at)
        given = scenario.settings, scenario.source, scenario.base
        task = Task(*given, at, identities.backend, identity, tuple(files), title)
        modules = scheme_modules(identity["scenario"])
        tasks.append(replace(task, effort=_effort(scenario, at), modules=modules))
    return tasks


def _effort(scenario: Scenario, variant: int | None) -> int:
    requests = scenario.workload.expected_requests
    if variant is None:
        return requests // 10
    requests = round(requests * (scenario.settings.run.sample or 1))
    solving = _SOLVING_EFFORT if scenario.variants[variant].planner else 0
    return requests + _ROUTER_EFFORT * len(scenario.links) + solving


def perform(task: Task, progress: Progress, scenario: Scenario | None = None) -> Outcome:
    """`scenario` is the task's, where this process has it loaded already."""
    scenario = scenario or load_inputs(task.settings, task.source, task.base)
    identity, _ = Identities(task.backend).of(scenario, task.variant)
    # A scheme may count in its own variables as it runs, which changes the digest of its code.
    if identity | {"code": None} != task.identity | {"code": None}:
        theirs, ours = identity["inputs"], task.identity["inputs"]
        changed = sorted(name for name in theirs | ours if theirs.get(name) != ours.get(name))
        raise JobError(
            f"{task.title}: {', '.join(changed) or 'the topology'} is not what it was when "
            "the run began, or differs on a worker"
        )
    if task.variant is None:
        progress("computing", 0.0)
        return Outcome(bound.clairvoyant(scenario, total_capacity(scenario)), {}, {}, {})
    variant = scenario.variants[task.variant]
    if sample := task.sample or sampled.sample_of(scenario):
        outcome = sampled.measure(scenario, variant, sample, task.backend, progress, task.scratch)
    else:
        outcome = variants.measure(scenario, variant, task.backend, progress, task.scratch)
    for status in outcome.statuses.values():
        for scheme in ("strategy", "policy"):
            status[scheme] = schemes.relative(status[scheme], scenario.base)
    return outcome
