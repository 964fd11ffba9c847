"""Saying why a variant does better than the clairvoyant bound, which a reader takes for a floor."""

from ndnlite.lab.results.metrics import METRICS, Figures
from ndnlite.notices import Notice


def below_bound(figures: Figures, bound: Figures) -> Notice | None:
    for key, outcomes in (("origin_requests", "outcomes"), ("origin_bytes", "outcome_bytes")):
        gap = bound[key] - figures[key]
        if gap <= 0:
            continue
        own, text = figures.get(outcomes, {}), METRICS[key].unit.text
        failed, merged = own.get("failed", 0), own.get("merged", 0)
        if "estimate" in figures:
            cause = "this is an estimate, and the bound leaves out merges and failures"
        elif failed >= gap:
            cause = "failed requests reach no origin, and the bound has none"
        elif failed + merged >= gap:
            cause = "requests were merged with others in flight, which the bound leaves out"
        elif "plan" in figures:
            cause = "the plan filled its stores ahead, and the bound holds only what was asked for"
        else:
            cause = "it has more storage than the first variant, or fetched ahead in the warm-up"
        wording = "its {figure} are below the clairvoyant bound, {own} against {bound}: {cause}"
        values = {"own": text(figures[key]), "bound": text(bound[key]), "cause": cause}
        return Notice("below-bound", wording, figure=METRICS[key].title.lower(), **values)
    return None
