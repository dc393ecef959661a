import numpy as np

from dockshift.model.city.flows import NOWHERE, Trips
from dockshift.model.city.stations import Stations
from dockshift.simulation.replay import Events, Replay
from dockshift.simulation.seen_riders import seen_riders
from dockshift.simulation.shifts import Visit

DOCKS = np.array([9, 9, 3])
PLACES = np.array([[60.0, 10.0], [60.0, 10.01], [60.0, 10.012]])
STATIONS = Stations(("a", "b", "c"), ("a", "b", "c"), DOCKS, np.array([2, 4, 2]), PLACES)


def test_only_what_was_seen_counts_and_not_while_a_station_stood_empty_or_full():
    minutes_and_places = [
        (10, 20, 0, 2),  # c fills
        (30, 40, 0, 2),  # a empties, and the rider docks at b
        (70, 80, 0, 1),  # finds no bike, and never arrives
        (100, 110, 2, NOWHERE),
        (130, 190, 0, 1),  # after the truck. Its return is in an hour that has not ended
        (185, 195, 1, 0),
    ]
    start, end, origin, destination = np.array(minutes_and_places).T
    replay = Replay(STATIONS, STATIONS.bikes, Events.of(Trips(60.0 * start, 60.0 * end, origin, destination), 0))
    replay.play_through(90 * 60)
    replay.levels[0] += 5
    replay.play_through(192 * 60)
    seen = seen_riders(replay, [Visit(-60, 1, 3), Visit(90 * 60, 0, 5)], DOCKS, 3600.0 * np.arange(3))
    np.testing.assert_equal(seen.departures, [[np.nan, np.nan, 1], [0, 0, 0], [0, 1, 0]])
    np.testing.assert_equal(seen.returns, [[0, 0, 0], [1, 0, 0], [np.nan, np.nan, 0]])
