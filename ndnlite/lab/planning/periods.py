"""What any planner decides for a period, and the plan that routers get from it."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, TypeVar

from ndnlite.errors import JobError
from ndnlite.lab.planning.case import Case
from ndnlite.lab.planning.demand import share
from ndnlite.node import plan_file
from ndnlite.node.plan_file import Plan, PlanFile
from ndnlite.protocol import names
from ndnlite.strategies.shares import ORIGIN

Result = TypeVar("Result")
PACKET = "ndn:"  # Before the URI of a packet that is placed apart from its title.


@dataclass(frozen=True)
class Period:
    """What a planner decided for one span of time: who stores what, and who serves whom."""

    start_s: float
    end_s: float
    placement: dict[str, tuple[str, ...]]  # router -> titles
    # Edge -> title -> server, or servers with their requests. See `unlisted`.
    selection: dict[str, dict[str, Any]]
    predicted_demand: dict[str, dict[str, float]]  # edge -> title -> requests
    predicted_hit_ratio: float
    unlisted: ClassVar[str | None] = None  # The server of other titles; None is the nearest copy.

    @property
    def requests(self) -> float:
        return sum(sum(wanted.values()) for wanted in self.predicted_demand.values())

    def document(self, details: bool) -> dict[str, Any]:
        left_out = () if details else ("selection", "predicted_demand")
        return {key: value for key, value in vars(self).items() if key not in left_out}


def each_period(
    case: Case, plan: Callable[[Case, int, float], tuple[Period, Result]], time_limit_s: float
) -> list[tuple[Period, Result | None]]:
    """For planners that treat each period on its own. If a later one fails, the plan stays."""
    found: list[tuple[Period, Result | None]] = []
    for number in range(case.periods):
        start_s, end_s = case.span(number)
        if not len(case.sample(number)[0]):
            found.append((Period(start_s, end_s, {}, {}, {}, 0.0), None))
            continue
        try:
            found.append(plan(case, number, time_limit_s))
        except JobError as error:
            if not any(result for _, result in found):
                raise
            case.warn(number, "period-failed", "the last one stays, as {cause}", cause=str(error))
            found.append((replace(found[-1][0], start_s=start_s, end_s=end_s), None))
    return found


def own_prefixes(by_provider: Mapping[str, Sequence[bytes]]) -> dict[str, str]:
    """The start that each provider's names share, where no other provider's names have it."""
    found = {}
    for provider, own in by_provider.items():
        prefix = b"".join(os.path.commonprefix([names.split(name) for name in own]))
        others = (name for other, its in by_provider.items() if other != provider for name in its)
        if provider and prefix and not any(name.startswith(prefix) for name in others):
            found[provider] = names.to_uri(prefix)
    return found


def single_plan(planner: str, placement: dict[str, list[str]], ratio: float, **more: Any) -> Plan:
    """For a planner's own file, which knows no time."""
    period = plan_file.Period(placement=placement, predicted_hit_ratio=(ratio := min(ratio, 1.0)))
    file = PlanFile(format=1, planner=planner, predicted_hit_ratio=ratio, periods=[period], **more)
    return Plan(file, f"the {planner} plan")


def routers_plan(planner: str, case: Case, periods: Sequence[Period]) -> Plan:
    """A title stands for those of its packets that were known when the period was planned."""
    file, catalog = PlanFile(format=1, planner=planner, periods=[]), case.catalog
    taken = set(catalog.names)
    for number, period in enumerate(periods):
        packets, routed = case.known(number).packets(), plan_file.Period(placement={})
        holders: dict[str, list[str]] = {}
        uris: dict[str, list[str]] = {}
        for router, titles in period.placement.items():
            for title in titles:
                holders.setdefault(title, []).append(router)
                if title in uris:
                    continue
                own = packets.get(title) or [names.from_uri(title.removeprefix(PACKET))]
                whole, count = names.parent(own[0]), len(own)
                uris[title] = list(map(names.to_uri, own))
                segments = {whole + names.segment(n) for n in range(count)}
                if whole not in taken and {*own} == segments:
                    uris[title] = [uri := names.to_uri(whole)]
                    if file.segments.setdefault(uri, count) != count:
                        routed.segments[uri] = count
            routed.placement[router] = [uri for title in titles for uri in uris[title]]
        for edge, choices in period.selection.items():
            routed.selection[edge] = {
                uri: servers
                for title, held in holders.items()
                if (choice := choices.get(title, period.unlisted)) is not None
                if [*(servers := _servers(choice, held))] != held or held[1:]
                for uri in uris[title]
            }
        routed.start_s = period.start_s - case.start_s
        routed.predicted_hit_ratio = min(period.predicted_hit_ratio, 1.0)
        file.periods.append(routed)
    hits = sum(period.predicted_hit_ratio * period.requests for period in periods)
    file.predicted_hit_ratio = min(share(hits, sum(period.requests for period in periods)), 1.0)
    if case.scenario:
        file.providers = case.scenario.settings.run.providers or {}
        file.max_delay_ms = case.settings.max_delay_ms
    else:
        by_provider: dict[str, list[bytes]] = {}
        for name, owner in zip(catalog.names, catalog.provider[catalog.title], strict=True):
            by_provider.setdefault(case.providers[owner], []).append(name)
        file.providers = own_prefixes(by_provider)
    return Plan(file, f"the {planner} plan", case.warnings)


def _servers(choice: str | dict[str, float], holders: list[str]) -> dict[str, float]:
    weights = {choice: 1.0} if isinstance(choice, str) else choice
    return {server if server in holders else ORIGIN: n for server, n in weights.items()}
