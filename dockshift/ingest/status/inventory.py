"""Tonight's bikes, from the newest status of each station."""

import time
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np

from dockshift.ingest.build_record import BuildRecord
from dockshift.ingest.columns.guessing import ColumnGuesser
from dockshift.ingest.history.reading import OTHER_SYSTEM, Reader
from dockshift.ingest.stations.matching import StationRoles
from dockshift.ingest.stations.overflow import OVERFLOW, StationKinds
from dockshift.ingest.status.cells import (
    MOST_DOCKS,
    PLACEHOLDERS,
    bike_counts,
    docks_for_bikes,
    docks_seen,
    is_possible,
    service,
    vehicle_counts,
)
from dockshift.ingest.status.companions import VehicleTypes, station_kinds
from dockshift.ingest.status.layout import TONIGHT, StatusTimes
from dockshift.ingest.status.zone_check import doubts_about_zones
from dockshift.model.arrays import Array, Bools, Floats, Ints
from dockshift.model.errors import InputError
from dockshift.model.phrases import counted
from dockshift.tables.arrow import from_texts
from dockshift.tables.cells.times import DAY, TimeColumn
from dockshift.tables.table import OUTER, RowBatch, Table

_OLD = 7 * DAY  # a quiet station's count is still true after a weekend, but not after this
_BROKEN = ("disabled_bikes", "disabled_docks")
_NO_ROW = {  # what is kept of each station's newest row, and its value until there is one
    "snapshot": -np.inf,
    "report": np.nan,
    "bikes": np.nan,  # the lowest level of that moment
    "highest": np.nan,
    "docks": 0,
    "free_docks": np.nan,
    "never_full": 0,
    "disabled_bikes": np.nan,
    "disabled_docks": np.nan,
    "closed": 0,
    "paused": 0,
}
_ROW = np.dtype([(name, float) for name in _NO_ROW])


@dataclass(frozen=True)
class Inventory:
    """By station, with NaN for a count that the status does not give, or that is unusable."""

    bikes: Floats
    docks: Floats
    free_docks: Floats  # that take a bike
    broken_bikes: Floats
    broken_docks: Floats
    listed: Bools
    closed: Bools
    paused: Bools  # it serves no riders, but its count is true
    never_full: Bools  # a valet or virtual station
    newest_report: float | None  # when a station last reported
    newest: float | None  # the time of the newest row, in seconds since 1970
    stated: float | None  # when a GBFS file says that it was last updated
    clock_doubts: list[str]  # those of the warnings that could explain a wrong age
    is_unlike: bool  # most stations' docks are far from their capacities


def read_inventory(path: Path, reader: Reader) -> Inventory:
    """Read a GBFS station_status or a table of levels. Of several snapshots, the newest counts."""
    newest = _Newest(reader, station_kinds(path, reader.stations, reader.record))
    types = VehicleTypes([path], reader)
    zone_is_known = True
    stated = []
    doubts: dict[tuple[str, ...], list[str]] = {}  # by header
    for table, found in reader.tables([path], TONIGHT):
        if tuple(table.header) not in doubts:
            doubts[tuple(table.header)] = _compare_clocks(table, found, reader)
        roles = found | reader.columns.find(table, OVERFLOW) | types.roles(table)
        times = None
        scheme = None
        for batch in map(types.with_bike_counts, reader.batches(table, roles, TONIGHT)):
            times = times or StatusTimes(reader, TONIGHT, table, found, batch)
            scheme = scheme or reader.finder.scheme(batch, StationRoles(), table.header[found["station_id"]])
            newest.add(batch, reader.find(batch, StationRoles(), scheme), times, table.header[found["bikes"]])
        zone_is_known &= not (times and times.names_no_zone)
        if times and times.is_one_snapshot:
            stated.append(_stated_time(table, reader))
        else:
            stated.append(None)
    rows = newest.rows
    outcomes = reader.record.rows[TONIGHT.row]
    if np.isinf(rows["snapshot"]).all():
        if outcomes[OTHER_SYSTEM] == outcomes.total():
            raise InputError(f"{path}: {reader.systems.advice()}")
        raise InputError(f"{path}: {reader.why_unknown()}")
    if not outcomes["usable"]:
        closed = "every station is out of service or shows no bikes while closed. Give a status from before it closed."
        raise InputError(f"{path}: {newest.bad_level or closed}")
    if newest.bad_level:
        reader.record.warn(f"In {path}, {newest.bad_level}")
    clash = rows["highest"] > rows["bikes"]
    reader.record.change_stations("the status has several levels at one time", reader.stations.ids_where(clash))
    rows["bikes"][clash] = np.nan
    _leave_out_old_rows(rows, reader, zone_is_known)
    _check_has_bikes(rows, reader.record, path)
    latest = float(rows["snapshot"].max())
    return Inventory(
        rows["bikes"],
        rows["docks"],
        free_docks=rows["free_docks"],
        broken_bikes=rows["disabled_bikes"],
        broken_docks=rows["disabled_docks"],
        listed=rows["snapshot"] >= latest - DAY,
        closed=rows["closed"] > 0,
        paused=rows["paused"] > 0,
        never_full=rows["never_full"] > 0,
        newest_report=float(np.nan_to_num(rows["report"]).max()) or None,
        newest=latest or None,
        stated=max(filter(None, stated)) if all(stated) else None,
        clock_doubts=[doubt for texts in doubts.values() for doubt in texts],
        is_unlike=_compare_docks(rows, reader, path),
    )


