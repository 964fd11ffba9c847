"""A daemon's status as Prometheus metrics. No I/O."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Final

from prometheus_client.metrics_core import CounterMetricFamily, GaugeMetricFamily, Metric

from ndnlite.forwarder.request import OWN_FACE

MAX_FACES: Final = 256  # With series of their own. Neighbours come first, and are fewer.
MAX_CRT_LABELS: Final = 256
MAX_WORDS: Final = 64  # Reasons for drops, and figures of a strategy.
MAX_LABEL_CHARACTERS: Final = 200

# These start at 0, or `increase` would miss a reason's first drops.
_USUAL_DROPS: Final = (
    "bad_command", "bad_control", "bad_copy", "face_limit", "forged", "hop_limit", "internal_error",
    "loop", "malformed", "no_route", "not_neighbour", "pit_full", "purged", "reassembly",
    "receive_buffer_full", "scope", "send_failed", "send_queue_full", "stale", "too_large",
    "unsolicited",
)  # fmt: skip
_FLOWS: Final = [
    (f"{key}_{direction}", kind, direction)
    for key, kind in (("interests", "interest"), ("data", "data"), ("nacks", "nack"))
    for direction in ("in", "out")
]
_COUNTERS: Final = {
    "cs_hits": ("cs_hits", "Interests answered from the store."),
    "cs_misses": ("cs_misses", "Interests that the store could not answer."),
    "aggregated": ("interests_aggregated", "Interests that joined a pending one."),
    "retransmitted": ("interests_retransmitted", "Interests that were asked again."),
    "satisfied": ("interests_satisfied", "Pending Interests that got Data."),
    "unsatisfied": ("interests_unsatisfied", "Pending Interests that got none."),
}
_TABLES: Final = {
    "cs": ("cs_packets", "Packets in the store."),
    "cs_capacity": ("cs_capacity_packets", "Packets that fit; an estimate if it counts bytes."),
    "cs_bytes": ("cs_bytes", "Bytes of the packets in the store."),
    "cs_capacity_bytes": ("cs_capacity_bytes", "The capacity of a store that counts bytes."),
    "cs_used_bytes": ("cs_used_bytes", "How much of that capacity is taken."),
    "pit": ("pit_entries", "Pending requests."),
    "fib": ("fib_entries", "Prefixes with a route."),
}

Status = dict[str, Any]
_Row = tuple[Sequence[object], float]


def _label(value: object) -> str:
    """The library escapes quotes and line ends; what UTF-8 cannot hold is escaped here."""
    text = str(value)[:MAX_LABEL_CHARACTERS]
    text = re.sub(r"[\x00-\x09\x0b-\x1f]", lambda found: ascii(found[0])[1:-1], text)
    return text.encode(errors="backslashreplace").decode()


def _family(name: str, text: str, labels: Sequence[str], rows: Iterable[_Row]) -> Metric:
    kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
    family = kind(f"ndnlite_{name}", text, labels=labels)
    # Labels that were cut to the same text would make Prometheus refuse a sample.
    for values, number in {tuple(map(_label, values)): number for values, number in rows}.items():
        family.add_metric(values, number)
    return family


def _single(name: str, text: str, number: float) -> Metric:
    return _family(name, text, (), [((), number)])


def families(status: Status) -> Iterator[Metric]:
    """Each is made only when it is asked for."""
    yield from _router(status)
    yield from _traffic(status)
    yield from _tables(status)
    yield from _faces([face for face in status["faces"] if face["uri"] != OWN_FACE])
    yield from _labels(status)


def _router(status: Status) -> Iterator[Metric]:
    values = [status[key] for key in ("name", "version", "domain", "strategy", "policy")]
    labels = ("router", "version", "domain", "strategy", "policy")
    yield _family("info", "What this router is. Always 1.", labels, [(values, 1)])
    yield _single("ready", "1 if every neighbour is up and routing has settled.", status["ready"])
    yield _single("routers", "Routers in reach, this one included.", status["routing"]["routers"])
    # Released before the standard `process_*` series, and still in users' dashboards.
    yield _single("start_time_seconds", "When the daemon started.", status["started_ms"] / 1000)
    yield _single("cpu_seconds_total", "The daemon's processor time.", status["cpu_s"])
    if capture := status.get("capture"):
        yield _single("capture_bytes", "The size of the capture.", capture["bytes"])
        yield _single("capture_missed_total", "Packets left out of it.", capture["missed"])


def _traffic(status: Status) -> Iterator[Metric]:
    counters = status["counters"]
    rows: list[_Row] = [(labels, counters[key]) for key, *labels in _FLOWS]
    yield _family("packets_total", "Packets on all faces.", ("type", "direction"), rows)
    rows = [([way], status[f"bytes_{way}"]) for way in ("in", "out")]
    yield _family("bytes_total", "Bytes of frames on all faces.", ["direction"], rows)
    for key, (name, text) in _COUNTERS.items():
        yield _single(f"{name}_total", text, counters[key])
    drops = dict.fromkeys(_USUAL_DROPS, 0) | status["drops"]
    rows = [([reason], count) for reason, count in drops.items()]
    yield _family("drops_total", "Packets that went no further.", ["reason"], rows[:MAX_WORDS])


def _tables(status: Status) -> Iterator[Metric]:
    figures: list[_Row] = []
    for key, value in status["tables"].items():
        if not isinstance(value, int | float) or abs(value) > 1e300:
            continue  # A user's strategy may report anything.
        if key in _TABLES:
            yield _single(*_TABLES[key], value)
        else:
            figures.append(([key], value))
    text = "What the strategy reports, such as the size of its CCS."
    yield _family("strategy_figure", text, ["figure"], figures[:MAX_WORDS])


def _kind(face: Status) -> str:
    if "neighbour" in face:
        return "neighbour"
    return "configured" if face["persistent"] else "local" if face["local"] else "remote"


def _faces(faces: list[Status]) -> Iterator[Metric]:
    """Faces that others open come and go, so they are only counted."""
    kinds = list(map(_kind, faces))
    rows: list[_Row] = [
        ([kind], kinds.count(kind)) for kind in ("neighbour", "configured", "local", "remote")
    ]
    yield _family("faces", "Open faces.", ["kind"], rows)
    neighbours = [face for face in faces if "neighbour" in face]
    # A neighbour's name is unknown until it is up, so it is kept out of the other series.
    rows = [([face["uri"]], face["up"]) for face in neighbours]
    yield _family("neighbour_up", "1 while a neighbour answers.", ["face"], rows)
    rows = [((face["uri"], face["neighbour"]), 1) for face in neighbours if face["neighbour"]]
    yield _family("neighbour_info", "A neighbour's name. Always 1.", ("face", "neighbour"), rows)
    measured = [face for face in neighbours if face["distance_ms"] is not None]
    rows = [([face["uri"]], face["distance_ms"] / 1000) for face in measured]
    yield _family("neighbour_distance_seconds", "The link's cost in routing.", ["face"], rows)
    listed = (neighbours + [face for face in faces if _kind(face) == "configured"])[:MAX_FACES]
    rows = [((face["uri"], *rest), face[key]) for face in listed for key, *rest in _FLOWS]
    yield _family("face_packets_total", "Packets on a face.", ("face", "type", "direction"), rows)
    rows = [((face["uri"], way), face[f"bytes_{way}"]) for face in listed for way in ("in", "out")]
    yield _family("face_bytes_total", "Bytes of frames on a face.", ("face", "direction"), rows)
    rows = [([face["uri"]], face["marked"]) for face in listed]
    yield _family("face_marks_total", "Packets that a face marked as congested.", ["face"], rows)


def _labels(status: Status) -> Iterator[Metric]:
    if not status["k"]:
        return
    label = status["label"]
    yield _single("labels", "k, the number of labels.", status["k"])
    yield _single("label", "This router's label, or -1.", -1 if label is None else label)
    reached = [row for row in status["crt"] if row["distance_ms"] is not None]
    yield _single("crt_entries", "Labels whose router is in reach.", len(reached))
    rows: list[_Row] = [
        ((row["label"], row["router"]), row["distance_ms"] / 1000) for row in reached
    ]
    text = "The CRT: the router of each label, and how far away it is."
    yield _family("crt_distance_seconds", text, ("label", "router"), rows[:MAX_CRT_LABELS])
