"""What a build recorded of how it read its files, so that later files are read in the same way."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from pydantic import ConfigDict

from dockshift.ingest.build_record import BuildRecord, read_record
from dockshift.ingest.columns.names import Columns
from dockshift.ingest.history.reading import Reader
from dockshift.ingest.history.window import parse_zone
from dockshift.ingest.stations.stored_list import from_stored
from dockshift.ingest.status.cells import MOST_DOCKS
from dockshift.model.city.instance import Instance
from dockshift.model.errors import InputError, errors_in
from dockshift.model.validated import Validated
from dockshift.store.instance.folder import RECORD_FILE
from dockshift.tables.cells.times import Clock


class _Settings(Validated):
    model_config = ConfigDict(extra="ignore")

    columns: dict[str, str | list[str]] | None = None
    date_order: str | None = None
    timezone: str | None = None
    file_timezone: str | None = None
    system: str | None = None
    max_gap: float = 90


class Remembered:
    """The choices and the station list of the build in an instance's folder, if it has one."""

    def __init__(self, instance: Instance, folder: Path | None) -> None:
        stored = read_record(folder)
        with errors_in(folder and folder / RECORD_FILE):
            if not all(isinstance(stored.get(key, {}), dict) for key in ("settings", "station_list")):
                raise InputError("settings and station_list should be objects. Build the instance again.")
            self._settings = _Settings(**stored.get("settings", {}))
            listed = from_stored(stored.get("station_list", {}), instance.stations, self._settings.system)
        docks = dict(zip(instance.stations.ids, instance.stations.capacity.tolist(), strict=True))
        capacity = np.array([docks.get(station, MOST_DOCKS) for station in listed.ids], float)
        self._stations = replace(listed, capacity=capacity)
        timezone = self._settings.timezone
        if instance.flows:
            timezone = instance.flows.timezone
        if timezone is None:
            raise InputError(
                f"{instance.name} does not say what its time zone is. Build it again with `dockshift build`."
            )
        self.timezone = timezone
        self.max_gap = self._settings.max_gap  # minutes

    def reader(
        self,
        columns: Mapping[str, str | Sequence[str]] | None,
        date_order: str | None,
        file_timezone: str | None,
        system: str | None = None,
    ) -> Reader:
        """Return a reader with these choices, and the build's where they are None."""
        settings = self._settings
        zone = parse_zone(file_timezone or settings.file_timezone or self.timezone)
        clock = Clock(zone, date_order or settings.date_order)
        stations = replace(self._stations, system=system or settings.system)
        return Reader(stations, Columns(columns, defaults=settings.columns), clock, BuildRecord())
