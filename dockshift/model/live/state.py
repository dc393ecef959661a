"""What the live service remembers. Stations go by their ids, and times are seconds since 1970."""

from dataclasses import dataclass, field
from typing import Literal

from dockshift.model.live.views import TruckStatus


@dataclass(frozen=True)
class PlannedStop:
    """A stop to come."""

    station: str
    quantity: int  # bikes to drop, negative to pick up
    level: int  # expected on arrival
    arrival: float


@dataclass(frozen=True)
class Sending:
    """A dispatcher's choice of a truck's next stop."""

    station: str
    quantity: int | None  # with None, the policy says


@dataclass(frozen=True)
class Order:
    """The stop that a truck is bound for."""

    number: int
    stop: PlannedStop
    holds_from: float  # the quantity no longer follows the feed, which may show the driver's own work
    seen_level: int | None  # when the quantity was last asked for. None has it asked for again
    likely: tuple[PlannedStop, ...] = ()
    sending: Sending | None = None


@dataclass(frozen=True)
class Truck:
    """One truck. It has an order while it is driving, and only then."""

    number: int
    kind: str
    load: int
    is_added: bool = False  # by the dispatcher
    broken: int = 0
    status: TruckStatus = "off"
    station: str | None = None  # None is its depot
    due_home: float | None = None  # None between shifts
    order: Order | None = None
    sending: Sending | None = None  # that is yet to become an order
    waits_until: float = 0.0  # while it is waiting, the policy is not asked before then
    why_idle: str | None = None  # while it is waiting, or told to drive home
    notice: str | None = None  # news, which stays until the next tap
    last_tap: float | None = None

    @property
    def next_sending(self) -> Sending | None:
        """The dispatcher's choice behind its next stop, if there is one."""
        return self.sending if self.order is None else self.order.sending


@dataclass(frozen=True)
class Undoable:
    """A truck's last tap."""

    id: str
    text: str
    before: Truck


@dataclass(frozen=True)
class Slot:
    """A truck with what no undo changes."""

    truck: Truck
    secret: str = field(repr=False)
    undoable: Undoable | None = None


@dataclass(frozen=True)
class RecordedStop:
    """A stop that was made or skipped. It keeps its station's name and place, which a later city may lack."""

    truck: int
    tap: str
    time: float
    since: float  # about when the work began
    station: str
    name: str
    lat: float | None
    lon: float | None
    outcome: Literal["done", "skipped"]
    order_number: int | None
    ordered: int | None
    moved: int
    broken: int
    load: int  # after it


@dataclass(frozen=True)
class Count:
    """What a driver counted at a station."""

    truck: int
    tap: str
    time: float
    station: str
    bikes: int
    broken: int | None
