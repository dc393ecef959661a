"""Histories in which a station has a row only when it reports, so that a quiet one has long gaps.

A station that is quiet for longer than the longest gap keeps its last level, if it reports again within 10 hours. Other
stations must show that the history goes on meanwhile.
"""

from collections.abc import Callable

import numpy as np

from dockshift.ingest.history.window import Window
from dockshift.ingest.status.levels import EdgeLevels
from dockshift.ingest.status.own_times import at_own_times
from dockshift.ingest.status.rows import CLOSED, Snapshots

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
            self._are_reports = at_own_times(rows.stations[sample], rows.seconds[sample], poll_seconds=60)
        if self._are_reports:
            fresh = rows.usable & (rows.seconds - rows.reports <= self._max_gap)
            levels = np.where(rows.closed, CLOSED, rows.bikes)
            self.levels.add(rows.stations[fresh], rows.seconds[fresh], levels[fresh], rows.paused[fresh])
            rows = rows._replace(sparse=True)
        if self._on_rows:
            self._on_rows(rows)
