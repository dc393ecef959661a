"""The trucks and the closed stations during one change, with the steps that taps, commands and orders share."""

from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from zoneinfo import ZoneInfo

from dockshift.model.arrays import Ints, Place
from dockshift.model.city.crews import Crew
from dockshift.model.city.flows import day_at, day_start
from dockshift.model.city.instance import Instance
from dockshift.model.errors import InputError
from dockshift.model.live.state import Count, RecordedStop, Slot, Truck
from dockshift.operations.live.levels.levels import Levels
from dockshift.operations.live.roster import crews_by_kind
from dockshift.store.live.database import Database


@dataclass
class Board:
    """A draft. It is kept once it is stored, and dropped if the change is refused."""

    city: Instance
    database: Database
    levels: Levels
    now: float
    slots: dict[int, Slot]
    closed: frozenset[str]
    needs_replan: bool = False  # a policy that plans whole shifts should plan them again
    reports: list[RecordedStop | Count] = field(default_factory=list)  # for the levels, once they are stored
    taken_back: list[str] = field(default_factory=list)  # likewise, by `report_key`

    @cached_property
    def kinds(self) -> dict[str, Crew]:
        """A crew of each kind, by its name."""
        return crews_by_kind(self.city)

    @cached_property
    def bikes(self) -> Ints:
        """The bikes at each station, without this change's own reports."""
        return self.levels.at(self.now)

    @property
    def zone(self) -> ZoneInfo:
        """The city's time zone."""
        assert self.city.flows is not None
        return ZoneInfo(self.city.flows.timezone)

    @property
    def day(self) -> date:
        """Today, from 04:00."""
        return day_at(self.now, self.zone)

    @property
    def trucks(self) -> list[Truck]:
        """The trucks, in the order of their numbers."""
        return [self.slots[number].truck for number in sorted(self.slots)]

    def truck(self, number: int) -> Truck:
        """Return a truck, or refuse its number."""
        if number not in self.slots:
            raise InputError(f"There is no truck {number}.")
        return self.slots[number].truck

    def put(self, truck: Truck) -> None:
        """Replace the truck of that number."""
        self.slots[truck.number] = replace(self.slots[truck.number], truck=truck)

    def position(self, station: str) -> int:
        """Return a station's position in the city, or refuse its id."""
        if station not in self.city.stations.index:
            raise InputError(f"There is no station {station[:80]!r}.")
        return self.city.stations.index[station]

    def name(self, station: str) -> str:
        """Return what people call a station. One that the city has lost goes by its id."""
        position = self.city.stations.index.get(station)
        if position is None:
            return station
        return self.city.stations.names[position] or station

    def point(self, station: str) -> tuple[float, float] | tuple[None, None]:
        """Return a station's latitude and longitude, if they are known."""
        stations = self.city.stations
        if stations.coordinates is None or station not in stations.index:
            return None, None
        lat, lon = stations.coordinates[stations.index[station]].tolist()
        return lat, lon

    def place(self, truck: Truck) -> Place:
        """Return the row of the distances for a truck's last stop, or for its depot."""
        if truck.station is None or truck.station not in self.city.stations.index:
            return self.kinds[truck.kind].depot
        return self.position(truck.station) + 1

    def drive_seconds(self, truck: Truck, origin: Place, goal: Place) -> float:
        """Return how long a truck needs between two places."""
        return 60 * self.kinds[truck.kind].minutes_per_metre * float(self.city.distances[origin, goal])

    def arrival(self, truck: Truck, station: str) -> float:
        """Return when a truck reaches its order's station, or would reach another if it left now."""
        if truck.order is not None:
            return truck.order.stop.arrival
        return self.now + self.drive_seconds(truck, self.place(truck), self.position(station) + 1)

    def level(self, station: str) -> int:
        """Return the bikes at a station."""
        return int(self.bikes[self.position(station)])

    def docks(self, station: str) -> int:
        """Return a station's docks."""
        return int(self.levels.docks[self.position(station)])

    def room(self, truck: Truck) -> int:
        """Return how many more bikes fit on a truck."""
        return self.kinds[truck.kind].kind.capacity - truck.load - truck.broken

    def stops_on(self, day: date) -> list[RecordedStop]:
        """Return a day's stops, the earliest first."""
        if day == date.max:  # whose end no datetime can hold
            return []
        return self.database.stops(day_start(day, self.zone), day_start(day, self.zone, hours=24))

    def bound_for(self, station: str, *, besides: int | None = None) -> list[Truck]:
        """Return the trucks that are going to a station."""
        return [truck for truck in self.trucks if station in claims_of(truck) and truck.number != besides]

    def withdraw(self, truck: Truck, why: str) -> None:
        """Take away a truck's next stop, and tell its driver why."""
        truck = replace(truck, sending=None, notice=why)
        self.put(truck if truck.status == "break" else freed(truck))

    def adapt(self) -> None:
        """Have the policy think again, now that there is other work, or there are other trucks to do it."""
        self.needs_replan = True
        for truck in self.trucks:
            if truck.status in ("waiting", "home"):
                self.put(freed(truck))


def claims_of(truck: Truck) -> list[str]:
    """Return the stations that are kept for a truck. After an undo, a dispatcher's choice may follow its order."""
    stations = []
    if truck.order is not None:
        stations.append(truck.order.stop.station)
    if truck.sending is not None:
        stations.append(truck.sending.station)
    return stations


def goal_of(truck: Truck) -> str | None:
    """Return the station that a truck is going to next, if it has one."""
    return next(iter(claims_of(truck)), None)


def freed(truck: Truck) -> Truck:
    """Return a truck that is on duty, and needs an order at once."""
    return replace(truck, status="waiting", order=None, waits_until=0.0, why_idle=None)


def off_duty(truck: Truck) -> Truck:
    """Return a truck at its depot, where it has left its broken bikes. The others stay on board."""
    status = truck.status if truck.status == "out" else "off"
    return Truck(truck.number, truck.kind, truck.load, truck.is_added, status=status, last_tap=truck.last_tap)


def report_key(truck: int, tap: str) -> str:
    """Return what the levels know a tap by."""
    return f"{truck}:{tap}"
