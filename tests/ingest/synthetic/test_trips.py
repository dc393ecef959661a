import pickle
from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from dockshift import InputError, load_instance, save_instance, synthetic_city
from dockshift.ingest.flows.level_changes import day_changes
from dockshift.ingest.synthetic.trips import synthetic_trips
from dockshift.simulation.replay import Events, Replay
from tests.ingest.flows.plain import changes_of, plain_changes


@pytest.mark.parametrize("stations", [1, 9])
def test_the_flows_are_those_of_the_log(stations):
    city = pickle.loads(pickle.dumps(synthetic_city(stations, days=8)))
    trips = list(zip(*synthetic_trips(city), strict=True))
    assert len(city.flows.days) == 8
    for day in city.flows.days:
        for position, station in enumerate(city.stations.ids):
            assert changes_of(city.flows, day, station) == plain_changes(trips, day, position, "UTC")


def test_a_day_is_the_same_when_stored_or_asked_for_alone(tmp_path):
    city = synthetic_city(12, days=6)
    save_instance(city, tmp_path)
    whole, stored = synthetic_trips(city), load_instance(tmp_path)
    np.testing.assert_array_equal(whole, synthetic_trips(stored))
    assert stored.flows.digest == city.flows.digest
    last = np.array(synthetic_trips(city, date(2024, 1, 6)))
    assert 0 < last.shape[1] < len(whole.start)
    np.testing.assert_array_equal(np.array(whole)[:, -last.shape[1] :], last)


def test_flows_are_made_late_and_for_the_latest_days():
    flows = synthetic_city(5, days=130).flows
    assert (len(flows.days), flows.days[-1], "level_changes" in vars(flows)) == (100, "2024-05-09", False)


def test_mornings_follow_demand_and_some_riders_are_turned_away():
    city = synthetic_city(120, days=21)
    trips = synthetic_trips(city)
    morning = (trips.start % 86400 // 3600 == 7) & (trips.end > trips.start)
    outflow = np.bincount(trips.origin[morning], minlength=120) - np.bincount(trips.destination[morning], minlength=120)
    assert np.corrcoef(outflow, city.train.demand.mean(axis=0))[0, 1] > 0.7
    events = Events.of(trips, 0)
    replay = Replay(city.stations, city.stations.capacity // 2, events)
    replay.play_through(np.inf)
    assert 0.05 < replay.lost.sum() / len(trips.start) < 0.15


def test_no_trips_are_made_up_for_a_real_city():
    with pytest.raises(InputError, match="not a synthetic city"):
        synthetic_trips(replace(synthetic_city(3), synthetic=False))


def test_a_very_long_run_is_split_and_loses_no_bike():
    day = day_changes(np.array([0, 0, 0, 1]), np.array([-40_000, -30_000, 2, 1]), np.ones(2, bool))
    assert (day.lengths.tolist(), day.changes.tolist()) == ([4, 1], [-32767, -32767, -4466, 2, 1])
