"""A status history as readings: a station, a moment and a level. Nothing here knows of a window.

A history has only changes if over 95% of a station's rows change its level, and they come at uneven times of its own. A
history is refused if a fifth of its first rows conflict.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dockshift.ingest.build_record import BuildRecord
from dockshift.ingest.columns.guessing import ColumnGuesser
from dockshift.ingest.history.reading import Reader
from dockshift.ingest.stations.matching import IdScheme, StationRoles
from dockshift.ingest.status.cells import (
    DOCK_COUNTS,
    bike_counts,
    docks_for_bikes,
    docks_seen,
    is_possible,
    service,
    vehicle_counts,
)
from dockshift.ingest.status.companions import VehicleTypes
from dockshift.ingest.status.layout import HISTORY, StatusTimes, TimeRuns, time_advice
from dockshift.ingest.status.named_times import NamedTimes
from dockshift.ingest.status.own_times import at_own_times
from dockshift.ingest.status.reports import QUIET, Reports
from dockshift.ingest.status.standstill import Standstill
from dockshift.ingest.status.zone_check import settle_zones
from dockshift.model.arrays import Bools, Floats, Ints
from dockshift.model.errors import InputError
from dockshift.model.phrases import some
from dockshift.tables.cells.times import DAY
from dockshift.tables.table import RowBatch, Table

CLOSED = np.inf  # the level of a closed station, which nothing is interpolated from

# Why a row gives no reading, in the record's words.
UNWANTED = "away from the window"
UNKNOWN = "of unknown stations"
IMPOSSIBLE = "with a missing or impossible level"
UNTIMED = "with no time, or one that a clock change makes ambiguous"
STALE = "stale"

_INSPECTED_ROWS = 20_000
_LONG_AGO = 30 * DAY
# Shares of the changes of level through which a clock may stand still.
_OFTEN = 0.25
_MOSTLY = 0.5


class LevelRows(NamedTuple):
    """The usable rows of a batch, with the moment at which each level held."""

    stations: Ints
    seconds: Floats
    until: Floats  # when the level was fetched, and so still held
    levels: Floats
    paused: Bools  # the level is true, but the station serves no riders
    silent: Bools  # to be believed only of a station that `StatusReader.reports` finds to be frozen

    def where(self, chosen: Bools) -> "LevelRows":
        """Return the chosen rows."""
        if chosen.all():
            return self
        return LevelRows(*(column[chosen] for column in self))  # type: ignore[arg-type]


class Snapshots(NamedTuple):
    """Every row of a batch, as it was fetched."""

    usable: Bools  # of a known station, and with a possible level or closed
    stations: Ints
    seconds: Floats  # may be NaN
    reports: Floats
    bikes: Floats
    free: Floats  # docks, or NaN
    closed: Bools
    paused: Bools
    sparse: bool  # a station has a row only when it changes or reports
    changes_only: bool = False  # only when it changes


class StatusReader:
    """Reads status tables, and counts each row that gives no reading. `max_gap` is in seconds.

    `on_rows` is called with every row, wanted or not. That does not change the counts in the record.
    """

    def __init__(self, reader: Reader, max_gap: float, on_rows: Callable[[Snapshots], None] | None = None) -> None:
        self._on_rows = on_rows
        count = len(reader.stations)
        self._reader = reader
        self._lacks_capacity = np.isnan(reader.stations.capacity)
        self.reports = Reports(count, max_gap)
        self.first, self.last = np.inf, -np.inf
        self.docks = np.zeros(count)  # the most seen, at the stations with no capacity
        self.most_bikes = np.zeros(count)  # likewise
        self.old_reports = np.zeros(count)  # each station's last report, where that was long before the other rows
        self.changes_only = False  # a station has a row only when its level changes
        self.has_reports = False  # apart from the times of its snapshots
        self.bad_level = ""  # an example
        self._guesser: ColumnGuesser | None = None  # of the first table, for advice
        self._found: dict[tuple[str, ...], dict[str, int]] = {}  # by header, once its clocks have been compared
        self._still_snapshots = Standstill(count)
        self._still_reports = Standstill(count)
        self._names = NamedTimes(reader.clock.zone)

    def read(self, paths: Sequence[Path], wanted: Callable[[Floats, float], Bools]) -> Iterator[LevelRows]:
        """Yield readings in the files' order. To save time, only the rows that are `wanted` are examined.

        `wanted` is given some snapshots' times, and how many seconds earlier their readings may be.
        """
        types = VehicleTypes(paths, self._reader)
        for table, found in self._reader.tables(paths, HISTORY):
            header = tuple(table.header)
            if header not in self._found:
                settle_zones(ColumnGuesser(table, found, self._reader.record), self._reader)
                self._found[header] = found
            yield from self._read_table(table, self._found[header], types, wanted)
        self._check_clock(paths)

    def time_advice(self) -> str:
        """Return advice on what else could tell apart rows of one station and time."""
        if self._guesser is None:
            return ""
        if self._names.tell_more:
            return f" If the files' names have the right times, give {self._names.flags()}"
        return time_advice(self._guesser, self._reader)

    def bikes_advice(self) -> str:
        """Return advice on which other column could hold the bikes."""
        if self._guesser is None:
            return ""
        return f"If another column has the counts, give {self._guesser.offer('bikes')}."

    def _read_table(
        self, table: Table, found: dict[str, int], types: VehicleTypes, wanted: Callable[[Floats, float], Bools]
    ) -> Iterator[LevelRows]:
        reader = self._reader
        times = None
        scheme = IdScheme("")
        unread = set()
        if not self._lacks_capacity.any():
            unread = {*DOCK_COUNTS, "capacity"}
        if self._on_rows:
            unread.discard("docks")
        roles = {role: at for role, at in found.items() if role not in unread} | types.roles(table)
        for batch in map(types.with_bike_counts, reader.batches(table, roles, HISTORY)):
            if times is None:
                times = StatusTimes(reader, HISTORY, table, found, batch)
                self.has_reports |= times.has_reports
                self._names.add(batch, times)
                scheme = reader.finder.scheme(batch, StationRoles(), table.header[found["station_id"]])
                if self._guesser is None:
                    self._guesser = ColumnGuesser(table, found, reader.record, sample=table.sample())
                    self._inspect(batch.take(np.arange(min(len(batch), _INSPECTED_ROWS))), times, scheme)
            if not unread:
                self._count_docks(batch, scheme)
            runs = times.runs(batch)
            rows, snapshots = self._wanted_rows(batch, runs, times, scheme, wanted)
            if len(rows):
                yield self._readings(batch.take(rows), snapshots, times, scheme, found)
            if self._on_rows:
                self._on_rows(self._snapshots(batch, runs, times, scheme))
        if times and times.column:
            times.column.check_calendar()

    def _check_clock(self, paths: Sequence[Path]) -> None:
        """Refuse a history whose time stands still while its levels change, and say which of two clocks was used."""
        record = self._reader.record
        still = self._still_snapshots
        if self._names.were_overruled and self._still_reports.misses(_MOSTLY):
            still = self._still_reports
        if still.misses(_OFTEN):
            raise InputError(
                f"{some([str(path) for path in paths], 3)}: the time stands still through {still.unseen:,} of "
                f"{still.changes:,} changes of a station's level.{self.time_advice()}"
            )
        if self._names.were_overruled:
            record.warn(
                "Times in the files' names disagree with the reports in them, and the reports were used. "
                f"If that is wrong, give {self._names.flags()}"
            )

    def _inspect(self, batch: RowBatch, times: StatusTimes, scheme: IdScheme) -> None:
        """Refuse a clock that does not tell a station's rows apart, and see whether rows come only with changes."""
        stations = self._reader.finder.find(batch, StationRoles(), scheme, counted=False)
        self._reader.systems.check(batch, stations, self._reader.stations.ids)
        seconds = times.snapshots(batch)
        bikes = batch.numbers("bikes")
        order = np.lexsort((seconds, stations))
        order = order[((stations >= 0) & np.isfinite(seconds) & np.isfinite(bikes))[order]]
        pairs = np.diff(stations[order]) == 0
        gaps = np.diff(seconds[order])
        changed = np.diff(bikes[order]) != 0
        clashes = np.flatnonzero(pairs & (gaps == 0) & changed)
        if len(clashes) > len(order) / 5:
            one, other = order[clashes[0] : clashes[0] + 2]
            raise InputError(
                f"{batch.where(other)}: station {batch.cell('station_id', other)!r} has {bikes[other]:g} bikes, but "
                f"{bikes[one]:g} at the same time in row {batch.rows[one]}, and many rows conflict so."
                f"{self.time_advice()}"
            )
        steps = pairs & (gaps > 0)
        if steps.any() and not times.has_reports and changed[steps].mean() > 0.95:
            self.changes_only = at_own_times(stations[order], seconds[order], poll_seconds=0.001)

    def _wanted_rows(
        self,
        batch: RowBatch,
        runs: TimeRuns,
        times: StatusTimes,
        scheme: IdScheme,
        wanted: Callable[[Floats, float], Bools],
    ) -> tuple[Ints, Floats]:
        """Return the rows that are wanted, and their snapshots' times. The rows of a snapshot are judged as one."""
        seconds = runs.seconds
        untimed = runs.count_rows(np.isnan(seconds))
        self._count(UNTIMED, untimed)
        if untimed == len(batch):
            return np.empty(0, np.intp), np.empty(0)
        first = np.fmin.reduce(seconds)
        self.first, self.last = min(self.first, first), max(self.last, np.fmax.reduce(seconds))
        lateness = QUIET if times.has_reports else 0
        near = wanted(seconds, lateness)
        if not times.has_reports and first < self.last - _LONG_AGO:
            self._note_old_reports(batch, runs, scheme)
        rows = np.flatnonzero(runs.by_row(near))
        self._count(UNWANTED, len(batch) - untimed - len(rows))
        return rows, runs.where(near).row_seconds()

    def _note_old_reports(self, batch: RowBatch, runs: TimeRuns, scheme: IdScheme) -> None:
        """A dead station stays in the snapshots with the time of its last report."""
        if "reported" in batch:
            seconds = runs.row_seconds()
            rows = np.flatnonzero(seconds < np.nanmedian(seconds[:: len(seconds) // 1000 + 1]) - _LONG_AGO)[-1000:]
            if len(rows):
                stations = self._reader.finder.find(batch.take(rows), StationRoles(), scheme, counted=False)
                np.maximum.at(self.old_reports, stations[stations >= 0], seconds[rows][stations >= 0])

    def _readings(
        self, batch: RowBatch, snapshots: Floats, times: StatusTimes, scheme: IdScheme, found: Mapping[str, int]
    ) -> LevelRows:
        reader = self._reader
        stations = reader.find(batch, StationRoles(), scheme)
        vehicles = vehicle_counts(batch, reader.record)
        bikes = bike_counts(batch, vehicles)
        closed, paused = service(batch, vehicles, snapshots, reader.record)
        impossible = (stations >= 0) & ~closed & ~is_possible(bikes, stations, reader.stations.capacity)
        self._count(UNKNOWN, np.count_nonzero(stations < 0))
        self._count(IMPOSSIBLE, np.count_nonzero(impossible))
        if impossible.any() and not self.bad_level:
            row = int(np.argmax(impossible))
            self.bad_level = (
                f"{batch.table.header[found['bikes']]} = {batch.cell('bikes', row)[:40]!r} ({batch.where(row)})"
            )
        kept = (stations >= 0) & ~impossible
        levels = np.where(closed, CLOSED, bikes)
        rows = LevelRows(stations, snapshots, snapshots, levels, paused, silent=closed)  # silent is set below
        rows = rows.where(kept)
        # A station that is closed need not report, so its state holds when it is fetched.
        reports = np.where(closed | paused, snapshots, times.reports(batch, snapshots))[kept]
        seconds, silent = self.reports.moments(rows.stations, rows.seconds, reports, rows.levels)
        self._still_snapshots.add(rows.stations, rows.seconds, rows.levels)
        if times.has_reports:
            self._still_reports.add(rows.stations, reports, rows.levels)
        if self._still_reports.misses(_MOSTLY):
            reader.record.warn("Most levels change with no new report, so the snapshots' times were used.")
            seconds = np.where(np.isnan(seconds), np.nan, rows.seconds)
        np.maximum.at(self.old_reports, rows.stations[silent], reports[silent])
        self._count(STALE, np.count_nonzero(np.isnan(seconds)))
        return rows._replace(seconds=seconds, silent=silent).where(~np.isnan(seconds))

    def _snapshots(self, batch: RowBatch, runs: TimeRuns, times: StatusTimes, scheme: IdScheme) -> Snapshots:
        reader = self._reader
        discarded = BuildRecord()
        seconds = runs.row_seconds()
        stations = reader.finder.find(batch, StationRoles(), scheme, counted=reader.names_all_unknown)
        vehicles = vehicle_counts(batch, discarded)
        bikes = bike_counts(batch, vehicles)
        closed, paused = service(batch, vehicles, seconds, discarded)
        usable = (stations >= 0) & (closed | is_possible(bikes, stations, reader.stations.capacity))
        free = np.full(len(batch), np.nan)
        if "docks" in batch:
            free = batch.numbers("docks", small=True)
        free = docks_for_bikes(batch, free)
        sparse = self.changes_only or times.has_only_reports
        reports = times.reports(batch, seconds)
        return Snapshots(usable, stations, seconds, reports, bikes, free, closed, paused, sparse, self.changes_only)

    def _count_docks(self, batch: RowBatch, scheme: IdScheme) -> None:
        stations = self._reader.finder.find(batch, StationRoles(), scheme, counted=False)
        rows = np.flatnonzero((stations >= 0) & self._lacks_capacity[stations.clip(0)])
        batch = batch.take(rows)
        stations = stations[rows]
        vehicles = vehicle_counts(batch, self._reader.record)
        np.maximum.at(self.docks, stations, docks_seen(batch, vehicles, self._reader.record))
        possible = is_possible(vehicles, stations, self._reader.stations.capacity)
        np.maximum.at(self.most_bikes, stations, np.where(possible, vehicles, 0))

    def _count(self, outcome: str, rows: int | np.integer) -> None:
        self._reader.record.count(HISTORY.row, outcome, rows)
