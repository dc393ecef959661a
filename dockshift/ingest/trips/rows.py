"""A trip log as trips: two stations and two moments. Nothing here knows of a window."""

import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, tzinfo
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dockshift.ingest.columns.guessing import ColumnGuesser
from dockshift.ingest.columns.names import TRIPS
from dockshift.ingest.history.reading import CheckedTimes, HistoryKind, Reader
from dockshift.ingest.stations.matching import UNKNOWN, IdScheme, StationRoles
from dockshift.ingest.stations.nearest import REACH_M, NearestStations
from dockshift.ingest.trips.clock_check import Rhythm, compare_clocks
from dockshift.ingest.trips.duplicates import combined_hash, hashed_ids
from dockshift.ingest.trips.time_trial import likely_times
from dockshift.model.arrays import Array, Bools, Floats, Ints
from dockshift.model.errors import InputError
from dockshift.tables.arrow import from_numpy
from dockshift.tables.cells.durations import UNITS, likely_unit, named_unit, spelled_seconds
from dockshift.tables.cells.times import DAY
from dockshift.tables.table import RowBatch, Table, header_words

UNTIMED = "with no start time, or ending before it"
# Identical trips share a key. `file` is -1 for a trip with an id, whose repeats are duplicates even within one file.
KEPT_TRIP = np.dtype([("seconds", np.float64, 2), ("key", np.uint64), ("stations", np.int16, 2), ("file", np.int32)])

_TRIP_ENDS = (StationRoles.of_trip("start"), StationRoles.of_trip("end"))
_END_WORDS = {"start": r"start|\bfrom|orig|depart|begin", "end": r"\bend|\bto\b|dest|arriv|return|stop"}
_DURATIONS = ("duration_seconds", "duration_minutes", "duration")
_CLOCK_CHANGE = 3600  # seconds by which a trip can seem to end before it starts, in local time


def _complete(guesser: ColumnGuesser, reader: Reader, kind: str) -> None:
    found = guesser.found
    durations = [role for role in _DURATIONS if role in found]
    if any(reader.columns.is_given(guesser.table, role) for role in durations):
        found.pop("end_time", None)
    elif "end_time" not in found and not durations and not guesser.named("end_time"):
        guesser.take("duration", guesser.named("duration")[:1])
    for end in ("start", "end"):
        guesser.join_date(f"{end}_time", f"{end}_date")
        guesser.trials[f"{end}_time"] = partial(likely_times, guesser, reader.clock, end)
    if (
        {"start_date", "end_time"} <= found.keys()
        and "end_date" not in found
        and guesser.kind(found["end_time"]) == "clock"
    ):
        found["end_date"] = found["start_date"]
    by_duration = not found.keys().isdisjoint(_DURATIONS) and (
        reader.columns.is_given(guesser.table, "duration") or "end_time" in found or not guesser.named("end_time")
    )
    required = ["start_time", "end_time"]
    if not _has_only_positions(guesser, reader):
        required += ["start_station", "end_station"]
    if by_duration:
        required.remove("end_time")
    guesser.require(required, kind, {"end_time": " (or --column duration=NAME)"})
    if "end_time" in found:
        for role in _DURATIONS:
            found.pop(role, None)


def _has_only_positions(guesser: ColumnGuesser, reader: Reader) -> bool:
    """Tell whether no column could name the stations, and the positions of both ends can be found."""
    found = guesser.found
    for roles in _TRIP_ENDS:
        if roles.id in found or (guesser.named(roles.id) and not reader.columns.is_given(guesser.table, roles.id)):
            return False
    titles = [" ".join(header_words(title)) for title in guesser.table.header]
    for end, words in _END_WORDS.items():
        for axis in ("lat", "lon"):
            if f"{end}_{axis}" not in found:
                guesser.take(f"{end}_{axis}", [at for at in guesser.named(axis) if re.search(words, titles[at])])
    return all(roles.lat in found and roles.lon in found for roles in _TRIP_ENDS)


TRIP_LOG = HistoryKind("a trip log", "trip", TRIPS, _complete)


class TripRows(NamedTuple):
    """Some trips of one file. The arrays are by trip, then by start or end."""

    stations: Ints  # negative where unknown
    seconds: Floats  # an end may be NaN
    rows: RowBatch
    file: int

    def kept(self, chosen: Ints) -> Array:
        """Return the chosen trips as `KEPT_TRIP`, so that their table can be released."""
        trips = np.empty(len(chosen), KEPT_TRIP)
        seconds = self.seconds.take(chosen, axis=0)
        stations = self.stations.take(chosen, axis=0)
        keys = np.zeros(len(chosen), np.uint64)
        identified = seconds[:, 0] % 1 > 0
        if "trip_id" in self.rows and len(chosen):
            keys, given = hashed_ids(self.rows.columns["trip_id"].take(from_numpy(chosen)))
            identified |= given
        for facts in (*np.nan_to_num(seconds).T, *stations.astype(np.int64).T):
            keys = combined_hash(keys, facts)
        trips["seconds"] = seconds
        trips["stations"] = stations
        trips["key"] = keys
        trips["file"] = np.where(identified, -1, self.file)
        return trips


