"""An instance as a folder: `instance.toml` and its tables."""

import filecmp
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path

import numpy as np

from dockshift.model.arrays import Array
from dockshift.model.city.depots import with_fleet
from dockshift.model.city.instance import Instance
from dockshift.model.city.stations import Stations, place_ids
from dockshift.model.errors import InputError, errors_in
from dockshift.model.paths import output_path, user_path, writing
from dockshift.store.atomic import PARTIAL_SUFFIX
from dockshift.store.instance.benchmark_file import read_benchmark
from dockshift.store.instance.clock_file import CLOCK_FILE
from dockshift.store.instance.conditions_files import (
    EVENTS_FILE,
    WEATHER_FILE,
    stored_events,
    stored_weather,
    write_conditions,
)
from dockshift.store.instance.flows_file import FLOWS_FILE, read_flows, write_flows
from dockshift.store.instance.settings import read_settings, write_settings
from dockshift.store.instance.street_tables import STREET_FILES, read_streets, write_streets
from dockshift.store.instance.tables import read_demand, read_distances, read_stations
from dockshift.store.lock import locked
from dockshift.tables.writer import write_table

SETTINGS_FILE = "instance.toml"
RECORD_FILE = "build.json"

_TABLES = ("stations", "demand", "distances")
_SUFFIXES = (".csv", ".parquet", ".csv.gz", ".tsv", ".xlsx")
_OWN_FILES = {
    SETTINGS_FILE,
    RECORD_FILE,
    FLOWS_FILE,
    CLOCK_FILE,
    WEATHER_FILE,
    EVENTS_FILE,
    *STREET_FILES,
    *(name + suffix for name in _TABLES for suffix in _SUFFIXES),
}


def load_instance(path: str | PathLike[str]) -> Instance:
    """Read an instance.

    Args:
        path: A folder that `build_instance` or `save_instance` wrote, or one of your own with `instance.toml` and the
            tables `stations` and `demand`. The path of its `instance.toml` serves too. Or a benchmark file of the
            BRP or the stochastic BRP, which brings its fleet and its rules.
    """
    folder = user_path(path)
    if folder.is_file():
        if folder.name != SETTINGS_FILE:
            return read_benchmark(folder)
        folder = folder.parent
    if not (folder / SETTINGS_FILE).is_file():
        cause = f"it has no {SETTINGS_FILE}" if folder.is_dir() else "there is no such folder or file"
        raise InputError(f"{folder} is not an instance: {cause}. Check the path, or make one with `dockshift build`.")
    settings = read_settings(folder / SETTINGS_FILE)
    stations = read_stations(required_table(folder, "stations"))
    train, validation = read_demand(required_table(folder, "demand"), stations.ids)
    places = place_ids(stations.ids, len(settings.other_depots))
    distances_file = _table_path(folder, "distances")
    distances = read_distances(distances_file, places) if distances_file else None
    streets = read_streets(folder, places)
    flows = read_flows(folder)
    weather = stored_weather(folder)
    events = stored_events(folder)
    with errors_in(folder):
        city = Instance(
            name=settings.name,
            stations=stations,
            fleet=settings.fleet,
            train=train,
            validation=validation,
            depot=settings.depot,
            road_distances=distances,
            streets=streets,
            synthetic=settings.synthetic,
            flows=flows,
            other_depots=settings.other_depots,
            rules=settings.rules,
            weather=weather,
            events=events,
        )
        return with_fleet(city, city.fleet)  # in case its depots have been edited


def save_instance(
    instance: Instance, path: str | PathLike[str], *, overwrite: bool = False, parquet: bool = False
) -> None:
    """Write an instance to a folder that `load_instance` reads.

    Args:
        instance: The instance to write.
        path: The folder, which is made if need be. Files in it that are no part of an instance are left alone.
        overwrite: Replace another instance that is in the folder. By default, it is refused.
        parquet: Write the tables as Parquet, which is smaller and quicker to read. By default, they are CSV.
    """
    write_folder(instance, output_path(path), {}, overwrite=overwrite, parquet=parquet)


