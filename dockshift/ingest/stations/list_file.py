"""Reading a city's own list of its stations.

- A status history or a series of lists gives each station's latest row. An id at two places at one time is dropped.
- Each list of a series needs a time in it or a date in its path, unless each file is one station.
- An id that a plain list has twice takes its last position, if the name and docks are the same and the places are
  within 500 m. Otherwise the list is refused.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import compress
from pathlib import Path

import numpy as np

from dockshift.ingest.build_record import BuildRecord
from dockshift.ingest.columns.guessing import ColumnGuesser
from dockshift.ingest.columns.names import STATIONS, STATUS, TRIPS, Columns
from dockshift.ingest.columns.packed import unpacking_if_needed
from dockshift.ingest.stations.list_cells import read_capacities, read_coordinates
from dockshift.ingest.stations.list_series import ListSeries
from dockshift.ingest.stations.log_stations import LogStations
from dockshift.ingest.stations.loose_bikes import LEAST_BIKES, LOOSE, is_scattered
from dockshift.ingest.stations.matching import is_named_like_a_bike
from dockshift.ingest.stations.overflow import OVERFLOW, StationKinds
from dockshift.ingest.stations.position_trial import likely_degrees
from dockshift.ingest.stations.station_list import SAME_PLACE_M, StationList
from dockshift.model.arrays import Floats
from dockshift.model.city.depots import MAX_DEPOT_KM
from dockshift.model.city.geography import great_circle
from dockshift.model.city.stations import DEPOT, NEVER_FULL
from dockshift.model.errors import InputError, errors_in
from dockshift.model.limits import check_size
from dockshift.model.phrases import some
from dockshift.store.instance.station_ids import normalised_id
from dockshift.tables.cells.times import Clock, TimeColumn
from dockshift.tables.reader import open_table
from dockshift.tables.sources import sources
from dockshift.tables.table import MISSING, RowBatch, Table, header_key

_USUAL_DOCKS = 20  # the size of a station that never fills, if its list gives none


@dataclass(frozen=True)
class _Row:
    name: str
    point: tuple[float | None, float | None]  # lat and lon. None, unlike NaN, is equal to itself
    capacity: float | None
    never_fills: bool
    other_ids: dict[str, str] = field(compare=False)
    system: str
    moment: float = field(compare=False)  # in a series of lists
    file: str = field(compare=False)
    number: int = field(compare=False)

    @property
    def has_docks(self) -> bool:
        return self.never_fills or (self.capacity or 0) > 1

    def metres_from(self, point: tuple[float | None, float | None]) -> float:
        return float(great_circle(np.array(self.point, float), np.array(point, float)))

    def is_moved(self, other: "_Row") -> bool:
        """Tell whether another row is this station, a little way off."""
        return replace(other, point=self.point) == self and self.metres_from(other.point) <= SAME_PLACE_M


def read_station_list(
    path: Path,
    columns: Columns,
    record: BuildRecord,
    *,
    depot: tuple[float, float] | None = None,
    clock: Clock | None = None,
    system: str | None = None,
) -> StationList:
    """Read a table of stations or a GBFS station_information, which may lie among other files, or else trip logs.

    The `depot` settles which of two numbers is the latitude, and which of two systems is meant.
    """
    if path.is_dir():
        path = next(iter(sorted(path.glob("station_information.[!0-9]*"))), path)
    lists = _Lists(columns, record, depot, clock or Clock())
    for guesser, is_log in _tables(path, columns, record, depot):
        if not is_log:
            lists.read(guesser, path)
    if lists.first is not None:
        stations = lists.stations(system)
    else:
        logs = LogStations(record, system)
        for guesser, _ in _tables(path, columns, record, depot):
            logs.read(guesser.table, guesser.found)
        stations = logs.stations()
    if not len(stations):
        of_system = f" of the system {system!r}" if system else ""
        raise InputError(f"{path} lists no stations{of_system}.")
    record.names = dict(zip(stations.ids, stations.names, strict=True))
    return stations


def _tables(
    path: Path, columns: Columns, record: BuildRecord, depot: tuple[float, float] | None
) -> Iterator[tuple[ColumnGuesser, bool]]:
    """Yield the columns of each table that places stations, and whether it is a trip log. Others are passed over."""

    def lay_out(table: Table) -> tuple[ColumnGuesser, bool]:
        table = _with_capacities(table, columns)
        guesser = ColumnGuesser(table, columns.find(table, STATIONS), record)
        for role in ("lat", "lon"):
            guesser.trials[role] = partial(likely_degrees, guesser, depot, role)
        return guesser, _complete(guesser, columns)

    causes = []
    any_found = False
    for source in sources(path):
        try:
            table = open_table(source, columns.expected(STATIONS) + columns.expected(TRIPS))
            guesser, is_log = unpacking_if_needed(table, columns, lay_out)
        except InputError as error:
            causes.append(error)
            continue
        any_found = True
        yield guesser, is_log
    if not any_found:
        if causes:
            raise causes[0]
        raise InputError(f"{path} holds no table.")


def _with_capacities(table: Table, columns: Columns) -> Table:
    """Unpack a list's cells if only they hold the capacities, which would otherwise have to be inferred."""
    from dockshift.tables.formats.packed_cells import with_packed_fields

    if "capacity" in columns.find(table, STATIONS):
        return table
    unpacked = with_packed_fields(table)
    return unpacked if "capacity" in columns.find(unpacked, STATIONS) else table


