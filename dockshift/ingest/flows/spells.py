"""How long each station stood empty or full, in each five-minute slot of a day."""

from typing import NamedTuple

import numpy as np

from dockshift.model.arrays import Bools, Floats, Ints

SLOT = 300  # seconds
FRESH = 1800  # seconds for which a returned bike counts as fresh
LEAST_HOLE = 3600  # seconds. A shorter silence is never taken for a hole in the history


class Changes(NamedTuple):
    """What riders did. Times are seconds since 1970, and changes at one moment happen in the order given."""

    time: Floats
    station: Ints
    change: Ints  # bikes returned or, negative, taken

    def take(self, rows: Ints) -> "Changes":
        """Return some of the changes."""
        return Changes(self.time[rows], self.station[rows], self.change[rows])


class Readings(NamedTuple):
    """What a status history shows, in any order. A reading includes the changes of its own moment."""

    time: Floats
    station: Ints
    bikes: Floats | Ints
    free: Floats | Ints | None = None  # free docks; where this is None or NaN, all the docks that hold no bike
    closed: Bools | None = None


class Spells(NamedTuple):
    """Shares of each [station, slot], from 0 to 1. The station was in service, at a known level, for `watched`."""

    watched: Floats
    empty: Floats
    full: Floats
    fresh: Floats  # it held a bike that came lately, if the last to come is the first to go
    fresh_departures: Floats  # a count: the bikes taken in that time
    period: float  # seconds between two looks at a station


class _Levels(NamedTuple):
    """Readings in order of station and time. A closed station has no bike and no free dock."""

    time: Floats
    station: Ints
    bikes: Floats
    free: Floats


class _Timeline(NamedTuple):
    """Changes and readings together, in order of station and time. Each row has the level that holds after it."""

    time: Floats  # seconds since the day began
    change: Ints  # 0 for a reading
    levels: _Levels  # with the time of the latest reading
    is_open: Bools  # at that reading


class SpellFinder:
    """Follows the stations' levels from day to day, since a history may hold a reading only when a level changes."""

    def __init__(self, docks: Ints) -> None:
        self._docks = docks
        self._period = float(SLOT)
        self._end = -np.inf  # of the last day
        self._forget_levels()

    def find(
        self, start: float, end: float, changes: Changes, readings: Readings, known: Bools, *, netted: bool
    ) -> Spells:
        """Return the spells of the next day. Between readings, only exact changes move a level."""
        count = len(self._docks)
        span = end - start
        if start > self._end + LEAST_HOLE:
            self._forget_levels()
        levels = self._with_last_levels(start, end, readings)
        hold = self._learn_timing(levels)
        timeline = self._of_readings(start, levels) if netted else _with_changes(start, span, changes, levels)

        time, change, (read_at, station, bikes, free), is_open = timeline
        in_service = is_open & known[station]
        is_last = np.append(station[1:] != station[:-1], True)
        self._last = _Levels(read_at[is_last], station[is_last], bikes[is_last], free[is_last])
        self._end = end
        until = np.where(is_last, span, np.roll(time, -1))
        length = np.clip(read_at - start + hold - time, 0, until - time) * in_service

        # The stations' days lie one after another on a line.
        starts = station * (span + 1) + time
        edges = np.arange(count)[:, None] * (span + 1) + np.minimum(np.arange(slots_in(span) + 1) * SLOT, span)

        # A departure proves that there was a bike, whatever the readings say, and a return that there was a dock.
        next_change = np.roll(change, -1)
        empty = (bikes <= 0) & (next_change >= 0)
        full = (free <= 0) & (next_change <= 0)
        fresh = np.clip(_fresh_until(time, bikes, np.roll(is_last, 1)) - time, 0, length) * ~empty
        taken = -next_change
        if netted:  # the timeline has only readings, so the fall in level shows what was taken
            taken = np.where(is_last, 0, bikes - np.roll(bikes, -1))
        while_fresh = np.flatnonzero((taken > 0) & (fresh > 0) & (fresh >= until - time))
        shape = (count, slots_in(span))
        return Spells(
            watched=_shares(starts, length, edges),
            empty=_shares(starts, length * empty, edges),
            full=_shares(starts, length * full, edges),
            fresh=_shares(starts, fresh, edges),
            fresh_departures=tally(until[while_fresh], station[while_fresh], taken[while_fresh], shape),
            period=self._period,
        )

    def _forget_levels(self) -> None:
        count = len(self._docks)
        self._last = _Levels(np.zeros(count), np.arange(count), np.zeros(count), np.zeros(count))

    def _with_last_levels(self, start: float, end: float, readings: Readings) -> _Levels:
        """Return the day's readings, each station's after the level that it carries from the day before."""
        bikes = np.asarray(readings.bikes, np.float64)
        free = np.maximum(self._docks[readings.station] - bikes, 0)
        if readings.free is not None:
            free = np.where(np.isnan(readings.free), free, readings.free)
        usable = (bikes >= 0) & (free >= 0)
        if readings.closed is not None:
            usable &= ~readings.closed
        today = (readings.time >= start) & (readings.time < end)
        time = np.concatenate([np.minimum(self._last.time, start - 1), readings.time[today]])
        station = np.concatenate([self._last.station, readings.station[today]])
        bikes = np.concatenate([self._last.bikes, np.where(usable, bikes, 0)[today]])
        free = np.concatenate([self._last.free, np.where(usable, free, 0)[today]])
        order = np.argsort(station * (end - start + 1) + np.maximum(time - start, -0.5), kind="stable")
        return _Levels(time[order], station[order], bikes[order], free[order])

    def _learn_timing(self, levels: _Levels) -> float:
        """Note the period of the readings, and return the seconds after which silence is a hole."""
        gaps = np.diff(levels.time)
        is_carried = np.diff(levels.station, prepend=-1) != 0
        pairs = ~is_carried[:-1] & ~is_carried[1:] & (gaps > 0)  # two of today's readings of one station
        repeats = pairs & (np.diff(levels.bikes) == 0)
        if not pairs.any():
            return np.inf
        if repeats.sum() < pairs.sum() / 10:  # readings on change only: the shortest gaps are single periods
            self._period = float(np.quantile(gaps[pairs], 0.1))
            return np.inf
        changed = pairs & ~repeats
        self._period = float(np.median(gaps[changed if changed.any() else pairs]))
        return max(LEAST_HOLE, 3 * float(np.median(gaps[repeats])))

    def _of_readings(self, start: float, levels: _Levels) -> _Timeline:
        """The readings hold the changes already. Each came since the reading before: on average, half a period ago."""
        time = np.maximum(levels.time - start - self._period / 2, 0)
        return _Timeline(time, np.zeros(len(time), np.int8), levels, is_open=levels.bikes + levels.free > 0)


