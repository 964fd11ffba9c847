"""Running a variant on a sample of the objects."""

import dataclasses
from pathlib import Path

from ndnlite.errors import InputError
from ndnlite.lab.backends import registry
from ndnlite.lab.backends.contract import Outcome, Progress
from ndnlite.lab.inputs.prosimu.traffic import TrafficSettings
from ndnlite.lab.sampling import stores
from ndnlite.lab.sampling.estimate import estimate
from ndnlite.lab.sampling.ledger import ObjectLedger
from ndnlite.lab.sampling.sample import Sample, take_sample
from ndnlite.lab.scenario.model import Scenario
from ndnlite.lab.scenario.settings import MIN_SAMPLE, Variant
from ndnlite.lab.study import variants
from ndnlite.lab.study.bill import add_bill
from ndnlite.lab.study.placements import is_planned
from ndnlite.reading import values


def read_share(given: float | str) -> float | None:
    """From 0.01 or "1%". None is for all objects."""
    text = str(given).strip()
    try:
        share = round(values.number(text.removesuffix("%").strip()) / 100 ** text.count("%"), 12)
    except ValueError:
        share = 0.0
    if not MIN_SAMPLE <= share <= 1:
        raise InputError(
            f"--sample: expected a share of the objects from {MIN_SAMPLE:g} to 1, such as 0.01 or "
            f"1%, got {values.shown(text)}"
        )
    return share if share < 1 else None


def check(scenario: Scenario) -> None:
    """Find what rules the scenario's sample out, as far as that needs no pass over its requests."""
    share = scenario.settings.run.sample
    if share is None:
        return
    place = f"{scenario.source}: run.sample"
    if isinstance(scenario.settings.workload, TrafficSettings):
        raise InputError(f"{place}: CCNxProSimu's result files count every request; run it whole")
    for variant in scenario.variants:
        if is_planned(scenario, variant):
            raise InputError(
                f"{place}: variant {variant.name!r} follows a plan, which places the whole "
                "catalogue in stores of full size; leave out the variant or the sample"
            )
        stores.check_room(scenario, variant, share)


def sample_of(scenario: Scenario) -> Sample | None:
    share = scenario.settings.run.sample
    return None if share is None else take_sample(scenario, share)


def measure(
    scenario: Scenario,
    variant: Variant,
    sample: Sample,
    backend: str,
    progress: Progress,
    scratch: Path | None = None,
) -> Outcome:
    """Its summary is an estimate of the whole run's. All else in it is of the sample."""
    whole = variants.prepare(scenario, variant, backend)
    ledger = ObjectLedger(sample, scenario.workload.key_of)
    workload = scenario.workload.only(sample.holds, sample.requests)
    setup = dataclasses.replace(
        whole,
        scenario=dataclasses.replace(whole.scenario, workload=workload, ledger=ledger),
        configs=stores.scaled(whole.configs, sample.share),
        scratch=scratch,
    )
    outcome = registry.run(backend, setup, progress)
    caches = [config.cache for config in whole.configs.values()]
    outcome.summary = estimate(scenario, caches, sample, ledger.totals(), outcome.summary)
    add_bill(scenario, caches, outcome)
    outcome.details["sample"] = sample.share
    return outcome
