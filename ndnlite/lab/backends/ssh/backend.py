"""Running one variant on machines that may die."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from typing import Final, TypeVar

from ndnlite.client.connection import Client
from ndnlite.errors import JobError
from ndnlite.lab.backends.contract import Outcome, Progress, Setup
from ndnlite.lab.backends.real.backend import RealRun, open_and_run
from ndnlite.lab.backends.real.fleet import Fleet, gather
from ndnlite.lab.backends.real.interrupts import run_interruptibly
from ndnlite.lab.backends.ssh.session import AGENT_PATIENCE, Session
from ndnlite.lab.backends.ssh.testbed import SshTestbed
from ndnlite.lab.scenario.faults import Change, cut_off_edges
from ndnlite.lab.summary import Summary
from ndnlite.node.config import RouterConfig
from ndnlite.notices import Notice

T = TypeVar("T")

_TOLERATED_EXCESS: Final = 0.05  # Of the mean latency.
_LOST: Final = (
    "machine {host} was lost {at_s:.1f} s into the workload ({cause}); "
    "the stores, counters and logs of its routers are missing: {routers}"
)
_FAR: Final = (
    "requests that reached an origin took up to {excess_ms:.1f} ms too long: origins run here, "
    "{distance_ms:.1f} ms there and back from their machines; run from nearer to them, or raise "
    "topology.origin_delay_ms"
)


class _Fleet(Fleet):
    """`survives(router)` is asked when a router fails to answer: may the run go on without it?"""

    testbed: SshTestbed

    def __init__(
        self,
        testbed: SshTestbed,
        configs: dict[str, RouterConfig],
        survives: Callable[[str], Awaitable[bool]],
    ) -> None:
        super().__init__(testbed, configs)
        self._survives = survives

    async def start_all(self) -> None:
        """Also find a firewall between machines, long before routing would give up."""
        await super().start_all()
        deadline = time.monotonic() + AGENT_PATIENCE * self.testbed.settings.timeout_s
        while unheard := [
            (router, face["uri"])
            for router, status in (await self.statuses()).items()
            for face in status["faces"]
            if face.get("up") is False
        ]:
            if time.monotonic() > deadline:
                router, uri = unheard[0]
                raise JobError(
                    f"router {router!r} on {self.testbed.session_of[router].machine.host} does not "
                    f"hear its neighbour at {uri}; the machines must reach each other by UDP, so "
                    "check their addresses, ssh.ports and any firewall"
                )
            await asyncio.sleep(0.25)

    async def _each(self, ask: Callable[[Client], Awaitable[T]]) -> dict[str, T]:
        answers: dict[str, T] = {}

        async def one(router: str, client: Client) -> None:
            try:
                answers[router] = await ask(client)
            except JobError as error:
                if not await self._survives(router):
                    raise await self.failure(router, f"has stopped answering ({error})") from None

        await gather(one(*entry) for entry in list(self.clients.items()))
        return {r: answers[r] for r in self._configs if r in answers and r in self.clients}


class SshRun(RealRun):
    """A run on daemons on other machines, which carries on when one of the machines is lost."""

    def __init__(self, setup: Setup, testbed: SshTestbed, progress: Progress) -> None:
        super().__init__(setup, testbed, progress)
        self.fleet = _Fleet(testbed, self.fleet._configs, self._survives)
        self._testbed = testbed
        self._playing = False
        self._lost_at_s: dict[Session, float] = {}
        self._down: set[str] = set()  # By the scenario's events, as are the next.
        self._cut_links: set[frozenset[str]] = set()

    async def _survives(self, router: str) -> bool:
        """If the router's machine has died, give up all its routers, and return True."""
        session = self._testbed.session_of[router]
        if await session.is_alive():
            return False
        if not self._playing:
            raise JobError(f"{session.machine.host} was lost before the run began: {session.lost}")
        self._lost_at_s.setdefault(session, self._clock_s)
        if len(self._lost_at_s) == len(self._testbed.used()):
            raise JobError(f"every machine was lost; {session.machine.host}: {session.lost}")
        for own in self._testbed.routers_of(session):
            self._detach(own)
            self.measurement.counts.lose(own)
            if client := self.fleet.clients.pop(own, None):
                client.close()
        self._cut_off()
        return True

    def _lost_routers(self) -> set[str]:
        return {r for session in self._lost_at_s for r in self._testbed.routers_of(session)}

    def _cut_off(self) -> None:
        dead = self._down | self._lost_routers()
        self.measurement.cut_off(cut_off_edges(self.scenario, dead, self._cut_links))

    async def _on_lost(self, router: str) -> None:
        if not await self._survives(router):
            await super()._on_lost(router)

    async def _apply(self, change: Change) -> None:
        if change.kind == "link":
            link = frozenset((change.router, change.other))
            (self._cut_links.add if change.loss == 1 else self._cut_links.discard)(link)
        else:
            self._down ^= {change.router}
        ends = [end for end in (change.router, change.other) if end]
        if not self._lost_routers().intersection(ends):
            try:
                await super()._apply(change)
            except (JobError, KeyError):  # KeyError: the router went while it was restarting.
                if not any([await self._survives(end) for end in ends]):
                    raise
        self._cut_off()

    async def _restart(self, router: str) -> None:
        try:
            await super()._restart(router)
        except JobError:
            if not await self._survives(router):
                raise

    async def _measure(self, prefixes: list[str]) -> Outcome:
        self._playing = True
        outcome = await super()._measure(prefixes)
        testbed, summary = self._testbed, outcome.summary
        summary["machines"] = {
            session.machine.host: {
                "routers": testbed.routers_of(session),
                "distance_ms": round(1000 * session.distance_s, 3),
            }
            for session in testbed.used()
        }
        summary["machines_lost"] = len(self._lost_at_s)
        losses = [
            Notice(
                "machine-lost",
                _LOST,
                host=own.machine.host,
                at_s=at_s,
                cause=str(own.lost),
                routers=", ".join(testbed.routers_of(own)),
            )
            for own, at_s in self._lost_at_s.items()
        ]
        summary["warnings"][:0] = losses + testbed.warnings + self._far_origins(summary)
        return outcome

    def _far_origins(self, summary: Summary) -> list[Notice]:
        """Origins make up for their distance only as far as their emulated delay goes."""
        farthest_ms = 1000 * max(map(self._testbed.distance_s, self.scenario.origins))
        excess_ms = farthest_ms - 2 * self.scenario.settings.topology.origin_delay_ms
        if excess_ms <= _TOLERATED_EXCESS * summary["latency_ms"]["mean"]:
            return []
        return [Notice("far-origins", _FAR, excess_ms=excess_ms, distance_ms=farthest_ms)]


def run_over_ssh(setup: Setup, progress: Progress) -> Outcome:
    run = SshRun(setup, SshTestbed(setup.scenario), progress)
    progress("preparing the machines", 0.0)
    return run_interruptibly(open_and_run(run))