def read_trip_rows(paths: Sequence[Path], reader: Reader, zone: tzinfo) -> Iterator[TripRows]:
    """Yield every trip that has a start time, in the files' order, and count the others. `zone` is the city's."""
    rhythm = Rhythm(zone, reader)
    headers = []
    for number, (table, found) in enumerate(reader.tables(paths, TRIP_LOG)):
        if table.header not in headers:
            headers.append(table.header)
            compare_clocks(table, found, reader)
        times = _Times(reader, table, found)
        ends: _EndsById | _EndsByPosition
        if "start_station" in found:
            ends = _EndsById(reader, table.header[found["start_station"]])
        else:
            ends = _EndsByPosition(reader)
        for batch in reader.batches(table, found, TRIP_LOG):
            seconds = times.seconds(batch)
            rhythm.add(seconds, names_no_zone=times.starts.names_no_zone)
            timed = np.flatnonzero(~np.isnan(seconds[:, 0]) & ~_runs_backwards(seconds, reader))
            reader.record.count(TRIP_LOG.row, UNTIMED, len(batch) - len(timed))
            if len(timed):
                rows = batch.take(timed)
                stations = ends.stations(rows)
                if rows is not batch:
                    seconds = seconds[timed]
                yield TripRows(stations, seconds, rows, number)
        times.starts.check_calendar()
    rhythm.check()


class _EndsById:
    def __init__(self, reader: Reader, title: str) -> None:
        self._reader = reader
        self._title = title
        self._scheme: IdScheme | None = None

    def stations(self, batch: RowBatch) -> Ints:
        if self._scheme is None:
            self._scheme = self._reader.finder.scheme(batch, _TRIP_ENDS[0], self._title)
        return np.column_stack([self._reader.find(batch, roles, self._scheme) for roles in _TRIP_ENDS])


class _EndsByPosition:
    def __init__(self, reader: Reader) -> None:
        self._record = reader.record
        self._nearest = NearestStations(reader.stations.coordinates)
        self._matched = 0
        self._unmatched = 0

    def stations(self, batch: RowBatch) -> Ints:
        points = (batch.matrix([roles.lat, roles.lon], small=True) for roles in _TRIP_ENDS)
        stations = np.column_stack([self._nearest.find(end) for end in points])
        self._matched += int(np.count_nonzero(stations >= 0))
        self._unmatched += int(np.count_nonzero(stations == UNKNOWN))
        if self._unmatched > self._matched:
            raise InputError(
                f"{batch.table.name} names no stations, and most of its positions are not within {REACH_M} m of just "
                "one. Are they rounded, another city's, or those of bikes with no docks?"
            )
        self._record.note(f"The log names no stations, so each end of a trip is at the nearest within {REACH_M} m.")
        return stations


class _Times:
    def __init__(self, reader: Reader, table: Table, found: Mapping[str, int]) -> None:
        self._reader = reader
        self.starts = CheckedTimes(reader, TRIP_LOG, table, found, "start_time")
        self._ends = None
        if "end_time" in found:
            self._ends = CheckedTimes(reader, TRIP_LOG, table, found, "end_time")
        self._one_date = found.get("start_date", -1) == found.get("end_date")
        self._role = next((role for role in _DURATIONS if role in found), "")
        self._title = table.header[found[self._role]] if self._role else ""
        self._unit = self._role.partition("_")[2] or named_unit(self._title)

    def seconds(self, batch: RowBatch) -> Floats:
        start = self.starts.seconds(batch)
        end = self._ends.seconds(batch) if self._ends else start + self._durations(batch)
        if self._one_date:  # a trip that passes midnight ends on the next day
            end = np.where(end < start, end + DAY, end)
        return np.column_stack([start, end])

    def _durations(self, batch: RowBatch) -> Floats:
        numbers = batch.numbers(self._role)
        if self._unit is None and np.isfinite(numbers).any():
            self._unit = likely_unit(numbers)
            self._reader.record.warn(
                f"The durations in {self._title} name no unit, and were taken as {self._unit}, by their size. "
                "If that is wrong, give --column duration_seconds=NAME or --column duration_minutes=NAME."
            )
        seconds = numbers * UNITS[self._unit or "seconds"]
        if np.isnan(seconds).any():
            seconds = np.where(np.isnan(seconds), spelled_seconds(batch, self._role), seconds)
        if np.isnan(seconds).all():
            raise InputError(
                f"{batch.where(0)}: {self._title} = {batch.cell(self._role, 0)[:40]!r} is not a duration. "
                "Give --column duration=NAME or --column end_time=NAME."
            )
        return seconds


def _runs_backwards(seconds: Floats, reader: Reader) -> Bools:
    start, end = seconds.T
    backwards: Bools = end < start
    for row in np.flatnonzero(backwards & (start - end < _CLOCK_CHANGE)):
        before, after = (datetime.fromtimestamp(start[row] + shift, reader.clock.zone) for shift in (-7200, 7200))
        backwards[row] = before.utcoffset() == after.utcoffset()
    return backwards
