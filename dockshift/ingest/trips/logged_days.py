"""Which days a trip log covers, as against those that only a few of its trips reach into.

- A log that was cut in UTC, or by end time, spills a few trips into the next days. So a day within two of a gap or of
  the log's end is dropped if it has under 5% of the trips of a neighbouring day or, failing one, of the usual day.
- A rental of over six hours, or with no end, does not show that its day is covered, unless most rentals are that long.
"""

from collections import Counter

import numpy as np

from dockshift.ingest.history.window import Window
from dockshift.model.arrays import Bools, Floats

_LONG_RENTAL = 6 * 3600  # seconds
_STRAY_SHARE = 0.05


def long_rentals(seconds: Floats) -> Bools:
    """Return the trips that prove no day: a log that is cut by end time has some that began weeks before it.

    A rental with no end may be as old.
    """
    return np.asarray(~(seconds[:, 1] - seconds[:, 0] <= _LONG_RENTAL))


class LoggedDays:
    """Counts trips by the local day on which they start."""

    def __init__(self, window: Window) -> None:
        self._window = window
        self._first, self._last = np.inf, -np.inf
        self.starts: Counter[int] = Counter()

    def add(self, seconds: Floats) -> None:
        """Take in some trips' times, by trip and then by start or end."""
        if not len(seconds):
            return
        self._first, self._last = min(self._first, seconds[:, 0].min()), max(self._last, float(np.nanmax(seconds)))
        # Every zone's midnight is on a quarter hour.
        starts = np.bincount(((seconds[:, 0] - self._first // 900 * 900) / 900).astype(np.intp))
        for quarter in np.flatnonzero(starts).tolist():
            self.starts[self._window.day_of((self._first // 900 + quarter) * 900)] += int(starts[quarter])

    def days(self) -> list[int]:
        """Return the days on which trips start, but for strays."""
        counts = np.sort(list(self.starts.values()))
        usual = counts[counts.cumsum().searchsorted(counts.sum() / 2)] if self.starts else 0  # the median trip's day
        return sorted(day for day in self.starts if not self._is_stray(day, usual))

    def covers_window(self, day: int) -> bool:
        """Tell whether a day is wanted, and the whole log neither starts after its window nor ends before it."""
        start, end = self._window.edges_of(day)
        return self._first < end and start <= self._last

    def _is_stray(self, day: int, usual: int) -> bool:
        """Tell whether a day has only the few trips that spill over from a log cut in UTC, or by end time."""
        nearby = [self.starts[other] for other in range(day - 2, day + 3)]
        if min(nearby) > 0:
            return False
        alone = sum(nearby) == self.starts[day]
        return bool(self.starts[day] < _STRAY_SHARE * (usual if alone else max(nearby)))
