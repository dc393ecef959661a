"""A timed route is legal, is worth what it says, and on tiny cities is about the best there is."""

from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given

from dockshift import CityState, Fleet, Rates, TruckState
from dockshift.forecast.outlook import Outlook
from dockshift.model.policy_settings import RouteSettings
from dockshift.model.timed_route import TimedStop
from dockshift.search.timed.routes import Request, timed_route
from tests.small_cities import random_city, seeds

NOW = datetime(2024, 1, 15, 7, tzinfo=UTC)
START = NOW.timestamp()
SETTINGS = RouteSettings(beam=30, min_stop_saving=0, bunching=0)


def case(seed, stations=5, capacity=3, minutes=45):
    """Nobody rides before 10:00, so levels stand still while the truck works."""
    rng = np.random.default_rng(seed)
    city = random_city(seed, stations=stations, docks=8)
    fleet = Fleet(trucks=1, capacity=capacity, speed_kmh=15, minutes_per_stop=4, minutes_per_bike=seed % 3 / 2)
    truck = TruckState(int(rng.integers(capacity + 1)), None, minutes)
    state = CityState(replace(city, fleet=fleet), NOW, city.stations.bikes, (truck,), rng.random(stations) < 0.15)
    rates = Rates(*rng.exponential(0.4, (2, stations, 1)) * (np.arange(24) >= 6))
    return (
        state,
        Outlook.of(state, minutes, SETTINGS, lambda _: rates),
        Request(0, START, START + 60 * minutes, minutes),
    )


def saving(outlook, minutes, station, level, quantity):
    costs = outlook.costs[int(minutes / 10 + 0.5), outlook.first_cell[station] + level :]
    return costs[0] - outlook.costs[int(minutes / 10 + 0.5), outlook.first_cell[station] + level + quantity]


def leg(state, origin, goal):
    return float(state.city.distances[origin, goal]) / 250


def best_saving(state, outlook, levels, place, load, minutes):
    """Try every route that does not wait."""
    fleet, most = state.city.fleet, 0.0
    for station in np.flatnonzero(~state.closed).tolist():
        arrival = minutes + leg(state, place, station + 1)
        for quantity in range(
            max(load - fleet.capacity, -levels[station]), min(load, outlook.docks[station] - levels[station]) + 1
        ):
            free = arrival + fleet.minutes_per_stop + fleet.minutes_per_bike * abs(quantity)
            if quantity and free + leg(state, station + 1, 0) <= state.trucks[0].minutes_left - 0.1:
                after = [level + quantity * (other == station) for other, level in enumerate(levels)]
                rest = best_saving(state, outlook, after, station + 1, load - quantity, free)
                most = max(most, saving(outlook, arrival, station, levels[station], quantity) + rest)
    return most


@given(seeds)
def test_a_route_is_legal_and_saves_what_it_says(seed):
    state, outlook, request = case(seed, stations=9, capacity=1 + seed % 7, minutes=120)
    fleet, load = state.city.fleet, state.trucks[0].load
    end_load = load if seed % 2 else None
    route = timed_route(state, outlook, request._replace(end_load=end_load), [], SETTINGS)
    levels, place, free, saved = state.levels.tolist(), 0, 0.0, 0.0
    for station, quantity, arrival, level in route.stops:
        minutes = (arrival - START) / 60
        assert minutes >= free + leg(state, place, station + 1)
        assert level == levels[station]
        assert quantity != 0
        assert not state.closed[station]
        saved += saving(outlook, minutes, station, level, quantity)
        levels[station] += quantity
        load -= quantity
        assert 0 <= levels[station] <= outlook.docks[station]
        assert 0 <= load <= fleet.capacity
        place, free = station + 1, minutes + fleet.minutes_per_stop + fleet.minutes_per_bike * abs(quantity)
    assert free + leg(state, place, 0) <= 120
    assert route.saved == pytest.approx(saved, abs=1e-3)
    assert end_load in (None, load)


def test_routes_are_about_the_best_that_brute_force_finds():
    found, best = [], []
    for seed in range(30):
        state, outlook, request = case(seed, stations=4, minutes=32)
        found.append(timed_route(state, outlook, request, [], SETTINGS).saved)
        best.append(best_saving(state, outlook, state.levels.tolist(), 0, state.trucks[0].load, 0.0))
    assert np.count_nonzero(best) > 20
    assert sum(found) > 0.98 * sum(best)


def test_a_station_is_left_alone_until_another_truck_has_been_there():
    state, outlook, request = case(3, stations=9, minutes=120)
    first = timed_route(state, outlook, request, [], SETTINGS).stops[0]
    claim = TimedStop(first.station, first.quantity, START + 3600, first.level)
    stops = timed_route(state, outlook, request, [claim], SETTINGS).stops
    there = [stop for stop in stops if stop.station == first.station]
    assert first.arrival < claim.arrival
    assert stops
    assert all(stop.arrival > claim.arrival for stop in there)
    assert all(stop.level == first.level + first.quantity for stop in there[:1])
