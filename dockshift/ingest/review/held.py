"""For how long each reading of a status history held.

A station is polled every 5 minutes, and `max_gap` is 90. If the reading of 08:00 is followed by one at 09:00, it holds
for that hour. If the next is at 11:00, it holds until 08:05, and the rest is time with no readings.

In a log of changes or of reports, a quiet station has no rows. There, a reading holds until the next, unless the whole
log falls silent: its stations are then unknown until each has a row again.
"""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

import numpy as np

from dockshift.ingest.flows.packed import NO_COUNT, OLD, UnpackedReadings
from dockshift.ingest.flows.status_days import DAYTIME_END, DAYTIME_START, LONGEST_QUIET, StatusDays, poll_period
from dockshift.ingest.history.window import Window, day_label
from dockshift.ingest.status.reports import FEW_STATIONS
from dockshift.model.arrays import Array, Bools, Floats, Ints
from dockshift.model.city.stations import Stations
from dockshift.tables.cells.times import DAY

_USUAL_GAPS = 20  # a log is not silent by chance for so many of its usual gaps between rows


class HeldDay(NamedTuple):
    """The readings of a day, from 04:00 to 04:00, by station and then time. Times are seconds since 1970.

    Each holds from `since` to `until`, both within the day. Time that none covers has no readings.
    """

    day: date
    start: float
    end: float
    station: Ints  # a position in the city's stations
    read_at: Floats  # before `start` for a reading that is carried into the day
    until: Floats
    bikes: Ints  # that work
    free: Ints  # docks, by the reading's own count if it has one. Counts above 62 are kept as 62
    in_service: Bools  # if not, the counts may mean nothing

    @property
    def since(self) -> Floats:
        """When each reading begins to hold on this day."""
        return np.maximum(self.read_at, self.start)


class _Rows(NamedTuple):
    station: Ints
    time: Floats
    bikes: Ints
    free: Ints
    in_service: Bools

    def take(self, rows: Array) -> "_Rows":
        return _Rows(*(column[rows] for column in self))  # type: ignore[arg-type]


class Holder:
    """Works out how long readings held. `max_gap` is in seconds."""

    def __init__(self, status: StatusDays, calendar: Window, stations: Stations, max_gap: float) -> None:
        self._status = status
        self._calendar = calendar
        self._stations = stations
        self._max_gap = max_gap

    def days(self, days: range) -> Iterator[HeldDay]:
        """Yield each of these days, even one with no readings."""
        first = days.start - 1
        if self._status.sparse:  # a level may have held since the log began
            first = min(first, next(self._status.spill.days()))
        today = self._rows(first)
        carried = today.take(np.empty(0, np.intp))
        period = self._max_gap
        for day in range(first, days.stop):
            start, end = self._calendar.edges_of(day)
            tomorrow = self._rows(day + 1)
            rows = _in_order(carried, today)
            is_last = np.diff(rows.station, append=-1) != 0
            following = np.roll(rows.time, -1)
            following[is_last] = self._first_times(tomorrow)[rows.station[is_last]]
            gaps = following - rows.time
            if self._status.sparse:
                until = np.minimum(following, self._next_silence(rows.time, today, tomorrow, start))
                if not self._status.changes_only:  # a station that does not even report is offline
                    until = np.minimum(until, rows.time + LONGEST_QUIET)
            else:
                if not is_last.all():
                    period = min(poll_period(gaps[~is_last], sparse=False), self._max_gap)
                until = np.where(gaps <= self._max_gap, following, rows.time + period)
            if day in days:
                on = date.fromisoformat(day_label(day))
                until_tonight = until.clip(start, end)
                yield HeldDay(
                    on, start, end, rows.station, rows.time, until_tonight, rows.bikes, rows.free, rows.in_service
                )
            carried = rows.take(until > end)
            today = tomorrow

    def _rows(self, day: int) -> _Rows:
        rows = self._status.readings(day)
        if not self._status.sparse:
            rows = self._while_the_feed_ran(rows)
        free = np.maximum(self._stations.capacity[rows.station] - rows.bikes, 0)
        counted = rows.free != NO_COUNT
        if rows.free[counted].any():  # a feed that shows no free dock anywhere, all day, does not count them
            free = np.where(counted, rows.free, free)
        if self._stations.nominal_docks is not None:  # a valet or virtual station never fills
            free = np.maximum(free, self._stations.nominal_docks[rows.station] > 0)
        in_service = (rows.service == 0) & (rows.bikes + free > 0)
        return _Rows(rows.station, self._calendar.edges_of(day)[0] + rows.second, rows.bikes, free, in_service)

    def _while_the_feed_ran(self, rows: UnpackedReadings) -> UnpackedReadings:
        """Drop the snapshots in which no station has changed or lately reported: they only repeat an old one."""
        old = (rows.age >= min(self._max_gap, OLD)) & (rows.service == 0)
        if not old.any():
            return rows
        changed = (np.diff(rows.bikes, prepend=0) != 0) & (np.diff(rows.station, prepend=-1) == 0)
        news = changed | (~old & (rows.service == 0))
        stopped = (np.bincount(rows.second, news) == 0) & (np.bincount(rows.second, old) >= FEW_STATIONS)
        return rows.take(~stopped[rows.second])

    def _first_times(self, rows: _Rows) -> Floats:
        """Return the time of each station's first row, or infinity."""
        times = np.full(len(self._stations), np.inf)
        first = np.flatnonzero(np.diff(rows.station, prepend=-1))
        times[rows.station[first]] = rows.time[first]
        return times

    def _next_silence(self, times: Floats, today: _Rows, tomorrow: _Rows, start: float) -> Floats:
        """Return when the whole log next falls silent today, after each of these times. Nights are quiet anyway."""
        moments = np.append(np.unique(today.time), tomorrow.time.min(initial=start + 3 * DAY))
        days, seconds = np.divmod(moments - start, DAY)
        daytime = days * (DAYTIME_END - DAYTIME_START) + seconds.clip(DAYTIME_START, DAYTIME_END)
        usual_gap = DAY / np.median(list(self._status.spill.sizes.values()))
        is_silent = np.diff(daytime) > max(self._max_gap, _USUAL_GAPS * usual_gap)
        is_silent[-1:] |= not len(tomorrow.time)
        silences = np.append(moments[:-1][is_silent], np.inf)
        return np.asarray(silences[silences.searchsorted(times)])


def _in_order(carried: _Rows, today: _Rows) -> _Rows:
    """Put each station's carried reading before its others."""
    places = today.station.searchsorted(carried.station)
    return _Rows(*(np.insert(new, places, old) for old, new in zip(carried, today, strict=True)))
