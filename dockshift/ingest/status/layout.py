"""The columns of a table of levels, and its two clocks: when a row was fetched, and when its station last reported."""

from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from dockshift.ingest.columns.guessing import ColumnGuesser
from dockshift.ingest.columns.names import FILE_NAME, NO_COLUMN, STATUS
from dockshift.ingest.columns.quoting import quoted
from dockshift.ingest.history.reading import CheckedTimes, HistoryKind, Reader
from dockshift.ingest.status.rounds import goes_in_rounds, newest_reports, round_times
from dockshift.ingest.status.time_trial import telling_times
from dockshift.model.arrays import Array, Bools, Floats, Ints
from dockshift.model.errors import InputError
from dockshift.tables.arrow import from_texts
from dockshift.tables.cells.time_detection import time_in_name
from dockshift.tables.cells.times import TimeColumn
from dockshift.tables.table import OUTER, RowBatch, Table

_MAX_CLOCK_SKEW = 300  # seconds by which a station's clock may run ahead
_NAME_LAG = 1800  # seconds. A file name that is later than this after its reports may be in another zone


def _complete(guesser: ColumnGuesser, reader: Reader, kind: str) -> None:
    table = guesser.table
    found = guesser.found
    columns = reader.columns
    if not columns.is_given(table, "time"):
        if "time" in found and table.header[found["time"]].startswith(OUTER):
            del found["time"]  # it may be only when a whole history was exported
    elif columns.word(table, "time") != NO_COLUMN and not columns.is_given(table, "reported"):
        found.pop("reported", None)
    if found.get("bikes_by_type") == found.get("bikes"):
        found.pop("bikes_by_type", None)
    if "time" not in found and not columns.is_given(table, "time") and {"station_id", "bikes"} <= found.keys():
        _find_time(guesser, reader)
    guesser.join_date("time", "date")
    timed = "reported" in found or time_in_name(table.name, reader.clock.zone) or kind != HISTORY.name
    remarks = {"time": " (or put the time in each file's name, like 2024-05-14_07-00.csv)"}
    required = ["station_id", "bikes"]
    if not timed:
        required.append("time")
    guesser.trials["time"] = partial(telling_times, guesser, [table])
    guesser.require(required, kind, remarks)
    if np.isnan(reader.stations.capacity).any() and not found.keys() & {"capacity", "docks"}:
        if not columns.is_given(table, "capacity"):
            guesser.take("capacity", guesser.named("capacity"))
        reader.record.docks_advice = f"{guesser.offer('docks')}, for the free docks"


def _find_time(guesser: ColumnGuesser, reader: Reader) -> None:
    """Take as the snapshots' time a column that tells a station's rows apart, and is never before their reports."""
    table = guesser.table
    found = guesser.found
    ids = guesser.sample[found["station_id"]]
    reports = found.get("reported")
    report_cells = ids if reports is None else guesser.sample[reports]
    least = len(set(zip(ids, report_cells, strict=True)))

    def seconds(position: int) -> Floats:
        cells = RowBatch(table, {"time": from_texts(guesser.sample[position])}, range(len(ids)))
        return TimeColumn(table, ("time", position), reader.clock).seconds(cells)

    def fits(position: int) -> bool:
        if len(set(zip(ids, guesser.sample[position], strict=True))) < least:
            return False
        if reports is None:
            return position in guesser.named("time") or len(set(guesser.sample[position])) <= len(ids) / len(set(ids))
        if table.header[position].rpartition(".")[2] == table.header[reports].rpartition(".")[2]:
            return False  # the report on another field
        return int(np.count_nonzero(seconds(position) < seconds(reports) - _MAX_CLOCK_SKEW)) <= len(ids) / 10

    fitting = [
        position for position in guesser.fitting("time") if guesser.kind(position) == "moment" and fits(position)
    ]
    guesser.take("time", [position for position in fitting if position in guesser.named("time")] or fitting)


HISTORY = HistoryKind("a status history", "status row", STATUS, _complete)
TONIGHT = HistoryKind("tonight's status", "inventory row", STATUS, _complete)


class TimeRuns(NamedTuple):
    """The times of a batch's rows, given once for each run of rows that share one."""

    seconds: Floats  # may be NaN
    lengths: Ints | None  # None if each row is a run by itself

    def by_row(self, values: Array) -> Array:
        """Repeat each run's value for each of its rows."""
        if self.lengths is None:
            return values
        return np.repeat(values, self.lengths)

    def where(self, chosen: Bools) -> "TimeRuns":
        """Return the chosen runs."""
        lengths = None if self.lengths is None else self.lengths[chosen]
        return TimeRuns(self.seconds[chosen], lengths)

    def count_rows(self, chosen: Bools) -> int:
        """Return the number of rows in the chosen runs."""
        if self.lengths is None:
            return int(np.count_nonzero(chosen))
        return int(self.lengths[chosen].sum())

    def row_seconds(self) -> Floats:
        """Return each row's time."""
        return self.by_row(self.seconds)


