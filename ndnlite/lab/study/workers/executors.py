"""Where runs execute: in this process, on local processes or on a Dask cluster."""

import uuid
from collections import deque
from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from multiprocessing.connection import Connection, Pipe, wait
from typing import Any, Final, cast

from ndnlite.errors import JobError, NdnliteError, require
from ndnlite.lab import processes
from ndnlite.lab.backends.contract import Outcome
from ndnlite.lab.cluster import explaining_failures
from ndnlite.lab.inputs.logs import cache
from ndnlite.lab.scenario.model import Scenario
from ndnlite.lab.study.task import Task, perform
from ndnlite.lab.study.watcher import Watcher
from ndnlite.lab.study.workers.cores import default_jobs
from ndnlite.lab.study.workers.shipping import Parcel

Finished = Generator[tuple[Task, Outcome], None, None]  # Closing it stops whatever still runs.
Report = Callable[[Task, str, float], None]

_POLL_S: Final = 0.5
_WORKERLESS_POLLS: Final = 240
_QUEUED_PER_THREAD: Final = 2


@dataclass(frozen=True)
class Executor:
    """Runs tasks on a Dask `client`, on `jobs` local processes, or else in this process.

    Without `jobs`, the cores and the tasks decide.
    """

    watcher: Watcher
    jobs: int | None = 1
    client: Any = None

    def run(self, tasks: list[Task], done: int = 0, scenario: Scenario | None = None) -> Finished:
        """`done` runs precede these. `scenario` is that of all tasks, if they share one."""
        total = done + len(tasks)
        shares: dict[int, float] = {}

        def report(task: Task, phase: str, share: float) -> None:
            shares[id(task)] = share
            self.watcher.progress(f"{task.title}: {phase}", (done + sum(shares.values())) / total)

        jobs = self.jobs or default_jobs(tasks)
        if self.client is not None:
            finished = _on_cluster(tasks, self.client, report)
        elif jobs > 1 and len(tasks) > 1:
            finished = _on_processes(tasks, jobs, report)
        else:
            finished = ((task, perform(task, partial(report, task), scenario)) for task in tasks)
        with closing(finished):
            for task, outcome in finished:
                done += 1
                shares.pop(id(task), None)
                yield task, outcome


class _Worker:
    def __init__(self, descriptors: list[int]) -> None:
        self.pipe, theirs = Pipe()
        self.task: Task
        with theirs:
            end = theirs.fileno()
            self.process = processes.start(f"{__package__}.worker", [str(end)], [end, *descriptors])

    def give(self, task: Task, logs: bytes | None = None) -> None:
        """The `logs` that this process has parsed go with the first task."""
        self.task = task
        try:
            if logs is not None:
                self.pipe.send_bytes(logs)
            self.pipe.send(task)
        except OSError:
            raise self._gone() from None

    def receive(self) -> object:
        try:
            return self.pipe.recv()
        except (EOFError, OSError):
            raise self._gone() from None

    def _gone(self) -> JobError:
        how = processes.ending(self.process.wait())
        return JobError(f"{self.task.title}: its process {how}")

    def stop(self) -> None:
        with self.process, self.pipe:
            self.process.kill()


def _on_processes(tasks: list[Task], jobs: int, report: Report) -> Finished:
    waiting = deque(tasks)
    busy: dict[Connection, _Worker] = {}
    logs, descriptors = cache.pack_for_child()
    try:
        for _ in range(min(jobs, len(tasks))):
            worker = _Worker(descriptors)
            busy[worker.pipe] = worker
        for worker in busy.values():  # Only now, since sending may wait for a worker to start.
            worker.give(waiting.popleft(), logs)
        while busy:
            for pipe in cast(list[Connection], wait(list(busy))):
                worker = busy[pipe]
                task, message = worker.task, worker.receive()
                if isinstance(message, NdnliteError):
                    raise message
                if isinstance(message, Outcome):
                    yield task, message
                    if waiting:
                        worker.give(waiting.popleft())
                    else:
                        busy.pop(pipe).stop()
                else:
                    report(task, *cast(tuple[str, float], message))
    finally:
        for worker in busy.values():
            worker.stop()


def _remotely(task: Task, parcel: Parcel) -> Outcome | NdnliteError:
    """An error is returned, since Dask would log a raised one with its traceback."""
    try:
        return parcel.perform(task)
    except NdnliteError as error:
        return error


def _on_cluster(tasks: list[Task], client: Any, report: Report) -> Finished:
    distributed = require("distributed", "cluster")
    waiting, parcel = deque(tasks), Parcel(tasks)
    scheduler = client.scheduler.address
    with explaining_failures(client):
        # Scattered data would be lost with its worker; a task's result is made again.
        files = client.submit(lambda same: same, parcel, key=f"inputs-{uuid.uuid4()}")
        running: dict[object, Task] = {}
        workerless = 0
        while waiting or running:
            threads = sum(client.nthreads().values())
            workerless = 0 if threads else workerless + 1
            if workerless > _WORKERLESS_POLLS:
                raise JobError(f"the Dask scheduler at {scheduler} has lost all its workers")
            while waiting and len(running) < _QUEUED_PER_THREAD * max(threads, 1):
                task = waiting.popleft()
                future = client.submit(_remotely, task, files, key=f"run-{uuid.uuid4()}")
                running[future] = task
            report(next(iter(running.values())), f"on {threads} Dask threads", 0.0)
            try:
                done = distributed.wait(list(running), _POLL_S, "FIRST_COMPLETED").done
            except TimeoutError:
                continue
            for future in done:
                if future.status not in ("finished", "error", "cancelled"):
                    continue  # Its worker has just died, so it runs again.
                task, outcome = running.pop(future), future.result()
                future.release()
                if isinstance(outcome, NdnliteError):
                    raise outcome
                yield task, outcome
