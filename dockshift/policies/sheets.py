"""Whole shifts planned before they begin, as `tonight` prints them, and driven as their sheets say."""

from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from dockshift.forecast.coming import PolicyForecast
from dockshift.forecast.outlook import Outlook
from dockshift.forecast.rates import Forecast
from dockshift.model.arrays import Bools
from dockshift.model.city.crews import crews_of
from dockshift.model.policy import CityState, TruckOrder, TruckState, place_of, time_there
from dockshift.model.policy_settings import SheetsSettings
from dockshift.model.timed_route import TimedRoute, TimedStop
from dockshift.search.timed.routes import Request, timed_route


def plan_shifts(
    state: CityState,
    shifts: Mapping[int, tuple[float, float]],
    settings: SheetsSettings,
    forecast: Forecast | None = None,
    others: Sequence[TimedStop] = (),
    *,
    has_arrived: bool = False,
) -> list[TimedRoute]:
    """Plan for the levels that are expected on arrival. Each truck comes home with its fleet's start load.

    Args:
        state: The city now. The trucks to plan for start from where they stand.
        shifts: When each of those trucks may leave, and must be home, in seconds since 1970.
        settings: How to search.
        forecast: By default, the city's own flows give the usual rates.
        others: The stops that other trucks are yet to make.
        has_arrived: Whether the first stop of each is there, at its start.
    """
    now = state.time.timestamp()
    last = max(due_home for _, due_home in shifts.values())
    outlook = Outlook.of(state, max(last - now, 0) / 60, settings, forecast)
    outlook = outlook.unseen_after(outlook.slot_at(now), np.clip(state.levels, 0, outlook.docks).astype(np.int64))
    routes = []
    taken = list(others)
    for truck in sorted(shifts, key=shifts.__getitem__):  # each plans around those that start no later
        start, due_home = shifts[truck]
        start = max(start, now)
        request = Request(truck, start, due_home, (due_home - start) / 60, has_arrived, _end_load(state, truck))
        routes.append(timed_route(state, outlook, request, taken, settings))
        taken += routes[-1].stops
    return sorted(routes)


def _end_load(state: CityState, truck: int) -> int:
    crew = crews_of(state.city)[truck]
    return crew.first_load - crew.kind.spare_bikes


@dataclass
class _Sheet:
    """What is left of a truck's shift."""

    stops: deque[TimedStop]
    due_home: float
    station: int | None  # where the truck is before the first of them
    is_sent: bool = False  # to the first
    is_outdated: bool = False

    def is_at_first(self, seen: TruckState) -> bool:
        return self.is_sent and seen.arrives_in is None and seen.station == self.stops[0].station

    def stops_to_make(self, seen: TruckState) -> list[TimedStop]:
        return list(self.stops)[1:] if self.is_at_first(seen) else list(self.stops)

    def tick_off(self) -> None:
        self.station = self.stops.popleft().station
        self.is_sent = False

    def holds_for(self, seen: TruckState, closed: Bools | None) -> bool:
        """Tell whether a free truck is where the sheet has it, and can go on."""
        is_blocked = bool(self.stops) and closed is not None and closed[self.stops[0].station]
        return seen.station == self.station and not (self.is_sent or self.is_outdated or is_blocked)


