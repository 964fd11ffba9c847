"""Running one variant on real daemons, in compressed time."""

import asyncio
import contextlib
import gc
import itertools
import math
import time
from functools import partial
from typing import Final

from ndnlite.client import commands, plans, remote
from ndnlite.client.connection import new_nonce
from ndnlite.errors import JobError
from ndnlite.forwarder.scopes import PING
from ndnlite.lab.backends.contract import Outcome, Progress, Setup
from ndnlite.lab.backends.measurement import Measurement
from ndnlite.lab.backends.real.apps import ConsumerApp, OriginApp
from ndnlite.lab.backends.real.awake import cores_awake
from ndnlite.lab.backends.real.fleet import CONVERGE_LIMIT_S, Fleet, gather
from ndnlite.lab.backends.real.interrupts import run_interruptibly
from ndnlite.lab.backends.real.pacing import TARGET_REQUESTS_PER_S, Pacer
from ndnlite.lab.backends.real.testbed import Testbed
from ndnlite.lab.backends.rollout import Rollout
from ndnlite.lab.scenario.faults import Change, Faults
from ndnlite.lab.scenario.timetable import stops
from ndnlite.node.config import DEFAULT_DOMAIN
from ndnlite.protocol import names
from ndnlite.protocol.packets import make_interest

MAX_WAITING: Final = 4000  # With more requests under way, scenario time stands still.
_TICK_S: Final = 0.003
_LONGEST_TICK_S: Final = 0.02
_PROBE_GAP_S: Final = 0.015
_MAX_CATCH_UP_S: Final = 0.05
_QUIET_S: Final = 0.3  # For the offers and pulls that follow the last Data.
_RECOVERY_LIMIT_S: Final = 10.0
_PLAN_POLL_S: Final = 0.1


