"""A Dask client, on local workers or on a scheduler that the user runs."""

import logging
import pydoc
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from ndnlite._version import VERSION
from ndnlite.errors import InputError, JobError, NdnliteError, require

MAX_WORKERS = 256


@contextmanager
def dask_client(
    workers: int = 1, scheduler: str | None = None, *, timeout_s: float = 20.0
) -> Iterator[Any]:
    """Yield a `distributed.Client`, and close whatever was started for it.

    With `scheduler`, the client joins that cluster, leaves it running and ignores `workers`.
    Otherwise it starts `workers` processes of one thread each. Dask runs any code that it is
    sent, so these listen on loopback only, and serve no dashboard.
    """
    if scheduler is None and not 1 <= workers <= MAX_WORKERS:
        raise InputError(f"the number of workers must be from 1 to {MAX_WORKERS}, not {workers}")
    distributed = require("distributed", "cluster")
    with ExitStack() as stack:
        if scheduler is None:
            cluster = distributed.LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                # The scheduler opens an HTTP port even without a dashboard: 8787 on every
                # interface, unless it is told otherwise.
                scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                memory_limit=None,
                silence_logs=logging.CRITICAL,
            )
            client = stack.enter_context(distributed.Client(stack.enter_context(cluster)))
        else:
            client = stack.enter_context(_join(distributed, scheduler, timeout_s))
            try:
                client.wait_for_workers(1, timeout=timeout_s)
            except TimeoutError:
                raise JobError(f"the Dask scheduler at {scheduler} has no workers") from None
            _check_versions(client)
        yield client


@contextmanager
def explaining_failures(client: Any) -> Iterator[None]:
    """Around calls to Dask, which fails in many ways and passes on whatever a worker raised."""
    distributed, scheduler = require("distributed", "cluster"), client.scheduler.address
    try:
        yield
    except NdnliteError:
        raise
    except distributed.KilledWorker as error:
        raise JobError(f"Dask workers kept dying on one task: {error}") from None
    except (distributed.CancelledError, distributed.comm.CommClosedError) as error:
        raise JobError(f"the Dask cluster at {scheduler} went away: {error}") from None
    except Exception as error:
        raise JobError(
            f"the Dask cluster at {scheduler} failed: {type(error).__name__}: {error}; "
            f"the scheduler and its workers must be up, and have ndnlite {VERSION}"
        ) from None


def _join(distributed: Any, scheduler: str, timeout_s: float) -> Any:
    try:
        _, port = distributed.comm.get_address_host_port(scheduler)
        if not 0 < port < 65536:
            raise ValueError("the port is out of range")
    except ValueError as error:
        raise InputError(
            f"--scheduler {scheduler!r} is not of the form tcp://HOST:PORT ({error})"
        ) from None
    try:
        return distributed.Client(scheduler, timeout=timeout_s)
    except (OSError, RuntimeError) as error:
        raise JobError(f"cannot reach the Dask scheduler at {scheduler}: {error}") from None


def _check_versions(client: Any) -> None:
    # Asked through the standard library, which a worker without ndnlite can still run.
    for worker, version in client.run(pydoc.locate, "ndnlite._version.VERSION").items():
        if version != VERSION:
            found = f"ndnlite {version}" if version else "no ndnlite"
            raise JobError(f"the Dask worker at {worker} has {found}; install version {VERSION}")
