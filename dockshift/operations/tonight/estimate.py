"""The riders that timed routes will save: they are replayed among those of the latest like days, and so is no truck."""

from collections import deque
from collections.abc import Mapping, Sequence
from datetime import timedelta
from typing import NamedTuple

import numpy as np

from dockshift.forecast.coming import ComingDays
from dockshift.model.arrays import Floats
from dockshift.model.city.crews import crews_of
from dockshift.model.city.flows import day_at
from dockshift.model.city.instance import Instance
from dockshift.model.money import BreakEven
from dockshift.model.policy import CityState, TruckOrder
from dockshift.model.policy_settings import SheetsSettings
from dockshift.model.timed_route import TimedRoute
from dockshift.operations.tonight.coming_shifts import Hours
from dockshift.operations.tonight.like_riders import like_trips
from dockshift.operations.tonight.money_line import Declined, route_cost
from dockshift.policies.sheets import by_rule, follow
from dockshift.simulation.clock import Clock
from dockshift.simulation.replay import Events, Replay

_HOURS_COUNTED = 24  # after the last start. By then the next shift has taken over


class Estimate(NamedTuple):
    """The mean riders turned away, by weight, from the first start until a day after the last."""

    idle_unmet: float  # with no truck
    fixed_unmet: float  # with the routes
    hours: float
    replays: int


class Verdict(NamedTuple):
    """The routes to drive, what to expect of them, and those that cost more than they save."""

    routes: list[TimedRoute]
    expected: Estimate
    declined: list[Declined]


class Rehearsal:
    """Replays from the state's levels. Every kind of truck in its city needs a start time."""

    def __init__(
        self,
        state: CityState,
        hours: Mapping[int, Hours],
        settings: SheetsSettings,
        seed: int,
        coming: ComingDays | None = None,
    ) -> None:
        self._state = state
        self._hours = hours
        self._settings = settings
        self._since = min(shift.start for shift in hours.values())
        self._until = max(shift.start for shift in hours.values()) + 3600 * _HOURS_COUNTED
        last_day = day_at(self._until, state.time.tzinfo)
        self._days = [state.day + timedelta(later) for later in range((last_day - state.day).days + 1)]
        replays = like_trips(state.city, self._days, settings, seed, coming)
        self._riders = [Events.of(trips, state.time.timestamp()) for trips in replays]

    def worthwhile(self, routes: Sequence[TimedRoute], least_saving: float) -> Verdict:
        """Leave out the route that promises least, again and again, until it adds enough to the others' saving.

        Enough is `least_saving`, and no less than the route costs. Since costs differ, they have every route judged.
        """
        value = self._settings.rider_value
        crews = crews_of(self._state.city)
        costs = {route.truck: route_cost(self._state.city, route) for route in routes}
        weighs_costs = any(any(BreakEven.of(crew.kind, value)) for crew in crews)
        to_pay = {truck: cost / value if value else 0.0 for truck, cost in costs.items()}
        idle = self._unmet([])
        kept = sorted(routes, key=lambda route: route.saved - to_pay[route.truck])
        unmet = self._unmet(kept)
        declined = []
        for route in list(kept):
            others = [other for other in kept if other is not route]
            without = self._unmet(others)
            if unmet < min(idle, without) and without - unmet >= max(least_saving, to_pay[route.truck]):
                if not weighs_costs:
                    break
                continue
            if to_pay[route.truck] > max(without - unmet, 0):
                declined.append(Declined(route.truck + 1, without - unmet, costs[route.truck]))
            kept = others
            unmet = without
        expected = Estimate(idle, unmet, (self._until - self._since) / 3600, len(self._riders))
        return Verdict(sorted(kept), expected, sorted(declined))

    def _unmet(self, routes: Sequence[TimedRoute]) -> float:
        city = self._state.city
        days_worked = [self._days[0] - timedelta(days=1), *self._days]  # a shift may have begun before 04:00
        unmet = []
        for events in self._riders:
            replay = Replay(city.stations, self._state.levels, events)
            clock = Clock(city, replay, _GivenSheets(routes, self._hours, self._settings.rule), days_worked)
            for day in self._days:
                clock.play(day)
            counted = (self._since <= events.time) & (events.time < self._until)
            unmet.append((_weights(city, events, self._settings.return_weight) * counted) @ replay.lost)
        return float(np.mean(unmet))


class _GivenSheets:
    """The policy that drives these routes in their own shifts, and stays at home in any other."""

    def __init__(self, routes: Sequence[TimedRoute], hours: Mapping[int, Hours], rule: str) -> None:
        self._stops = {route.truck: deque(route.stops) for route in routes}
        self._hours = hours
        self._rule = rule

    def next_stop(self, state: CityState, truck: int) -> TruckOrder:
        due_home = state.time.timestamp() + 60 * state.trucks[truck].minutes_left
        if truck not in self._stops or abs(due_home - self._hours[truck].due_home) > 60:
            return TruckOrder.home()
        return follow(state, truck, self._stops[truck])

    def quantity(self, state: CityState, truck: int) -> int:
        stop = self._stops[truck].popleft()
        return by_rule(self._rule, stop, int(state.levels[stop.station]))


def _weights(city: Instance, events: Events, return_weight: float) -> Floats:
    weights = np.where(events.is_return, return_weight, 1.0)
    if city.stations.weights is not None:
        weights *= city.stations.weights[events.station]
    return weights
