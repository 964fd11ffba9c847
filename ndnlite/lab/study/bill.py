"""What a variant's measured period costs at the scenario's prices."""

import math
from collections.abc import Iterable

from ndnlite.forwarder.prices import GB, MONTH_S
from ndnlite.lab.backends.contract import Outcome
from ndnlite.lab.scenario.model import Scenario
from ndnlite.node.capacity import amount_of
from ndnlite.node.config import CacheConfig


def storage_bytes(scenario: Scenario, caches: Iterable[CacheConfig]) -> float:
    """The room in all stores, full or not. A slot counts as an object of the mean size."""
    slot_bytes: float = scenario.settings.run.payload_bytes
    if scenario.workload.sized:
        objects, size = scenario.workload.catalogue
        slot_bytes = size / max(objects, 1)
    amounts = (amount_of(cache.capacity) for cache in caches)
    return math.fsum(amount * (1 if in_bytes else slot_bytes) for amount, in_bytes in amounts)


def add_bill(scenario: Scenario, caches: Iterable[CacheConfig], outcome: Outcome) -> None:
    """Give the outcome's summary its `cost`, if the scenario has prices."""
    prices, summary, workload = scenario.settings.prices, outcome.summary, scenario.workload
    if prices is None:
        return
    carried = [sum(link["bytes"]) for link in outcome.details["links"]]
    each = (link.price(prices.link_per_gb) for link in scenario.topology.links)
    # In a sampled run the links' own counts are the sample's, and only their total is estimated.
    mean_price = math.fsum(map(math.prod, zip(each, carried, strict=True))) / max(sum(carried), 1)
    months = (workload.end_s - workload.warmup_s) / MONTH_S
    storage = prices.storage_per_gb_month * months * storage_bytes(scenario, caches) / GB

    def cost(origin_bytes: float, link_bytes: float) -> dict[str, float]:
        origin, link = prices.origin_per_gb * origin_bytes / GB, mean_price * link_bytes / GB
        total = origin + link + storage
        return {"origin": origin, "link": link, "storage": storage, "total": total}

    summary["cost"] = cost(summary["origin_bytes"], summary["link_bytes"])
    if "estimate" in summary:
        intervals = summary["estimate"]["intervals"]
        origin, link = intervals["origin_bytes"], intervals["link_bytes"]
        ends = {side: cost(origin[side], link[side]) for side in ("low", "high")}
        for part in ("origin", "link", "total"):
            intervals[f"cost_{part}"] = {side: own[part] for side, own in ends.items()}
