"""Demand from a history of the bikes at each station.

The level at each edge of the window is interpolated between the nearest readings on either side. If they are too far
apart, it is a level that was reported before the edge and still shown after it. A station that is closed all through
the window has no demand.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from dockshift.ingest.history.observed import Observed
from dockshift.ingest.history.reading import BROKEN, OTHER_SYSTEM, Reader
from dockshift.ingest.history.window import Window, day_label
from dockshift.ingest.status import rows as status_rows
from dockshift.ingest.status.layout import HISTORY
from dockshift.ingest.status.levels import EdgeLevels
from dockshift.ingest.status.quiet import QuietStations
from dockshift.ingest.status.reports import AGREEMENT
from dockshift.ingest.status.rows import CLOSED, IMPOSSIBLE, STALE, UNWANTED, LevelRows, Snapshots, StatusReader
from dockshift.model.arrays import Bools, Floats
from dockshift.model.errors import InputError
from dockshift.model.phrases import counted, some

_OF_CLOSED = "of closed stations"
_CONFLICTING = "in conflict with another of the same time"
_LEVEL_BITS = 12


def read_status(
    paths: Sequence[Path],
    reader: Reader,
    window: Window,
    max_gap: float,
    *,
    needed: bool,
    on_rows: Callable[[Snapshots], None] | None,
) -> Observed:
    """Return the fall in each station's level over each window.

    `max_gap` is the most seconds between two readings. If demand is `needed`, a history that shows none is refused.
    `on_rows` is called with every row, near the window or not.
    """
    history = _History(reader, window, max_gap, on_rows)
    for readings in history.rows.read(paths, history.might_matter):
        history.add(readings)
    observed = history.observed()
    if not np.isfinite(observed.demand).any() and (needed or not observed.span):
        raise InputError(f"{some([str(path) for path in paths], 3)}: {history.why_no_demand(observed.span)}")
    return observed


def _without_strays(span: range, first_shown: int, last_shown: int) -> range:
    """Cut an end that is over a week from any demand, as a dead station's last report or a wrong clock may be."""
    start, stop = span.start, span.stop
    if start < first_shown - 7:
        start = first_shown
    if stop > last_shown + 8:
        stop = last_shown + 1
    return range(start, stop)


