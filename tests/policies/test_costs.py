"""When a truck that costs money goes out, and when it goes home."""

from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest

from dockshift import CityState, Fleet, Rates, TruckOrder, TruckState, make_policy
from tests.small_cities import random_city

STATIONS = 6
VAN = {"trucks": 1, "capacity": 4, "speed_kmh": 15, "minutes_per_stop": 10, "shift_minutes": 300}
both = pytest.mark.parametrize("name", ["lookahead", "sheets"])


def state_of(station=None, **costs):
    """Half of the stations are empty, and the others full."""
    city = random_city(1, stations=STATIONS, docks=8)
    levels = city.stations.capacity * (np.arange(STATIONS) % 2)
    now = datetime(2024, 1, 15, 5, tzinfo=UTC)
    return CityState(replace(city, fleet=Fleet(**VAN, **costs)), now, levels, (TruckState(0, station, 300),))


def rates(_day):
    """From noon, riders want the bikes of the empty stations, and the docks of the full ones."""
    is_full = (np.arange(STATIONS) % 2)[:, None]
    later = np.arange(24) >= 8
    return Rates(1.0 * (1 - is_full) * later, 1.0 * is_full * later)


def policy(name, **parameters):
    return make_policy(name, forecast=rates, bunching=0, rider_value=1, **parameters)


def plans_work(name, state, **parameters):
    chosen = policy(name, **parameters)
    chosen.next_stop(state, 0)
    return bool(chosen.planned_stops(0))


@both
def test_a_truck_leaves_its_depot_only_for_work_that_pays_for_its_shift(name):
    assert plans_work(name, state_of(cost_per_shift=5))
    assert not plans_work(name, state_of(cost_per_shift=500))
    assert plans_work(name, state_of(station=1, cost_per_shift=500))


def test_lookahead_counts_the_whole_shift_towards_its_cost():
    two_stops = 2 * VAN["capacity"]  # riders. No more stops begin within the horizon
    assert plans_work("lookahead", state_of(cost_per_shift=two_stops + 1), horizon_minutes=19)


@both
def test_a_truck_that_is_out_goes_home_when_staying_does_not_pay(name):
    assert policy(name).next_stop(state_of(station=1, cost_per_hour=1), 0) != TruckOrder.home()
    assert policy(name).next_stop(state_of(station=1, cost_per_hour=600), 0) == TruckOrder.home()


def test_lookahead_waits_for_work_where_waiting_is_free():
    assert policy("lookahead").next_stop(state_of(cost_per_hour=600), 0).wait_minutes
    assert policy("lookahead").next_stop(state_of(station=1, cost_per_km=1e6), 0) != TruckOrder.home()


def test_lookahead_picks_up_bikes_for_a_stop_beyond_its_horizon():
    state = state_of(station=1, cost_per_hour=6)
    assert policy("lookahead", horizon_minutes=5).quantity(state, 0) < 0
