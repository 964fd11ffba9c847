"""A router's state as plain data: what `ndnlite status` shows and what results keep."""

import json
from typing import Any

from ndnlite.forwarder.face import MESSAGE_KINDS
from ndnlite.forwarder.mistakes import shown
from ndnlite.forwarder.tables.fib import CAPTURE, CHILD_INHERIT
from ndnlite.node.router import Router
from ndnlite.protocol import names


def describe(router: Router) -> dict[str, Any]:
    fib, status = router.forwarder.fib, summarize(router)
    digest = router.control.digest()
    status["routing"] |= {"database": digest, "unannounced": 0}  # The 0 is for older readers.
    status["routes"] = [
        {
            "prefix": names.to_uri(prefix),
            "face": route.face.id,
            "cost": route.cost,
            "origin": route.origin,
            "flags": route.flags & (CHILD_INHERIT | CAPTURE),
            **({} if route.leg is None else {"router": route.leg.router}),
        }
        for prefix, routes in sorted(fib.prefixes.items())
        for route in routes
    ]
    status["routers"] = {
        name: {"face": face.id, "distance_ms": router.view.distance_to(name)}
        for name, face in sorted(fib.routers.items())
    }
    return status


def _strategy_status(router: Router) -> dict[str, Any]:
    """A scheme's own figures as plain data, whether it counts in Python's numbers or numpy's."""
    plain = {}
    for key, value in router.forwarder.strategy.status().items():
        try:
            text = json.dumps(value, default=lambda number: number.tolist(), allow_nan=False)
            plain[str(key)] = json.loads(text)
        except (AttributeError, TypeError, ValueError, RecursionError):
            scheme = type(router.forwarder.strategy).__name__
            fault = f"{scheme}.status() gave a {type(value).__name__} for {shown(key)}"
            router.view.mistakes.add(
                "status", f"{fault}; that is no finite number, so it is left out"
            )
    return plain


def summarize(router: Router) -> dict[str, Any]:
    """The part that does not grow with the number of routes and routers."""
    config, forwarder, view = router.config, router.forwarder, router.view
    store = view.store
    state = router.control.link_state
    totals = dict(router.closed_faces)
    faces = []
    for face in router.faces.values():
        counts = face.counters()
        totals = {key: total + counts[key] for key, total in totals.items()}
        entry = {"id": face.id, "uri": face.uri, "local": face.local, "pending": face.pending}
        if face.neighbour:
            neighbour = state.neighbours[face.id]
            entry |= {
                "neighbour": neighbour.name,
                "up": neighbour.up,
                "distance_ms": None if neighbour.cost_us is None else neighbour.cost_us / 1000,
                "sent": dict(zip(MESSAGE_KINDS, face.sent, strict=True)),
                "sent_bytes": face.sent_bytes,
                "dropped": {k: n for k, n in zip(MESSAGE_KINDS, face.dropped, strict=True) if n},
                "dropped_bytes": face.dropped_bytes,
            }
        faces.append(entry | counts)
    all_up = all(neighbour.up for neighbour in state.neighbours.values())
    return {
        "name": view.name,
        "domain": config.domain,
        "strategy": config.strategy,
        "policy": config.cache.policy,
        "ready": all_up and router.control.is_settled() and (not config.k or bool(view.crt)),
        "k": config.k or None,
        "label": view.label if view.label >= 0 else None,
        "crt": [
            {"label": label, "router": owner or None, "distance_ms": view.distance_to(owner)}
            for label, owner in enumerate(view.crt)
        ],
        "routing": {
            "routers": len(view.links),
            "labelled": router.control.labelled,
            "settled": router.control.is_settled(),
        },
        "faces": faces,
        "tables": {
            "cs": len(store),
            "cs_capacity": store.slots,
            "cs_bytes": store.size_bytes,
            **(
                {"cs_capacity_bytes": store.capacity, "cs_used_bytes": store.used}
                if store.in_bytes
                else {}
            ),
            "pit": forwarder.pit.size,
            "fib": len(forwarder.fib),
            **_strategy_status(router),
        },
        "counters": totals | forwarder.counters.as_dict(),
        "own": dict(view.own_counts.totals),
        "drops": dict(sorted(forwarder.counters.drops.items())),
        "warnings": view.warnings(),
    }
