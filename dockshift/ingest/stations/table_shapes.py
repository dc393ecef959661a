"""Levels that do not come as a row for each station and time, but as a grid, or as a file for each station."""

from collections.abc import Sequence

import numpy as np

from dockshift.ingest.build_record import BuildRecord
from dockshift.ingest.columns.guessing import ColumnGuesser
from dockshift.ingest.columns.names import STATUS, Columns
from dockshift.ingest.stations.path_stations import PathStations
from dockshift.ingest.stations.station_list import StationList
from dockshift.store.instance.station_ids import number_in_id
from dockshift.tables.cells.time_detection import time_kind
from dockshift.tables.table import Table
from dockshift.tables.views import LabelledTable, StackedTable


class StatusShapes:
    """Gives a table of levels the usual shape, where the station list shows that it has another."""

    def __init__(self, stations: StationList, columns: Columns, record: BuildRecord) -> None:
        self._stations = stations
        self._columns = columns
        self._record = record
        self._usual: set[tuple[str, ...]] = set()  # headers, as a folder's files are alike

    def as_rows(self, table: Table, paths: PathStations) -> Table:
        """Return the table with a row for each station and time, or else as it is."""
        if tuple(table.header) in self._usual:
            return table
        found = self._columns.find(table, STATUS)
        if {"station_id", "bikes"} <= found.keys():
            self._usual.add(tuple(table.header))
            return table
        guesser = ColumnGuesser(table, found, self._record)
        if "bikes" in found:
            return self._of_one_station(guesser, paths)
        if "station_id" in found:
            return self._by_time(table)
        return self._by_station(guesser)

    def _of_one_station(self, guesser: ColumnGuesser, paths: PathStations) -> Table:
        table = guesser.table
        if guesser.named("station_id") or "name" in guesser.found:
            return table
        if any(len(self._named(guesser.sample[at])) > 1 for at in guesser.fitting("station_id")):
            return table
        station = paths.station_of(table.name)
        if station is None:
            return table
        text = "Files with no column of stations were taken as the station that their path names"
        self._record.warn(text, f"{table.name} as {station}")
        return LabelledTable(table, "station_id", station)

    def _by_time(self, table: Table) -> Table:
        stacked = [at for at, title in enumerate(table.header) if time_kind([title]) == "moment"]
        if len(stacked) < 2:
            return table
        self._record.warn("The status has a column for each time. Its cells were taken as bikes, and not free docks.")
        kept = [title for at, title in enumerate(table.header) if at not in stacked]
        return StackedTable(table, stacked, [*kept, "time", "bikes"])

    def _by_station(self, guesser: ColumnGuesser) -> Table:
        table = guesser.table
        cells = {at: [cell for cell in guesser.sample[at] if cell] for at, _ in enumerate(table.header)}
        named = (guesser.found.get("time"), guesser.found.get("date"))
        times = [at for at in cells if at in named or time_kind(cells[at])]
        stacked = [at for at in cells if at not in times and table.header[at]]
        if len(self._named([table.header[at] for at in stacked])) <= max(len(stacked) / 2, 1):
            return table
        self._record.warn(
            "The status has a column for each station. Its cells were taken as bikes, and not free docks."
        )
        # pandas leaves the column of its index with no title.
        kept = [title or ("time" if at in times else "") for at, title in enumerate(table.header) if at not in stacked]
        return StackedTable(table, stacked, [*kept, "station_id", "bikes"])

    def _named(self, labels: Sequence[str]) -> set[int]:
        """Return the stations that these labels name, read in the way that finds the most."""
        readings = [matcher.find(labels) for matcher in self._stations.matchers]
        readings.append(self._stations.matchers[0].find(map(number_in_id, labels)))
        return max((set(np.unique(found[found >= 0]).tolist()) for found in readings), key=len)