class RealRun:
    """One variant's run on real daemons: starts them, plays requests and faults, and measures."""

    def __init__(self, setup: Setup, testbed: Testbed, progress: Progress) -> None:
        scenario = self.scenario = setup.scenario
        workload = scenario.workload
        testbed.scratch = setup.scratch
        self.fleet = Fleet(testbed, setup.configs)
        self.measurement = measurement = Measurement(scenario, setup.rollout)
        self._installing = asyncio.Lock()
        self._migrating = False
        self._progress = progress
        self._consumers = dict(
            zip(scenario.edges, map(ConsumerApp, measurement.consumers), strict=True)
        )
        delay_ms = min(scenario.origin_delays_ms)
        self._origins = {
            router: OriginApp(origin, delay_ms, scenario.prefixes_of(router))
            for router, origin in measurement.origins.items()
        }
        for server in self._origins.values() if scenario.origin_delays_ms[1:] else ():
            server.further_ms = scenario.further_ms
        if load := measurement.server_load:
            for edge, consumer in enumerate(self._consumers.values()):
                consumer.watch = partial(load.on_answer, edge)
            for router, server in self._origins.items():
                server.watch = partial(load.on_access, router)
        fitting = TARGET_REQUESTS_PER_S * workload.end_s / max(workload.expected_requests, 1)
        run = scenario.settings.run
        self._pacer = Pacer(run.speed or max(1.0, fitting), run.warmup_speed)
        self._requests = workload.requests()
        self._next = next(self._requests, None)
        self._clock_s = 0.0
        for origin in measurement.origins.values():
            origin.compressed_s = self._compressed_s
        self._restarts: dict[str, asyncio.Task[None]] = {}

    def _compressed_s(self, lifetime_s: float) -> float:
        """The real time in which the scenario's clock will have gone on by a lifetime."""
        warm_s = self.scenario.workload.warmup_s - self._clock_s
        if warm_s <= 0 or lifetime_s <= warm_s:
            return lifetime_s / self._pacer.speed
        later_s = (lifetime_s - warm_s) / self._pacer.measured_speed()
        return warm_s / self._pacer.speed + _QUIET_S + later_s

    def _apps(self, router: str) -> list[ConsumerApp | OriginApp]:
        found = (self._consumers.get(router), self._origins.get(router))
        return [app for app in found if app is not None]

    async def _attach(self, router: str) -> None:
        testbed = self.fleet.testbed
        for app in self._apps(router):
            await app.connect(testbed.control_uri(router), testbed.distance_s(router))

    def _detach(self, router: str) -> None:
        for app in self._apps(router):
            if app.client is not None:
                app.client.close()

    async def run(self) -> Outcome:
        try:
            self._progress("starting daemons", 0.0)
            await self.fleet.start_all()
            await gather(map(self._attach, self.scenario.topology.routers))
            self._progress("routing", 0.0)
            prefixes = [names.to_uri(prefix) for prefix in self.scenario.announced]
            if not await self.fleet.converge(prefixes):
                raise JobError(f"routes and labels did not settle in {CONVERGE_LIMIT_S:g} s")
            if rollout := self.measurement.rollout:
                self._progress("placing", 0.0)
                await self._fill(rollout)
            return await self._measure(prefixes)
        finally:
            for task in self._restarts.values():
                task.cancel()
            for router in self.scenario.topology.routers:
                self._detach(router)
            self.fleet.disconnect()

    async def _measure(self, prefixes: list[str]) -> Outcome:
        measurement, fleet = self.measurement, self.fleet
        prober = asyncio.create_task(self._probe())
        gc.freeze()  # A collection that walks the lab's libraries would hold up every request.
        try:
            await self._play_until(self.scenario.workload.warmup_s, "warming up")
            await self._drain()
            self._pacer.end_warmup()
            measurement.begin(await fleet.statuses())
            for end_s, period, change in stops(self.scenario):
                measurement.tally.period = period
                while (rollout := measurement.rollout) and rollout.next_start_s < end_s:
                    await self._play_measured(rollout.next_start_s)
                    rollout.advance()
                    await self._install(rollout, list(fleet.clients))
                    self._migrating = True
                await self._play_measured(end_s)
                if change is not None:
                    await self._apply(change)
            await self._drain()
        finally:
            gc.unfreeze()
            prober.cancel()
        if self._restarts:
            await gather(self._restarts.values())
            await fleet.converge(prefixes, _RECOVERY_LIMIT_S)
        outcome = measurement.finish(await fleet.statuses(), await fleet.stored_names())
        lossy = any(link.loss or link.bandwidth_mbps for link in self.scenario.topology.links)
        self._pacer.judge(
            outcome.summary,
            not lossy and not Faults(self.scenario).changes,
            self.scenario.workload.expires,
        )
        outcome.summary["link_emulation"] = fleet.testbed.link_emulation
        return outcome

    async def _install(self, rollout: Rollout, routers: list[str]) -> None:
        async def one(router: str) -> None:
            client = self.fleet.clients[router]
            try:
                digest = await plans.upload(client, rollout.share(router))
                await remote.command(client, commands.PLAN_START, digest)
            except JobError:
                if not client.closed:
                    raise
                await self._on_lost(router)

        async with self._installing:  # A restart may fall on the start of a period.
            await gather(one(router) for router in routers if router in self.fleet.clients)

    async def _fill(self, rollout: Rollout) -> None:
        rollout.begin_fill(await self.fleet.statuses(), time.monotonic())
        await self._install(rollout, list(self.fleet.clients))
        while rollout.is_fetching(statuses := await self.fleet.statuses(), time.monotonic()):
            await asyncio.sleep(_PLAN_POLL_S)
        asked = self.measurement.unmeasured_origin_requests()
        rollout.end_fill(statuses, time.monotonic(), asked)

    async def _play_measured(self, end_s: float) -> None:
        """Fetches take real time, so time is not compressed while a plan's copies are moving."""
        rollout = self.measurement.rollout
        while rollout and self._migrating and self._clock_s < end_s:
            await self._play_until(min(end_s, self._clock_s + _PLAN_POLL_S), "migrating", 1.0)
            self._migrating = rollout.is_fetching(await self.fleet.statuses(), time.monotonic())
        await self._play_until(end_s, "measuring")

    async def _play_until(self, end_s: float, phase: str, max_speed: float = math.inf) -> None:
        apps = list(self._consumers.values())
        last = time.monotonic()
        while self._clock_s < end_s:
            due_s = end_s if self._next is None else min(end_s, self._next[0])
            speed = min(self._pacer.speed, max_speed)
            now = await self._tick((due_s - self._clock_s) / speed)
            # Time that this process has lost is not made up in a burst.
            elapsed_s, last = min(now - last, _MAX_CATCH_UP_S), now
            room = MAX_WAITING - sum(len(app.consumers.waiting) for app in apps)
            self._clock_s = min(end_s, self._clock_s + elapsed_s * speed)
            while self._next is not None and self._next[0] < self._clock_s:
                if room <= 0:
                    self._clock_s = self._next[0]
                    break
                room -= 1
                self.measurement.tally.traffic.clock_s = self._next[0]
                apps[self._next[1]].request(self._next[2], now)
                self._next = next(self._requests, None)
            self._progress(phase, self._clock_s / self.scenario.workload.end_s)

    async def _tick(self, wait_s: float = 0.0) -> float:
        await asyncio.sleep(min(max(wait_s, _TICK_S), _LONGEST_TICK_S))
        now = time.monotonic()
        for app in self._consumers.values():
            app.retransmit(now)
        for router in [router for router, client in self.fleet.clients.items() if client.closed]:
            await self._on_lost(router)
        for task in self._restarts.values():
            if task.done():
                task.result()
        return now

    async def _on_lost(self, router: str) -> None:
        raise await self.fleet.failure(router, "has stopped unexpectedly")

    async def _drain(self) -> None:
        while not self.measurement.is_idle():
            await self._tick()
        await asyncio.sleep(_QUIET_S)

    async def _probe(self) -> None:
        domain = names.from_uri(DEFAULT_DOMAIN)
        for router in itertools.cycle(self.scenario.topology.routers):
            await asyncio.sleep(_PROBE_GAP_S)
            client = self.fleet.clients.get(router)
            if client is not None:
                nonce, started = new_nonce(), time.monotonic()
                name = domain + names.generic(router) + PING + names.version(nonce)
                with contextlib.suppress(JobError):
                    await client.express(make_interest(name, nonce, 1000))
                waited_s = time.monotonic() - started - self.fleet.testbed.distance_s(router)
                if not client.closed:
                    self._pacer.on_probe(max(0.0, waited_s), self.measurement.tally.period >= 0)

    async def _apply(self, change: Change) -> None:
        router = change.router
        if change.kind == "router_down":
            if router in self._restarts:
                await self._restarts.pop(router)
            self.measurement.counts.retire(router, await remote.status(self.fleet.clients[router]))
            self._detach(router)
            await self.fleet.kill(router)
        elif change.kind == "router_up":
            self._restarts[router] = asyncio.create_task(self._restart(router))
        else:
            await self.fleet.set_loss(router, change.other, change.loss)
        self.measurement.cut_off(change.cut_off)

    async def _restart(self, router: str) -> None:
        await self.fleet.start(router)
        await self._attach(router)
        if rollout := self.measurement.rollout:
            await self._install(rollout, [router])


async def open_and_run(run: RealRun) -> Outcome:
    """Prepare the run's testbed, measure, and leave nothing behind."""
    testbed = run.fleet.testbed
    try:
        await testbed.open()
        outcome = await run.run()
        await testbed.stop_all()
        logs = await gather(map(testbed.log, testbed.index))
        outcome.logs = dict(zip(testbed.index, logs, strict=True))
        outcome.captures = await testbed.captures()
        return outcome
    finally:
        await testbed.close()


def run_real(setup: Setup, testbed: Testbed, progress: Progress) -> Outcome:
    # Mininet's hosts are sessions of their own, which would lose time to it.
    awake = setup.scenario.settings.run.keep_awake and type(testbed) is Testbed
    with cores_awake() if awake else contextlib.nullcontext():
        return run_interruptibly(open_and_run(RealRun(setup, testbed, progress)))
