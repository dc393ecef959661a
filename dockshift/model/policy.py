"""What a policy sees, and what it answers. The backtest and any other simulator ask in the same way."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from numbers import Integral, Real
from typing import NamedTuple, Protocol

import numpy as np

from dockshift.model.arrays import Bools, Floats, Ints, Place
from dockshift.model.city.crews import crews_of
from dockshift.model.city.flows import DAY_STARTS
from dockshift.model.city.instance import Instance
from dockshift.model.errors import InputError
from dockshift.model.forecast import HourlyRiders
from dockshift.model.timed_route import TimedStop

_LAST_ARRIVAL = 1e11  # seconds since 1970, in the year 5138


class TruckState(NamedTuple):
    """One truck, as a dispatcher sees it.

    Attributes:
        load: The bikes on board.
        station: Where it stands or is driving to, by position in `city.stations`. None is its depot.
        minutes_left: The minutes until it must be back at its depot. It is 0 between shifts.
        arrives_in: The minutes until it reaches `station`, or None if it is there.
    """

    load: int
    station: int | None
    minutes_left: float
    arrives_in: float | None = None


@dataclass(frozen=True, eq=False)
class CityState:
    """All that a policy is told. Arrays have an entry for each station of `city.stations`.

    Attributes:
        city: The stations, the fleet and the distances. Its flows and its demand hold only days that have ended.
        time: The moment, in the city's time zone.
        levels: The bikes at each station now.
        trucks: A `TruckState` for each truck of `city.fleet`, in its order.
        closed: Which stations no truck may serve, or None if all are open.
        recent: The `departures` and `returns` seen in the day's whole hours so far, by [station, hour], with those
            hours' `starts` in seconds since 1970, or None. A count is NaN where the station stood empty, or full.
            A backtest counts them only for `lookahead` with the learned forecast.
    """

    city: Instance
    time: datetime
    levels: Ints
    trucks: tuple[TruckState, ...]
    closed: Bools | None = None
    recent: HourlyRiders | None = None

    def __post_init__(self) -> None:
        if self.time.tzinfo is None:
            raise InputError("The state's time has no time zone. Give it the city's, as tzinfo.")
        shape = self.city.stations.capacity.shape
        if np.shape(self.levels) != shape or (self.closed is not None and np.shape(self.closed) != shape):
            raise InputError(f"The state's levels, and its closed, need an entry for each of {shape[0]} stations.")
        if len(self.trucks) != len(crews_of(self.city)):
            raise InputError(f"The state has {len(self.trucks)} trucks, but the fleet {self.city.fleet.trucks}.")
        for truck in self.trucks:
            if truck.station is not None and not 0 <= truck.station < shape[0]:
                raise InputError(f"A truck is at station {truck.station}. Give a position, from 0 to {shape[0] - 1}.")

    @property
    def day(self) -> date:
        """The day, which runs from 04:00 to 04:00."""
        return (self.time - timedelta(hours=DAY_STARTS.hour)).date()

    def capacity(self, truck: int) -> int:
        """Return the bikes that a truck holds.

        Args:
            truck: Its position in `trucks`.
        """
        return crews_of(self.city)[truck].kind.capacity

    def drive_minutes(self, truck: int) -> Floats:
        """Return the minutes that a truck needs to each station. They are infinite where it may not go.

        It may not go to a closed station, or to one from which it could not be home in time after a stop.

        Args:
            truck: Its position in `trucks`.
        """
        crew = crews_of(self.city)[truck]
        stations = slice(1, len(self.levels) + 1)
        there = self.city.distances[place_of(self, truck), stations].astype(float) * crew.minutes_per_metre
        home = self.city.distances[stations, crew.depot].astype(float) * crew.minutes_per_metre
        allowed = there + crew.kind.minutes_per_stop + home <= self.trucks[truck].minutes_left
        if self.closed is not None:
            allowed &= np.logical_not(self.closed)
        return np.where(allowed, there, np.inf)


def place_of(state: CityState, truck: int) -> Place:
    """Return a truck's row of the distances."""
    station = state.trucks[truck].station
    if station is None:
        return crews_of(state.city)[truck].depot
    return station + 1


