"""What the two pages show. Times carry the city's offset, so a page needs neither its own clock nor its zone."""

from datetime import date, datetime
from typing import Literal

from pydantic import BaseModel, ConfigDict

TruckStatus = Literal["off", "driving", "waiting", "break", "home", "out"]


class _View(BaseModel):
    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)


class Site(_View):
    """A station or a depot."""

    id: str
    name: str
    lat: float | None
    lon: float | None


class FeedView(_View):
    """How fresh the levels are."""

    age_seconds: float | None
    """Of the latest status, or null if none has come yet."""
    is_down: bool
    """If so, levels are estimates."""


class StopView(_View):
    """A stop to come."""

    station: Site
    quantity: int
    """The bikes to drop, negative to pick up."""
    level: int
    """The bikes expected there before the move."""
    docks: int
    arrival: datetime
    """An estimate."""


class OrderView(StopView):
    """The stop that a truck is bound for."""

    number: int
    by_dispatcher: bool


class TruckView(_View):
    """One truck."""

    number: int
    kind: str
    capacity: int
    load: int
    broken: int
    status: TruckStatus
    """Off duty, driving to its order, waiting for work, on a break, told to drive home, or out of service."""
    at: Site
    """Its last stop, or its depot."""
    depot: Site
    due_home: datetime | None
    order: OrderView | None
    likely: list[StopView]
    """The stops that would follow, as things stand."""
    notice: str | None
    """Why its order changed, or why it has none."""
    last_tap: datetime | None


class LastTap(_View):
    """The tap that `undo` would take back."""

    id: str
    text: str


class DriverView(_View):
    """All that a driver's page shows."""

    city: str
    time: datetime
    feed: FeedView
    truck: TruckView
    undo: LastTap | None


class StationView(Site):
    """A station now."""

    docks: int
    bikes: int
    closed: bool
    """By the dispatcher."""
    in_service: bool
    """By the feed."""
    runs: Literal["empty", "full"] | None
    """What it is, or is expected to be within two hours if no truck comes."""
    runs_at: datetime | None


class MadeStop(_View):
    """A stop that was made or skipped."""

    time: datetime
    truck: int
    station: Site
    outcome: Literal["done", "skipped"]
    ordered: int | None
    moved: int
    broken: int
    load: int
    """After it."""


class DispatcherView(_View):
    """All that the dispatcher's page shows."""

    city: str
    policy: str
    time: datetime
    day: date
    """It runs from 04:00 to 04:00."""
    feed: FeedView
    warnings: list[str]
    kinds: list[str]
    trucks: list[TruckView]
    stations: list[StationView]
    stops: list[MadeStop]
    """The day's, the latest first."""
