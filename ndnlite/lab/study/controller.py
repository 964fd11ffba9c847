"""The controller of Chu et al., section 3.4: it collects demand, replans and pushes."""

import asyncio
import itertools
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Final

import numpy as np

from ndnlite.apps.objects import ObjectInfo
from ndnlite.client import plans
from ndnlite.errors import InputError, NdnliteError
from ndnlite.lab.planning.adapters import plan_case
from ndnlite.lab.planning.case import observed
from ndnlite.lab.planning.demand import DAY_S, MAX_REQUESTS
from ndnlite.lab.scenario.model import Scenario
from ndnlite.lab.scenario.settings import Variant
from ndnlite.node.plan_file import FIRST_PERIOD
from ndnlite.reading.settings import suggest

_HISTORY_DAYS: Final = 7  # At least: `tenants` looks a week back.


class Controller:
    """The scenario gives the map, the stores and the planner's settings; its workload is unused."""

    def __init__(
        self,
        scenario: Scenario,
        variant: Variant,
        planner: str,
        uris: Sequence[str],
        warn: Callable[[str], None],
    ) -> None:
        self._scenario, self._variant, self._planner = scenario, variant, planner
        self._uris, self._warn = uris, warn
        self._settings = scenario.planning(variant)
        if self._settings.prediction != "history":
            raise InputError(f'{scenario.source}: a controller needs prediction = "history"')
        self.period_s = self._settings.period_hours * 3600
        self._rng = np.random.default_rng(scenario.settings.seed)
        # For each past period, newest last: an edge, a name, its requests and its bytes.
        self._history: list[list[tuple[int, bytes, int, int]]] = []

    async def start(self) -> None:
        """Have the daemons count from now on. There must be one for each router of the map."""
        running = [(await plans.collect(uri))[0] for uri in self._uris]
        routers, source = self._scenario.topology.routers, self._scenario.source
        for name in running:
            if name not in routers:
                raise InputError(f"{source}: there is no router {name!r}{suggest(name, routers)}")
        for name in routers:
            if running.count(name) != 1:
                raise InputError(f"{source}: give one --router for the daemon named {name!r}")

    async def step(self) -> str:
        """End a period. If anything fails, the plan in force stays."""
        reached = await self._collect()
        seen = sum(row[2] for row in self._history[-1])
        sizes = {name: size for rows in self._history for _, name, _, size in rows}
        if not sizes:
            return "no requests yet"
        when = len(self._history) * self.period_s, self.period_s, 1
        try:
            case = observed(
                self._scenario,
                self._variant,
                self._requests(),
                lambda n: ObjectInfo(sizes[n]),
                when,
            )
            plan = plan_case(self._planner, case)
            packets = await plans.apply(plan, FIRST_PERIOD, reached)
        except NdnliteError as error:
            self._warn(f"the plan in force stays: {error}")
            return f"{seen:,} requests, no new plan"
        for note in plan.notes:
            self._warn(str(note))
        return (
            f"{seen:,} requests; {sum(packets.values()):,} packets placed on {len(packets)} "
            f"routers, for {plan.file.predicted_hit_ratio:.1%} predicted hits"
        )

    async def _collect(self) -> list[str]:
        """Returns the daemons that answered."""
        rows, reached, edges = [], [], self._scenario.edges
        for uri in self._uris:
            try:
                router, demand = await plans.collect(uri)
            except NdnliteError as error:
                self._warn(f"{uri} is left out of this period: {error}")
                continue
            reached.append(uri)
            if demand.uncounted:
                self._warn(f"{router} had no room to count {demand.uncounted:,} requests")
            if router in edges:
                rows += [(edges.index(router), *counted) for counted in demand.names]
            elif demand.names:
                self._warn(f"{router} has users, but is not in topology.edges")
        periods = int(max(self._settings.history_days, _HISTORY_DAYS) * DAY_S / self.period_s) + 1
        self._history = [*self._history, rows][-periods:]
        while self._history[1:] and self._total() > MAX_REQUESTS:
            del self._history[0]
        return reached

    def _total(self) -> int:
        return sum(row[2] for rows in self._history for row in rows)

    def _requests(self) -> Iterator[tuple[float, int, bytes]]:
        """Routers count without times, so a period's requests are spread evenly over it."""
        scale = min(MAX_REQUESTS / self._total(), 1.0)
        if scale < 1:
            self._warn(f"planning from {scale:.0%} of the requests, which understates link loads")
        for period, rows in enumerate(self._history):
            counts = np.diff((np.cumsum([0, *(row[2] for row in rows)]) * scale).astype(np.int64))
            order = self._rng.permutation(np.repeat(np.arange(len(rows)), counts)).tolist()
            for at, row in enumerate(order):
                yield (period + at / len(order)) * self.period_s, rows[row][0], rows[row][1]

    async def run(self, periods: int | None, report: Callable[[str], None]) -> None:
        await self.start()
        began = time.monotonic()
        report(f"counting requests; the first plan is due in {self.period_s:g} s")
        for number in itertools.islice(itertools.count(1), periods):
            await asyncio.sleep(began + number * self.period_s - time.monotonic())
            report(f"period {number}: {await self.step()}")
