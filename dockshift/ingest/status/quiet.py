"""Histories in which a station has a row only when it reports, so that a quiet one has long gaps."""

from collections.abc import Callable

import numpy as np

from dockshift.ingest.history.window import Window
from dockshift.ingest.status.levels import EdgeLevels
from dockshift.ingest.status.rows import CLOSED, Snapshots
from dockshift.model.arrays import Floats, Ints

_INSPECTED_ROWS = 20_000


class QuietStations:
    """Sees every row on its way to `on_rows`. If the rows are reports, it keeps the `levels` that hold at each edge."""

    def __init__(
        self, window: Window, stations: int, max_gap: float, on_rows: Callable[[Snapshots], None] | None
    ) -> None:
        self._max_gap = max_gap
        self._on_rows = on_rows
        self._are_reports: bool | None = None
        self.levels = EdgeLevels(window, stations, max_gap)
        self.levels.holds = True

    def add(self, rows: Snapshots) -> None:
        """Take in a batch. The first shows what kind of history it is."""
        if self._are_reports is None:
            sample = np.flatnonzero(rows.usable & np.isfinite(rows.seconds))[:_INSPECTED_ROWS]
            self._are_reports = _at_own_times(rows.stations[sample], rows.seconds[sample])
        if self._are_reports:
            fresh = rows.usable & (rows.seconds - rows.reports <= self._max_gap)
            levels = np.where(rows.closed, CLOSED, rows.bikes)
            self.levels.add(rows.stations[fresh], rows.seconds[fresh], levels[fresh], rows.paused[fresh])
            rows = rows._replace(sparse=True)
        if self._on_rows:
            self._on_rows(rows)


def _at_own_times(stations: Ints, seconds: Floats) -> bool:
    """Tell whether each station's rows come at uneven times, which most others do not share as they would a poll's."""
    order = np.lexsort((seconds, stations))
    gaps = np.diff(seconds[order])
    gaps = gaps[(np.diff(stations[order]) == 0) & (gaps > 0)]
    if len(gaps) < 8:
        return False
    short, long = np.quantile(gaps, [0.25, 0.75])
    count = len(np.unique(stations))
    rows_if_polled = count * len(np.unique(seconds // 60))
    return bool(long > 1.5 * short and len(gaps) + count < 0.6 * rows_if_polled)
