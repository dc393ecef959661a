"""The trucks and their crews: all alike, or of several kinds."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import time
from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import BeforeValidator, Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, model_validator

from dockshift.model.errors import InputError
from dockshift.model.limits import MAX_BIKES, MAX_TRUCKS
from dockshift.model.validated import Validated

COST_KEYS = ("cost_per_hour", "cost_per_km", "cost_per_shift")

Cost = Annotated[float, Field(ge=0, le=1e12)]  # money, in any one currency


def time_from_text(text: object) -> time:
    """Read a time of day on the 24-hour clock."""
    match = re.fullmatch(r"([01]?\d|2[0-3])[:.h]([0-5]\d)(:00)?", str(text).strip())
    if match is None:
        raise InputError(f"The start {text!r} should be a time on the 24-hour clock, such as 22:30.")
    return time(int(match[1]), int(match[2]))


def _start_text(given: object) -> object:
    """Spell a time of day as HH:MM. An empty value is left for its field to judge."""
    if not given:
        return given
    return f"{time_from_text(given):%H:%M}"


def _best_in_any_case(given: object) -> object:
    if isinstance(given, str) and given.strip().casefold() == "best":
        return "best"
    return given


class Fleet(Validated):
    """Identical trucks, based at one depot. Pass the attributes by keyword: `Fleet(trucks=4, capacity=20)`.

    A fleet cannot be changed once it is made. A bad value raises `InputError`.

    Attributes:
        trucks: The number of trucks. A plan need not use them all.
        capacity: The bikes that one truck holds.
        start_load: The bikes on board when a truck leaves the depot, 0 by default. "best" is the most useful load for
            each route and scenario.
        shift_minutes: The longest that a route may last, in minutes, or None for no limit. It needs `speed_kmh`.
        speed_kmh: The driving speed in km/h, or None if routes are not timed.
        minutes_per_stop: The minutes that each stop takes besides handling bikes, 0 by default.
        minutes_per_bike: The minutes that it takes to load or unload one bike, 0 by default.
        cost_per_hour: What a truck costs from leaving the depot until it is home, waits too, 0 by default. It needs
            `speed_kmh`.
        cost_per_km: What each kilometre costs, 0 by default.
        cost_per_shift: What it costs to send a truck out at all, 0 by default.
    """

    trucks: int = Field(ge=1, le=MAX_TRUCKS)
    capacity: int = Field(ge=1, le=MAX_BIKES)
    start_load: Annotated[NonNegativeInt | Literal["best"], BeforeValidator(_best_in_any_case)] = 0
    shift_minutes: PositiveFloat | None = None
    speed_kmh: PositiveFloat | None = None
    minutes_per_stop: NonNegativeFloat = 0.0
    minutes_per_bike: NonNegativeFloat = 0.0
    cost_per_hour: Cost = 0.0
    cost_per_km: Cost = 0.0
    cost_per_shift: Cost = 0.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.start_load != "best" and self.start_load > self.capacity:
            raise ValueError(f"start_load = {self.start_load} is more than a truck's capacity of {self.capacity}.")
        if self.shift_minutes is not None and self.speed_kmh is None:
            raise ValueError("shift_minutes needs speed_kmh, to turn a route's distance into time.")
        if self.cost_per_hour and self.speed_kmh is None:
            raise ValueError("cost_per_hour needs speed_kmh, to turn a route's distance into time.")
        return self


class TruckKind(Fleet):
    """A fleet's trucks of one kind. Without a `depot`, they use the instance's own."""

    name: str = Field("truck", min_length=1, max_length=64)
    depot: str | None = None
    start_time: Annotated[str | None, BeforeValidator(_start_text)] = None
    spare_bikes: NonNegativeInt = 0  # that a truck may take besides its start load, and need not bring back

    @model_validator(mode="after")
    def _check_extras(self) -> Self:
        if self.spare_bikes and (self.start_load == "best" or self.start_load + self.spare_bikes > self.capacity):
            raise ValueError(f"start_load and spare_bikes should be numbers that add up to at most {self.capacity}.")
        if self.start_time and self.speed_kmh is None:
            raise ValueError("start_time needs speed_kmh, to work out times of day.")
        return self


class Depot(Validated):
    """Where some trucks start and end, in degrees."""

    name: str = Field(min_length=1, max_length=64)
    lat: float = Field(ge=-90, le=90)
    lon: float = Field(ge=-180, le=180)


@dataclass(frozen=True)
class MixedFleet:
    """What a fleet file describes. Trucks are numbered through the kinds, in their order."""

    depots: tuple[Depot, ...]
    kinds: tuple[TruckKind, ...]

    def __post_init__(self) -> None:
        for what, tables in (("depots", self.depots), ("trucks", self.kinds)):
            names = [one.name for one in tables]
            if repeated := [name for name in names if names.count(name) > 1]:
                raise InputError(f"Two [[{what}]] are named {repeated[0]!r}. Give each its own name.")
        if self.trucks > MAX_TRUCKS:
            raise InputError(f"{self.trucks:,} trucks are more than the limit of {MAX_TRUCKS:,}.")
        if len({kind.speed_kmh is None for kind in self.kinds}) > 1:
            raise InputError("Give speed_kmh for every kind of truck, or for none.")

    @property
    def trucks(self) -> int:
        """The number of trucks."""
        return sum(kind.trucks for kind in self.kinds)

    @property
    def capacity(self) -> int:
        """The bikes that the largest truck holds."""
        return max(kind.capacity for kind in self.kinds)

    @property
    def speed_kmh(self) -> float | None:
        """The first kind's speed. If it has none, no kind has."""
        return self.kinds[0].speed_kmh


AnyFleet: TypeAlias = Fleet | MixedFleet


def kinds_of(fleet: AnyFleet) -> tuple[TruckKind, ...]:
    """Return a fleet's kinds of truck."""
    if isinstance(fleet, MixedFleet):
        return fleet.kinds
    return (TruckKind(**fleet.model_dump()),)


def depot_of(fleet: AnyFleet, kind: TruckKind) -> Depot | None:
    """Return a kind's depot, or None for the instance's own."""
    if not isinstance(fleet, MixedFleet):
        return None
    return next((depot for depot in fleet.depots if depot.name == kind.depot), None)


def changed_fleet(fleet: AnyFleet, changes: Mapping[str, Any]) -> AnyFleet:
    """Return a fleet with some of `Fleet`'s keys changed, for every kind of truck."""
    if isinstance(fleet, Fleet):
        return Fleet(**fleet.model_dump() | dict(changes))
    if changes.get("trucks", fleet.trucks) == fleet.trucks:
        changes = {key: value for key, value in changes.items() if key != "trucks"}
    elif len(fleet.kinds) > 1:
        raise InputError("The fleet has several kinds of truck, so --trucks cannot say which. Edit count in its file.")
    return MixedFleet(fleet.depots, tuple(TruckKind(**kind.model_dump() | dict(changes)) for kind in fleet.kinds))


def starting_at(fleet: AnyFleet, start: str | None) -> MixedFleet:
    """Return a fleet as its kinds of truck, which all leave at `start` if that is given."""
    depots = fleet.depots if isinstance(fleet, MixedFleet) else ()
    changes: dict[str, Any] = {} if start is None else {"start_time": start}
    return MixedFleet(depots, tuple(TruckKind(**kind.model_dump() | changes) for kind in kinds_of(fleet)))
