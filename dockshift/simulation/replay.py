"""Playing a log of trips against stations that can run empty or full. docs/methods/riders.md has the rules."""

from typing import NamedTuple

import numpy as np

from dockshift.compiled.jit import kernel, routine
from dockshift.model.arrays import Bools, Floats, Ints
from dockshift.model.city.flows import Trips
from dockshift.model.city.stations import Stations


class Events(NamedTuple):
    """Departures and returns, in the order in which they are played."""

    time: Floats
    trip: Ints
    station: Ints
    is_return: Bools

    @classmethod
    def of(cls, trips: Trips, since: float) -> "Events":
        """Return the events of the trips that start from `since` on, and end after they start."""
        kept = np.flatnonzero((trips.start >= since) & (trips.end > trips.start))
        # The sort is stable, so at one moment returns come first, and then the log's order.
        time = np.concatenate([trips.end[kept], trips.start[kept]])
        order = np.argsort(time, kind="stable")
        station = np.concatenate([trips.destination[kept], trips.origin[kept]]).astype(np.int32)
        return cls(time[order], np.tile(np.arange(len(kept)), 2)[order], station[order], order < len(kept))

    def between(self, start: float, end: float) -> "Events":
        """Return the events from `start` up to, but not at, `end`."""
        span = slice(*self.time.searchsorted([start, end]))
        return Events(self.time[span], self.trip[span], self.station[span], self.is_return[span])


class Replay:
    """A city whose `levels` carry over from one stretch of events to the next, as do the trips under way."""

    def __init__(self, stations: Stations, levels: Ints, events: Events) -> None:
        assert stations.coordinates is not None
        lat, lon = np.radians(stations.coordinates).T
        # The straight line through the globe ranks stations as the great circle does.
        self._points = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
        self._docks, self.levels = stations.capacity, np.array(levels, np.int64)
        self._under_way = np.zeros(len(events.time) // 2, np.bool_)

    def play(self, events: Events) -> tuple[Bools, Ints]:
        """Return which events were turned away, and the station whose level each changed, or -1."""
        changed = np.full(len(events.time), -1, np.int32)
        lost = _play(events, self.levels, self._docks, self._points, self._under_way, changed)
        return lost, changed


@kernel
def _play(events: Events, levels: Ints, docks: Ints, points: Floats, under_way: Bools, changed: Ints) -> Bools:
    lost = np.zeros(len(events.time), np.bool_)
    for event in range(len(lost)):
        trip, station = events.trip[event], events.station[event]
        if not events.is_return[event]:
            lost[event], under_way[trip] = levels[station] == 0, levels[station] > 0
            changed[event] = -1 if lost[event] else station
        elif under_way[trip]:
            lost[event] = levels[station] >= docks[station]
            changed[event] = _nearest_with_room(station, levels, docks, points) if lost[event] else station
        if changed[event] >= 0:
            levels[changed[event]] += 1 if events.is_return[event] else -1
    return lost


@routine
def _nearest_with_room(station: int, levels: Ints, docks: Ints, points: Floats) -> int:
    """Return -1 if the whole city is full: the bike then leaves the replay."""
    nearest, least = -1, np.inf
    for other in range(len(levels)):
        square = 0.0
        for axis in range(3):
            square += (points[other, axis] - points[station, axis]) ** 2
        if levels[other] < docks[other] and square < least:
            nearest, least = other, square
    return nearest