def write_folder(
    instance: Instance, folder: Path, extras: Mapping[str, str], *, overwrite: bool, parquet: bool = False
) -> None:
    """Write an instance and some text files. Nothing in the folder changes until all of them are ready."""
    with (
        locked(folder),
        writing(folder),
        tempfile.TemporaryDirectory(prefix=".", suffix=PARTIAL_SUFFIX, dir=folder) as temporary,
    ):
        staging = Path(temporary)
        old = _own_files(folder)
        _write_files(instance, staging, ".parquet" if parquet else ".csv")
        for name, text in extras.items():
            (staging / name).write_bytes(text.encode())
        new = sorted((file.name for file in staging.iterdir()), key=lambda name: name == SETTINGS_FILE)
        unchanged, _, _ = filecmp.cmpfiles(folder, staging, new, shallow=False)
        # The same instance may have been stored before it had flows, or before they had a clock.
        gained = [name for name in (FLOWS_FILE, CLOCK_FILE) if name in new and name not in old]
        must_match = (set(old) - {RECORD_FILE}) | (set(new) - set(gained))
        if must_match <= set(unchanged):
            for name in gained:
                (staging / name).replace(folder / name)
            return
        if not overwrite:
            check_free(folder)
        # instance.toml is removed first and added last, so that a crash cannot leave a mixture that loads.
        for name in sorted(old, key=lambda name: name != SETTINGS_FILE):
            (folder / name).unlink()
        for name in new:
            (staging / name).replace(folder / name)


def check_free(folder: Path) -> None:
    """Refuse a folder where writing an instance would replace something."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Give a folder for the instance.")
    if taken := _own_files(folder):
        raise InputError(f"{folder} already holds {taken[0]}. Choose another folder, or replace it with --overwrite.")


def check_keeps_inputs(folder: Path, inputs: Iterable[Path]) -> None:
    """Refuse a folder where writing an instance would replace a file that it is made from."""
    for path in inputs:
        if path.resolve().parent == folder.resolve() and path.name.lower() in _OWN_FILES:
            raise InputError(f"Writing to {folder} would replace {path}, which is an input. Choose another folder.")


def _own_files(folder: Path) -> list[str]:
    return sorted(file.name for file in folder.glob("*") if file.name.lower() in _OWN_FILES)


def _table_path(folder: Path, table: str) -> Path | None:
    found = [name for name in _own_files(folder) if name.lower().startswith(f"{table}.")]
    if len(found) > 1:
        raise InputError(f"{folder} has both {found[0]} and {found[1]}. Keep the one that is up to date.")
    return folder / found[0] if found else None


def required_table(folder: Path, table: str) -> Path:
    """Return the file that holds a table."""
    path = _table_path(folder, table)
    if path is None:
        raise InputError(f"{folder} has no {table}.csv or {table}.parquet. An instance needs that table.")
    return path


def _write_files(instance: Instance, folder: Path, suffix: str) -> None:
    ids = instance.stations.ids
    padded = [station for station in ids if station != station.strip()]
    if padded and suffix == ".csv":
        raise InputError(f"The id {padded[0]!r} has spaces round it, which CSV would lose. Remove them.")
    write_settings(folder / SETTINGS_FILE, instance)
    _write_stations(folder / f"stations{suffix}", instance.stations)
    _write_demand(folder / f"demand{suffix}", instance)
    places = place_ids(ids, len(instance.other_depots))
    if instance.road_distances is not None:
        write_table(folder / f"distances{suffix}", ["from", *places], [places, *instance.road_distances.T])
    if instance.streets is not None:
        write_streets(folder, instance.streets, places)
    if instance.flows is not None:
        write_flows(folder, instance.flows)
    write_conditions(folder, instance.weather, instance.events)


def _write_stations(path: Path, stations: Stations) -> None:
    columns: dict[str, Sequence[str] | Array] = {"station_id": stations.ids, "name": stations.names}
    if stations.coordinates is not None:
        columns["lat"], columns["lon"] = stations.coordinates.T
    columns["capacity"] = stations.capacity
    columns["bikes"] = stations.bikes
    if stations.weights is not None:
        columns["weight"] = stations.weights
    if stations.broken is not None:
        columns["broken"] = stations.broken
    if stations.nominal_docks is not None:
        columns["nominal_docks"] = stations.nominal_docks
    write_table(path, list(columns), list(columns.values()))


def _write_demand(path: Path, instance: Instance) -> None:
    parts = {"train": instance.train}
    if instance.validation:
        parts["validation"] = instance.validation
    columns: dict[str, Sequence[str] | Array] = {
        "day": [day for part in parts.values() for day in part.days],
        "split": [split for split, part in parts.items() for _ in part.days],
    }
    weights = np.concatenate([part.weights for part in parts.values()])
    if (weights != 1).any():
        columns["weight"] = weights
    demand = np.concatenate([part.demand for part in parts.values()])
    write_table(path, [*columns, *instance.stations.ids], [*columns.values(), *demand.T])