class Sheets:
    """Plans the trucks that start together from the levels of that moment, and then does not look again.

    Only a truck that leaves its sheet gets a new one, as when it misses a stop or is sent elsewhere.
    """

    def __init__(self, settings: SheetsSettings, forecast: Forecast | None = None) -> None:
        self._settings = settings
        self._forecast = PolicyForecast(settings, forecast)
        self._sheets: dict[int, _Sheet] = {}

    def next_stop(self, state: CityState, truck: int) -> TruckOrder:
        """Go to the next stop on the sheet, but not so as to be early."""
        seen = state.trucks[truck]
        sheet = self._sheet(state, truck)
        if sheet is not None and sheet.is_at_first(seen):
            sheet.tick_off()
        if sheet is None:
            self._plan(state, {truck, *self._starting(state)})
        elif not sheet.holds_for(seen, state.closed):
            self._plan(state, {truck})
        sheet = self._sheets[truck]
        order = follow(state, truck, sheet.stops)
        sheet.is_sent = order.station is not None
        return order

    def quantity(self, state: CityState, truck: int) -> int:
        """Move what the sheet says for the level that is found. The stop stays on it until the truck is free."""
        station = state.trucks[truck].station
        if station is None:
            return 0
        sheet = self._sheets.get(truck)
        if sheet is None or not sheet.is_sent or sheet.stops[0].station != station:
            self._plan(state, {truck}, has_arrived=True)
            sheet = self._sheets[truck]
            if not sheet.stops:
                sheet.stops.append(TimedStop(station, 0, time_there(state, truck), int(state.levels[station])))
            sheet.is_sent = True
        return by_rule(self._settings.rule, sheet.stops[0], int(state.levels[station]))

    def planned_stops(self, truck: int) -> Sequence[TimedStop]:
        """Return what is left of the truck's sheet."""
        return self._sheets[truck].stops if truck in self._sheets else ()

    def prepare(self, state: CityState) -> None:
        """Learn the day's forecast now, if the next plan would have to."""
        self._forecast.at(state)

    def replan(self) -> None:
        """Give each truck a new sheet when it is next free."""
        for sheet in self._sheets.values():
            sheet.is_outdated = True

    def _sheet(self, state: CityState, truck: int) -> _Sheet | None:
        """Return a truck's sheet, if it has one for this shift."""
        sheet = self._sheets.get(truck)
        if sheet is None or abs(_due_home(state, truck) - sheet.due_home) > 60:
            return None
        return sheet

    def _starting(self, state: CityState) -> list[int]:
        """Return the free trucks on duty that have no sheet."""
        free = [truck for truck, seen in enumerate(state.trucks) if seen.minutes_left > 0 and seen.arrives_in is None]
        return [truck for truck in free if self._sheet(state, truck) is None]

    def _plan(self, state: CityState, trucks: set[int], *, has_arrived: bool = False) -> None:
        shifts = {}
        for truck in sorted(trucks):
            start = time_there(state, truck)
            shifts[truck] = (start, max(_due_home(state, truck), start))
        others = []
        for truck, seen in enumerate(state.trucks):
            if truck not in trucks and seen.minutes_left > 0 and (sheet := self._sheet(state, truck)):
                others += sheet.stops_to_make(seen)
        forecast = self._forecast.at(state)
        for route in plan_shifts(state, shifts, self._settings, forecast, others, has_arrived=has_arrived):
            station = state.trucks[route.truck].station
            self._sheets[route.truck] = _Sheet(deque(route.stops), shifts[route.truck][1], station)


def _due_home(state: CityState, truck: int) -> float:
    return state.time.timestamp() + 60 * state.trucks[truck].minutes_left


def follow(state: CityState, truck: int, stops: Sequence[TimedStop]) -> TruckOrder:
    """Return what a crew with these stops left does next."""
    if not stops:
        return TruckOrder.home()
    metres = state.city.distances[place_of(state, truck), stops[0].station + 1]
    drive = metres * crews_of(state.city)[truck].minutes_per_metre
    early = (stops[0].arrival - state.time.timestamp()) / 60 - drive
    if early > 1:
        return TruckOrder.wait(float(early) - 0.5)
    return TruckOrder.go(stops[0].station)


def by_rule(rule: str, stop: TimedStop, found: int) -> int:
    """Return the bikes to move at a stop where so many are found, and not `stop.level`."""
    to_level = stop.level + stop.quantity - found
    if rule == "level":
        return to_level
    if rule == "within":  # the sheet's quantity, but never past its level
        return sorted([0, stop.quantity, to_level])[1]
    return stop.quantity
