"""A status history as whole days of readings, and of the changes between them.

A change is the difference between two readings, at the later snapshot's time. Only 06:00 to 23:00 must be covered.

- A station's day is not known if it has no reading, or is closed, for longer than the longest gap.
- Nor is it known if the station serves no riders for half the time.
- The whole day is unknown if no station reports for longer than the longest gap.
- If there are rows only for changes or reports, a level holds until the next row, to the end of the next day.
"""

from contextlib import ExitStack
from typing import NamedTuple

import numpy as np

from dockshift.ingest.flows.jumps import Jumps
from dockshift.ingest.flows.level_changes import is_weekend
from dockshift.ingest.flows.packed import NO_COUNT, OLD, PAUSED, SHUT, SILENT, UnpackedReadings, pack, unpack
from dockshift.ingest.flows.spells import Changes, Readings
from dockshift.ingest.flows.spill import Spill
from dockshift.ingest.history.window import Window
from dockshift.ingest.status.reports import AGREEMENT, FEW_STATIONS
from dockshift.ingest.status.rows import Snapshots
from dockshift.model.arrays import Bools, Floats, Ints
from dockshift.tables.cells.times import DAY

# 06:00 to 23:00, in seconds since a day began. A system may close for the rest, and its history with it.
DAYTIME_START, DAYTIME_END = 2 * 3600, 19 * 3600
LONGEST_QUIET = 2 * DAY  # for which a level holds, where a station has a row only when it reports


class StatusDay(NamedTuple):
    """What a history shows of a day."""

    changes: Changes  # by station, and then in order of time
    known: Bools
    readings: Readings
    jumps: Changes  # left out, as the operator's trucks
    period: float  # the usual seconds between two readings of a station, or NaN


