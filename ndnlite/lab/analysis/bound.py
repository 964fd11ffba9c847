"""The clairvoyant bound: one cache of the whole network's capacity, under Belady's rule."""

from array import array
from heapq import heapify, heappop, heappush
from typing import Any, Final

from ndnlite.errors import InputError
from ndnlite.lab.scenario.model import Scenario

MAX_REQUESTS: Final = 30_000_000  # Unlike a run, this needs memory for every request.


def check_size(scenario: Scenario) -> None:
    if scenario.workload.expected_requests > MAX_REQUESTS:
        raise InputError(f"{scenario.source}: run.bound takes at most {MAX_REQUESTS} requests")


def clairvoyant(scenario: Scenario, capacity: int) -> dict[str, Any]:
    """The fewest misses that `capacity` slots allow in the measured period, on the same requests.

    The cache may use the warm-up as it likes, so it starts the period with the best choice
    among the names asked for until then.
    """
    check_size(scenario)
    latest: dict[bytes, int] = {}
    warm: list[int] = []  # For each name of the warm-up, its first measured request.
    following = array("l")  # For each measured request, the next one for its name, or -1.
    for time_s, _, name in scenario.workload.requests():
        if time_s < scenario.workload.warmup_s:
            latest[name] = -1
            continue
        previous = latest.get(name)
        if previous == -1:
            warm.append(len(following))
        elif previous is not None:
            following[previous] = len(following)
        latest[name] = len(following)
        following.append(-1)
    # A stored packet is known by the request that it waits for.
    held = set(warm[:capacity])
    farthest = sorted(-at for at in held)
    misses = 0
    for at, again in enumerate(following):
        misses += at not in held
        held.discard(at)
        if again >= 0:
            held.add(again)
            heappush(farthest, -again)
            if len(held) > capacity:
                held.remove(-heappop(farthest))
        if len(farthest) > 2 * capacity + 1024:
            farthest = [-waiting for waiting in held]
            heapify(farthest)
    requests = len(following)
    return {
        "capacity": capacity,
        "requests": requests,
        "origin_requests": misses,
        "hit_ratio": 1 - misses / requests if requests else 0.0,
    }
