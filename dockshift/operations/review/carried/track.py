"""One station's readings around a night, and how far riders alone would move its level."""

from dataclasses import dataclass

import numpy as np

from dockshift.ingest.flows.jumps import GROUP
from dockshift.model.arrays import Bools, Floats, Ints

_AROUND = 3600  # seconds before and after a change, in which the station shows how busy it is
_BUNCHING = 1.5  # the variance of riders' changes, over that of independent ones
_LEAST_VARIANCE = 0.3 / 3600  # a second
_SURPRISE = 0.02  # the share of changes that are far wider: a group, or somebody else's truck
_SURPRISE_VARIANCE = 50


@dataclass(frozen=True)
class Track:
    """Readings in order of time. The usual riders are running totals, from any moment before the first."""

    time: Floats
    bikes: Ints
    free: Ints  # docks
    holes: Ints  # the number of stretches without a level, before each reading
    usual_departures: Floats
    usual_returns: Floats

    def readings_around(self, start: Floats, end: Floats) -> tuple[Ints, Ints]:
        """Return the last reading before each start and the first after each end. Without both, they are one."""
        before = self.time.searchsorted(start) - 1
        after = self.time.searchsorted(end)
        seen = (before >= 0) & (after < len(self.time))
        before = before * seen
        after = after * seen
        return before, np.where(self.holes[before] == self.holes[after], after, before)

    def odds(self, before: Ints, after: Ints, moves: Ints) -> Floats:
        """Return how many times likelier each change is with each move than with none, by [change, move]."""
        departures = self.usual_departures[after] - self.usual_departures[before]
        returns = self.usual_returns[after] - self.usual_returns[before]
        seconds = self.time[after] - self.time[before]
        variance = np.maximum(_BUNCHING * (departures + returns), seconds * self._variance_around(before, after))
        variance = np.maximum(variance, 0.01)[:, None]

        # An empty station stays so however many come for a bike, and likewise a full one.
        empty = (self.bikes[after] == 0)[:, None]
        full = (self.free[after] == 0)[:, None]
        unexplained = (self.bikes[after] - self.bikes[before] - np.round(returns - departures))[:, None]

        def chance(riders: Floats) -> Floats:
            usual = _chance(riders, variance, empty, full)
            return (1 - _SURPRISE) * usual + _SURPRISE * _chance(riders, 4 * variance + _SURPRISE_VARIANCE, empty, full)

        odds = chance(unexplained - moves) / chance(unexplained)
        return np.where((after > before)[:, None], odds, 1.0)

    def _variance_around(self, before: Ints, after: Ints) -> Floats:
        """Return the variance a second of the changes on either side. Large ones are capped, as they may be trucks'."""
        squares = np.cumsum(np.minimum(np.diff(self.bikes, prepend=self.bikes[:1]) ** 2, GROUP**2))
        first = self.time.searchsorted(self.time[before] - _AROUND)
        last = self.time.searchsorted(self.time[after] + _AROUND, "right") - 1
        total = squares[before] - squares[first] + squares[last] - squares[after]
        seconds = self.time[before] - self.time[first] + self.time[last] - self.time[after]
        return np.asarray(_LEAST_VARIANCE + total / np.maximum(seconds, 1))


def _chance(change: Floats, variance: Floats, or_less: Bools, or_more: Bools) -> Floats:
    """Return the chance of a change under the two-sided geometric law, whose variance is 2 r / (1 - r)^2."""
    ratio = (variance + 1 - np.sqrt(2 * variance + 1)) / variance
    change = np.where(or_less, -change, change)
    power = ratio ** np.abs(change) + 1e-30
    tail = np.where(change > 0, power / (1 + ratio), 1 - power * ratio / (1 + ratio))
    return np.where(or_less | or_more, tail, power * (1 - ratio) / (1 + ratio))
