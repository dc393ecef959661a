"""When a level held, given the time of its snapshot and of its station's last report."""

import numpy as np

from dockshift.model.arrays import Bools, Floats, Ints
from dockshift.tables.cells.times import DAY

QUIET = 900  # seconds. An older report shows a station with nothing to say, whose level still holds

AGREEMENT = 2  # bikes by which levels of one time may differ, as a station's do within a minute
FEW_STATIONS = 5  # fewer than this can all be quiet by chance

_APART = 2.0**33  # more than any time, so that one number sorts by station and then by time


class Reports:
    """Follows each station's reports from batch to batch."""

    def __init__(self, stations: int, max_gap: float) -> None:
        self._max_gap = max_gap
        self._last = np.zeros((3, stations))  # the last row's snapshot, its report, and that report's first level
        self._changed = np.zeros(stations, bool)

    def moments(self, stations: Ints, snapshots: Floats, reports: Floats, levels: Floats) -> tuple[Floats, Bools]:
        """Return when each level held, or NaN if a newer one had come already, and which rows are silent.

        A row is silent if its station has not reported for a day, or if no station has for the longest gap.
        """
        age = snapshots - reports
        if not age.any():
            return snapshots, np.zeros(len(age), bool)
        silent = age > DAY
        if (age > self._max_gap).any():
            snapshot = np.unique(snapshots, return_inverse=True)[1]
            stopped = (np.bincount(snapshot, age <= self._max_gap) == 0) & (np.bincount(snapshot) >= FEW_STATIONS)
            silent |= stopped[snapshot]
        overtaken, change = self._compare_with_earlier(stations, snapshots, reports, levels)
        self._changed[stations[(change > 0) & silent]] = True
        seconds = np.where((age > QUIET) | (change > AGREEMENT), snapshots, reports)
        return np.where(overtaken & (age > QUIET), np.nan, seconds), silent

    def frozen(self, silent: Bools) -> Bools:
        """Return which of these silent stations still work: their counts change, though their report time does not."""
        return silent if np.count_nonzero(self._changed) > len(silent) / 2 else silent & self._changed

    def _compare_with_earlier(
        self, stations: Ints, snapshots: Floats, reports: Floats, levels: Floats
    ) -> tuple[Bools, Floats]:
        """Return the rows that come after a newer report, and how far each level is from its report's first."""
        known = np.flatnonzero(self._last[0])
        stations = np.concatenate([known, stations])
        rows = np.concatenate([self._last[:, known], [snapshots, reports, np.nan_to_num(levels, posinf=0)]], axis=1)
        order = np.argsort(stations * _APART + rows[0], kind="stable")
        stations, rows = stations[order], rows[:, order]
        keys = stations * _APART + rows[1]
        starts = np.diff(keys, prepend=-1) != 0
        first_levels = rows[2, starts][np.cumsum(starts) - 1]
        overtaken, change = np.empty(len(order), bool), np.empty(len(order))
        overtaken[order], change[order] = keys < np.maximum.accumulate(keys), np.abs(rows[2] - first_levels)
        rows[2] = first_levels
        last = np.diff(stations, append=-1) != 0
        self._last[:, stations[last]] = rows[:, last]
        return overtaken[len(known) :], change[len(known) :]