def _with_changes(start: float, span: float, changes: Changes, levels: _Levels) -> _Timeline:
    """From each row to the next, a station stands at its latest reading plus the changes since."""
    time = np.concatenate([changes.time - start, np.maximum(levels.time - start, 0)])
    station = np.concatenate([changes.station, levels.station])
    change = np.concatenate([changes.change, np.zeros(len(levels.time), np.int64)])
    # The sort is stable, so a reading follows the changes of its moment. Only the carried level precedes them.
    is_carried = np.append(np.zeros(len(changes.time), bool), levels.time < start)
    order = np.argsort(station * (span + 1) + np.where(is_carried, -0.5, time), kind="stable")
    change = change[order]

    reading = order - len(changes.time)  # its row in the levels, or negative for a change
    latest_row = np.maximum.accumulate(np.where(reading >= 0, np.arange(len(time)), 0))
    latest = reading[latest_row]
    total = change.cumsum()
    moved = total - total[latest_row]
    bikes = levels.bikes[latest]
    free = levels.free[latest]
    standing = _Levels(levels.time[latest], station[order], bikes + moved, free - moved)
    return _Timeline(time[order], change, standing, is_open=bikes + free > 0)


def slots_in(seconds: float) -> int:
    """Return the number of slots that cover a day of this length."""
    return int(np.ceil(seconds / SLOT))


def tally(seconds: Floats, station: Ints, amount: Floats | Ints, shape: tuple[int, ...]) -> Floats:
    """Return the sums by [station, slot] of amounts at so many seconds into the day."""
    sums = np.bincount(cells(seconds, station, shape[1]), amount, shape[0] * shape[1])
    return np.asarray(sums, np.float64).reshape(shape)


def cells(seconds: Floats, station: Ints, slots: int) -> Ints:
    """Return where moments of the day fall in a flattened [station, slot]."""
    return np.asarray(station * slots + np.clip(seconds / SLOT, 0, slots - 1).astype(np.int64))


def _fresh_until(time: Floats, stock: Floats, is_first: Bools) -> Floats:
    """Return when each row's stock will have gone `FRESH` seconds without being lower."""
    # `since` moves back to the earliest row from which the stock has been no lower, in leaps that grow.
    since = np.arange(len(time))
    rows = since[~is_first]
    while len(rows):
        first = since[rows]
        goes_on = ~is_first[first] & (stock[first - 1] >= stock[rows]) & (time[first] + FRESH > time[rows])
        rows = rows.compress(goes_on)
        since[rows] = since[since[rows] - 1]
    return np.where(is_first[since], 0, time[since] + FRESH)


def _shares(starts: Floats, lengths: Floats, edges: Floats) -> Floats:
    """Return the share of each slot that spells cover, given the slots' edges by station."""
    some = np.flatnonzero(lengths > 0)
    starts = np.append(-2, starts[some])
    lengths = np.append(1, lengths[some])  # a spell before the line begins, so that there is always one
    firsts = np.flatnonzero(np.append(True, starts[1:] != (starts + lengths)[:-1]))  # spells that touch become one
    starts = starts[firsts]
    lengths = np.add.reduceat(lengths, firsts)
    after = lengths.cumsum()
    covered = np.interp(edges, np.c_[starts, starts + lengths].ravel(), np.c_[after - lengths, after].ravel())
    shares: Floats = np.diff(covered).round(3) / SLOT
    return shares
