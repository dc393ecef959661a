"""From the state of a city to one truck's timed route."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dockshift.forecast.outlook import Outlook
from dockshift.model.aim import CONTRACT
from dockshift.model.city.crews import crews_of
from dockshift.model.money import BreakEven
from dockshift.model.policy import CityState, place_of
from dockshift.model.policy_settings import RouteSettings
from dockshift.model.timed_route import TimedRoute, TimedStop
from dockshift.search.timed.beam import NONE, best_route
from dockshift.search.timed.shortlist import Claims, Mission, expected_levels, shortlist


class Request(NamedTuple):
    """Which truck to plan for, and over what time. Times are seconds since 1970."""

    truck: int
    start: float  # when it is free
    due_home: float
    horizon_minutes: float
    has_arrived: bool = False  # its first stop is at its station, at `start`, and may move no bikes
    end_load: int | None = None  # to come home with


def timed_route(
    state: CityState, outlook: Outlook, request: Request, others: Sequence[TimedStop], settings: RouteSettings
) -> TimedRoute:
    """Return the route that saves most riders, less what it costs, given the stops that other trucks will make.

    A truck at its depot gets no stops unless they pay for its shift too.
    """
    prices = break_even(state, request.truck, settings)
    mission = _mission(state, outlook, request, prices)
    if not (outlook.start <= state.time.timestamp() <= request.start <= outlook.end - 60 * mission.horizon):
        raise ValueError("The route is not within its outlook.")  # the kernels check no index
    claims = Claims(
        station=np.array([stop.station for stop in others], np.int64),
        quantity=np.array([stop.quantity for stop in others], np.int64),
        slot=np.array([outlook.slot_at(stop.arrival) for stop in others], np.float64),
    )
    levels = np.clip(state.levels, 0, outlook.docks).astype(np.int64)
    closed = np.zeros(len(levels), np.bool_) if state.closed is None else np.array(state.closed, np.bool_)
    now = outlook.slot_at(state.time.timestamp())
    expected = expected_levels(outlook, levels, now, mission, claims)
    if request.has_arrived and now < mission.start_slot:
        station = mission.place - 1
        expected[station, 0] = _level_later(outlook, station, levels[station], now, mission.start_slot)
    listed = shortlist(outlook, expected, closed, mission, state.city.distances, settings.shortlist)
    labels = best_route(outlook, mission, listed, settings.beam, settings.min_stop_saving)
    columns = (
        listed.stations[labels["choice"]],
        labels["quantity"],
        request.start + 60 * labels["arrival"],
        labels["level"],
    )
    stops = tuple(map(TimedStop, *(column.tolist() for column in columns)))
    no_route = TimedRoute(request.truck, request.start, mission.load, (), 0.0)
    if not stops:
        return no_route
    gain = float(labels["saved"][-1]) + settings.min_stop_saving * len(stops)
    if any(prices) and not mission.is_out and gain <= prices.shift:
        return no_route
    return no_route._replace(stops=stops, saved=gain + float(labels["spent"][-1]))


def break_even(state: CityState, truck: int, settings: RouteSettings) -> BreakEven:
    """Return what a truck must save to pay for itself."""
    return BreakEven.of(crews_of(state.city)[truck].kind, rider_worth(settings))


def rider_worth(settings: RouteSettings) -> float | None:
    """Return the money that one rider of an outlook stands for, if that is known. Under a contract, it always is."""
    return settings.rider_unmet if settings.aim == CONTRACT else settings.rider_value


def _level_later(outlook: Outlook, station: int, level: int, now: float, later: float) -> int:
    drift = outlook.drift[station]
    before, after = np.interp([now, later], np.arange(len(drift)), drift)
    return int(np.clip(round(level + after - before), 0, outlook.docks[station]))


def _mission(state: CityState, outlook: Outlook, request: Request, prices: BreakEven) -> Mission:
    crew = crews_of(state.city)[request.truck]
    minutes_left = (request.due_home - request.start) / 60
    return Mission(
        place=int(place_of(state, request.truck)),
        depot=int(crew.depot),
        load=min(max(int(state.trucks[request.truck].load), 0), crew.kind.capacity),
        end_load=NONE if request.end_load is None else request.end_load,
        has_arrived=request.has_arrived,
        start_slot=outlook.slot_at(request.start),
        minutes_left=minutes_left,
        horizon=float(max(min(request.horizon_minutes, minutes_left), 0)),
        capacity=crew.kind.capacity,
        minutes_per_metre=crew.minutes_per_metre,
        minutes_per_stop=float(crew.kind.minutes_per_stop),
        minutes_per_bike=float(crew.kind.minutes_per_bike),
        is_out=state.trucks[request.truck].station is not None,
        minute_price=prices.minute,
        drive_price=prices.metre / crew.minutes_per_metre,
    )