class StatusTimes:
    """The times of one table.

    A row's snapshot time comes from the first of these that applies:

    - The table has a column of snapshot times.
    - No station comes twice, so the table is one snapshot. Its time is in the file's name, or is its newest report.
    - The table goes through its stations again and again. Each round's time is its newest report.
    - Otherwise, the reports are the only clock.
    """

    def __init__(
        self, reader: Reader, history: HistoryKind, table: Table, found: Mapping[str, int], first: RowBatch
    ) -> None:
        self._moment = np.nan
        self._reports = self.column = None
        self._zone_is_assumed = False
        self._round_start: str | None = None  # the station with which each round begins
        if "reported" in found:
            self._reports = CheckedTimes(reader, history, table, found, "reported", optional="time" in found)
        if "time" in found:
            self.column = CheckedTimes(reader, history, table, found, "time")
        elif self._reports and np.bincount(first.labels("station_id")[1]).max() > 1:
            if goes_in_rounds(first):
                self._round_start = first.cell("station_id", 0)
            else:
                self.column = self._reports
                self._reports = None
        else:
            self._moment = self._moment_of_snapshot(reader, first)
        self._roles = ["reported"]
        if "time" in found:
            self._roles = [role for role in ("time", "date") if role in found]
        self.has_only_reports = "time" not in found and self.column is not None

    @property
    def has_reports(self) -> bool:
        """Tell whether reports are known apart from snapshots."""
        return self._reports is not None

    @property
    def is_one_snapshot(self) -> bool:
        """Tell whether every row was fetched at one moment."""
        return self.column is None and self._round_start is None

    @property
    def names_no_zone(self) -> bool:
        """Tell whether a zone had to be assumed."""
        return self._zone_is_assumed or any(times and times.names_no_zone for times in (self.column, self._reports))

    def runs(self, batch: RowBatch) -> TimeRuns:
        """Return when the rows were fetched."""
        if self._reports and self._round_start is not None:
            reports = self._reports.seconds(batch, repeated=False)
            return TimeRuns(round_times(batch, self._round_start, reports), None)
        if self.column is None:
            return TimeRuns(np.array([self._moment]), np.array([len(batch)]))
        starts = batch.run_starts(self._roles)
        if starts is None:
            runs = TimeRuns(self.column.seconds(batch, repeated=False), None)
        else:
            runs = TimeRuns(self.column.seconds(batch.take(starts), repeated=False), np.diff(starts, append=len(batch)))
        if self._reports and np.isnan(runs.seconds).any():
            seconds = runs.row_seconds()
            untimed = np.flatnonzero(np.isnan(seconds))
            seconds[untimed] = self._reports.seconds(batch.take(untimed), repeated=False)
            return TimeRuns(seconds, None)
        return runs

    def snapshots(self, batch: RowBatch) -> Floats:
        """Return when each row was fetched, or NaN."""
        return self.runs(batch).row_seconds()

    def reports(self, batch: RowBatch, snapshots: Floats) -> Floats:
        """Return when each row's station reported. That is its snapshot's time at the latest, or if it is not known."""
        if self._reports is None:
            return snapshots
        return np.fmin(self._reports.seconds(batch, repeated=False), snapshots)

    def _moment_of_snapshot(self, reader: Reader, batch: RowBatch) -> float:
        newest = np.nan
        named = time_in_name(batch.table.name, reader.clock.zone)
        if named is None and reader.columns.word(batch.table, "time") == FILE_NAME:
            raise InputError(f"{batch.table.name} has no time in its name. Name it like 2024-05-14_07-00.csv.")
        if self._reports:
            newest = newest_reports(self._reports.seconds(batch, repeated=False), np.zeros(1, np.intp))[0]
        if named is None:
            return newest
        moment, names_zone = named
        too_early = moment < newest - _MAX_CLOCK_SKEW
        too_late = not names_zone and moment > newest + _NAME_LAG
        if too_early or too_late:
            return newest
        self._zone_is_assumed = not names_zone
        zone = ""
        if not names_zone:
            zone = f", read as {reader.clock.zone} (see --file-timezone)"
        reader.record.note(f"Each snapshot's time is that in its file's name{zone}.")
        return moment


def time_advice(guesser: ColumnGuesser, reader: Reader) -> str:
    """Return advice on what else could tell apart rows of one station and time."""
    times = guesser.holding("moment", "clock")
    if {"time", "reported"} <= guesser.found.keys():
        times.append(guesser.found["reported"])
    alike = (table for table, _ in reader.tables_from(guesser.table, HISTORY) if table.header == guesser.table.header)
    times = telling_times(guesser, alike, times)
    offers = [f"the time, give {guesser.flag('time', at)}" for at in times[:3]]
    for at in guesser.fitting("system"):
        if 1 < len(set(guesser.sample[at])) <= len(guesser.sample[at]) / 2 and len(offers) < 3:
            offers.append(f"a system, give {guesser.flag('system', at)} --system {quoted(guesser.sample[at][0])}")
    general = " Give one row for each station and time, or name a finer time with --column time=NAME."
    return "".join(f" If what tells them apart is {offer}." for offer in offers) or general