class StatusDays:
    """Takes in rows in any order. The days must then be asked for in order, and none depends on a later one."""

    def __init__(self, calendar: Window, stations: int, max_gap: float, stack: ExitStack) -> None:
        self._calendar = calendar
        self._count = stations
        self._max_gap = max_gap
        self.spill = Spill(np.uint64, stack)
        self._jumps = Jumps(stations)
        self.sparse = False  # a station has a row only when it changes or reports, and its level holds until then
        self.changes_only = False
        self._last_time = np.full(stations, -np.inf)
        self._last_bikes = np.zeros(stations, np.int32)

    def add(self, rows: Snapshots) -> None:
        """Set rows aside under their days."""
        self.sparse |= rows.sparse
        self.changes_only |= rows.changes_only
        days, seconds = self._calendar.locate(rows.seconds)
        usable = rows.usable & (days >= 0)
        if usable.any():
            self.spill.add(days[usable], pack(rows, np.where(usable, seconds, 0))[usable])

    def day(self, day: int) -> StatusDay | None:
        """Return a day, or None if it has no readings, and forget its rows."""
        return self.follow(day, _consistent(unpack(self.spill.take(day)), self._count))

    def readings(self, day: int) -> UnpackedReadings:
        """Return the readings of any day that can be believed, and keep its rows."""
        return _consistent(unpack(self.spill.read(day)), self._count)

    def follow(self, day: int, rows: UnpackedReadings) -> StatusDay | None:
        """Return what the next day's readings show, or None if there are none."""
        start = self._calendar.edges_of(day)[0]
        if not len(rows.station):
            return None
        first = np.flatnonzero(np.diff(rows.station, prepend=-1))
        last = np.append(first[1:], len(rows.station)) - 1
        present = rows.station[first]
        time = start + rows.second
        shut = rows.service == SHUT

        gap = np.diff(time, prepend=0)
        change = np.diff(rows.bikes, prepend=rows.bikes[:1])
        change[1:][shut[:-1]] = 0
        gap[first] = time[first] - self._last_time[present]
        longest_gap = LONGEST_QUIET if self.sparse else self._max_gap
        carried = gap[first] <= longest_gap
        change[first] = np.where(carried, rows.bikes[first] - self._last_bikes[present], 0)
        change[shut] = 0
        known = self._known(rows, first, last, start) & self._runs_all_day(rows, change != 0)
        self._last_time[present] = np.where(shut[last], -np.inf, time[last])
        self._last_bikes[present] = rows.bikes[last]

        period = poll_period(np.delete(gap, first), sparse=self.sparse)
        moves = np.flatnonzero((change != 0) & known[rows.station])
        station = rows.station[moves]
        change = change[moves]
        gap = gap[moves]
        if self.sparse:
            gap = np.fmin(gap, period)
        truck = self._jumps.find(is_weekend(day), known, station, rows.second[moves], change, gap)
        riders = Changes(time[moves[~truck]], station[~truck], change[~truck])
        trucks = Changes(time[moves[truck]], station[truck], change[truck])
        # A feed that shows no free dock all day does not count them.
        counts_docks = np.repeat(np.maximum.reduceat(rows.free, first) > 0, last - first + 1)
        free = np.where(counts_docks & (rows.free != NO_COUNT), rows.free, np.nan)
        readings = Readings(time, rows.station, rows.bikes, free, closed=rows.service > 0)
        return StatusDay(riders, known, readings, trucks, period)

    def _known(self, rows: UnpackedReadings, first: Ints, last: Ints, start: float) -> Bools:
        """Return the stations that were watched, and in service, through the daytime."""
        known = self.sparse & (self._last_time >= start - DAY)
        at = rows.second.clip(DAYTIME_START, DAYTIME_END)
        lasts = np.diff(at, append=0)  # the daytime from each reading to the station's next
        lasts[last] = DAYTIME_END - at[last]
        shut = np.add.reduceat(lasts * (rows.service == SHUT), first)
        paused = np.add.reduceat(lasts * (rows.service == PAUSED), first)
        usable = (shut <= self._max_gap) & (paused <= (DAYTIME_END - DAYTIME_START) / 2)
        if not self.sparse:
            longest_unseen = np.maximum(at[first] - DAYTIME_START, np.maximum.reduceat(lasts, first))
            usable &= longest_unseen <= self._max_gap
        known[rows.station[first]] = usable
        return np.asarray(known)

    def _runs_all_day(self, rows: UnpackedReadings, changed: Bools) -> bool:
        """Tell whether some station changed or reported in every stretch of the daytime, so the feed kept running."""
        news = changed | (rows.age < min(self._max_gap, OLD)) | (self._count < FEW_STATIONS)
        moments = np.flatnonzero(np.bincount(rows.second[news])).clip(DAYTIME_START, DAYTIME_END)
        return bool(np.diff(moments, prepend=DAYTIME_START, append=DAYTIME_END).max() <= self._max_gap)


def _consistent(rows: UnpackedReadings, stations: int) -> UnpackedReadings:
    """Return the readings that can be believed.

    These are dropped:

    - a repeat of a station and moment, and the first reading too if their levels are far apart
    - a report that a newer one had overtaken
    - a report that is over a day old, unless that station's level still moves
    """
    clock = rows.station.astype(np.int64) << 18 | rows.second
    reported = clock - rows.age
    kept = reported >= np.maximum.accumulate(reported)
    kept |= (rows.service > 0) | (rows.age == 0)
    repeats = np.flatnonzero(clock[1:] == clock[:-1])
    if len(repeats):
        kept[repeats + 1] = False
        firsts = clock.searchsorted(clock[repeats])
        kept[firsts[np.abs(rows.bikes[repeats + 1] - rows.bikes[firsts]) > AGREEMENT]] = False
    silent = rows.age == SILENT
    if silent.any():
        # If the level moves under an old report, it is only the station's clock that has stopped.
        moved = silent[1:] & silent[:-1] & (np.diff(rows.bikes) != 0) & (np.diff(rows.station) == 0)
        alive = np.bincount(rows.station[1:][moved], minlength=stations) > 0
        kept &= ~silent | alive[rows.station]
    if kept.all():
        return rows
    return rows.take(kept)


def poll_period(gaps: Floats, *, sparse: bool) -> float:
    """Return the seconds between polls. Where rows come only with changes, the shortest gaps show it."""
    if not len(gaps):
        return np.nan
    sample = gaps[:: len(gaps) // 10_000 + 1]
    return float(np.quantile(sample, 0.1 if sparse else 0.5))
