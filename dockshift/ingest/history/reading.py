"""What reading a status history and reading a trip log have in common."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from itertools import dropwhile, islice
from os import PathLike
from pathlib import Path

import numpy as np

from dockshift.ingest.ahead import one_ahead
from dockshift.ingest.build_record import BuildRecord
from dockshift.ingest.columns.guessing import ColumnGuesser
from dockshift.ingest.columns.names import STATUS, TRIPS, Columns
from dockshift.ingest.columns.packed import unpacking_if_needed
from dockshift.ingest.columns.systems import Systems
from dockshift.ingest.history.station_trial import likely_stations, prefer_fitting_ids
from dockshift.ingest.stations.matching import UNKNOWN, IdScheme, StationFinder, StationRoles
from dockshift.ingest.stations.path_stations import PathStations
from dockshift.ingest.stations.station_list import StationList
from dockshift.ingest.stations.table_shapes import StatusShapes
from dockshift.model.arrays import Floats, Ints
from dockshift.model.errors import InputError
from dockshift.model.paths import user_path
from dockshift.model.phrases import some
from dockshift.tables.cells.dates import EPOCH, look_swapped
from dockshift.tables.cells.times import Clock, TimeColumn
from dockshift.tables.reader import open_table
from dockshift.tables.sources import Source, sources
from dockshift.tables.table import RowBatch, Table, header_key

BROKEN = "with too few or too many cells"
OTHER_SYSTEM = "of another system"

_JUDGED_FILES = 30  # enough that a clock which stands still drifts away from one that runs
_STATION_ROLES = ("station_id", "start_station", "end_station")
_OTHER_FEEDS = ("station_information", "system_", "gbfs.json", "vehicle_types", "free_bike_status", "vehicle_status")


@dataclass(frozen=True)
class HistoryKind:
    """A kind of history: what it is called, and the usual names of its columns by role."""

    name: str
    row: str  # what its rows are called
    columns: Mapping[str, str]
    complete: Callable[[ColumnGuesser, "Reader", str], None]  # guesses the other columns, or refuses the table


class Reader:
    """Opens the files of a history, finds their stations, and counts their rows in the record."""

    def __init__(
        self,
        stations: StationList,
        columns: Columns,
        clock: Clock,
        record: BuildRecord,
        progress: Callable[[str], None] | None = None,
    ) -> None:
        self.stations = stations
        self.columns = columns
        self.clock = clock
        self.record = record
        self.finder = StationFinder(stations, record)
        self.names_all_unknown = False  # of a status history's ids, and not only those near the window
        self.systems = Systems(stations.system)
        self._shapes = StatusShapes(stations, columns, record)
        self._progress = progress
        self._paths: Sequence[Path] = ()
        self._path_stations = PathStations(stations, ())
        self._found: dict[tuple[str, ...], dict[str, int]] = {}  # by kind and header, as a folder's files are alike
        self._orders: dict[str, str | None] = {}  # of day and month, by the title of a column
        self._matches = np.zeros(len(stations), np.int64)  # how often the history names each station
        self._misses = 0  # and how often one that is not listed

    def tables(self, paths: Sequence[Path], history: HistoryKind) -> Iterator[tuple[Table, dict[str, int]]]:
        """Yield each table with its columns. In a folder or an archive, a file of another kind is skipped."""
        read = 0
        causes = []
        self._paths = paths
        self._path_stations = PathStations(self.stations, paths)
        self._orders = {}
        self._matches[:] = 0
        self._misses = 0
        for source in self._sources():
            try:
                table, found = self._open(source, history)
            except InputError as error:
                if source.alone:
                    raise
                causes.append(str(error))
                continue
            if self._progress:
                self._progress(table.name)
            before = self.record.rows[history.row].total()
            yield table, found
            self._account_for_lines(table, history)
            if self.record.rows[history.row].total() == before:
                causes.append(f"{table.name} has a header but no {history.row}s. Use a file that has some.")
            else:
                read += 1
        if not read:
            if causes:
                raise InputError(causes[0])
            raise InputError(f"{paths[0]} holds no file of {history.row}s. Check the path.")
        self._check_matches(history)
        self.record.files_read += read
        self.record.files_skipped += causes

    def tables_from(self, first: Table, history: HistoryKind) -> Iterator[tuple[Table, dict[str, int]]]:
        """Open a table anew, and a few that follow it, to judge a layout by more than one snapshot."""
        for source in islice(dropwhile(lambda one: one.name != first.name, self._sources()), _JUDGED_FILES):
            with suppress(InputError):
                yield self._open(source, history)

    def batches(self, table: Table, roles: Mapping[str, int], history: HistoryKind) -> Iterator[RowBatch]:
        """Yield the rows of our own system, reading ahead on another core."""
        for batch in one_ahead(table.batches(roles)):
            own = self.systems.own_rows(batch)
            self.record.count(history.row, OTHER_SYSTEM, len(batch) - len(own))
            if len(own):
                yield own

    def find(self, batch: RowBatch, place: StationRoles, scheme: IdScheme) -> Ints:
        """Return each row's station, or a negative number."""
        stations = self.finder.find(batch, place, scheme)
        self.systems.check(batch, stations, self.stations.ids)
        self._matches += np.bincount(stations[stations >= 0], minlength=len(self._matches))
        self._misses += int(np.count_nonzero(stations == UNKNOWN))
        return stations

    def order_in_other_files(
        self, history: HistoryKind, table: Table, found: Mapping[str, int], role: str
    ) -> str | None:
        """Return the order of day and month, if the files with a like column show one and the same."""
        title = header_key(table.header[found[role]])
        if title not in self._orders:
            shown: set[str] = set()
            for source in self._sources():
                with suppress(InputError):
                    other, roles = self._open(source, history)
                    if role in roles and header_key(other.header[roles[role]]) == title:
                        orders = TimeColumn(other, (role, roles[role]), self.clock, _date(roles, role)).shown_orders()
                        if len(orders) == 1:
                            shown.update(orders)
            self._orders[title] = shown.pop() if len(shown) == 1 else None
        if order := self._orders[title]:
            self.record.note(f"Dates that could be either were read as {order}, as other files show. See --date-order.")
        return order

    def why_unknown(self) -> str:
        """Explain that a history's ids match no station."""
        theirs = some(list(self.record.unknown_ids), 3) or "empty"
        ours = some(self.stations.ids, 3)
        return (
            f"its ids ({theirs}) are not those of the stations ({ours}). Is it another city's, or another period's? "
            "If another column of either file has the right ids, give --column station_id=NAME."
        )

    def _check_matches(self, history: HistoryKind) -> None:
        """Refuse a history that is mostly of unlisted stations, unless the list is plainly a part of its system.

        A few busy stations that the list lacks are no sign of wrong ids, either.
        """
        matches = int(self._matches.sum())
        if not 0 < matches < self._misses:  # with none at all, the caller explains
            return
        reached = np.count_nonzero(self._matches)
        most = f"{self._misses / (matches + self._misses):.0%} of the ids in the {history.row}s match no station"
        if reached < len(self.stations) / 2 and reached <= len(self.record.unknown_ids):
            raise InputError(
                f"{some([str(path) for path in self._paths], 3)}: {most}, and the rest only {reached} of the "
                f"{len(self.stations)} listed, as {self.why_unknown()} To use just those, list no others."
            )
        self.record.warn(f"{most}. That is right only if the list is a part of the system.")

    def _sources(self) -> Iterator[Source]:
        for path in dict.fromkeys(self._paths):
            yield from (one for one in sources(path) if one.alone or not Path(one.name).name.startswith(_OTHER_FEEDS))

    def _open(self, source: Source, history: HistoryKind) -> tuple[Table, dict[str, int]]:
        table = open_table(source, self.columns.expected(history.columns))
        return unpacking_if_needed(table, self.columns, partial(self._lay_out, history))

    def _lay_out(self, history: HistoryKind, table: Table) -> tuple[Table, dict[str, int]]:
        if history.columns is STATUS:
            table = self._shapes.as_rows(table, self._path_stations)
        table.skips_broken_rows = True
        key = (history.name, *table.header)
        if key not in self._found:
            found = self.columns.find(table, history.columns)
            guesser = ColumnGuesser(table, found, self.record)
            guesser.trials = dict.fromkeys(_STATION_ROLES, partial(likely_stations, self.stations, guesser))
            if "station_id" in found and not self.columns.is_given(table, "station_id"):
                prefer_fitting_ids(self.stations, guesser)
            if not self.columns.is_given(table, "system"):
                guesser.find_system()
            try:
                history.complete(guesser, self, history.name)
            except InputError:
                _check_is_not_of_the_other_kind(table, history)
                raise
            self._found[key] = guesser.found
        return table, dict(self._found[key])

    def _account_for_lines(self, table: Table, history: HistoryKind) -> None:
        self.record.count(history.row, BROKEN, len(table.broken_rows))
        for rows, text in (
            (table.broken_rows, f"Rows {BROKEN} were skipped"),
            (table.repaired_rows, "Rows with a stray quote were read without it"),
        ):
            if rows:
                self.record.warn(text, f"{table.name} (row {some([str(row) for row in sorted(rows)])})")


