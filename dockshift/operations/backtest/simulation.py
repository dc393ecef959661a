"""A backtest's replay of a city under one policy and fleet, from the moves that its trucks made."""

import heapq
from collections.abc import Sequence
from datetime import date, timedelta
from typing import NamedTuple

from dockshift.model.city.flows import day_start
from dockshift.model.results.backtest import Case, name_by_size
from dockshift.operations.backtest.inputs import Inputs
from dockshift.policies.table import NOTHING
from dockshift.simulation.replay import Replay
from dockshift.simulation.shifts import Shift, Visit

IDLE = Case(NOTHING, name_by_size(0), 0)


class Move(NamedTuple):
    """One stop."""

    truck: int  # from 1
    station: int
    quantity: int  # the bikes dropped, negative for a pickup
    arrival: int | None = None  # seconds since 1970. With none, it is made as the day starts


class DayMoves(NamedTuple):
    """What the trucks did in the shifts of one day."""

    stops: Sequence[Move] = ()
    metres: float = 0.0
    minutes: float = 0.0
    shifts: Sequence[Shift] = ()  # if they kept to time
    cost: float = 0.0

    @classmethod
    def of(cls, shifts: Sequence[Shift]) -> "DayMoves":
        """Return the moves of a day's shifts, truck by truck."""
        shifts = sorted(shifts, key=lambda shift: shift.truck)
        stops = [
            Move(shift.truck + 1, visit.station, visit.quantity, visit.arrival)
            for shift in shifts
            for visit in shift.visits
        ]
        return cls(stops, sum((one.metres for one in shifts), 0.0), sum((one.minutes for one in shifts), 0.0), shifts)


class Simulation:
    """The city under one policy and fleet, played a day at a time."""

    def __init__(self, inputs: Inputs, case: Case) -> None:
        self.inputs = inputs
        self.case = case
        self.replay = Replay(inputs.instance.stations, inputs.levels, inputs.events)
        self.moves: dict[date, DayMoves] = {}  # of the days played
        self._due: list[tuple[int, int, int]] = []  # a heap of arrival, station and quantity. A shift may cross 04:00

    @property
    def visits(self) -> list[Visit]:
        """Every stop so far, with the moment of its move."""
        return [
            Visit(stop.arrival or int(day_start(day, self.inputs.timezone)), stop.station, stop.quantity)
            for day, moves in self.moves.items()
            for stop in moves.stops
        ]

    def play(self, day: date, moves: DayMoves) -> None:
        """Play a day's riders, and the moves that fall among them."""
        self.begin(day, moves)
        self.play_before(day_start(day + timedelta(1), self.inputs.timezone))

    def begin(self, day: date, moves: DayMoves) -> None:
        """Make a day's moves that take no time, and book the others."""
        self.moves[day] = moves
        for stop in moves.stops:
            if stop.arrival is None:
                self.replay.levels[stop.station] += stop.quantity
            else:
                heapq.heappush(self._due, (stop.arrival, stop.station, stop.quantity))

    def play_before(self, moment: float) -> None:
        """Play the riders and the booked moves up to a moment."""
        while self._due and self._due[0][0] < moment:
            arrival, station, quantity = heapq.heappop(self._due)
            self.replay.play_through(arrival)
            self.replay.levels[station] += quantity
        self.replay.play_before(moment)
