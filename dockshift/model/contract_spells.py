"""Counting the time that stations stand empty or full, for reviews and backtests alike.

With hours of 06:00-22:00 and a grace of 30 minutes, a station that is empty from 05:00 to 06:50 has 50 minutes, one
breach, and 20 minutes to pay for.

- Only time within the hours counts, so the grace starts anew when they begin.
- Neither midnight nor the start of a day ends a spell. A minute counts on the day in which it falls, and a breach on
  the day in which the grace runs out.
- Spells that touch are one. Any time between two, such as a gap in the readings, starts the grace anew.
"""

from collections.abc import Iterable
from datetime import datetime, time, timedelta, tzinfo
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import ArrayLike

from dockshift.model.arrays import Array, Bools, Floats, Ints
from dockshift.model.city.flows_demand import DAY_MINUTES
from dockshift.model.contract import Hours, Terms


class Spells(NamedTuple):
    """Stretches of time for which stations stood empty or full, in any order. Those of one kind never overlap."""

    station: Ints
    start: Floats  # seconds since 1970
    end: Floats
    is_full: Bools  # or else empty

    @classmethod
    def together(cls, parts: Iterable["Spells"]) -> "Spells":
        """Return the spells of all the parts."""
        none = cls(np.empty(0, np.int32), np.empty(0), np.empty(0), np.empty(0, np.bool_))
        return cls(*map(np.concatenate, zip(none, *parts, strict=True)))

    def take(self, rows: Array) -> "Spells":
        """Return some of the spells."""
        return Spells(self.station[rows], self.start[rows], self.end[rows], self.is_full[rows])

    def joined(self) -> "Spells":
        """Return them in order, with those that touch made one, and without those that take no time."""
        spells = self.take(self.end > self.start)
        spells = spells.take(np.lexsort((spells.start, spells.is_full, spells.station)))
        alike = (spells.station[1:] == spells.station[:-1]) & (spells.is_full[1:] == spells.is_full[:-1])
        is_first = np.ones(len(spells.start), np.bool_)
        is_first[1:] = ~alike | (spells.start[1:] > spells.end[:-1])
        is_last = np.roll(is_first, -1)
        return spells.take(is_first)._replace(end=spells.end[is_last])

    def within(self, hours: Hours, timezone: str | tzinfo) -> "Spells":
        """Return the spells as a contract sees them: joined, and then cut to the hours."""
        spells = self.joined()
        if hours.end - hours.start == DAY_MINUTES or not len(spells.start):
            return spells
        zone = ZoneInfo(timezone) if isinstance(timezone, str) else timezone
        first = datetime.fromtimestamp(spells.start.min(), zone).date() - timedelta(1)
        last = datetime.fromtimestamp(spells.end.max(), zone).date()
        midnights = [datetime.combine(first + timedelta(day), time(), zone) for day in range((last - first).days + 1)]
        opens = np.array([_moment(midnight, hours.start) for midnight in midnights])
        closes = np.array([_moment(midnight, hours.end) for midnight in midnights])
        pieces, _ = _cut(spells, opens, closes)
        return pieces.joined()


class Counts(NamedTuple):
    """What a contract counts. Each is [day, station, EMPTY or FULL]."""

    minutes: Floats  # within the hours, grace or not
    breaches: Ints  # the spells that outlasted the grace
    penalties: Floats


def count_spells(spells: Spells, terms: Terms, edges: ArrayLike, timezone: str | tzinfo) -> Counts:
    """Count spells by day and station. With hours but no contract, give `Terms.unpriced`.

    `edges` has the moment at which each day starts, and then that at which the last one ends.
    """
    edges = np.asarray(edges, np.float64)
    shape = (len(edges) - 1, len(terms.grace_minutes), 2)

    def totals(counted: Spells, days: Ints, amounts: Floats | None = None) -> Array:
        cells = np.ravel_multi_index((days, counted.station, counted.is_full.astype(int)), shape)
        return np.bincount(cells, amounts, np.prod(shape)).reshape(shape)

    def minutes_of(counted: Spells) -> Floats:
        pieces, days = _cut(counted, edges[:-1], edges[1:])
        return totals(pieces, days, pieces.end - pieces.start) / 60

    spells = spells.within(terms.hours, timezone)
    overdue = spells._replace(start=spells.start + 60 * terms.grace_minutes[spells.station])
    overdue = overdue.take(overdue.start < overdue.end)
    begun = overdue.take((edges[0] <= overdue.start) & (overdue.start < edges[-1]))
    breaches = totals(begun, edges.searchsorted(begun.start, "right") - 1)
    penalties = minutes_of(overdue) * terms.per_minute + breaches * terms.per_spell
    return Counts(minutes_of(spells), breaches, penalties)


def _cut(spells: Spells, opens: Floats, closes: Floats) -> tuple[Spells, Ints]:
    """Return the pieces of spells that lie within some periods, which are in order, and the period of each."""
    first = closes.searchsorted(spells.start, "right")
    counts = opens.searchsorted(spells.end, "left") - first
    rows = np.repeat(np.arange(len(counts)), counts)
    periods = first[rows] + np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows]
    pieces = spells.take(rows)
    start = np.maximum(pieces.start, opens[periods])
    end = np.minimum(pieces.end, closes[periods])
    return pieces._replace(start=start, end=end), periods


def _moment(midnight: datetime, minutes: int) -> float:
    """Return when the local clock shows so many minutes more: the first of two times, or as it jumps past."""
    local = midnight + timedelta(minutes=minutes)
    while local.timestamp() > local.replace(fold=1).timestamp():  # true only of a time that is skipped
        local += timedelta(minutes=1)
    return local.timestamp()
