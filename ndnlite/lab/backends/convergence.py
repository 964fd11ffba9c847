"""When a domain is ready for its first request."""

from ndnlite.lab.backends.contract import Status


def converged(statuses: list[Status], prefixes: list[str], routers: int) -> bool:
    """Whether all routers agree on one map, and have their routes and their final CRTs."""
    labelled = routers - sum(not status["k"] for status in statuses)
    return len({status["routing"]["database"] for status in statuses}) == 1 and all(
        status["ready"]
        and status["routing"]["routers"] == routers
        and (not status["k"] or status["routing"]["labelled"] == labelled)
        and set(prefixes) <= {route["prefix"] for route in status["routes"]}
        for status in statuses
    )