def existing_paths(given: str | PathLike[str] | Sequence[str | PathLike[str]]) -> list[Path]:
    """Return one path or several as a list, having checked that they are there."""
    if isinstance(given, str | PathLike):
        given = [given]
    paths = [user_path(path) for path in given]
    for path in paths:
        if not path.exists():
            raise InputError(f"Cannot read {path}: there is no such file or folder. Check the path.")
    return paths


def _check_is_not_of_the_other_kind(table: Table, history: HistoryKind) -> None:
    kinds = (
        (TRIPS, {"start_station", "end_station"}, "a trip log", "--trips"),
        (STATUS, {"station_id", "bikes"}, "a status history", "--status"),
    )
    for names, telling, kind, flag in kinds:
        if names is not history.columns and telling <= Columns().find(table, names).keys():
            raise InputError(f"{table.name} looks like {kind}, not {history.name}. Give it to build as {flag}.")


def _date(found: Mapping[str, int], role: str) -> tuple[str, int] | None:
    """Return the role and position of the column that holds the dates of these times, if that is another column."""
    date = role.replace("time", "date")
    if date not in found or found[date] == found[role]:
        return None
    return date, found[date]


class CheckedTimes:
    """A column of times, most of which must be readable unless it is `optional`."""

    def __init__(
        self,
        reader: Reader,
        history: HistoryKind,
        table: Table,
        found: Mapping[str, int],
        role: str,
        *,
        optional: bool = False,
    ) -> None:
        def order_elsewhere() -> str | None:
            return reader.order_in_other_files(history, table, found, role)

        self._column = TimeColumn(table, (role, found[role]), reader.clock, _date(found, role), order_elsewhere)
        self._reader = reader
        self._optional = optional
        self._file = table.name
        self._days: set[int] = set()

    @property
    def names_no_zone(self) -> bool:
        """Tell whether a zone had to be assumed."""
        return self._column.local_zone is not None

    def seconds(self, batch: RowBatch, *, repeated: bool = True) -> Floats:
        """Return each row's moment, or NaN."""
        seconds = self._column.seconds(batch, repeated=repeated)
        if self._optional:
            return seconds
        if np.count_nonzero(np.isnan(seconds)) > len(batch) / 2:
            self._column.check(batch)
        if zone := self._column.local_zone:
            self._reader.record.note(f"Times that name no zone were read as {zone}.")
            hours = np.unique(seconds[:: len(seconds) // 2000 + 1] // 3600)
            moments = (datetime.fromtimestamp(3600 * hour, zone) for hour in hours[np.isfinite(hours)].tolist())
            self._days.update(moment.toordinal() - EPOCH for moment in moments)
        return seconds

    def check_calendar(self) -> None:
        """Warn, once a file is read, if its dates were swapped before they were saved in a form that reads one way."""
        if self._reader.clock.date_order is None and look_swapped(self._days):
            text = (
                "Dates jump by whole months, as if a spreadsheet had swapped day and month. Use the file as published"
            )
            self._reader.record.warn(text, self._file)
