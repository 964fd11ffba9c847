"""The `[planning]` table: what planners need to know beyond the rest of a scenario."""

from typing import Annotated, Final, Literal

from msgspec import Meta, Struct

from ndnlite.node.capacity import Capacity, checked

MAX_DAYS: Final = 400

Planner = Literal["delay", "tenants", "video", "stb"]
Prediction = Literal["history", "perfect"]
Cooperation = Literal["nearer-than-pop", "all"]
Mistake = Literal["video", "user"]
Days = Annotated[float, Meta(gt=0, le=MAX_DAYS)]
Seconds = Annotated[float, Meta(gt=0, le=86_400)]
Share = Annotated[float, Meta(ge=0, le=1)]
Count = Annotated[int, Meta(ge=0, le=10**9)]
Cost = Annotated[float, Meta(ge=0, le=1e9)]
Weight = Annotated[float, Meta(ge=0, le=1000)]
Draws = Annotated[int, Meta(ge=1, le=10_000)]
Placements = Annotated[tuple[Literal["lpc", "apc", "optimal"], ...], Meta(min_length=1)]


class Genetic(Struct, frozen=True, kw_only=True):
    """The size and the stopping rule of the video planner's genetic search."""

    population: Annotated[int, Meta(ge=2, le=2_000)] = 32
    demes: Annotated[int, Meta(ge=1, le=1_000)] = 4
    generations: Annotated[int, Meta(ge=0, le=100_000)] = 100
    patience: Annotated[int, Meta(ge=1)] = 25
    tolerance: Annotated[float, Meta(ge=0, lt=1)] = 1e-4
    mutation: Share = 0.001
    improve: bool = True

    def __post_init__(self) -> None:
        if self.population < 2 * self.demes:
            raise ValueError("a deme needs two parents, so population must be twice demes or more")


class Planning(Struct, kw_only=True):
    """How planners predict demand, and the limits and costs that each of them plans for."""

    prediction: Prediction = "history"
    period_hours: Annotated[float, Meta(ge=1e-4, le=168)] = 24.0
    history_days: Days = 3.0
    request_s: Seconds | None = None  # For how long a request loads its links and its server.
    # delay
    max_delay_ms: dict[str, Cost] = {}  # By provider, one way.
    # tenants
    alpha: Share = 0.5
    migration_weight: Weight = 0.0
    leases: dict[str, Capacity] = {}
    # video
    sessions: Count | dict[str, Count] | None = None
    push_cost: Cost | dict[str, Cost] = 0.0
    cooperation: Cooperation = "nearer-than-pop"
    link_classes: dict[str, list[tuple[str | int, str | int]]] = {}
    cost_per_km: dict[str, Cost] = {}
    accuracy: Share = 1.0
    mistake: Mistake = "video"
    genetic: Genetic = Genetic()
    # stb
    uplink: Count | None = None  # Titles in an hour.
    scenarios: Draws = 100
    placements: Placements = ("lpc", "apc")

    def __post_init__(self) -> None:
        self.leases = {key: checked(lease, f"leases.{key}") for key, lease in self.leases.items()}
        if self.accuracy < 1 and self.prediction != "perfect":
            raise ValueError('accuracy: below 1 it needs prediction = "perfect"')
