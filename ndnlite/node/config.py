"""A router's configuration."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal

from msgspec import Meta, Struct, field
from msgspec.structs import replace

from ndnlite.errors import InputError, errors_in
from ndnlite.forwarder.prices import Price, Prices
from ndnlite.labels.stored import read_labels
from ndnlite.node import schemes
from ndnlite.node.capacity import Capacity, amount_of, checked, share_of
from ndnlite.protocol import names
from ndnlite.protocol.link import MAX_ROUTER_NAME_BYTES, MIN_MTU
from ndnlite.protocol.tlv import MAX_PACKET_BYTES
from ndnlite.reading.settings import convert, read_toml, setting
from ndnlite.routing.database import MAX_LABELS

DEFAULT_DOMAIN = "/ndnlite.isp"
DEFAULT_ROUTE_COST = 0
DEFAULT_MAX_BYTES = 1 << 30
DEFAULT_PCAP_BYTES = 100_000_000
MAX_NEIGHBOURS = 200

Positive = Annotated[int, Meta(ge=1)]
DelayMs = Annotated[float, Meta(ge=0, le=60_000)]
Fraction = Annotated[float, Meta(ge=0, le=1)]
Age = Annotated[float, Meta(gt=0)]
LabelCount = Annotated[int, Meta(ge=0, le=MAX_LABELS)]
Forwarding = Literal["best-route", "multicast", "flood", "ccnd"]
Admission = Literal["always", "frequency"]


def check_name(uri: str) -> bytes:
    """Parse a name inside a Struct's validation, where errors are ValueErrors."""
    try:
        return names.from_uri(uri)
    except InputError as error:
        raise ValueError(str(error)) from None


def pcap_bytes(written: int | str) -> int:
    try:
        size = amount_of(written)[0]
    except ValueError:
        size = 0
    if size < 1000:
        raise ValueError('pcap_max_bytes is a size of at least 1,000 bytes, such as "100MB"')
    return size


def _mode(written: str | int) -> str:
    """Three octal digits. TOML's 0o660 and a bare 660 cannot be mistaken for one another."""
    text = f"{written:o}" if isinstance(written, int) and written <= 0o777 else str(written)
    if not re.fullmatch(r"(0o?)?[67][0-7][0-7]", text):
        raise ValueError('socket_mode is a mode that lets the owner read and write, such as "660"')
    return text[-3:]


class PartitionConfig(Struct, kw_only=True):
    """The part of a store that is set aside for one name prefix."""

    prefix: str
    capacity: Capacity
    policy: str | None = None
    policy_parameters: dict[str, Any] = {}

    def __post_init__(self) -> None:
        self.capacity = checked(self.capacity)
        if not check_name(self.prefix):
            raise ValueError("a partition needs a prefix other than /")


class CacheConfig(Struct, kw_only=True):
    """The size of a router's store, and how it chooses what to keep."""

    capacity: Capacity = 10_000
    max_bytes: Positive = DEFAULT_MAX_BYTES
    policy: str = "lru"
    policy_parameters: dict[str, Any] = {}
    admission: Admission = "always"
    partition: Annotated[list[PartitionConfig], Meta(max_length=64)] = []
    max_age_s: Age | None = None
    stand_ins: bool | None = None  # Whether a small packet may count as a large object.
    typical_bytes: Positive | None = None  # Sizes the tables beside a store of bytes.

    def __post_init__(self) -> None:
        self.capacity = checked(self.capacity)
        given = [self.capacity, *(part.capacity for part in self.partition)]
        if all(share_of(capacity) is None for capacity in given):
            (room, in_bytes), *parts = map(amount_of, given)
            unit = "bytes" if in_bytes else "slots"
            if any(amount and own != in_bytes for amount, own in parts):
                raise ValueError(f"the capacity counts {unit}, so every partition's must too")
            if (taken := sum(amount for amount, _ in parts)) > room:
                raise ValueError(f"the partitions take {taken} {unit} of {room}")
        if len({check_name(part.prefix) for part in self.partition}) < len(self.partition):
            raise ValueError("two partitions have the same prefix")


class RoutingConfig(Struct, kw_only=True):
    """How a router watches its neighbours, and measures the links to them."""

    hello_interval_s: Annotated[float, Meta(ge=0, le=3600)] = 1.0
    distance: Literal["configured", "measured"] = "configured"
    label_patience_s: Annotated[float, Meta(ge=0)] = 60.0

    def __post_init__(self) -> None:
        if 0 < self.hello_interval_s < 0.01:
            raise ValueError("hello_interval_s is 0, for no keep-alives, or at least 0.01")


class SplitConfig(Struct, kw_only=True):
    """Names under `prefix` are hashed into `parts`, and routed as /ndnlite-split/PART."""

    prefix: str
    parts: Annotated[int, Meta(ge=1, le=10_000)]
    by_child: bool = False  # Whether the component after the prefix names a title.

    def rule(self) -> tuple[bytes, int, bool]:
        return check_name(self.prefix), self.parts, self.by_child

    def __post_init__(self) -> None:
        self.rule()


class Limits(Struct, kw_only=True):
    """The bounds on a router's pending requests, faces and send queues."""

    pit: Positive = 65_536
    pit_per_face: Positive = 16_384
    faces: Positive = 1024
    send_queue_bytes: Annotated[int, Meta(ge=2 * MAX_PACKET_BYTES)] = 4 << 20


class FaceConfig(Struct, kw_only=True):
    """The far end of a face, and what the face does to the packets that it sends."""

    uri: str
    delay_ms: DelayMs | None = None
    loss: Fraction = 0.0
    bandwidth_mbps: Annotated[float, Meta(gt=0)] | None = None
    mtu: Annotated[int, Meta(ge=MIN_MTU, le=MAX_PACKET_BYTES)] = MAX_PACKET_BYTES


