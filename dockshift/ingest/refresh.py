"""An existing instance with tonight's bikes."""

import csv
import io
import logging
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

from dockshift.ingest.build_record import BuildRecord, as_json, built_system, read_record
from dockshift.ingest.columns.names import Columns
from dockshift.ingest.conditions.events import read_events
from dockshift.ingest.conditions.given import Files
from dockshift.ingest.conditions.notes import note_conditions
from dockshift.ingest.conditions.weather import locale_of, read_weather
from dockshift.ingest.history.reading import Reader
from dockshift.ingest.stations.station_list import StationList
from dockshift.ingest.status.inventory import read_inventory, within_capacity
from dockshift.model.arrays import Ints
from dockshift.model.city.instance import Instance
from dockshift.model.errors import InputError
from dockshift.model.limits import MAX_STATIONS
from dockshift.model.paths import output_path, user_path
from dockshift.model.phrases import counted
from dockshift.store.atomic import atomic_path, write_text
from dockshift.store.instance.conditions_files import write_conditions
from dockshift.store.instance.folder import RECORD_FILE, SETTINGS_FILE, load_instance, required_table, write_folder
from dockshift.store.instance.tables import STATION_COLUMNS, station_columns
from dockshift.store.lock import locked
from dockshift.store.run_folder import RECORD as RUN_RECORD
from dockshift.tables.arrow import from_numpy
from dockshift.tables.cells.times import Clock
from dockshift.tables.reader import table_at

_ABSENT = "closed, absent or faulty tonight, the bikes stay as they were"

logger = logging.getLogger(__name__)


def refresh_instance(
    instance: str | PathLike[str] | Instance,
    status: str | PathLike[str] | None = None,
    *,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    date_order: str | None = None,
    system: str | None = None,
    weather: Files = (),
    events: Files = (),
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
) -> Instance:
    """Set the starting bikes from a GBFS station_status or a table of levels, or add weather or events.

    A station that is out of service, absent or long silent keeps the bikes that it had.

    Args:
        instance: An instance, or its folder. A folder is updated in place unless `out` is given.
        status: A file, folder or archive with the bikes at each station. Of several snapshots, the newest counts.
            Default: the bikes stay.
        columns: The columns that have unusual names, by role, such as {"bikes": "velos"}. Default: none.
        date_order: "dmy", "mdy" or "ymd", for dates such as 01/02/24. Default: as the file shows.
        system: Which system to read from a status that holds several. Default: the one that the folder was built for.
        weather: Tables of weather to keep. They replace what the instance has for the same times. Default: none.
        events: Tables of events to keep. Default: none.
        out: A folder to write a copy to. Default: no copy is written.
        overwrite: Replace an instance that is in `out`. Default: it is refused.

    Returns:
        The instance with its new starting bikes.
    """
    if status is None and not weather and not events:
        raise InputError("There is nothing to refresh the instance with. Give --status, --weather or --events.")
    folder = _folder_of(instance)
    in_place = folder is not None and (out is None or user_path(out).resolve() == folder.resolve())
    if folder is not None and in_place:
        _check_outside_run(folder)
    # In place, the lock covers the reading too: the bikes must go back to the stations that they were read for.
    with ExitStack() as lock:
        if folder is not None and in_place and folder.is_dir():
            lock.enter_context(locked(folder))
        old = instance if isinstance(instance, Instance) else load_instance(instance)
        record = BuildRecord()
        stored = read_record(folder)
        new = old
        if status is not None:
            listed = StationList.of(old.stations, system or built_system(stored))
            reader = Reader(listed, Columns(columns), Clock(date_order=date_order), record)
            new = _with_bikes(old, user_path(status), reader)
            stored["refresh"] = {
                "status": str(status),
                "rows": record.rows,
                "unknown_ids": record.unknown_ids,
                "stations_changed": record.stations_changed,
                "warnings": record.as_dict()["warnings"],
            }
        if weather or events:
            new = _with_more(new, weather, events, record)
        if out is not None and not in_place:
            write_folder(new, output_path(out), {RECORD_FILE: as_json(stored)}, overwrite=overwrite)
        elif folder is not None:
            if status is not None:
                _replace_bikes(required_table(folder, "stations"), new.stations.bikes)
                write_text(folder / RECORD_FILE, as_json(stored))
            if weather or events:
                write_conditions(folder, new.weather, new.events)
    record.log()
    if status is not None:
        logger.info(
            "Refreshed %s: %s bikes in all, where there were %s.",
            counted(len(new.stations) - len(record.stations_changed.get(_ABSENT, ())), "station"),
            f"{new.stations.bikes.sum():,}",
            f"{old.stations.bikes.sum():,}",
        )
    return new


