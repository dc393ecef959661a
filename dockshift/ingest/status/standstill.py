"""A clock that stands still while levels change, such as a stamp that is renewed once an hour.

Changes of level are counted in the first 200,000 readings near the window.

- If the snapshot's time stands still through over a quarter of them, the history is refused.
- If the reports stand still through most of them, the snapshot's time is used, with a warning.
"""

import numpy as np

from dockshift.model.arrays import Floats, Ints

_MOST_ROWS = 200_000  # that are followed, which is enough to judge by
_FEW_CHANGES = 3  # so many may be slips


class Standstill:
    """Counts the changes of level from one of a station's rows to the next, and those that a clock does not show."""

    def __init__(self, stations: int) -> None:
        self.changes = 0
        self.unseen = 0
        self._rows = 0
        self._last_seconds = np.full(stations, np.nan)
        self._last_level = np.full(stations, np.nan)

    def add(self, stations: Ints, seconds: Floats, levels: Floats) -> None:
        """Follow some more rows."""
        if self._rows >= _MOST_ROWS:
            return
        rows = np.flatnonzero(np.isfinite(seconds) & np.isfinite(levels))[:_MOST_ROWS]
        self._rows += len(rows)
        known = np.flatnonzero(np.isfinite(self._last_level))
        stations = np.concatenate([known, stations[rows]])
        seconds = np.concatenate([self._last_seconds[known], seconds[rows]])
        levels = np.concatenate([self._last_level[known], levels[rows]])
        order = np.lexsort((seconds, stations))
        changed = (np.diff(stations[order]) == 0) & (np.diff(levels[order]) != 0)
        self.changes += int(np.count_nonzero(changed))
        self.unseen += int(np.count_nonzero(changed & (np.diff(seconds[order]) == 0)))
        last = order[np.flatnonzero(np.diff(stations[order], append=-1))]
        self._last_seconds[stations[last]] = seconds[last]
        self._last_level[stations[last]] = levels[last]

    def misses(self, share: float) -> bool:
        """Tell whether the clock stood still through more than this share of the changes."""
        return self.unseen >= _FEW_CHANGES and self.unseen > share * self.changes