class NeighbourConfig(FaceConfig, kw_only=True):
    """A link to another router of the same domain."""

    distance_ms: DelayMs | None = None
    price_per_gb: Price | None = None  # In place of `prices.link_per_gb`.

    def distance(self) -> float:
        given = self.delay_ms if self.distance_ms is None else self.distance_ms
        return 1.0 if given is None else given


class RouteConfig(FaceConfig, kw_only=True):
    """A static route: where Interests under a prefix are sent."""

    prefix: str
    cost: Annotated[int, Meta(ge=0, lt=1 << 32)] = DEFAULT_ROUTE_COST
    announce: bool | None = None  # By default, unless the route leads to a neighbour.
    child_inherit: bool = True
    capture: bool = False

    def __post_init__(self) -> None:
        check_name(self.prefix)


class ForwardConfig(Struct, kw_only=True):
    """How Interests under a prefix choose among their routes."""

    prefix: str
    forwarding: Forwarding

    def __post_init__(self) -> None:
        check_name(self.prefix)


class RouterConfig(Struct, kw_only=True):
    """All the settings of one router, as in a daemon's TOML file."""

    format: Literal[1] = 1
    name: str | int = ""
    domain: str = DEFAULT_DOMAIN
    listen: Annotated[list[str], Meta(max_length=64)] = []
    key_file: str | None = None
    strategy: str = "lce"
    parameters: dict[str, Any] = {}
    k: LabelCount = 0
    label: Annotated[int, Meta(ge=0)] | None = None
    labels_file: str | None = None  # `read_config` turns it into `label`.
    forwarding: Forwarding = "best-route"
    regions: Annotated[list[str], Meta(max_length=64)] = []
    seed: int | None = None
    websocket_registration: bool = False  # Whether a ws:// face may register prefixes.
    management: Literal["local", "owner"] = "local"  # Who may do more than register prefixes.
    socket_mode: str | int = "666"
    metrics: str | None = None
    pcap: str | None = None
    pcap_max_bytes: int | str = DEFAULT_PCAP_BYTES
    cache: CacheConfig = field(default_factory=CacheConfig)
    routing: RoutingConfig = field(default_factory=RoutingConfig)
    prices: Prices | None = None
    limits: Limits = field(default_factory=Limits)
    neighbour: Annotated[list[NeighbourConfig], Meta(max_length=MAX_NEIGHBOURS)] = []
    route: list[RouteConfig] = []
    forward: Annotated[list[ForwardConfig], Meta(max_length=4096)] = []
    split: Annotated[list[SplitConfig], Meta(max_length=64)] | None = None

    def __post_init__(self) -> None:
        self.name = str(self.name)
        self.socket_mode = _mode(self.socket_mode)
        self.pcap_max_bytes = pcap_bytes(self.pcap_max_bytes)
        if len(self.name.encode()) > MAX_ROUTER_NAME_BYTES:
            raise ValueError(f"name is longer than {MAX_ROUTER_NAME_BYTES} bytes")
        domain = check_name(self.domain)
        if not 0 < len(domain) <= 256 or names.is_scoped(domain):
            raise ValueError(
                "domain is a name of up to 256 bytes, outside /localhost and /localhop"
            )
        for capacity in (self.cache.capacity, *(part.capacity for part in self.cache.partition)):
            try:
                amount_of(capacity)
            except ValueError as error:
                raise ValueError(f"cache.capacity: {error}") from None
        if len({check_name(one.prefix) for one in self.forward}) < len(self.forward):
            raise ValueError("two [[forward]] tables have the same prefix")
        for region in self.regions:
            check_name(region)
        if self.label is not None and self.label >= self.k:
            raise ValueError(f"label {self.label} is not below k = {self.k}")


def with_schemes_at(config: RouterConfig, base: Path) -> RouterConfig:
    """The configuration with its schemes' files, which are named from `base`, made absolute."""
    cache = config.cache
    parts = [
        replace(part, policy=part.policy and schemes.absolute(part.policy, base))
        for part in cache.partition
    ]
    cache = replace(cache, policy=schemes.absolute(cache.policy, base), partition=parts)
    return replace(config, strategy=schemes.absolute(config.strategy, base), cache=cache)


def read_config(path: Path) -> RouterConfig:
    """Read a daemon's TOML file. Paths in it are relative to it."""
    raw = read_toml(path)
    with errors_in(path):
        schemes.gather_parameters(raw, path.parent)
        if isinstance(cache := setting(raw, "cache"), dict):
            schemes.gather_parameters(cache, path.parent)
    config = with_schemes_at(convert(raw, RouterConfig, str(path)), path.parent)
    if config.key_file is not None:
        config.key_file = str(path.parent / config.key_file)
    if config.pcap is not None:
        config.pcap = str(path.parent / config.pcap)
    plan = config.parameters.get("plan")
    if config.strategy == "planned" and plan and isinstance(plan, str):
        config.parameters["plan"] = str(path.parent / plan)
    if config.labels_file is not None:
        try:
            config.label = _label_from(path.parent / config.labels_file, config)
        except InputError as error:
            raise InputError(f"{path}: labels_file: {error}") from None
        config.labels_file = None
    return config


def _label_from(path: Path, config: RouterConfig) -> int:
    if config.label is not None:
        raise InputError("give either label or labels_file")
    labels = read_labels(path, config.k)
    if config.name not in labels:
        raise InputError(f"{path}: no router is named {config.name!r}")
    return labels[str(config.name)]
