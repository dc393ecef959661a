"""A backtest's policy, asked as live dispatch needs: ahead of each arrival, and on whatever day it is."""

import gc
import sys
from dataclasses import replace
from datetime import UTC, date, datetime
from itertools import islice
from typing import Protocol, cast

import numpy as np

from dockshift.model.arrays import frozen
from dockshift.model.city.crews import crews_of
from dockshift.model.city.instance import Instance, timed_flows_of
from dockshift.model.city.past import known_before
from dockshift.model.errors import InputError
from dockshift.model.policy import (
    CityState,
    Policy,
    TruckOrder,
    TruckState,
    checked_order,
    checked_quantity,
    checked_stop,
)
from dockshift.model.timed_route import TimedStop
from dockshift.operations.live.adviser.messages import Advice, Situation
from dockshift.policies.table import PolicyChoice, make_policy

_MOST_LIKELY = 5  # stops


class _Planner(Protocol):
    """A built-in policy that forecasts."""

    def prepare(self, state: CityState) -> None: ...

    def replan(self) -> None: ...


class _Nothing:
    """Leaves the trucks to the dispatcher."""

    def next_stop(self, _state: CityState, _truck: int) -> TruckOrder:
        return TruckOrder.wait(10)

    def quantity(self, _state: CityState, _truck: int) -> int:
        return 0


class LivePolicy:
    """Holds the policy, and the city as it was known this morning. It needs `use`, and then `start`."""

    def __init__(self, choice: PolicyChoice) -> None:
        self.name = choice.name
        self._choice = choice
        self._layout: object = None  # the stations and trucks that the policy was made for
        self._is_started = False

    def use(self, city: Instance) -> None:
        """Take up a city."""
        layout = (city.stations.ids, city.fleet)
        if layout != self._layout:
            self._is_started = False
        self._layout = layout
        self._city = city
        self._known = city
        self._day: date | None = None  # that `_known` has been cut to

    def start(self) -> None:
        """Make the policy, unless that is done."""
        if self._is_started:
            return
        made = self._choice.make()
        self._policy = cast(Policy, _Nothing()) if made is None else made
        if "dockshift.search.timed.routes" in sys.modules:  # a user's policy may be built on one of ours
            _compile(self._city)
        self._is_started = True

    def replan(self) -> None:
        """Outdate the policy's plans."""
        if self._choice.forecasts:
            cast(_Planner, self._policy).replan()

    def prepared_state(self, situation: Situation) -> CityState:
        """Return the whole state, once the policy has the forecast for it."""
        levels = frozen(situation.levels)
        state = CityState(self._known, situation.time, levels, situation.trucks, situation.closed, situation.recent)
        if state.day != self._day:
            self._begin(state.day)
            state = replace(state, city=self._known)
        if self._choice.forecasts:
            cast(_Planner, self._policy).prepare(state)
        return state

    def next_stop(self, state: CityState, truck: int) -> Advice:
        """Ask where to go. The quantity is the planned one if there is a plan, which spares a second search."""
        order = checked_order(self._policy.next_stop(state, truck), len(state.levels))
        planned = self._planned(state, truck)
        if order.station is None:
            return Advice(order, 0, () if order.wait_minutes is None else planned[:_MOST_LIKELY])
        if planned and planned[0].station == order.station:
            return Advice(order, planned[0].quantity, planned[1:])
        bound = state.trucks[truck]._replace(station=order.station)
        return self.quantity(_with_truck(state, truck, bound), truck)

    def quantity(self, state: CityState, truck: int) -> Advice:
        """Ask for a stop ahead. Our planners allow for the drive, and any other policy is told that it is over."""
        seen = state.trucks[truck]
        assert seen.station is not None
        if not self._choice.forecasts:
            state = _with_truck(state, truck, seen._replace(arrives_in=None))
        quantity = checked_quantity(self._policy.quantity(state, truck))
        planned = self._planned(state, truck)
        likely = planned[1:] if planned and planned[0].station == seen.station else ()
        return Advice(TruckOrder.go(seen.station), quantity, likely)

    def _begin(self, day: date) -> None:
        if self._choice.forecasts and (first := timed_flows_of(self._city).days[0]) >= str(day):
            raise InputError(f"The instance has no day before {day} to learn from: its first is {first}.")
        crews_of.cache_clear()  # which would keep earlier cities
        gc.collect()  # their flows are in cycles, and too few objects are made here to start a collection
        self._known = known_before(self._city, day)
        self._day = day

    def _planned(self, state: CityState, truck: int) -> tuple[TimedStop, ...]:
        if not hasattr(self._policy, "planned_stops"):
            return ()
        stops = islice(self._policy.planned_stops(truck), 1 + _MOST_LIKELY)
        return tuple(checked_stop(stop, len(state.levels)) for stop in stops)


def _with_truck(state: CityState, truck: int, seen: TruckState) -> CityState:
    return replace(state, trucks=(*state.trucks[:truck], seen, *state.trucks[truck + 1 :]))


def _compile(city: Instance) -> None:
    """Plan a short shift with no riders, which runs every kernel that `sheets` and `lookahead` have."""
    from dockshift.forecast.rates import Rates

    nobody = np.zeros((len(city.stations), 1))
    trucks = (TruckState(0, None, 10.0),) + (TruckState(0, None, 0.0),) * (city.fleet.trucks - 1)
    city = replace(city, road_distances=city.distances)  # as `known_before` has them
    state = CityState(city, datetime(2000, 1, 1, tzinfo=UTC), city.stations.bikes, trucks)
    make_policy("sheets", forecast=lambda _: Rates(nobody, nobody)).next_stop(state, 0)
