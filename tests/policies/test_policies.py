"""What every built-in policy does, and what each is for."""

from collections import Counter
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from dockshift import CityState, Fleet, InputError, Rates, TruckOrder, TruckState, make_policy
from dockshift.model.timed_route import TimedStop
from dockshift.policies.sheets import by_rule
from dockshift.policies.table import POLICIES
from tests.small_cities import random_city
from tests.timed_cities import CREW, crews, stops_of, usual_job

NOW = datetime(2024, 1, 15, 7, tzinfo=UTC)


def saved(policy, fleet=None, **parameters):
    return usual_job("nothing").run().lost.sum() - usual_job(policy, fleet, **parameters).run().lost.sum()


def street(levels, *trucks, closed=None, weights=None):
    """Stations of ten docks in a row, a minute apart, with the depot at one end. There are no flows."""
    city = random_city(0, stations=len(levels))
    stations = replace(city.stations, capacity=np.full(len(levels), 10), bikes=levels, weights=weights)
    places = np.arange(len(levels) + 1)
    fleet = Fleet(trucks=len(trucks), **CREW)
    city = replace(city, stations=stations, fleet=fleet, road_distances=250 * np.abs(places - places[:, None]))
    return CityState(city, NOW, np.array(levels), trucks, closed)


def only_departures(*riders):
    departures = np.outer(riders, np.arange(24) == 6)  # from 10:00 to 11:00
    return lambda day: Rates(departures * (day == NOW.date()), 0 * departures)


def test_policies_save_riders_and_looking_ahead_saves_most():
    reactive, sheets, lookahead = map(saved, ("reactive", "sheets", "lookahead"))
    assert 0 < reactive < lookahead
    assert 0 < sheets < lookahead


@pytest.mark.parametrize("policy", ["sheets", "lookahead"])
@pytest.mark.parametrize("minutes_per_stop", [0, 1])
def test_quicker_stops_save_no_fewer_riders(policy, minutes_per_stop):
    quick = crews("07:00", "13:00", minutes_per_stop=minutes_per_stop, minutes_per_bike=0)
    assert saved(policy, quick) >= 0.9 * saved(policy)


@pytest.mark.parametrize("policy", POLICIES)
def test_a_replay_repeats_and_goes_to_no_closed_station(policy):
    job = usual_job(policy)
    stops = stops_of(job.run())
    assert stops == stops_of(job.run())
    closed = np.isin(np.arange(40), [station for _, _, station, _ in stops[::2]])
    others = stops_of(replace(job, closed=closed).run())
    assert others
    assert not any(closed[station] for _, _, station, _ in others)


@pytest.mark.parametrize("policy", ["sheets", "lookahead"])
def test_small_trucks_return_to_stations_so_more_of_them_save_more(policy):
    shifts = usual_job(policy, crews("22:00", capacity=2)).run().shifts
    assert max(Counter(visit.station for visit in shifts[0].visits).values()) > 1
    assert saved(policy, crews(*["22:00"] * 3, capacity=2)) > saved(policy, crews("22:00", capacity=2)) > 0


@pytest.mark.parametrize("policy", ["sheets", "lookahead"])
@pytest.mark.parametrize(("weights", "chosen"), [([1, 1, 1], 0), ([1, 1, 9], 2)])
def test_another_simulator_can_ask_with_its_own_rates_and_weights_count(policy, weights, chosen):
    state = street([0, 5, 0], TruckState(4, None, 12), weights=weights)  # there is time for one stop
    policy = make_policy(policy, forecast=only_departures(9, 0, 3))
    assert policy.next_stop(state, 0) == TruckOrder.go(chosen)
    arrived = replace(state, time=NOW + timedelta(minutes=3), trucks=(TruckState(4, chosen, 9),))
    assert policy.quantity(arrived, 0) == 4


def test_lookahead_waits_if_nothing_is_to_be_gained_and_counts_on_a_truck_that_is_under_way():
    policy = make_policy("lookahead", forecast=only_departures(4, 0, 0), bunching=0, min_stop_saving=0.1)
    assert policy.next_stop(street([10, 5, 5], TruckState(10, None, 60)), 0).wait_minutes
    state = street([0, 5, 5], TruckState(10, None, 60), TruckState(10, None, 60))
    assert policy.next_stop(state, 0) == TruckOrder.go(0)
    assert policy.next_stop(replace(state, trucks=(TruckState(10, 0, 60, 1), state.trucks[1])), 1).wait_minutes


def test_sheets_bring_trucks_home_empty_when_nobody_rides_meanwhile():
    shifts = usual_job("sheets", crews("03:00", shift_minutes=55)).run().shifts
    assert all(shift.visits and sum(visit.quantity for visit in shift.visits) == 0 for shift in shifts)


def test_reactive_goes_to_the_nearest_station_in_need_that_is_free_and_worth_a_stop():
    policy, truck = make_policy("reactive"), TruckState(4, None, 60)
    assert policy.next_stop(street([2, 1, 9, 0], truck), 0) == TruckOrder.go(1)
    assert policy.next_stop(street([2, 1, 9, 0], truck, TruckState(0, 1, 60, 2)), 0) == TruckOrder.go(2)
    assert policy.next_stop(street([2, 1, 8, 0], TruckState(2, None, 60)), 0) == TruckOrder.wait(5)
    assert policy.next_stop(street([2, 1, 9, 0], TruckState(4, None, 6)), 0) == TruckOrder.wait(5)
    assert [policy.quantity(street([0, 10], TruckState(4, station, 60)), 0) for station in (0, 1)] == [4, -5]


@pytest.mark.parametrize(
    ("quantity", "found", "moved"), [(4, 1, [4, 6, 4]), (4, 5, [4, 2, 2]), (4, 9, [4, -2, 0]), (-2, 2, [-2, -1, -1])]
)
def test_the_rules_for_a_changed_level(quantity, found, moved):
    stop = TimedStop(0, quantity, 0.0, level=3)
    assert [by_rule(rule, stop, found) for rule in ("quantity", "level", "within")] == moved


def test_a_state_that_does_not_fit_its_city_is_refused():
    state = street([1, 2], TruckState(0, None, 60))
    for changes, message in (
        ({"time": datetime(2024, 1, 15)}, "no time zone"),
        ({"levels": [1]}, "each of 2 stations"),
        ({"trucks": ()}, "0 trucks"),
        ({"trucks": (TruckState(0, 2, 60),)}, "from 0 to 1"),
    ):
        with pytest.raises(InputError, match=message):
            replace(state, **changes)
    with pytest.raises(InputError, match="flows"):
        make_policy("lookahead").next_stop(state, 0)
