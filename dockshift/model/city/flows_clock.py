"""When the departures and returns of flows happened."""

import hashlib
from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from dockshift.model.arrays import Bools, Ints, frozen

SLOTS = 144  # of a day, from 04:00. The last also holds the last hour of a 25-hour day
SLOT_MINUTES = 10

_CACHED_CELLS = 2**25  # days x stations x slots whose counts are kept, in 128 MB
_MOST_IN_SLOT = np.iinfo(np.int16).max


class TimedDay(NamedTuple):
    """A day's changes of level, station by station, and each station's in the order in which they happened."""

    lengths: Ints  # each station's number of changes
    minutes: Ints  # whole ones since the day began
    changes: Ints  # bikes returned or, negative, taken
    unridden: Bools  # the change is an estimate, of trips that never began for want of a bike

    @property
    def stations(self) -> Ints:
        """The station of each change."""
        return np.repeat(np.arange(len(self.lengths)), self.lengths)


class DayCounts(NamedTuple):
    """A day's riders by [station, slot], as read-only 16-bit integers."""

    departures: Ints
    returns: Ints


class FlowsClock:
    """The timed days of some flows, by their row. A day is read only when it is needed.

    `estimated` has each day's number of departures and returns that were estimated, and not seen.
    """

    def __init__(self, day: Callable[[int], TimedDay], stations: int, estimated: Sequence[int]) -> None:
        self.day = day
        self.stations = stations
        self.estimated = tuple(estimated)
        self.counts = lru_cache(_CACHED_CELLS // (stations * SLOTS))(self._counts)
        self.digest = cache(self._digest)

    def __reduce__(self) -> tuple[type["FlowsClock"], tuple[object, ...]]:
        return FlowsClock, (self.day, self.stations, self.estimated)

    def _counts(self, row: int) -> DayCounts:
        day = self.day(row)
        cells = day.stations * SLOTS + np.minimum(day.minutes // SLOT_MINUTES, SLOTS - 1)

        def by_slot(bikes: Ints) -> Ints:
            sums = np.bincount(cells, np.maximum(bikes, 0), self.stations * SLOTS)
            return frozen(np.minimum(sums, _MOST_IN_SLOT).reshape(self.stations, SLOTS), np.int16)

        return DayCounts(departures=by_slot(-day.changes), returns=by_slot(day.changes))

    def _digest(self, row: int) -> str:
        digest = hashlib.sha256()
        for array in self.day(row):
            digest.update(np.ascontiguousarray(array, "<i4").data)
        return digest.hexdigest()
