"""Whole shifts planned before they begin, as `tonight` prints them, and driven as their sheets say."""

from collections import deque
from collections.abc import Mapping, Sequence

import numpy as np

from dockshift.forecast.coming import PolicyForecast
from dockshift.forecast.outlook import Outlook
from dockshift.forecast.rates import Forecast
from dockshift.model.city.crews import crews_of
from dockshift.model.policy import CityState, TruckOrder, place_of
from dockshift.model.policy_settings import SheetsSettings
from dockshift.model.timed_route import TimedRoute, TimedStop
from dockshift.search.timed.routes import Request, timed_route


def plan_shifts(
    state: CityState,
    shifts: Mapping[int, tuple[float, float]],
    settings: SheetsSettings,
    forecast: Forecast | None = None,
    others: Sequence[TimedStop] = (),
) -> list[TimedRoute]:
    """Plan for the levels that are expected on arrival. Each truck comes home with its fleet's start load.

    Args:
        state: The city now, with the trucks to plan for at their depots.
        shifts: When each of those trucks may leave, and must be home, in seconds since 1970.
        settings: How to search.
        forecast: By default, the city's own flows give the usual rates.
        others: The stops that other trucks are yet to make.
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
        request = Request(truck, start, due_home, (due_home - start) / 60, end_load=_end_load(state, truck))
        routes.append(timed_route(state, outlook, request, taken, settings))
        taken += routes[-1].stops
    return sorted(routes)


def _end_load(state: CityState, truck: int) -> int:
    crew = crews_of(state.city)[truck]
    return crew.first_load - crew.kind.spare_bikes


class Sheets:
    """Plans the trucks that start together from the levels of that moment, and then does not look again."""

    def __init__(self, settings: SheetsSettings, forecast: Forecast | None = None) -> None:
        self._settings = settings
        self._forecast = PolicyForecast(settings, forecast)
        self._stops: dict[int, deque[TimedStop]] = {}  # each truck's, that are still to make
        self._due_home: dict[int, float] = {}  # in the shift that those are for

    def next_stop(self, state: CityState, truck: int) -> TruckOrder:
        """Go to the next stop on the sheet, but not so as to be early."""
        if self._lacks_sheet(state, truck):
            self._plan(state)
        return follow(state, truck, self._stops[truck])

    def quantity(self, state: CityState, truck: int) -> int:
        """Move what the sheet says for the level that is found."""
        if not self._stops.get(truck):
            return 0
        stop = self._stops[truck].popleft()
        return by_rule(self._settings.rule, stop, int(state.levels[stop.station]))

    def _lacks_sheet(self, state: CityState, truck: int) -> bool:
        due_home = state.time.timestamp() + 60 * state.trucks[truck].minutes_left
        return truck not in self._stops or abs(due_home - self._due_home[truck]) > 60

    def _plan(self, state: CityState) -> None:
        now = state.time.timestamp()
        on_duty = [truck for truck, seen in enumerate(state.trucks) if seen.minutes_left > 0]
        shifts = {t: (now, now + 60 * state.trucks[t].minutes_left) for t in on_duty if self._lacks_sheet(state, t)}
        others = [stop for truck in on_duty if truck not in shifts for stop in self._stops[truck]]
        for route in plan_shifts(state, shifts, self._settings, self._forecast.at(state), others):
            self._stops[route.truck] = deque(route.stops)
            self._due_home[route.truck] = shifts[route.truck][1]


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
