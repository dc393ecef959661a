"""Routes of trucks that cost money, against a plain reckoning of what they gain."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given

from dockshift.model.city.fleet import changed_fleet
from dockshift.model.money import shift_cost
from dockshift.search.timed.routes import timed_route
from tests.search.timed.test_routes import SETTINGS, START, case, leg, saving
from tests.small_cities import seeds

VALUE = 4
VALUED = SETTINGS.model_copy(update={"rider_value": VALUE})


def with_costs(state, station=None, **costs):
    city = replace(state.city, fleet=changed_fleet(state.city.fleet, costs))
    return replace(state, city=city, trucks=(state.trucks[0]._replace(station=station),))


def costly_case(seed, **sizes):
    """Every other truck is out already."""
    state, outlook, request = case(seed, **sizes)
    hour, km, shift = np.random.default_rng(seed).uniform(0, [20, 1, 4]).tolist()
    state = with_costs(state, 0 if seed % 2 else None, cost_per_hour=hour, cost_per_km=km, cost_per_shift=shift)
    return state, outlook, request


def start_of(state):
    station = state.trucks[0].station
    return 0 if station is None else station + 1


def extra_cost(state, minutes, driving):
    """Return the riders that pay for a shift of these minutes, beyond going straight home."""
    fleet = state.city.fleet
    home = leg(state, start_of(state), 0)
    return (shift_cost(fleet, minutes, 250 * driving) - shift_cost(fleet, home, 250 * home)) / VALUE


def saved_and_cost(state, outlook, route):
    if not route.stops:
        return 0.0, 0.0
    fleet = state.city.fleet
    places = [start_of(state), *(stop.station + 1 for stop in route.stops), 0]
    legs = [leg(state, origin, goal) for origin, goal in pairwise(places)]
    minutes = [(stop.arrival - START) / 60 for stop in route.stops]
    left = 0 if start_of(state) else minutes[0] - legs[0]
    home = minutes[-1] + fleet.minutes_per_stop + fleet.minutes_per_bike * abs(route.stops[-1].quantity) + legs[-1]
    stops = zip(minutes, route.stops, strict=True)
    saved = sum(saving(outlook, minute, stop.station, stop.level, stop.quantity) for minute, stop in stops)
    return saved, extra_cost(state, home - left, sum(legs))


def best_gain(state, outlook, levels, place, load, minutes=0.0, driving=0.0):
    """Try every route that does not wait."""
    fleet = state.city.fleet
    home = leg(state, place, 0)
    most = -extra_cost(state, minutes + home, driving + home)
    for station in np.flatnonzero(~state.closed).tolist():
        drive = leg(state, place, station + 1)
        level = levels[station]
        for quantity in range(max(load - fleet.capacity, -level), min(load, outlook.docks[station] - level) + 1):
            free = minutes + drive + fleet.minutes_per_stop + fleet.minutes_per_bike * abs(quantity)
            if quantity and free + leg(state, station + 1, 0) <= state.trucks[0].minutes_left - 0.1:
                after = [*levels[:station], level + quantity, *levels[station + 1 :]]
                rest = best_gain(state, outlook, after, station + 1, load - quantity, free, driving + drive)
                most = max(most, saving(outlook, minutes + drive, station, level, quantity) + rest)
    return most


@given(seeds)
def test_a_route_saves_what_it_says_and_pays_for_itself(seed):
    state, outlook, request = costly_case(seed, stations=9, capacity=1 + seed % 7, minutes=120)
    route = timed_route(state, outlook, request, [], VALUED)
    saved, cost = saved_and_cost(state, outlook, route)
    assert route.saved == pytest.approx(saved, abs=1e-3)
    assert saved >= cost - 1e-3


@given(seeds)
def test_costs_or_a_value_alone_change_no_route(seed):
    state, outlook, request = case(seed, stations=9, minutes=120)
    usual = timed_route(state, outlook, request, [], SETTINGS)
    assert timed_route(state, outlook, request, [], VALUED) == usual
    assert timed_route(with_costs(state, cost_per_hour=50, cost_per_shift=99), outlook, request, [], SETTINGS) == usual


def test_routes_gain_about_the_most_that_brute_force_finds():
    found, best, heedless = [], [], []
    for seed in range(40):
        state, outlook, request = costly_case(seed, stations=4, minutes=32)
        for gains, settings in ((found, VALUED), (heedless, SETTINGS)):
            saved, cost = saved_and_cost(state, outlook, timed_route(state, outlook, request, [], settings))
            gains.append(saved - cost)
        best.append(best_gain(state, outlook, state.levels.tolist(), start_of(state), state.trucks[0].load))
    assert 10 < np.count_nonzero(np.array(best) > 0) < 40
    assert sum(heedless) < 0.9 * sum(best)
    assert sum(found) > 0.97 * sum(best)


def test_only_a_truck_at_its_depot_must_earn_its_shift():
    state, outlook, request = case(3, stations=9, minutes=120)
    usual = timed_route(state, outlook, request, [], SETTINGS)

    def stops(share, station=None):
        costly = with_costs(state, station, cost_per_shift=share * VALUE * usual.saved)
        return timed_route(costly, outlook, request, [], VALUED).stops

    assert stops(0.99) == usual.stops
    assert not stops(1.01)
    assert stops(100, station=0)
