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
        # Of each station's last row.
        self._last_snapshot = np.zeros(stations)
        self._last_report = np.zeros(stations)
        self._first_level = np.zeros(stations)  # the first that was shown with that report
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
        if np.count_nonzero(self._changed) > len(silent) / 2:  # the whole feed's report times stand still
            return silent
        return silent & self._changed

    def _compare_with_earlier(
        self, stations: Ints, snapshots: Floats, reports: Floats, levels: Floats
    ) -> tuple[Bools, Floats]:
        """Return the rows that come after a newer report, and how far each level is from its report's first."""
        known = np.flatnonzero(self._last_snapshot)
        stations = np.concatenate([known, stations])
        snapshots = np.concatenate([self._last_snapshot[known], snapshots])
        order = np.argsort(stations * _APART + snapshots, kind="stable")
        stations = stations[order]
        reports = np.concatenate([self._last_report[known], reports])[order]
        levels = np.concatenate([self._first_level[known], np.nan_to_num(levels, posinf=0)])[order]

        keys = stations * _APART + reports
        is_new_report = np.diff(keys, prepend=-1) != 0
        first_levels = levels[is_new_report][np.cumsum(is_new_report) - 1]
        overtaken = np.empty(len(order), bool)
        overtaken[order] = keys < np.maximum.accumulate(keys)
        change = np.empty(len(order))
        change[order] = np.abs(levels - first_levels)

        last = np.flatnonzero(np.diff(stations, append=-1))
        self._last_snapshot[stations[last]] = snapshots[order[last]]
        self._last_report[stations[last]] = reports[last]
        self._first_level[stations[last]] = first_levels[last]
        return overtaken[len(known) :], change[len(known) :]
