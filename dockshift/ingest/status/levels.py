"""Each station's level at the edges of each day's window, from readings that come in any order."""

from typing import Self

import numpy as np

from dockshift.ingest.history.window import Window, days_around
from dockshift.ingest.status.reports import AGREEMENT
from dockshift.model.arrays import Bools, Floats, Ints
from dockshift.model.limits import check_size
from dockshift.tables.cells.times import DAY

MAX_GAP_MINUTES = 600  # under half a day, so that a reading is near the start of one day's window at most

_NOTHING = np.iinfo(np.int64).max
_SLOT = 128  # seconds
_PAUSED = 1 << 31  # the sign bit of a level


class EdgeLevels:
    """Keeps only the nearest reading before and after each edge, so memory does not grow with the rows.

    A reading is one integer, its milliseconds from the edge above the bits of its level: the least is the nearest.
    It is kept a second time with those bits inverted, which gives the highest level of a moment beside the lowest.
    """

    def __init__(self, window: Window, stations: int, max_gap: float) -> None:
        self._window = window
        self._max_gap = max_gap
        self._rows: dict[int, int] = {}  # by day
        self._nearest = np.full((0, 2, 2, stations), _NOTHING)  # day, start or end, before or after, station
        self._highest = self._nearest.copy()
        self._spanning = np.full((0, 2, stations), np.nan)  # a level reported before an edge, and still shown after it
        self.holds = False  # a level holds until the next reading, which may be hours away

    @property
    def _reach(self) -> float:
        return 60 * MAX_GAP_MINUTES if self.holds else self._max_gap

    def might_matter(self, seconds: Floats, lateness: float = 0) -> Bools:
        """Tell quickly which moments may be near an edge. A reading may be `lateness` seconds older."""
        days = days_around(seconds)
        origin = (days.start - 2) * DAY
        edges = self._window.edges(days).ravel() - origin
        near = np.zeros((len(days) + 6) * DAY // _SLOT, bool)
        for edge in edges[~np.isnan(edges)].tolist():
            near[int(edge - self._reach) // _SLOT : int(edge + self._reach + lateness) // _SLOT + 1] = True
        slots = (np.fmax(seconds, origin) - origin) * (1 / _SLOT)  # fmax sends NaN to the first slot
        return np.asarray(near.take(slots.astype(np.intp)))

    def add(
        self, stations: Ints, seconds: Floats, levels: Floats, paused: Bools | None = None, until: Floats | None = None
    ) -> Bools:
        """Take in some readings, each of which may be known to hold `until` later. Return which are near an edge."""
        used = np.zeros(len(seconds), bool)
        if not len(seconds):
            return used
        days = days_around(seconds)
        bits = (levels.astype(np.float32) + np.float32(0)).view(np.uint32)  # adding 0 clears the sign of -0.0
        if paused is not None:
            bits[paused] |= np.uint32(_PAUSED)
        first_start = self._window.moment(days.start, self._window.start)
        for side, edges in enumerate(self._window.edges(days).T):
            # Edges are a day apart, give or take a clock change, so rounding finds the nearest.
            first = first_start + side * 60 * (self._window.end - self._window.start)
            day = ((seconds - first) * (1 / DAY) + 0.5).astype(np.intp)
            offsets = seconds - edges[day]
            near = np.flatnonzero(np.abs(offsets) <= self._reach)
            offsets = offsets[near]
            rows = self._rows_of(days, day[near])
            cells = (rows * 4 + 2 * side + (offsets > 0)) * self._nearest.shape[3] + stations[near]
            readings = (np.abs(offsets) * 1000).astype(np.int64) << 32 | bits[near]
            np.minimum.at(self._nearest.reshape(-1), cells, readings)
            np.minimum.at(self._highest.reshape(-1), cells, readings ^ 0xFFFFFFFF)
            used[near] = True
            if until is not None:
                spanning = (offsets < 0) & (until[near] >= edges[day[near]])
                cells = ((rows * 2 + side) * self._nearest.shape[3] + stations[near])[spanning]
                np.fmin.at(self._spanning.reshape(-1), cells, levels[near][spanning])
        return used

    def merge(self, other: Self, stations: Bools) -> None:
        """Take in another's readings of these stations."""
        if not stations.any():
            return
        for day, theirs in other._rows.items():
            ours = self._rows_of(range(day, day + 1), np.zeros(1, np.intp))[0]
            for kept, more in ((self._nearest, other._nearest), (self._highest, other._highest)):
                np.minimum(kept[ours], more[theirs], out=kept[ours], where=stations)

    def interpolate(self) -> tuple[list[int], Floats]:
        """Return the days, and the levels by day, start or end, and station, with NaN where they are not known."""
        days = sorted(self._rows)
        levels = np.empty((len(days), 2, self._nearest.shape[3]))
        for at, day in enumerate(days):
            nearest = self._nearest[self._rows[day]]
            before, after = (nearest >> 32).swapaxes(0, 1) / 1000
            first, second = np.where(self._spread(day) > AGREEMENT, np.nan, _levels(nearest)).swapaxes(0, 1)
            if self.holds:  # but only while other stations show that the history goes on
                running = (before.min(axis=1) <= self._max_gap) & (after.min(axis=1) <= self._reach)
                levels[at] = np.where(running[:, None] | (before == 0), first, np.nan)
                continue
            with np.errstate(invalid="ignore"):
                between = first + (second - first) * before / (before + after)
            across_a_gap = self._spanning[self._rows[day]]
            levels[at] = np.where(before + after <= self._max_gap, between, across_a_gap)
            levels[at] = np.where(before == 0, first, levels[at])
        levels[np.isinf(levels)] = np.nan
        return days, levels

    def held_across(self, day: int) -> Floats:
        """Return each station's last level before a day's start and end, if the history runs on across that edge."""
        if day not in self._rows:
            return np.full(self._spanning.shape[1:], np.nan)
        nearest = self._nearest[self._rows[day]]
        running = (nearest >> 32).min(axis=2).sum(axis=1) / 1000 <= self._max_gap
        last = np.where(self._spread(day) > AGREEMENT, np.nan, _levels(nearest))[:, 0]
        reports_again = (nearest >> 32).sum(axis=1) / 1000 <= self._reach  # else it was offline, and not quiet
        return np.where(running[:, None] & reports_again & np.isfinite(last), last, np.nan)

    def idle(self) -> Bools:
        """Return, by day and station, where riders were served neither just after the start nor just before the end."""
        idle = np.zeros((len(self._rows), self._nearest.shape[3]), bool)
        for at, day in enumerate(sorted(self._rows)):
            (before, after), (last, _) = self._nearest[self._rows[day]]
            first = np.where(before >> 32 == 0, before, after)
            both_paused = (first & last & _PAUSED) > 0
            idle[at] = both_paused & (first != _NOTHING) & (last != _NOTHING)
        return idle

    def conflicting(self, tolerance: float) -> Bools:
        """Return the stations whose levels differ by more than this at one of the moments that were kept."""
        stations = np.zeros(self._nearest.shape[3], bool)
        for day in self._rows:
            stations |= (self._spread(day) > tolerance).any(axis=(0, 1))
        return stations

    def _spread(self, day: int) -> Floats:
        lowest, highest = _levels(self._nearest[self._rows[day]]), _levels(~self._highest[self._rows[day]])
        with np.errstate(invalid="ignore"):
            return np.abs(highest - lowest)

    def _rows_of(self, days: range, offsets: Ints) -> Ints:
        rows = np.zeros(len(days), np.intp)
        for offset in np.flatnonzero(np.bincount(offsets)).tolist():
            rows[offset] = self._rows.setdefault(days[offset], len(self._rows))
        if len(self._rows) > len(self._nearest):
            check_size(self._nearest.shape[3], len(self._rows))
            more = np.full((len(self._rows) * 3 // 2 - len(self._nearest), *self._nearest.shape[1:]), _NOTHING)
            self._nearest, self._highest = (np.concatenate([kept, more]) for kept in (self._nearest, self._highest))
            self._spanning = np.concatenate([self._spanning, np.full(more[:, 0].shape, np.nan)])
        return rows[offsets]


def _levels(readings: Ints) -> Floats:
    """Return the levels in readings, with NaN for no reading."""
    return np.abs(readings.astype(np.uint32).view(np.float32)).astype(float)