def time_there(state: CityState, truck: int) -> float:
    """Return the first moment, from now on, at which a truck is at its station, in seconds since 1970."""
    return state.time.timestamp() + 60 * (state.trucks[truck].arrives_in or 0)


class TruckOrder(NamedTuple):
    """What a free truck does next. Make one with `go`, `wait` or `home`.

    Attributes:
        station: The station to drive to, by position in `city.stations`, or None.
        wait_minutes: How long to stay where it is, or None. With neither, the truck ends its shift.
    """

    station: int | None = None
    wait_minutes: float | None = None

    @classmethod
    def go(cls, station: int) -> "TruckOrder":
        """Drive to a station. It may be the one where the truck stands.

        Args:
            station: Its position in `city.stations`.
        """
        return cls(station=station)

    @classmethod
    def wait(cls, minutes: float) -> "TruckOrder":
        """Stay, and be asked again.

        Args:
            minutes: For how long. It stays a second at least, and goes home if its shift would end first.
        """
        return cls(wait_minutes=minutes)

    @classmethod
    def home(cls) -> "TruckOrder":
        """Drive to the depot, and stay there until the next shift."""
        return cls()


def checked_order(order: object, stations: int) -> TruckOrder:
    """Return what a policy's `next_stop` answered, in plain numbers, or refuse it."""
    if not isinstance(order, TruckOrder):
        raise InputError(f"next_stop returned {order!r:.60}, not a TruckOrder.go(station), .wait(minutes) or .home().")
    if order.station is not None:
        if not (isinstance(order.station, Integral) and 0 <= order.station < stations):
            raise InputError(f"next_stop chose station {order.station!r}. Give a position, from 0 to {stations - 1}.")
        return TruckOrder.go(int(order.station))
    if order.wait_minutes is not None:
        return TruckOrder.wait(_checked_wait(order.wait_minutes))
    return TruckOrder.home()


def checked_quantity(bikes: object) -> int:
    """Return what a policy's `quantity` answered, or refuse it."""
    if not (isinstance(bikes, Real) and float(bikes).is_integer()):
        raise InputError(f"quantity returned {bikes!r:.60}, not a whole number of bikes.")
    return int(float(bikes))


def checked_stop(stop: object, stations: int) -> TimedStop:
    """Return one of a policy's `planned_stops`, or refuse it."""
    if isinstance(stop, Sequence) and len(stop) == len(TimedStop._fields) and all(isinstance(x, Real) for x in stop):
        station, quantity, arrival, level = map(float, stop)
        is_whole = station.is_integer() and quantity.is_integer() and level.is_integer()
        if is_whole and 0 <= station < stations and 0 <= arrival < _LAST_ARRIVAL:
            return TimedStop(int(station), int(quantity), arrival, int(level))
    raise InputError(f"planned_stops gave {stop!r:.60}, not (station, quantity, arrival in seconds since 1970, level).")


def _checked_wait(minutes: object) -> float:
    """Return the minutes of an order to wait, or refuse them."""
    if not (isinstance(minutes, Real) and float(minutes) >= 0):
        raise InputError(f"A truck cannot wait {minutes!r} minutes. Give a number, zero or more.")
    return float(minutes)


class Policy(Protocol):
    """What steers trucks among riders. A backtest makes one for each fleet, with any parameters as keywords.

    It may also have `planned_stops(truck)`, for live dispatch to show. That returns the stops of the truck's last
    decision, from the one it is bound for, each as `(station, quantity, arrival in seconds since 1970, level)`.
    """

    def next_stop(self, state: CityState, truck: int) -> TruckOrder:
        """Say what a free truck does next. One that is sent too far to be home in time goes home instead.

        Args:
            state: The city now.
            truck: The truck's position in `state.trucks`.
        """

    def quantity(self, state: CityState, truck: int) -> int:
        """Say how many bikes a truck drops on arriving, or negative picks up. No more move than there are room for.

        Live dispatch asks ahead, several times for one stop, and for stations that a dispatcher chose.

        Args:
            state: The city now.
            truck: The truck's position in `state.trucks`.
        """
