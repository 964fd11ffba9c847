"""The keys of a scenario file."""

from collections.abc import Iterable
from typing import Annotated, Any, Final, Literal

from msgspec import Meta, Struct, field

from ndnlite.errors import InputError
from ndnlite.forwarder.prices import Prices
from ndnlite.lab.inputs.prosimu.traffic import TrafficSettings
from ndnlite.lab.inputs.workloads.workload import Settings as WorkloadSettings
from ndnlite.lab.scenario.machines import SshSettings
from ndnlite.lab.scenario.planning import Planner, Planning
from ndnlite.node.capacity import Capacity, checked
from ndnlite.node.config import (
    Admission,
    Age,
    CacheConfig,
    DelayMs,
    Forwarding,
    Fraction,
    LabelCount,
    PartitionConfig,
    check_name,
    pcap_bytes,
)
from ndnlite.reading.settings import suggest

MAX_ORIGIN_PREFIXES: Final = 10_000
DEFAULT_CAPACITY: Final = 1000
ORIGIN_DELAY_MS: Final = 50.0
MIN_SAMPLE: Final = 0.0001

RouterName = str | int
Routers = Annotated[int, Meta(ge=1)] | Annotated[list[RouterName], Meta(min_length=1)]
Prefixes = Annotated[list[str], Meta(min_length=1, max_length=MAX_ORIGIN_PREFIXES)]
Allocation = Literal["uniform", "degree", "betweenness"]
Time = Annotated[float, Meta(ge=0)]


class TopologySettings(Struct, kw_only=True):
    """The `[topology]` table: the map, and which routers have origin servers or users."""

    source: str
    routers: Annotated[int, Meta(ge=1)] | None = None
    origins: Routers = 1
    edges: Routers | None = None  # By default, the less connected half.
    route_by: Literal["metric", "delay"] | None = None  # By default the metric, if the map has one.
    origin_delay_ms: DelayMs = ORIGIN_DELAY_MS
    provider_delay_ms: dict[str, DelayMs] | None = None  # In its place, for some providers.
    content: Literal["all", "split"] | dict[str, Prefixes] | None = None  # What each origin has.
    end_hosts: bool | None = None  # Whether edges and origins are the users and servers themselves.


class CacheChange(Struct, kw_only=True):
    """What a variant, or one router, has otherwise than `[cache]` says."""

    capacity: Capacity | None = None
    policy: str | None = None
    policy_parameters: dict[str, Any] = {}
    admission: Admission | None = None
    partition: list[PartitionConfig] | None = None
    max_age_s: Age | None = None

    def __post_init__(self) -> None:
        if self.capacity is not None:
            self.capacity = checked(self.capacity)


def _checked_total(total: int | str | None, has_capacity: bool) -> int | str | None:
    if total is not None and has_capacity:
        raise ValueError("give capacity, for each router, or total_capacity, but not both")
    return total if total is None else checked(total, "total_capacity")


class CacheSettings(CacheConfig, kw_only=True):
    """The `[cache]` table: the store that each router has unless a variant says otherwise."""

    capacity: Capacity = DEFAULT_CAPACITY
    total_capacity: Capacity | None = None
    allocate: Allocation | None = None
    routers: dict[str, CacheChange] = {}

    def __post_init__(self) -> None:
        self.total_capacity = _checked_total(self.total_capacity, self.capacity != DEFAULT_CAPACITY)
        if self.stand_ins is not None:
            raise ValueError("stand_ins is for a daemon; a run sets it if objects have sizes")
        if self.total_capacity is None:
            super().__post_init__()


class RouterChange(CacheChange, kw_only=True):
    """What one router has otherwise than its variant says."""

    strategy: str | None = None
    parameters: dict[str, Any] | None = None


class Variant(CacheChange, kw_only=True):
    """One of the designs that a scenario compares: a caching strategy, and its stores."""

    name: Annotated[str, Meta(min_length=1, max_length=100)]
    strategy: str = "lce"
    parameters: dict[str, Any] = {}
    planner: Planner | None = None
    planning: dict[str, Any] | None = None  # Keys in place of those of `[planning]`.
    k: LabelCount = 0
    labels: str | dict[str, int] = "distributed"
    forwarding: Forwarding | None = None
    gamma_by_degree: Annotated[list[Time], Meta(min_length=1)] | None = None
    total_capacity: Capacity | None = None
    allocate: Allocation | None = None
    routers: dict[str, RouterChange] = {}

    def __post_init__(self) -> None:
        super().__post_init__()
        self.total_capacity = _checked_total(self.total_capacity, self.capacity is not None)