def _complete(guesser: ColumnGuesser, columns: Columns) -> bool:
    """Find the columns that have no usual name, and tell whether the table is a trip log."""
    table = guesser.table
    found = guesser.found
    trips = {}
    if "lat" not in found:
        trips = columns.find(table, TRIPS)
    if {"start_station", "start_lat", "start_lon"} <= trips.keys():
        guesser.found = trips
        return True
    if {"start_station", "end_station"} <= trips.keys():
        raise InputError(f"{table.name} is a trip log with no coordinates. Give a list of stations as --stations.")
    if not found.keys() & {"lat", "coordinates"} and not columns.is_given(table, "coordinates"):
        guesser.take("coordinates", guesser.fitting("coordinates")[:1])
    remarks = {}
    if "name" in found:
        remarks["station_id"] = f" (or {guesser.flag('station_id', found['name'])})"
    position = [] if "coordinates" in found else ["lat", "lon"]
    guesser.require(["station_id", *position], "a station list", remarks)
    if not columns.is_given(table, "system"):
        guesser.find_system()
    by_name = "name" not in found and header_key(table.header[found["station_id"]]) == "station"
    if by_name and not columns.is_given(table, "station_id") and guesser.kind(found["station_id"]) == "text":
        found["name"] = found["station_id"]
        guesser.take("station_id", guesser.other_ids())
    if "capacity" not in found and not columns.is_given(table, "capacity"):
        guesser.take("capacity", guesser.named("capacity"))
    return False


def _wanders(rows: list[_Row]) -> bool:
    """Tell whether an id with no docks is at one place after another, all over the town."""
    if any(row.has_docks for row in rows) or len({row.moment for row in rows}) < len(rows):
        return False
    points = [point for point in {row.point for row in rows} if all(point)]
    return len(points) > 1 and is_scattered(np.array(sorted(points)))


