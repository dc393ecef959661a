"""Playing a log of trips against stations that can run empty or full. docs/methods/riders.md has the rules."""

from typing import NamedTuple

import numpy as np

from dockshift.compiled.jit import kernel, routine
from dockshift.model.arrays import Bools, Floats, Ints
from dockshift.model.city.flows import NOWHERE, Trips
from dockshift.model.city.geography import on_sphere
from dockshift.model.city.stations import Stations


class Events(NamedTuple):
    """Departures and returns, in the order in which they are played."""

    time: Floats
    trip: Ints
    station: Ints
    is_return: Bools

    @classmethod
    def of(cls, trips: Trips, since: float) -> "Events":
        """Return the events of the trips that start from `since` on, and end after they start or have one end."""
        one_ended = (trips.origin == NOWHERE) | (trips.destination == NOWHERE)
        kept = np.flatnonzero((trips.start >= since) & (one_ended | (trips.end > trips.start)))
        # The sort is stable, so at one moment returns come first, and then the log's order.
        time = np.concatenate([trips.end[kept], trips.start[kept]]).astype(np.float64)
        order = np.argsort(time, kind="stable")
        station = np.concatenate([trips.destination[kept], trips.origin[kept]]).astype(np.int32)
        order = order[station[order] != NOWHERE]
        return cls(time[order], np.tile(np.arange(len(kept)), 2)[order], station[order], order < len(kept))

    def between(self, start: float, end: float) -> slice:
        """Return the events from `start` up to, but not at, `end`."""
        first, last = self.time.searchsorted([start, end])
        return slice(int(first), int(last))

    def take(self, rows: slice) -> "Events":
        """Return some of the events."""
        return Events(self.time[rows], self.trip[rows], self.station[rows], self.is_return[rows])


class Replay:
    """A city's riders, played in order. Between two stretches of them, trucks may change its `levels`."""

    def __init__(self, stations: Stations, levels: Ints, events: Events) -> None:
        assert stations.coordinates is not None
        self._points = on_sphere(stations.coordinates)
        self._docks = stations.capacity
        # [trip] One that begins away from any station needs no bike from one.
        self._under_way = np.ones(events.trip.max(initial=-1) + 1, np.bool_)
        self._under_way[events.trip[~events.is_return]] = False
        self._played = 0
        self.events = events
        self.levels = np.array(levels, np.int64)
        self.lost = np.zeros(len(events.time), np.bool_)  # [event] the rider found no bike, or no dock
        self.changed = np.full(len(events.time), NOWHERE, np.int32)  # [event] the station whose level it changed

    def play_through(self, moment: float) -> None:
        """Play the riders up to a moment, and those of that very moment."""
        if self._played < len(self.lost) and self.events.time[self._played] <= moment:
            city = (self.levels, self._docks, self._points, self._under_way)
            self._played = _play(self._played, float(moment), *self.events, *city, self.lost, self.changed)

    def play_before(self, moment: float) -> None:
        """Play the riders up to a moment, but not those of that very moment."""
        self.play_through(np.nextafter(moment, -np.inf))

    def played_since(self, moment: float) -> slice:
        """Return the events from a moment on that have been played."""
        return slice(int(self.events.time.searchsorted(moment)), self._played)


@kernel
def _play(  # its arguments are plain arrays, which Numba takes several times as fast as named tuples
    event: int,
    until: float,
    times: Floats,
    trips: Ints,
    stations: Ints,
    is_return: Bools,
    levels: Ints,
    docks: Ints,
    points: Floats,
    under_way: Bools,
    lost: Bools,
    changed: Ints,
) -> int:
    """Play from an event on, and return the first that is not played."""
    while event < len(times) and times[event] <= until:
        station = stations[event]
        if not is_return[event]:
            lost[event] = levels[station] == 0
            if not lost[event]:
                under_way[trips[event]] = True
                levels[station] -= 1
                changed[event] = station
        elif under_way[trips[event]]:
            lost[event] = levels[station] >= docks[station]
            if lost[event]:
                station = _nearest_with_room(station, levels, docks, points)
            if station != NOWHERE:
                levels[station] += 1
                changed[event] = station
        event += 1
    return event


@routine
def _nearest_with_room(station: int, levels: Ints, docks: Ints, points: Floats) -> int:
    """Return `NOWHERE` if the whole city is full: the bike then leaves the replay."""
    nearest = NOWHERE
    least = np.inf
    for other in range(len(levels)):
        square = 0.0
        for axis in range(3):
            square += (points[other, axis] - points[station, axis]) ** 2
        if levels[other] < docks[other] and square < least:
            nearest = other
            least = square
    return nearest