def _check_has_bikes(rows: Array, record: BuildRecord, path: Path) -> None:
    shown = rows[np.isfinite(rows["bikes"])]
    if len(shown) < 2 or shown["bikes"].any():
        return
    if (shown["free_docks"] == 0).all():
        raise InputError(f"{path} is broken: it shows no bike and no free dock at any station. Get another status.")
    record.warn(f"{path} shows no bikes at any station. Check it, or give --column bikes=NAME.")


def _compare_clocks(table: Table, found: dict[str, int], reader: Reader) -> list[str]:
    """Warn of, and return, doubts about the time by which the status is dated."""
    position = _stated_column(table, reader)
    if position is not None:
        found = {"time": position} | found
    doubts = doubts_about_zones(ColumnGuesser(table, found, reader.record), reader)
    for doubt in doubts:
        reader.record.warn(doubt)
    return doubts


def _stated_column(table: Table, reader: Reader) -> int | None:
    position = reader.columns.find(table, TONIGHT.columns).get("time")
    if position is None or not table.header[position].startswith(OUTER):
        return None
    return position


def _stated_time(table: Table, reader: Reader) -> float | None:
    position = _stated_column(table, reader)
    if position is None:
        return None
    cells = RowBatch(table, {"time": from_texts(table.sample()[position][:1])}, range(1))
    seconds = float(TimeColumn(table, ("time", position), reader.clock).seconds(cells)[0])
    return seconds if seconds > 0 else None


class _Newest:
    """Each station's newest row."""

    def __init__(self, reader: Reader, kinds: StationKinds) -> None:
        self._reader = reader
        self._kinds = kinds
        self.rows = np.full(len(reader.stations), np.array(tuple(_NO_ROW.values()), _ROW))
        self.bad_level = ""

    def add(self, batch: RowBatch, stations: Ints, times: StatusTimes, title: str) -> None:
        record = self._reader.record
        rows = self.rows
        snapshots = np.nan_to_num(times.snapshots(batch))
        vehicles = vehicle_counts(batch, record)
        bikes = bike_counts(batch, vehicles)
        closed, paused = service(batch, vehicles, snapshots, record)
        known = stations >= 0
        free = docks_for_bikes(batch, _counts(batch, "docks"))
        kinds = self._kinds.take(stations).joined(StationKinds.of(batch, _counts(batch, "capacity")))
        free = np.where((free == 0) & kinds.virtual, np.nan, free)
        never_full = kinds.never_fills
        overflows = (never_full | (free == 0)) & (bikes >= 0) & (bikes <= MOST_DOCKS) & ~np.isin(bikes, PLACEHOLDERS)
        possible = overflows | is_possible(bikes, stations, self._reader.stations.capacity)
        faulty = known & ~closed & ~possible
        record.count(TONIGHT.row, "of unknown stations", (~known).sum())
        record.count(TONIGHT.row, "of closed stations", (known & closed).sum())
        record.count(TONIGHT.row, "with a missing or impossible level", faulty.sum())
        record.count(TONIGHT.row, "usable", (known & ~closed & possible).sum())
        if faulty.any():
            cell = batch.cell("bikes", int(np.argmax(faulty)))[:40]
            self.bad_level = f"{title} = {cell!r} is no possible number of bikes. See --column bikes=NAME."
        if (known & paused).any():
            record.note("Stations that are not renting, as at night, still show their bikes. Those counts were used.")
        before = rows["snapshot"].copy()
        np.maximum.at(rows["snapshot"], stations[known], snapshots[known])
        is_newer = rows["snapshot"] > before
        rows["bikes"][is_newer] = np.nan
        rows["highest"][is_newer] = np.nan
        last = np.flatnonzero(known & (snapshots == rows["snapshot"][stations]))
        levels = np.where(possible & ~closed, bikes, np.nan)[last]
        np.fmin.at(rows["bikes"], stations[last], levels)
        np.fmax.at(rows["highest"], stations[last], levels)
        rows["report"][stations[last]] = times.reports(batch, snapshots)[last]
        rows["docks"][stations[last]] = docks_seen(batch, vehicles, record)[last]
        rows["free_docks"][stations[last]] = free[last]
        rows["never_full"][stations[last]] = never_full[last]
        rows["closed"][stations[last]] = closed[last]
        rows["paused"][stations[last]] = paused[last]
        for role in _BROKEN:
            if role in batch:
                rows[role][stations[last]] = batch.numbers(role)[last]
            else:
                rows[role][stations[last]] = np.nan


