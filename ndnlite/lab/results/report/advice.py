"""The tables behind the answer of `ndnlite advise`, and the check of our model against the log."""

from collections.abc import Iterator
from typing import Any, Final

from ndnlite.lab.results.comparison import Cell, Column, Table, cell
from ndnlite.lab.results.metrics import BYTES, COUNT, GBPS, METRICS, MONEY, SHARE, Unit, bytes_text
from ndnlite.lab.results.report.names import key_name
from ndnlite.lab.results.report.opening import Card, capacity_text

_CLOSE: Final = 0.02  # In hit ratio.
_PRICE: Final = Unit("{:g}".format)
_RATES: Final = {  # By their keys in `advice`.
    "mean": METRICS["origin_gbps"],
    "p95": METRICS["origin_p95_gbps"],
    "peak": METRICS["origin_peak_gbps"],
}
_REMEDIES: Final = {
    "too short a lifetime": "a longer max-age, or revalidation, would keep it",
    "not storable": "the origin forbids caching it",
    "asked for once": "no cache can save it",
    "tokens in the name": "leave the token out of the cache's key",
    "first request": "every object must be fetched once",
}


def about_prices(prices: dict[str, float]) -> str:
    return (
        "The prices are {origin_per_gb:g} for a GB from the origin, {link_per_gb:g} for a GB on a "
        "link that has no price of its own, and {storage_per_gb_month:g} for a GB of storage for "
        "30 days."
    ).format(**prices)


def cards(advice: dict[str, Any]) -> Iterator[Card]:
    bills, rates, stores = advice["monthly"], advice["origin_gbps"], advice["storage_bytes"]
    yield "Monthly bill", MONEY.text(bills["recommended"]), f"against {MONEY.text(bills['today'])}"
    count = f"in {len(stores):,} cache{'s' * (len(stores) != 1)}"
    yield "Storage in all", bytes_text(sum(stores.values())), count
    about = "≈ " * bool(rates.get("estimated"))
    for key, remark in (("p95", "by which transit is billed"), ("peak", "what it must withstand")):
        yield _RATES[key].label, about + GBPS.text(rates[key]), remark


def _bills(advice: dict[str, Any], recommended: str) -> Table:
    first, today = advice["chosen_on"]["monthly"], advice["today"]
    parts = {
        "All that was measured": advice["monthly"],
        "The part chosen on": {"recommended": first[recommended], "today": first[today]},
        "The rest": advice["rest"]["monthly"],
    }
    cells = []
    for part, own in parts.items():
        bill, usual = own["recommended"], own["today"]
        saved = cell(SHARE, 1 - bill / usual if usual else None)
        cells.append([Cell(part), cell(MONEY, bill), cell(MONEY, usual), saved])
    titles = ("Part of the log", recommended, today, METRICS["cost_saving"].title)
    caption = (
        "Each part's bill, scaled to 30 days. The rest of the log had no say in the choice, so it "
        "shows whether the saving holds."
    )
    return Table("monthly", "Monthly bill", caption, list(map(Column, titles)), cells)


def _storage(advice: dict[str, Any]) -> Table:
    cells = [[Cell(site), cell(BYTES, size)] for site, size in advice["storage_bytes"].items()]
    caption = (
        f"For {advice['design']}, with the policy {advice['policy']}. Other routers need none."
    )
    columns = [Column("Site"), Column("Storage")]
    return Table("storage", "Storage for each site", caption, columns, cells)


def _rates(advice: dict[str, Any], summary: dict[str, Any]) -> Table:
    usual = summary["variants"][advice["today"]]
    cells = [
        [Cell(own.label), cell(GBPS, advice["origin_gbps"][key]), cell(GBPS, own.counted(usual))]
        for key, own in _RATES.items()
    ]
    caption = "The origin's mean rate, and the 95th percentile and peak of the periods billed."
    caption += " They are estimates." * bool(advice["origin_gbps"].get("estimated"))
    columns = list(map(Column, ("Rate", summary["recommended"], advice["today"])))
    return Table("origin", "What the origin must send", caption, columns, cells)


def _break_even(advice: dict[str, Any]) -> Table:
    cells = [
        [
            Cell(f"{key_name(own['price'])} is {own['direction']} {own['value']:g}"),
            Cell(own["design"] if own["storage_bytes"] else "no cache"),
            cell(BYTES, own["storage_bytes"]),
            cell(_PRICE, advice["prices"][own["price"]]),
        ]
        for own in advice["break_even"]
    ]
    caption = (
        "The nearest prices at which another design is cheaper, or this one with less than half "
        "or more than twice the storage. One price changes at a time."
    )
    caption += " No price does that within a factor of 1,000." * (not cells)
    columns = list(map(Column, ("If", "Then run", "Storage in all", "Price now")))
    return Table("break-even", "When the answer would change", caption, columns, cells, 2)


def _costliest(advice: dict[str, Any]) -> Table:
    rows = advice["costliest"]
    cells = [
        [Cell(own["url"]), Cell(own["reason"]), cell(COUNT, own.get("urls"))]
        + [cell(BYTES, own["origin_bytes"]), cell(MONEY, own["monthly"])]
        for own in rows
    ]
    reasons = dict.fromkeys(own["reason"] for own in rows if own["reason"] in _REMEDIES)
    caption = "What the origin sends however much is stored. A * stands for a part that varies."
    caption += "".join(f" {own.capitalize()}: {_REMEDIES[own]}." for own in reasons)
    titles = ("URL", "Reason", "URLs", METRICS["origin_bytes"].title, "Monthly cost")
    return Table(
        "costliest", "The URLs that cost most", caption, list(map(Column, titles)), cells, 2
    )


def tables(summary: dict[str, Any]) -> list[Table]:
    advice = summary["advice"]
    found = [_rates(advice, summary), _break_even(advice), _costliest(advice)]
    return [*found, _bills(advice, summary["recommended"]), _storage(advice)]


def trust(observed: dict[str, Any]) -> Table:
    """The log's own hits beside those of our model of the caches that wrote it."""
    model, keys = observed["model"], ("hit_ratio", "byte_hit_ratio")
    rows = {
        METRICS[key].title: (observed[key], model[key], observed.get(f"max_{key}"))
        for key in keys
        if observed[key] is not None and model[key] is not None
    }
    gap = max(abs(logged - modelled) for logged, modelled, _ in rows.values())
    size = model["capacity"] if "capacity" in model else f"{model['capacity_bytes']}B"
    caption = (
        "The log says what today's caches hit in the measured period. Our model of them is an LRU "
        f"cache of {capacity_text(size)} at each site. That size is fitted to the hit ratio"
        + ", so the byte hit ratio is the real test" * (len(rows) > 1)
        + f". Log and model differ by up to {100 * gap:.1f} points"
        + ": take smaller differences between variants with care" * (gap > _CLOSE)
        + ". No design can exceed one cache without limit."
    )
    cells = [[Cell(title), *(cell(SHARE, one) for one in own)] for title, own in rows.items()]
    columns = list(map(Column, ("Figure", "In the log", "In our model", "Without limit")))
    return Table("observed", "How far to trust the model", caption, columns, cells)
