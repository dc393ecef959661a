"""The riders that timed routes will save: they are replayed among those of the latest like days, and so is no truck."""

from collections import deque
from collections.abc import Mapping, Sequence
from datetime import timedelta
from typing import NamedTuple

import numpy as np

from dockshift.forecast.coming import ComingDays
from dockshift.model.aim import CONTRACT, aimed_at, only_at
from dockshift.model.arrays import Floats
from dockshift.model.city.flows import day_at, day_start
from dockshift.model.city.instance import Instance
from dockshift.model.contract_spells import count_spells
from dockshift.model.policy import CityState, TruckOrder
from dockshift.model.policy_settings import SheetsSettings
from dockshift.model.timed_route import TimedRoute
from dockshift.operations.tonight.coming_shifts import Hours
from dockshift.operations.tonight.like_riders import like_trips
from dockshift.operations.tonight.money_line import Declined, route_cost
from dockshift.policies.sheets import by_rule, follow
from dockshift.search.timed.routes import rider_worth
from dockshift.simulation.clock import Clock
from dockshift.simulation.replay import Events, Replay
from dockshift.simulation.spells import spells_of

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
    summary: dict[str, float]  # for the run's record: an `Estimate`, with any contract's penalties
    declined: list[Declined]


class _Losses(NamedTuple):
    """The means of the replays."""

    riders: float
    penalty: float
    total: float  # both, in riders' worth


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

        Enough is `least_saving` riders, and no less than the route costs. With costs, every route is judged so.
        """
        value = rider_worth(self._settings)
        costs = {route.truck: route_cost(self._state.city, route) if value else 0.0 for route in routes}
        to_pay = {truck: cost / (value or 1) for truck, cost in costs.items()}  # riders
        idle = self._losses([])
        kept = sorted(routes, key=lambda route: route.saved - to_pay[route.truck])
        losses = self._losses(kept)
        declined = []
        for route in tuple(kept):
            others = [other for other in kept if other is not route]
            without = self._losses(others)
            added = without.total - losses.total
            if losses.total < min(idle.total, without.total) and added >= max(least_saving, to_pay[route.truck]):
                if any(costs.values()):
                    continue
                break
            if value and to_pay[route.truck] > max(added, 0):
                declined.append(Declined(route.truck + 1, value * max(added, 0), costs[route.truck]))
            kept = others
            losses = without
        return Verdict(sorted(kept), self._summary(idle, losses), sorted(declined))

    def _summary(self, idle: _Losses, losses: _Losses) -> dict[str, float]:
        summary = Estimate(idle.riders, losses.riders, (self._until - self._since) / 3600, len(self._riders))._asdict()
        if self._settings.aim == CONTRACT:
            summary |= {"idle_penalty": idle.penalty, "fixed_penalty": losses.penalty}
        return summary

    def _losses(self, routes: Sequence[TimedRoute]) -> _Losses:
        city = self._state.city
        days_worked = [self._days[0] - timedelta(days=1), *self._days]  # a shift may have begun before 04:00
        unmet = []
        penalties = []
        for events in self._riders:
            replay = Replay(city.stations, self._state.levels, events)
            clock = Clock(city, replay, _GivenSheets(routes, self._hours, self._settings.rule), days_worked)
            for day in self._days:
                clock.play(day)
            counted = (self._since <= events.time) & (events.time < self._until)
            unmet.append((_weights(city, events, self._settings.return_weight) * counted) @ replay.lost)
            penalties.append(self._penalty(replay, clock))
        riders = float(np.mean(unmet))
        penalty = float(np.mean(penalties))
        return _Losses(riders, penalty, riders + penalty / self._settings.rider_unmet)

    def _penalty(self, replay: Replay, clock: Clock) -> float:
        if self._settings.aim != CONTRACT:
            return 0.0
        stations = self._state.city.stations
        zone = self._state.time.tzinfo
        assert zone is not None
        visits = [visit for shift in clock.shifts for visit in shift.visits]
        played_until = day_start(self._days[-1] + timedelta(days=1), zone)
        spells = spells_of(replay, visits, stations.capacity, self._state.time.timestamp(), played_until)
        terms = only_at(aimed_at(self._settings.contract), stations.ids).terms(stations.ids)
        return float(count_spells(spells, terms, [self._since, self._until], zone).penalties.sum())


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
