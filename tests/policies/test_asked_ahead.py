"""The planners, asked for a quantity while the truck is still on its way."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from dockshift import Rates, TruckState, make_policy
from tests.policies.test_policies import NOW, street


def morning_riders(day):
    departures = np.outer([12, 0, 6], np.arange(24) == 3)  # from 07:00 to 08:00
    later = np.outer([9, 0, 9], np.arange(24) == 6)
    return Rates((departures + later) * (day == NOW.date()), 0 * departures)


@pytest.mark.parametrize("name", ["sheets", "lookahead"])
def test_a_station_that_is_full_now_will_have_room_on_arrival(name):
    policy = make_policy(name, forecast=morning_riders)
    state = street([10, 5, 0], TruckState(15, 0, 60, arrives_in=30))
    assert policy.quantity(state, 0) > 0
    first, *later = policy.planned_stops(0)
    assert (first.level, first.arrival) == (4, NOW.timestamp() + 1800)
    assert later
    assert all(stop.arrival > first.arrival for stop in later)


@pytest.mark.parametrize("name", ["sheets", "lookahead"])
def test_an_arrival_may_be_after_the_shift_and_after_the_outlook(name):
    policy = make_policy(name, forecast=morning_riders)
    state = street([10, 5, 0], TruckState(5, 0, 60))
    policy.quantity(state, 0)
    late = replace(state, time=NOW + timedelta(hours=24), trucks=(TruckState(5, 1, 0, arrives_in=300),))
    assert policy.quantity(late, 0) == 0