class _History:
    def __init__(
        self, reader: Reader, window: Window, max_gap: float, on_rows: Callable[[Snapshots], None] | None
    ) -> None:
        count = len(reader.stations)
        self._reader = reader
        self._window = window
        self._max_gap = max_gap
        self._outcomes = reader.record.rows[HISTORY.row]
        self._latest = np.zeros(count, np.int64)  # each station's last reading in earlier batches
        self._levels, self._silent_levels = (EdgeLevels(window, count, max_gap) for _ in range(2))
        self._silent_rows = np.zeros(count, np.int64)
        self._quiet = QuietStations(window, count, max_gap, on_rows)
        self.rows = StatusReader(reader, max_gap, self._quiet.add)

    def might_matter(self, seconds: Floats, lateness: float) -> Bools:
        self._levels.holds = bool(self.rows.changes_only)
        return self._levels.might_matter(seconds, lateness)

    def add(self, readings: LevelRows) -> None:
        if readings.silent.any():
            silent = readings.where(readings.silent)
            readings = readings.where(~readings.silent)
            self._silent_levels.add(silent.stations, silent.seconds, silent.levels)
            self._silent_rows += np.bincount(silent.stations, minlength=len(self._silent_rows))
            self._count(STALE, len(silent.stations))
        until = readings.until if self.rows.has_reports else None
        used = self._levels.add(readings.stations, readings.seconds, readings.levels, readings.paused, until)
        closed = used & (readings.levels == CLOSED)
        self._count(UNWANTED, np.count_nonzero(~used))
        self._count(_OF_CLOSED, np.count_nonzero(closed))
        self._count_repeats(readings.where(used & ~closed))

    def observed(self) -> Observed:
        frozen = self.rows.reports.frozen(self._silent_rows > 0)
        self._levels.merge(self._silent_levels, frozen)
        self._count("used", self._silent_rows[frozen].sum())
        self._count(STALE, -self._silent_rows[frozen].sum())
        self._outcomes += Counter()  # drops the outcomes that no row is left with
        days, levels = self._levels.interpolate()
        self._hold_quiet_levels(days, levels)
        demand = np.where(self._levels.idle(), np.nan, levels[:, 0] - levels[:, 1])
        self._report(frozen, np.isfinite(demand).sum(axis=0) > 0)
        span = range(0)
        if self.rows.first <= self.rows.last:
            span = range(self._window.day_of(self.rows.first), self._window.day_of(self.rows.last) + 1)
        if shown := [day for day, row in zip(days, demand, strict=True) if np.isfinite(row).any()]:
            span = _without_strays(span, shown[0], shown[-1])
        return Observed(days, span, demand, levels[:, 0], self.rows.docks, self.rows.most_bikes)

    def why_no_demand(self, span: range) -> str:
        """Explain why no window has a level at both its edges, by the cause that removed the most rows."""
        losses = {
            OTHER_SYSTEM: self._reader.systems.advice(),
            status_rows.UNKNOWN: self._reader.why_unknown(),
            status_rows.UNTIMED: "most rows have no time. Name the column of times with --column time=NAME.",
            BROKEN: "most rows have more or fewer cells than the header. Save the file again.",
            IMPOSSIBLE: f"most levels are no possible number of bikes, such as {self.rows.bad_level}. "
            + self.rows.bikes_advice(),
            _OF_CLOSED: f"most stations are closed at an end of {self._window}. Choose other hours with --window.",
            STALE: "most stations had not reported for hours. To use their rows, give --column reported=none.",
            _CONFLICTING: f"stations have several levels at one time.{self.rows.time_advice()}",
        }
        if self._outcomes.total() > self._outcomes[OTHER_SYSTEM]:
            del losses[OTHER_SYSTEM]
        cause = max(losses, key=self._outcomes.__getitem__)
        counts = "; ".join(f"{rows:,} {outcome}" for outcome, rows in self._outcomes.most_common() if rows)
        if self._outcomes[cause] and self._outcomes[cause] >= self._outcomes["used"] / 2:
            return f"{losses[cause]} Rows: {counts}."
        if self.rows.first == self.rows.last and self._outcomes.total() > len(self._reader.stations):
            return f"all its rows have the same time.{self.rows.time_advice()}"
        if self.rows.first == self.rows.last:
            return "a single snapshot shows no demand. Gather a history with `dockshift collect`."
        if self._levels.idle().any():
            return f"the stations are not renting during {self._window}. Choose other hours with --window."
        advice = "Change the window or the days"
        if self._a_longer_gap_may_help(span):
            advice += ", or raise --max-gap"
        return (
            f"no station has readings within {self._max_gap / 60:g} minutes of each other round both ends of "
            f"{self._window}. The rows run from {self._window.local(self.rows.first)} to "
            f"{self._window.local(self.rows.last)} ({counts}). {advice}."
        )

    def _hold_quiet_levels(self, days: list[int], levels: Floats) -> None:
        """Fill in the levels that were too far from a report to interpolate."""
        for day, edges in zip(days, levels, strict=True):
            held = self._quiet.levels.held_across(day)
            quiet = np.isnan(edges) & ~np.isnan(held)
            edges[quiet] = held[quiet]
            if quiet.any():
                self._reader.record.note("A station has a row only when it reports, so a quiet one keeps its level.")

    def _a_longer_gap_may_help(self, span: range) -> bool:
        starts, ends = self._window.edges(span).T
        return bool(((starts >= self.rows.first) & (ends <= self.rows.last)).any())

    def _report(self, frozen: Bools, shown: Bools) -> None:
        record = self._reader.record
        stations = self._reader.stations
        if self.rows.changes_only:
            record.note("The history has a row only when a level changes, so each level holds until the next.")
        if self._outcomes[IMPOSSIBLE] > self._outcomes["used"] / 100:
            rows = counted(self._outcomes[IMPOSSIBLE], "level")
            record.warn(f"Ignored {rows} that cannot be a count of bikes, such as {self.rows.bad_level}.")
        text = "the bikes change while the time of the report stands still, so the snapshot's time was used"
        record.change_stations(text, stations.ids_where(frozen))
        # A feed's count may change a little before the time of its report does.
        conflicting = self._levels.conflicting(AGREEMENT if self.rows.has_reports else 0)
        text = "the history has several levels at one time, so the lowest was used, or none if they are far apart"
        record.change_stations(text, stations.ids_where(conflicting))
        for station in np.flatnonzero((self.rows.old_reports > 0) & ~frozen & ~shown).tolist():
            since = day_label(self._window.day_of(self.rows.old_reports[station]))
            record.warn(
                "Stations that have stopped reporting show no demand", f"{stations.ids[station]} (since {since})"
            )

    def _count_repeats(self, readings: LevelRows) -> None:
        """Count the readings whose station and time came before, in this batch or as that station's last."""
        keys = (readings.seconds.astype(np.int64) * len(self._latest) + readings.stations) << _LEVEL_BITS
        keys |= readings.levels.astype(np.int64) & ((1 << _LEVEL_BITS) - 1)
        ordered = np.sort(np.concatenate([keys, self._latest[self._latest > 0]]))
        np.maximum.at(self._latest, readings.stations, keys)
        same_time = np.count_nonzero(np.diff(ordered >> _LEVEL_BITS) == 0)
        same = np.count_nonzero(np.diff(ordered) == 0)
        self._count("repeated", same)
        self._count(_CONFLICTING, same_time - same)
        self._count("used", len(keys) - same_time)

    def _count(self, outcome: str, rows: int | np.integer) -> None:
        self._reader.record.count(HISTORY.row, outcome, rows)
