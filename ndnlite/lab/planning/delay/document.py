"""What `ndnlite plan delay --json` prints."""

from dataclasses import asdict
from typing import Any

from ndnlite.lab.planning.delay.model import DelayPlan


def document(plan: DelayPlan) -> dict[str, Any]:
    fields = asdict(plan)
    return fields | {"providers": {share.pop("name"): share for share in fields["providers"]}}
