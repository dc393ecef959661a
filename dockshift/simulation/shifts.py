"""One truck's shifts: where it is, and what the clock allows it. docs/methods/daytime.md has the rules."""

import math
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

from dockshift.model.arrays import Distances, Place
from dockshift.model.city.crews import Crew, crews_of
from dockshift.model.city.fleet import TruckKind, time_from_text
from dockshift.model.city.flows import DAY_STARTS
from dockshift.model.city.instance import Instance
from dockshift.model.errors import InputError
from dockshift.model.policy import TruckState

USUAL_START = "22:00"  # for a truck with no start time
LONGEST_SHIFT_MINUTES = 24 * 60
_ROUNDING = 1e-6  # seconds. A drive of exactly a minute is not rounded up for the error in its float


class Visit(NamedTuple):
    """A stop that was made."""

    arrival: int  # seconds since 1970
    station: int
    quantity: int  # the bikes really dropped, negative for a pickup


@dataclass
class Shift:
    """What a truck did in the shift that began on a day. Times are seconds since 1970."""

    day: date
    truck: int  # from 0
    due_home: float
    left: float | None = None  # None if it stayed at its depot
    home: float | None = None
    metres: float = 0.0
    visits: list[Visit] = field(default_factory=list)

    @property
    def minutes(self) -> float:
        """The time away from the depot."""
        if self.left is None or self.home is None:
            return 0.0
        return (self.home - self.left) / 60


def shift_seconds(kind: TruckKind) -> float:
    """Return the length of a kind's shift, or refuse one that could not be worked every day."""
    if kind.shift_minutes is None or kind.shift_minutes > LONGEST_SHIFT_MINUTES:
        raise InputError(
            f"Trucks that keep to time need a shift of at most {LONGEST_SHIFT_MINUTES:,} minutes. "
            "Give --shift-minutes, or shift_minutes in the fleet file."
        )
    return 60 * kind.shift_minutes


def check_keeps_time(city: Instance) -> None:
    """Refuse a city whose trucks lack a speed, or a shift that could be worked every day."""
    for crew in crews_of(city):
        shift_seconds(crew.kind)


def shift_start(kind: TruckKind, day: date, timezone: str) -> float:
    """Return when a kind's shift begins on a day. One before 04:00 is in the small hours at that day's end."""
    clock = time_from_text(kind.start_time or USUAL_START)
    if clock < DAY_STARTS:
        day += timedelta(days=1)
    return datetime.combine(day, clock, ZoneInfo(timezone)).timestamp()


class TimedTruck:
    """A truck that keeps to time. Whatever it is told, it is never too fast, too full or late."""

    def __init__(self, crew: Crew, distances: Distances) -> None:
        self._crew = crew
        self._distances = distances
        self._last_arrival = -math.inf
        self.load = crew.first_load
        self.place: Place = crew.depot  # where it stands, or is driving to
        self.shift: Shift | None = None  # None between shifts
        self.is_driving = False
        self.due = -math.inf  # when it arrives, or is free

    def seen(self, now: float) -> TruckState:
        """Return the truck as a policy sees it."""
        if self.shift is None:
            return TruckState(self.load, None, 0.0)
        station = None if self.place == self._crew.depot else self.place - 1
        arrives_in = (self.due - now) / 60 if self.is_driving else None
        return TruckState(self.load, station, (self.shift.due_home - now) / 60, arrives_in)

    def drive_to(self, station: int) -> None:
        """Set off, or go home if there would be no time to come back after the stop."""
        assert self.shift is not None
        # A second passes between two stops, so that time goes on even where stops take none.
        arrival = max(self._arrival(self.due, station + 1), self._last_arrival + 1)
        if arrival + 60 * self._crew.kind.minutes_per_stop > self._last_moment_at(station + 1) + _ROUNDING:
            self.go_home()
            return
        if self.shift.left is None:
            self.shift.left = self.due
        self.shift.metres += float(self._distances[self.place, station + 1])
        self.place = station + 1
        self.is_driving = True
        self.due = arrival

    def wait(self, minutes: float) -> None:
        """Stay for at least a second, or go home if the wait would last until it is time to."""
        until = self.due + max(60 * minutes, 1)
        if until >= self._last_moment_at(self.place):
            self.go_home()
        else:
            self.due = until

    def serve(self, wanted: int, bikes: int, free_docks: int) -> int:
        """Move as many of the wanted bikes as the station, the truck and the time allow, and return how many."""
        assert self.shift is not None
        kind = self._crew.kind
        most_dropped = min(self.load, free_docks)
        most_taken = min(kind.capacity - self.load, bikes)
        ready = self.due + 60 * kind.minutes_per_stop
        if kind.minutes_per_bike:
            in_time = int((self._last_moment_at(self.place) - ready + _ROUNDING) / (60 * kind.minutes_per_bike))
            most_dropped = min(most_dropped, in_time)
            most_taken = min(most_taken, in_time)
        quantity = max(-most_taken, min(wanted, most_dropped))
        self.shift.visits.append(Visit(int(self.due), self.place - 1, quantity))
        self.load -= quantity
        self.is_driving = False
        self._last_arrival = self.due
        self.due = ready + 60 * kind.minutes_per_bike * abs(quantity)
        return quantity

    def go_home(self) -> None:
        """End the shift."""
        assert self.shift is not None
        if self.shift.left is not None:
            self.shift.metres += float(self._distances[self.place, self._crew.depot])
            self.due = self._arrival(self.due, self._crew.depot)
            self.shift.home = self.due
        self.place = self._crew.depot
        self.is_driving = False
        self.shift = None

    def _arrival(self, leaving: float, place: Place) -> int:
        return math.ceil(leaving + self._seconds(self.place, place) - 2 * _ROUNDING)

    def _last_moment_at(self, place: Place) -> float:
        """Return when the truck must leave a place to be home in time."""
        assert self.shift is not None
        return math.floor(self.shift.due_home) - self._seconds(place, self._crew.depot)

    def _seconds(self, origin: Place, goal: Place) -> float:
        return 60 * self._crew.minutes_per_metre * float(self._distances[origin, goal])
