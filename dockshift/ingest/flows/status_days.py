"""A status history as whole days of readings, and of the changes between them."""

from contextlib import ExitStack
from typing import NamedTuple

import numpy as np

from dockshift.ingest.flows.jumps import Jumps
from dockshift.ingest.flows.level_changes import is_weekend
from dockshift.ingest.flows.packed import NO_COUNT, OLD, PAUSED, SHUT, SILENT, Fields, pack, unpack
from dockshift.ingest.flows.spells import Changes, Readings
from dockshift.ingest.flows.spill import Spill
from dockshift.ingest.history.window import Window
from dockshift.ingest.status.reports import AGREEMENT, FEW_STATIONS
from dockshift.ingest.status.rows import Snapshots
from dockshift.model.arrays import Bools, Floats, Ints
from dockshift.tables.cells.times import DAY

_DAYTIME = 2 * 3600, 19 * 3600  # 06:00 to 23:00. A system may close for the rest, and its history with it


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
        self._calendar, self._count, self._max_gap = calendar, stations, max_gap
        self.spill, self._jumps = Spill(np.uint64, stack), Jumps(stations)
        self._sparse = False  # a station has a row only when it changes or reports, and its level holds until then
        self._last_time, self._last_bikes = np.full(stations, -np.inf), np.zeros(stations, np.int32)

    def add(self, rows: Snapshots) -> None:
        """Set rows aside under their days."""
        self._sparse |= rows.sparse
        days, seconds = self._calendar.locate(rows.seconds)
        usable = rows.usable & (days >= 0)
        if usable.any():
            self.spill.add(days[usable], pack(rows, np.where(usable, seconds, 0))[usable])

    def day(self, day: int) -> StatusDay | None:
        """Return a day, or None if it has no readings."""
        rows, start = _consistent(unpack(self.spill.take(day)), self._count), self._calendar.edges_of(day)[0]
        if not len(rows.station):
            return None
        first = np.flatnonzero(np.diff(rows.station, prepend=-1))
        last, present = np.append(first[1:], len(rows.station)) - 1, rows.station[first]
        time, shut = start + rows.second, rows.service == SHUT

        gap, change = np.diff(time, prepend=0), np.diff(rows.bikes, prepend=rows.bikes[:1])
        change[1:][shut[:-1]] = 0
        gap[first] = time[first] - self._last_time[present]
        carried = gap[first] <= (2 * DAY if self._sparse else self._max_gap)
        change[first] = (rows.bikes[first] - self._last_bikes[present]) * carried
        change[shut] = 0
        known = self._known(rows, first, last, start) & self._runs_all_day(rows, change != 0)
        self._last_time[present], self._last_bikes[present] = (
            np.where(shut[last], -np.inf, time[last]),
            rows.bikes[last],
        )

        period = _period(np.delete(gap, first), self._sparse)
        moves = np.flatnonzero((change != 0) & known[rows.station])
        station, change, gap = rows.station[moves], change[moves], gap[moves]
        gap = np.fmin(gap, period) if self._sparse else gap
        truck = self._jumps.find(is_weekend(day), known, station, rows.second[moves], change, gap)
        riders, trucks = (Changes(time[moves[part]], station[part], change[part]) for part in (~truck, truck))
        # A feed that shows no free dock all day does not count them.
        counts_docks = np.repeat(np.maximum.reduceat(rows.free, first) > 0, last - first + 1)
        free = np.where(counts_docks & (rows.free != NO_COUNT), rows.free, np.nan)
        return StatusDay(
            riders, known, Readings(time, rows.station, rows.bikes, free, rows.service > 0), trucks, period
        )

    def _known(self, rows: Fields, first: Ints, last: Ints, start: float) -> Bools:
        """Return the stations that were watched, and in service, through the daytime."""
        known = self._sparse & (self._last_time >= start - DAY)
        at = rows.second.clip(*_DAYTIME)
        lasts = np.diff(at, append=0)  # the daytime from each reading to the station's next
        lasts[last] = _DAYTIME[1] - at[last]
        shut, paused = (np.add.reduceat(lasts * (rows.service == state), first) for state in (SHUT, PAUSED))
        unseen = 0 if self._sparse else np.maximum(at[first] - _DAYTIME[0], np.maximum.reduceat(lasts, first))
        in_service = (shut <= self._max_gap) & (paused <= (_DAYTIME[1] - _DAYTIME[0]) / 2)
        known[rows.station[first]] = in_service & (unseen <= self._max_gap)
        return np.asarray(known)

    def _runs_all_day(self, rows: Fields, changed: Bools) -> bool:
        """Tell whether some station changed or reported in every stretch of the daytime, so the feed kept running."""
        news = changed | (rows.age < min(self._max_gap, OLD)) | (self._count < FEW_STATIONS)
        moments = np.flatnonzero(np.bincount(rows.second[news])).clip(*_DAYTIME)
        return bool(np.diff(moments, prepend=_DAYTIME[0], append=_DAYTIME[1]).max() <= self._max_gap)


def _consistent(rows: Fields, stations: int) -> Fields:
    """Drop repeats, conflicts, reports that a newer one had overtaken, and those of stations that have gone silent."""
    clock = rows.station.astype(np.int64) << 18 | rows.second
    reported = clock - rows.age
    kept = reported >= np.maximum.accumulate(reported)
    kept |= (rows.service > 0) | (rows.age == 0)
    if len(repeats := np.flatnonzero(clock[1:] == clock[:-1])):
        kept[repeats + 1] = False
        firsts = clock.searchsorted(clock[repeats])
        kept[firsts[np.abs(rows.bikes[repeats + 1] - rows.bikes[firsts]) > AGREEMENT]] = False
    if (silent := rows.age == SILENT).any():
        # If the level moves under an old report, it is only the station's clock that has stopped.
        moved = silent[1:] & silent[:-1] & (np.diff(rows.bikes) != 0) & (np.diff(rows.station) == 0)
        alive = np.bincount(rows.station[1:][moved], minlength=stations) > 0
        kept &= ~silent | alive[rows.station]
    return rows if kept.all() else rows.take(kept)


def _period(gaps: Floats, sparse: bool) -> float:
    """Return the seconds between polls. Where rows come only with changes, the shortest gaps show it."""
    return float(np.quantile(gaps[:: len(gaps) // 10_000 + 1], 0.1 if sparse else 0.5)) if len(gaps) else np.nan
