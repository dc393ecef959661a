from datetime import date, timedelta

import numpy as np
from hypothesis import given

from dockshift import Stations
from dockshift.model.city.flows import NOWHERE, Trips, day_start
from dockshift.simulation.replay import Events, Replay
from tests.simulation.replay_twin import plain_replay
from tests.small_cities import seeds


@given(seeds)
def test_the_replay_equals_its_plain_twin(seed):
    rng = np.random.default_rng(seed)
    count, ids = rng.integers(1, 8), tuple("abcdefg")
    docks = rng.integers(0, 4, count)
    stations = Stations(ids[:count], ids[:count], docks, rng.integers(0, docks + 1), rng.uniform(-60, 60, (count, 2)))
    start = rng.integers(-5, 60, 200).astype(float)  # many ties, and some trips that are too early or run backwards
    trips = Trips(start, start + rng.integers(-1, 9, 200), *rng.integers(NOWHERE, count, (2, 200)))
    edges, events = [0, 20, 40, 60], Events.of(trips, 0)
    replay, days = Replay(stations, stations.bikes, events), []
    for day in range(3):
        replay.play_before(edges[day + 1])
        today = events.between(*edges[day : day + 2])
        lost, is_return = replay.lost[today], events.is_return[today]
        days.append(((~is_return).sum(), (lost & ~is_return).sum(), (lost & is_return).sum()))
    assert (days, replay.levels.tolist()) == plain_replay(stations, stations.bikes, trips, edges)


def test_days_start_at_four_by_the_local_clock():
    saturday = date(2024, 3, 30)
    lengths = np.diff([day_start(saturday + timedelta(days), "Europe/Oslo") for days in range(3)]) / 3600
    assert lengths.tolist() == [23, 24]
    assert day_start(saturday, "Europe/Oslo") == day_start(saturday, "UTC", -1)
