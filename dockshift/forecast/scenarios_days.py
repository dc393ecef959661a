"""Drawn days, rider by rider: an earlier day made to follow a forecast, or a user's counts put in order.

An example. The model expected 10 departures from a station at 08:00 on an earlier day, and 12 came. If it expects 5
tomorrow, each of the 12 is kept with a chance of a half. If it expects 15, all are kept, and about 5 * 1.2 are added.
Either way the day stays a fifth busier than expected, and so do the stations that were busy with it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dockshift.model.arrays import Floats, Ints
from dockshift.model.city.flows import DAY_STARTS, LevelChanges
from dockshift.model.city.flows_clock import TimedDay
from dockshift.model.city.flows_demand import DAY_MINUTES, DemandWindow

HOURS = 24
_OWN_SWING_RIDERS = 20  # a station at which so many were expected swings half by itself, and half with the city
_SIGNS = np.array([-1, 1])  # of a departure and of a return


class DrawnDay(NamedTuple):
    """A day's changes of level, in any order."""

    stations: Ints
    minutes: Floats  # since 04:00
    changes: Ints

    @classmethod
    def of(cls, counts: Ints, rng: np.random.Generator) -> "DrawnDay":
        """Return riders who are counted by [departures or returns, station, slot], each at any time in their slot."""
        cells = np.repeat(np.arange(counts.size), counts.ravel())
        kinds, stations, slots = np.unravel_index(cells, counts.shape)
        minutes = (slots + rng.random(len(cells))) * DAY_MINUTES / counts.shape[2]
        return cls(stations, minutes, _SIGNS[kinds])

    def demand(self, window: DemandWindow, stations: int) -> Ints:
        """Return each station's demand, as imbalance counts it."""
        return np.round(window.scale * self._sum_in(window, -self.changes, stations)).astype(np.int64)

    def demand_like(self, source: "DrawnDay", tabled: Ints, window: DemandWindow) -> Ints:
        """Return the demand of a day that was drawn from `source`, whose demand the instance gives as `tabled`.

        From a history of levels, that is not just its riders' net. The difference stays, as far as the riders do.
        """
        stations = len(tabled)
        now, then = (day._sum_in(window, np.abs(day.changes), stations) for day in (self, source))
        kept = np.divide(now, then, out=np.ones(stations), where=then > now)
        difference: Ints = np.round(kept * (tabled - source.demand(window, stations))).astype(np.int64)
        return self.demand(window, stations) + difference

    def _sum_in(self, window: DemandWindow, values: Ints, stations: int) -> Ints:
        inside = window.holds(self.minutes + 60 * DAY_STARTS.hour)
        return np.bincount(self.stations[inside], values[inside], stations)

    @classmethod
    def as_it_was(cls, day: TimedDay) -> "DrawnDay":
        """Return a real day."""
        return cls(day.stations, day.minutes + 0.5, day.changes)  # the stable sort keeps the order within a minute

    def timed(self, stations: int) -> TimedDay:
        """Return the day as a clock keeps it."""
        order = self._order()
        return TimedDay(
            lengths=np.bincount(self.stations[order], minlength=stations),
            minutes=self.minutes[order].astype(np.int16),
            changes=self.changes[order].astype(np.int16),
            unridden=np.zeros(len(order), np.bool_),
        )

    def _order(self) -> Ints:
        order = np.lexsort((self.minutes, self.stations))
        moving: Ints = order[self.changes[order] != 0]
        return moving

    def level_changes(self, stations: int) -> LevelChanges:
        """Return the day as flows keep it, with neighbouring changes of one sign merged."""
        order = self._order()
        firsts = np.flatnonzero(np.diff(2 * self.stations[order] + (self.changes[order] > 0), prepend=-1))
        lengths = np.bincount(self.stations[order[firsts]], minlength=stations)
        changes = np.add.reduceat(self.changes[order], firsts, dtype=np.int32)
        return LevelChanges(np.ones((1, stations), bool), np.append(0, np.cumsum(lengths)), changes)


def by_hour(riders: Sequence[Floats] | Sequence[Ints]) -> Floats:
    """Return departures and returns, in the flows' slots, by [departures or returns, station, hour]."""
    hourly: Floats = np.array(riders, float).reshape(2, len(riders[0]), HOURS, -1).sum(axis=3)
    return hourly


def scaled_day(day: TimedDay, expected: Floats, forecast: Floats, rng: np.random.Generator) -> DrawnDay:
    """Thin an earlier day's riders, or add to them, by the forecast against what was expected of that day.

    Both are as `by_hour` gives them. Riders are added one by one, since copies would make a quiet day come in bunches.
    """
    kinds = (day.changes > 0).astype(int)
    hours = np.minimum(day.minutes // 60, HOURS - 1)
    riders = np.abs(day.changes).astype(np.int64)
    chances = np.divide(forecast, expected, out=np.sign(forecast), where=expected > 0).clip(max=1)
    kept = rng.binomial(riders, chances[kinds, day.stations, hours])
    swings = _swings(np.bincount(day.stations, riders, len(day.lengths)), expected.sum(axis=(0, 2)))
    added = DrawnDay.of(rng.poisson(np.maximum(forecast - expected, 0) * swings[:, None]), rng)
    earlier = DrawnDay.as_it_was(day)._replace(changes=_SIGNS[kinds] * kept)
    return DrawnDay._make(map(np.append, earlier, added))


def _swings(riders: Ints, expected: Floats) -> Floats:
    """Return how much busier than expected each station was."""
    of_city = (riders.sum() + _OWN_SWING_RIDERS) / (expected.sum() + _OWN_SWING_RIDERS)
    swings: Floats = (riders + _OWN_SWING_RIDERS * of_city) / (expected + _OWN_SWING_RIDERS)
    return swings


def joined(parts: Sequence[LevelChanges]) -> LevelChanges:
    """Return some days after others."""
    lengths = np.concatenate([[0], *(np.diff(part.starts) for part in parts)])
    known = np.vstack([part.known for part in parts])
    return LevelChanges(known, np.cumsum(lengths), np.concatenate([part.changes for part in parts]))