def _folder_of(instance: str | PathLike[str] | Instance) -> Path | None:
    if isinstance(instance, Instance):
        return None
    path = user_path(instance)
    if not path.is_file():
        return path
    if path.name != SETTINGS_FILE:
        raise InputError(f"{path} is a file, but refresh needs an instance's folder, as `dockshift build` makes.")
    return path.parent


def _with_bikes(old: Instance, status: Path, reader: Reader) -> Instance:
    stations = old.stations
    record = reader.record
    record.names = dict(zip(stations.ids, stations.names, strict=True))
    tonight = read_inventory(status, reader).bikes
    reader.columns.check_all_used()
    absent = np.isnan(tonight)
    record.change_stations(_ABSENT, reader.stations.ids_where(absent))
    bikes = within_capacity(np.where(absent, stations.bikes, tonight), stations.capacity, reader.stations.ids, record)
    return replace(old, stations=replace(stations, bikes=bikes))


def _with_more(old: Instance, weather: Files, events: Files, record: BuildRecord) -> Instance:
    """Return the instance with more weather and events laid over its own."""
    new = old
    if added_weather := read_weather(weather, locale_of(old), old.weather):
        new = replace(new, weather=added_weather.over(old.weather))
    if added_events := read_events(events, old.stations.ids, locale_of(old)):
        new = replace(new, events=added_events.over(old.events))
    if added_weather and new.weather:
        added_weather = replace(new.weather, notes=added_weather.notes)
    note_conditions(added_weather, added_events, old.flows, record)
    return new


def _check_outside_run(folder: Path) -> None:
    if folder.resolve().name == "instance" and (folder.resolve().parent / RUN_RECORD).exists():
        raise InputError(f"{folder} belongs to a run, whose plans fit the bikes that it has. Give --out for a copy.")


def _replace_bikes(path: Path, bikes: Ints) -> None:
    """Rewrite one column, and keep any others that the user has added."""
    with table_at(path, STATION_COLUMNS) as table:
        own = station_columns(table)
        rows = np.asarray(table.whole(own, MAX_STATIONS).rows)
        every = table.whole({str(position): position for position in range(len(table.header))}, MAX_STATIONS)
    if path.suffix.lower() not in (".csv", ".parquet") or table.exact != (path.suffix.lower() == ".parquet"):
        raise InputError(f"{path} cannot be updated in place. Give --out, or save that table as CSV.")
    if table.exact:
        with pq.ParquetFile(path) as file:
            stored = file.read().take(from_numpy(rows - 1))
        with atomic_path(path) as partial:
            pq.write_table(stored.set_column(own["bikes"], table.header[own["bikes"]], from_numpy(bikes)), partial)
        return
    cells = [every.texts(name) for name in every.columns]
    for position, count in zip(np.searchsorted(every.rows, rows).tolist(), bikes.tolist(), strict=True):
        cells[own["bikes"]][position] = str(count)
    text = io.StringIO()
    writer = csv.writer(text, delimiter=";" if table.continental else ",", lineterminator="\n")
    writer.writerows([table.header, *zip(*cells, strict=True)])
    write_text(path, text.getvalue())