class _Lists:
    """One list, or a series of them in which a station's latest row counts."""

    def __init__(self, columns: Columns, record: BuildRecord, depot: tuple[float, float] | None, clock: Clock) -> None:
        self._columns = columns
        self._record = record
        self._depot = depot
        self._clock = clock
        self._rows: dict[str, list[_Row]] = {}
        self._order: dict[str, None] = {}  # the ids as they first come
        self._series = ListSeries()
        self._is_series = False  # of this file's rows
        self._in_conflict: dict[str, str] = {}  # where, by station
        self._named_like_bikes: set[str] = set()
        self._count = 0
        self._capacity_advice = ""
        self.first: ColumnGuesser | None = None

    def read(self, guesser: ColumnGuesser, path: Path) -> None:
        table = guesser.table
        found = dict(guesser.found)
        status = self._columns.find(table, STATUS)
        if self.first is None:
            self.first = guesser
            self._capacity_advice = "their capacities in the list"
            if "capacity" not in found or guesser.named("capacity"):
                self._capacity_advice = guesser.offer("capacity")
        are_snapshots = "bikes" in status
        time = found.pop("updated", status.get("time", status.get("reported")))
        self._is_series = time is not None or are_snapshots
        table.skips_broken_rows = time is not None and are_snapshots
        dated = self._series.add(table, path, has_levels=are_snapshots, has_times=time is not None)
        found |= self._columns.find(table, OVERFLOW)
        times = None
        if time is not None:
            found["time"] = time
            date = None
            if "date" in status and status["date"] != time:
                found["date"] = status["date"]
                date = ("date", status["date"])
            times = TimeColumn(table, ("time", time), self._clock, date)
        others = {f"={table.header[at]}": at for at in guesser.other_ids()}
        for batch in table.batches(found | others):
            rows = batch.without_blank_rows()
            if len(rows):
                self._order |= dict.fromkeys(rows.labels("station_id")[0])
                self._add(*self._latest(rows, times, dated))

    def stations(self, system: str | None) -> StationList:
        assert self.first is not None
        system = self._choose_system(system)
        self._leave_out_named_bikes()
        rows = {station: row for station in self._order if station in self._rows and (row := self._settle(station))}
        if self._in_conflict:
            first, *others = self._in_conflict
            likewise = f" Likewise: {some(others, 10)}." if others else ""
            raise InputError(
                f"{self._in_conflict[first]}, with other values. Keep one of them.{likewise} "
                "If a column tells two systems apart, give --column system=NAME."
            )
        with errors_in(self.first.table.name):
            check_size(len(rows) or 1)
        titles = dict.fromkeys(title for row in rows.values() for title in row.other_ids)
        table = self.first.table
        docks = np.array([row.capacity for row in rows.values()], float)
        never_fills = np.array([row.never_fills for row in rows.values()], bool)
        nominal_docks = np.where(never_fills, np.nan_to_num(docks, nan=_USUAL_DOCKS), 0)
        self._record.change_stations(
            f"valet or virtual, there is room for {NEVER_FULL} bikes", compress(rows, never_fills)
        )
        return StationList(
            ids=list(rows),
            names=[row.name for row in rows.values()],
            coordinates=np.array([row.point for row in rows.values()], float).reshape(-1, 2),
            capacity=np.where(never_fills, NEVER_FULL, docks),
            nominal_docks=nominal_docks if never_fills.any() else None,
            id_title=table.header[self.first.found["station_id"]],
            ids_are_chosen=self._columns.is_given(table, "station_id"),
            other_ids={title: [row.other_ids.get(title, "") for row in rows.values()] for title in titles},
            system=system,
            capacity_advice=self._capacity_advice,
        )

    def _latest(self, batch: RowBatch, times: TimeColumn | None, dated: float) -> tuple[RowBatch, Floats]:
        """Return the last row of each form that a station takes, and its time. With no times, row order serves."""
        if not self._is_series:
            return batch, np.full(len(batch), dated)
        moments = self._count + np.arange(len(batch), dtype=float)
        self._count += len(batch)
        if times:
            with suppress(InputError):
                seconds = times.seconds(batch)
                if not np.isnan(seconds).all():
                    moments = np.nan_to_num(seconds)
        forms = np.zeros(len(batch), np.uint64)
        for role in batch.columns.keys() & {*STATIONS, *OVERFLOW}:
            forms = forms * np.uint64(1_000_003) + batch.labels(role)[1].astype(np.uint64)
        order = np.argsort(moments, kind="stable")[::-1]
        last = np.sort(order[np.unique(forms[order], return_index=True)[1]])
        return batch.take(last), moments[last]

    def _add(self, batch: RowBatch, moments: Floats) -> None:
        ids = [text.strip() for text in batch.texts("station_id")]
        names = ids
        if "name" in batch:
            names = batch.texts("name")
            self._named_like_bikes.update(compress(ids, map(is_named_like_a_bike, names)))
        if "system" not in batch:
            with errors_in(batch.table.name):
                check_size(len((self._rows.keys() | set(ids)) - self._named_like_bikes) or 1)
        systems = [""] * len(ids)
        if "system" in batch:
            systems = batch.texts("system")
        numbers = np.column_stack(
            [read_coordinates(batch, self._depot, self._record), read_capacities(batch, self._record)]
        )
        never_fills = StationKinds.of(batch, numbers[:, 2]).never_fills.tolist()
        others = {name[1:]: batch.texts(name) for name in batch.columns if name.startswith("=")}
        for at, station in enumerate(ids):
            lat, lon, capacity = (None if np.isnan(value) else value for value in numbers[at].tolist())
            row = _Row(
                name=names[at].strip(),
                point=(lat, lon),
                capacity=capacity,
                never_fills=never_fills[at],
                other_ids={title: texts[at].strip() for title, texts in others.items()},
                system=systems[at],
                moment=moments[at],
                file=batch.table.name,
                number=batch.rows[at],
            )
            if not station or (station.lower() in MISSING and lat is None):
                self._record.drop_stations("with no id", [f"row {row.number}"])
                continue
            if station == DEPOT:
                self._record.drop_stations("whose id is kept for the depot", [station])
                continue
            known = self._rows.setdefault(station, [])
            if row in known:
                same = known.index(row)
                if row.moment > known[same].moment:
                    known[same] = row
                elif not self._is_series and row.moment == known[same].moment:
                    self._record.note("Stations that are listed twice, with the same values, count once.")
            else:
                known.append(row)

    def _choose_system(self, system: str | None) -> str | None:
        """Keep one system's rows: the given one's or, where systems share ids, those of the nearest to the depot."""
        every = [row for rows in self._rows.values() for row in rows]
        chosen = next(
            (row.system for row in every if system and normalised_id(row.system) == normalised_id(system)), None
        )
        shared = any(len({row.system for row in rows} - {""}) > 1 for rows in self._rows.values())
        if chosen is None and shared and (depot := self._depot):
            chosen = min(every, key=lambda row: np.nan_to_num(row.metres_from(depot), nan=np.inf)).system
            self._record.warn(
                f"The list holds several systems that share ids. Only {chosen!r}, the nearest to the depot, was read. "
                "To choose another, give --system NAME."
            )
        if chosen is not None:
            own = {station: [row for row in rows if row.system == chosen] for station, rows in self._rows.items()}
            self._rows = {station: rows for station, rows in own.items() if rows}
        return system or chosen

    def _leave_out_named_bikes(self) -> None:
        """Leave out places like `BIKE 123` that have no docks, unless they are few, or are all that there is."""
        named = (station for station in self._rows if station in self._named_like_bikes)
        loose = [station for station in named if not any(row.has_docks for row in self._rows[station])]
        if LEAST_BIKES <= len(loose) < len(self._rows):
            for station in loose:
                del self._rows[station]
                self._record.warn(LOOSE, station)

    def _settle(self, station: str) -> _Row | None:
        """Return the row that counts, of those with one id."""
        rows = self._rows[station]
        if len(rows) > 1 and (depot := self._depot):
            near = [row for row in rows if not row.metres_from(depot) > 1000 * MAX_DEPOT_KM]
            if 0 < len(near) < len(rows):
                self._record.warn("The list has ids in two cities, of which the depot's was read", station)
                rows = near
        if self._is_series and _wanders(rows):
            self._record.warn(LOOSE, station)
            return None
        *earlier, last = sorted(rows, key=lambda row: row.moment)
        rivals = [row for row in earlier if row.moment == last.moment]
        rival = next((row for row in rivals if not last.is_moved(row)), None)
        if rivals and rival is None and not self._is_series:
            text = "Stations are listed twice with the same name and docks, and the last position counts"
            self._record.warn(text, f"{station} ({last.name}, {last.metres_from(rivals[0].point):.0f} m apart)")
            return last
        if rival is not None and not self._is_series:
            where = f"row {rival.number}" if rival.file == last.file else rival.file
            self._in_conflict[station] = f"{last.file}, row {last.number}: station {station!r} is also in {where}"
            return None
        if rival is not None and last.metres_from(rival.point) > SAME_PLACE_M:
            reason = "whose id is listed at two places (keep one of them in the list)"
            self._record.drop_stations(reason, [f"{station} ({rival.name} and {last.name})"])
            return None
        if earlier:
            self._record.change_stations("the list has rows that differ, and the latest counts", [station])
        return last
