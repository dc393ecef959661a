"""`sheets` when trucks do not do as they are told."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from dockshift import CityState, TruckState, make_policy
from dockshift.model.city.depots import with_fleet
from tests.timed_cities import crews, town


class Van:
    """One truck that has been sent to the first stop of its sheet."""

    def __init__(self):
        city = with_fleet(town(40), crews("07:00"))
        time = datetime(2024, 1, 22, 7, tzinfo=UTC)
        self.policy = make_policy("sheets")
        self.state = CityState(city, time, city.stations.bikes, (TruckState(0, None, 240),))
        while self.policy.next_stop(self.state, 0).station is None:
            self.go(None, 0, minutes=1)
        self.sheet = self.planned
        assert len(self.sheet) > 3

    @property
    def planned(self):
        return list(self.policy.planned_stops(0))

    def go(self, station, load, minutes=0):
        truck = TruckState(load, station, self.state.trucks[0].minutes_left - minutes)
        self.state = replace(self.state, time=self.state.time + timedelta(minutes=minutes), trucks=(truck,))

    def make_first_stop(self):
        self.go(self.sheet[0].station, -self.sheet[0].quantity, minutes=30)

    def next_stop(self, closed=()):
        return self.policy.next_stop(replace(self.state, closed=np.isin(np.arange(40), closed)), 0)


@pytest.mark.parametrize("times", [0, 1, 3])
def test_a_stop_is_ticked_off_once_however_often_its_quantity_is_asked(times):
    van = Van()
    van.go(van.sheet[0].station, 0)
    assert [van.policy.quantity(van.state, 0) for _ in range(times)] == [van.sheet[0].quantity] * times
    van.make_first_stop()
    van.next_stop()
    assert van.planned == van.sheet[1:]


def test_a_skipped_or_closed_station_leaves_the_sheet():
    van = Van()
    van.next_stop(closed=[van.sheet[0].station])
    assert van.planned[0].quantity < 0  # it is still empty
    assert van.sheet[0].station not in [stop.station for stop in van.planned]

    van = Van()
    van.make_first_stop()
    van.next_stop(closed=[van.sheet[1].station])
    assert van.planned
    assert van.sheet[1].station not in [stop.station for stop in van.planned]


def test_a_truck_that_is_sent_elsewhere_goes_on_from_there():
    van = Van()
    other = min(set(range(40)) - {stop.station for stop in van.sheet[:2]})
    van.go(other, 0)
    quantity = van.policy.quantity(van.state, 0)
    sheet = van.planned
    assert sheet[0][:2] == (other, quantity)
    assert np.cumsum([stop.quantity for stop in sheet]).max() <= 0  # it never drops bikes that it lacks
    van.go(other, -quantity, minutes=10)
    van.next_stop()
    assert van.planned == sheet[1:]


def test_an_undone_stop_is_planned_again():
    van = Van()
    van.make_first_stop()
    van.next_stop()
    van.go(van.sheet[0].station, 0)
    assert van.policy.quantity(van.state, 0) <= 0
    assert van.planned[0].station == van.sheet[0].station


def test_replanning_keeps_the_present_stop_and_renews_the_rest():
    van = Van()
    van.policy.replan()
    van.go(van.sheet[0].station, 0)
    assert van.policy.quantity(van.state, 0) == van.sheet[0].quantity
    van.make_first_stop()
    van.next_stop()
    assert van.planned[0].arrival >= van.state.time.timestamp() > van.sheet[1].arrival
