"""A trip log as whole days of departures and returns.

A station is known from the day of its first trip. A day is left out if:

- It has a stretch with no trips that chance does not explain, in which earlier days of its kind had over a tenth of
  theirs. A stretch with up to a quarter of the usual trips may be a storm, unless the log begins or ends with it.
  Chance is then reckoned at a tenth of the usual riders.
- There is no earlier whole day of its kind, and its trips begin after about 10:00 or end before about 17:00.
- It has under 2% of the usual trips, or the log does not cover it.
"""

from contextlib import ExitStack

import numpy as np

from dockshift.ingest.flows.level_changes import is_weekend
from dockshift.ingest.flows.spells import Changes
from dockshift.ingest.flows.spill import Spill
from dockshift.ingest.history.window import Window
from dockshift.ingest.trips.duplicates import DuplicateFilter
from dockshift.ingest.trips.logged_days import long_rentals
from dockshift.ingest.trips.rows import KEPT_TRIP, TripRows
from dockshift.model.arrays import Bools, Floats

_HOURS = 3600.0 * np.arange(26)  # since a day began; the clocks can make one 25 hours long
_WAKING = slice(2, 20)  # 06:00 to midnight. A system may close for the rest, and logs are cut at midnight
_OFFICE = slice(5, 14)  # 09:00 to 18:00
_HOLE_SHARE = 0.1  # a silence may be a hole in the log if more than this share of a day's trips usually start in it
_CHANCE = 1e-6  # it is one if it is less likely than this to be chance
_STORM_SHARE = 0.25  # a storm may last for this share of a day's trips,
_STORM_PACE = 0.1  # and leave this share of its usual riders
_STRAY_SHARE = 0.02  # a day with no more than this share of the usual trips is not in the log
_MEMORY = 0.8  # what is left of a day's weight after one more day of its kind


class TripDays:
    """Takes in trips in any order. The days must then be asked for in order, and none learns from a later one."""

    def __init__(self, calendar: Window, stations: int, stack: ExitStack) -> None:
        self._calendar = calendar
        self._duplicates = DuplicateFilter()
        self.spill = Spill(KEPT_TRIP, stack)
        self._first_seen = np.full(stations, np.inf)
        self._usual = np.zeros((2, len(_HOURS) - 1))  # a whole day's starts, by kind of day and hour
        self.logged_days: frozenset[int] = frozenset()  # to be set once the whole log is read

    def add(self, part: TripRows) -> None:
        """Set each trip aside under the days on which it starts and ends."""
        seen = (part.stations >= 0) & ~np.isnan(part.seconds)
        np.minimum.at(self._first_seen, part.stations[seen], part.seconds[seen])
        first, last = (self._calendar.locate(seconds)[0] for seconds in part.seconds.T)
        rows = np.flatnonzero((np.maximum(first, last) >= 0) & (seen[:, 0] | seen[:, 1]))
        trips = part.kept(rows)
        first = first[rows]
        last = last[rows]
        self.spill.add(first, trips)
        self.spill.add(last[last != first], trips[last != first])

    def day(self, day: int) -> tuple[Changes, Bools]:
        """Return a day's changes, with returns first at one moment, and the stations for which they are complete."""
        trips = self.spill.take(day)
        start, end = self._calendar.edges_of(day)
        trips = trips[self._duplicates.originals(trips["key"], trips["file"])]
        # All the returns, and then all the departures.
        time = trips["seconds"].T[::-1].ravel()
        station = trips["stations"].T[::-1].ravel()
        is_return = np.arange(len(time)) < len(trips)
        today = (time >= start) & (time < end)
        starting = trips["seconds"][today[~is_return]]
        is_long = long_rentals(starting)
        if is_long.sum() < len(starting) / 2:
            starting = starting[~is_long]
        whole = day in self.logged_days and self._is_whole(day, np.sort(starting[:, 0]) - start)
        rows = np.flatnonzero(today & (station >= 0))
        rows = rows[np.argsort(time[rows], kind="stable")]
        changes = Changes(time[rows], station[rows], np.where(is_return[rows], 1, -1))
        return changes, whole & (self._first_seen < end)

    def _is_whole(self, day: int, starts: Floats) -> bool:
        """Tell whether no silence is both long, by the trips that are usual then, and unlikely to be chance."""
        usual = self._usual[int(is_weekend(day))]
        if len(starts) <= _STRAY_SHARE * usual.sum():
            return False
        hourly = np.zeros(len(usual))
        if usual[_WAKING].any():
            hourly[_WAKING] = usual[_WAKING] / usual.sum()
            silences = _silences(starts, hourly)
            sample = min(len(starts), usual.sum())
        else:  # with nothing to go by, the day need only begin and end in time
            hourly[_OFFICE] = 1 / len(hourly[_OFFICE])
            silences = _silences(starts, hourly)
            silences[1:-1] = 0
            sample = len(starts)
        # A silence may be a storm's, unless it is too long, or the log begins or ends with it.
        stormy = silences <= _STORM_SHARE
        stormy[0] &= day - 1 in self.logged_days
        stormy[-1] &= day + 1 in self.logged_days
        chance = np.abs(1 - silences * np.where(stormy, _STORM_PACE, 1)) ** sample
        if ((silences > _HOLE_SHARE) & (chance < _CHANCE)).any():
            return False
        weight = 1 - _MEMORY if usual.any() else 1
        usual += (np.histogram(starts, _HOURS)[0] - usual) * weight
        return True


def _silences(starts: Floats, hourly: Floats) -> Floats:
    """Return the share of a usual day's trips that start before the first of these, between each two, and after."""
    bounds = np.concatenate([[0], starts, _HOURS[-1:]])
    shares: Floats = np.diff(np.interp(bounds, _HOURS, np.append(0, hourly.cumsum())))
    return shares