def _counts(batch: RowBatch, role: str) -> Floats:
    if role not in batch:
        return np.full(len(batch), np.nan)
    counts = batch.numbers(role)
    return np.where(counts >= 0, counts, np.nan)


def _leave_out_old_rows(rows: Array, reader: Reader, zone_is_known: bool) -> None:
    """Say how old the status is, as an old file is easily given by mistake, and name the stations that lag it."""
    newest = rows["snapshot"].max()
    record = reader.record
    if newest <= 0:
        return
    taken = datetime.fromtimestamp(newest, reader.clock.zone)
    zone = f" {taken:%Z}" if zone_is_known else ""
    record.note(f"The status dates from {taken:%Y-%m-%d %H:%M}{zone}.")
    if time.time() - newest > _OLD:
        record.warn(f"The status is {int(time.time() - newest) // DAY:,} days old.")
    shown = np.isfinite(rows["bikes"])
    silent = int((shown & (rows["report"] < newest - DAY)).sum())
    if silent > shown.sum() / 2:
        record.warn(f"{counted(silent, 'station')} of {shown.sum():,} had not reported for over a day.")
    old = shown & (rows["report"] < newest - _OLD)
    text = "Readings that are over a week older than the status were not used"
    if old.sum() == shown.sum():  # more likely the field is not kept up, than that every station is dead
        text = "Every reading is over a week older than the status, but they were used"
    else:
        rows["bikes"][old] = np.nan
    for station in np.flatnonzero(old).tolist():
        since = datetime.fromtimestamp(rows["report"][station], reader.clock.zone)
        record.warn(text, f"{reader.stations.ids[station]} (of {since:%Y-%m-%d})")
    rows["bikes"][rows["snapshot"] < newest - DAY] = np.nan  # such a station has left the feed


def _compare_docks(rows: Array, reader: Reader, path: Path) -> bool:
    """Warn of, and tell, a status that may be another city's. Many number their stations from 1, so ids cannot."""
    capacity = reader.stations.capacity
    compared = (rows["docks"] > rows["bikes"]) & (capacity > 0) & ~reader.stations.never_fills
    unlike = compared & (np.abs(rows["docks"] - capacity) > capacity / 4)
    is_unlike = bool(unlike.sum() > compared.sum() / 2)
    if is_unlike:
        reader.record.warn(
            f"{path} shows docks that are far from the capacity at {unlike.sum()} of {compared.sum()} stations. "
            "Is it another city's, or are the capacities out of date?"
        )
    return is_unlike


def within_capacity(bikes: Floats, capacity: Ints, ids: list[str], record: BuildRecord) -> Ints:
    """Return whole bikes, no more than the docks."""
    over = np.flatnonzero(np.round(bikes) > capacity)
    record.change_stations("the starting bikes were cut to the capacity", [ids[station] for station in over])
    return np.asarray(np.minimum(np.round(bikes), capacity), np.int32)