class RoutingSettings(Struct, kw_only=True):
    """The `[routing]` table: how routers find their routes."""

    hello_interval_s: Annotated[float, Meta(ge=0, le=3600)] | None = None
    distance: Literal["configured", "measured"] = "configured"
    precomputed: bool | None = None
    authenticate: bool | None = None  # By default, on the ssh back end only.


class RunSettings(Struct, kw_only=True):
    """The `[run]` table: how fast the requests are played, and what is measured."""

    payload_bytes: Annotated[int, Meta(ge=16, le=8000)] = 128
    speed: Annotated[float, Meta(gt=0)] | None = None
    warmup_speed: Annotated[float, Meta(gt=0)] | None = None
    keep_awake: bool | None = None
    periods: Annotated[int, Meta(ge=1, le=10_000)] = 60
    bound: bool = False
    segment_s: Annotated[float, Meta(ge=0.1, le=3600)] | None = None  # Of a log's videos.
    sample: Annotated[float, Meta(ge=MIN_SAMPLE, le=1)] | None = None  # A share of the objects.
    providers: Annotated[dict[str, str], Meta(max_length=100)] | None = None  # Name -> prefix.
    pcap: bool | None = None
    pcap_max_bytes: int | str | None = None  # For each router.

    def __post_init__(self) -> None:
        if self.sample == 1:
            self.sample = None
        if self.pcap_max_bytes is not None:
            self.pcap_max_bytes = pcap_bytes(self.pcap_max_bytes)
        prefixes = [check_name(prefix) for prefix in (self.providers or {}).values()]
        if len(set(prefixes)) < len(prefixes):
            raise ValueError("two providers have the same prefix")


class Event(Struct, kw_only=True):
    """A fault or a repair, timed from the start of the measured period."""

    kind: Literal["router_down", "router_up", "link_down", "link_up", "link_loss"]
    at_s: Time | None = None
    at_minutes: Time | None = None
    router: RouterName | None = None
    link: tuple[RouterName, RouterName] | None = None
    loss: Fraction | None = None

    def __post_init__(self) -> None:
        if (self.at_s is None) == (self.at_minutes is None):
            raise ValueError("give either at_s or at_minutes")
        wanted = {"router"} if self.kind.startswith("router") else {"link"}
        wanted |= {"loss"} if self.kind == "link_loss" else set()
        if wanted != {key for key in ("router", "link", "loss") if getattr(self, key) is not None}:
            raise ValueError(f"{self.kind} takes {' and '.join(sorted(wanted))}, and nothing else")

    @property
    def time_s(self) -> float:
        return (self.at_s or 0) + 60 * (self.at_minutes or 0)


class Settings(Struct, kw_only=True):
    """All that a scenario file says."""

    format: Literal[1] = 1
    seed: Annotated[int, Meta(ge=0)] = 1
    forwarding: Forwarding = "best-route"
    topology: TopologySettings
    cache: CacheSettings = field(default_factory=CacheSettings)
    workload: WorkloadSettings | TrafficSettings | list[WorkloadSettings]
    routing: RoutingSettings = field(default_factory=RoutingSettings)
    run: RunSettings = field(default_factory=RunSettings)
    prices: Prices | None = None
    planning: Planning | None = None
    ssh: SshSettings | None = None
    event: Annotated[list[Event], Meta(max_length=10_000)] = []
    variant: Annotated[list[Variant], Meta(min_length=1, max_length=1000)]

    def __post_init__(self) -> None:
        self.check_providers("topology.provider_delay_ms", self.topology.provider_delay_ms or ())
        self.check_providers("planning.max_delay_ms", (self.planning or Planning()).max_delay_ms)

    def check_providers(self, key: str, named: Iterable[str]) -> None:
        known = self.run.providers or {}
        for name in named:
            if name not in known:
                raise InputError(f"{key}: {name!r} is not in run.providers{suggest(name, known)}")
