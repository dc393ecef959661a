"""Reading the stations, demand and distances of an instance folder."""

import logging
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from dockshift.model.arrays import Array, Bools, Floats, Ints
from dockshift.model.city.scenarios import Scenarios, default_validation_days
from dockshift.model.city.stations import DEPOT, Stations
from dockshift.model.errors import InputError, errors_in
from dockshift.model.limits import MAX_BIKES, MAX_STATIONS, MAX_WEIGHT, check_size
from dockshift.model.phrases import some
from dockshift.store.instance.station_ids import IdMatcher
from dockshift.tables.reader import table_at
from dockshift.tables.table import RowBatch, Table, header_key
from dockshift.tables.writer import unguarded

STATION_COLUMNS = ("station_id", "name", "lat", "lon", "capacity", "bikes")
_DAY_COLUMNS = ("day", "split", "weight")
_TOTALS = ("total", "totals", "sum", "grandtotal")
_SPELLINGS = {"id": "stationid", "latitude": "lat", "longitude": "lon", "lng": "lon", "date": "day"}

logger = logging.getLogger(__name__)


def read_stations(path: Path) -> Stations:
    """Return the stations, in the file's order."""
    with table_at(path, STATION_COLUMNS) as table:
        columns = station_columns(table)
        _require(table, columns, ["station_id", "capacity", "bikes"])
        rows = table.whole(columns | _optional_columns(table), MAX_STATIONS)
    with errors_in(path):
        check_size(len(rows))
    ids = _texts(rows, "station_id")
    if "" in ids:
        raise InputError(f"{rows.where(ids.index(''))}: station_id is empty. Give the station an id.")
    names = _texts(rows, "name") if "name" in rows else ids
    capacity, bikes = _bikes(rows, ["capacity", "bikes"]).T
    coordinates = None
    if any(name in rows and any(rows.texts(name)) for name in ("lat", "lon")):
        _require(table, columns, ["lat", "lon"])
        coordinates = rows.matrix(["lat", "lon"], small=True)
        _check_cells(rows, ["lat", "lon"], np.isfinite(coordinates), "a number of degrees")
    weights = _optional_values(rows, "weight", blank=1, most=MAX_WEIGHT)
    broken = _optional_values(rows, "broken", blank=0, most=MAX_BIKES)
    nominal_docks = _optional_values(rows, "nominal_docks", blank=0, most=MAX_BIKES)
    with errors_in(path):
        return Stations(tuple(ids), tuple(names), capacity, bikes, coordinates, weights, broken, nominal_docks)


def station_columns(table: Table) -> dict[str, int]:
    """Return the position of each column of the stations' table that the format names."""
    return _own_columns(table, STATION_COLUMNS, ())


def read_demand(path: Path, ids: Sequence[str]) -> tuple[Scenarios, Scenarios | None]:
    """Return the training days, and the validation days if there are any."""
    days: list[str] = []
    demand = []
    weights = []
    held_out = []
    with table_at(path, _DAY_COLUMNS) as table:
        own = _own_columns(table, _DAY_COLUMNS, ids)
        _require(table, own, ["day"])
        stations = _columns_by_id(table, ids, list(own.values()))
        for batch in table.batches(own | stations):
            rows = batch.without_blank_rows()
            days += _texts(rows, "day")
            with errors_in(path):
                check_size(len(ids), len(days))
            demand.append(_bikes(rows, list(stations)))
            weights.append(_weights(rows))
            held_out.append(_held_out(rows))
    if not days:
        raise InputError(f"{path} has a header but no rows. Add a row for each day.")
    bikes = np.concatenate(demand)
    validation = np.concatenate(held_out)
    if header_key(days[-1]) in _TOTALS and len(days) > 1 and (bikes[-1] == bikes[:-1].sum(axis=0)).all():
        raise InputError(f"{path}: its last row, {days[-1]!r}, is the sum of the others and not a day. Delete it.")
    if not bikes.any():
        logger.warning("%s: demand is 0 at every station on every day.", path)
    if "split" not in own:
        validation[default_validation_days(len(days))] = True
    if validation.all():
        raise InputError(f"{path} has no day whose split is train. Mark some days as train.")
    with errors_in(path):
        every_day = Scenarios(tuple(days), bikes, np.concatenate(weights))
        train = _chosen(every_day, ~validation)
        if not validation.any():
            return train, None
        return train, _chosen(every_day, validation)


def read_distances(path: Path, places: Sequence[str]) -> Floats:
    """Return the metres between the places with these ids."""
    matcher = IdMatcher(places)
    matrix = np.zeros((len(places), len(places)), np.float32)
    seen = np.zeros(len(places), int)
    with table_at(path, ("from", DEPOT)) as table:
        own = _own_columns(table, ["from"], places) or {"from": 0}
        targets = _columns_by_id(table, places, list(own.values()))
        for batch in table.batches(own | targets):
            rows = batch.without_blank_rows()
            labels = _texts(rows, "from")
            origins = matcher.find(labels)
            known = np.flatnonzero((origins >= 0) & _not_shadowed(labels, places))
            rows = rows.take(known)
            origins = origins[known]
            metres = rows.matrix(list(targets)).astype(np.float32)
            metres[np.arange(len(rows)), origins] = 0
            _check_cells(rows, list(targets), np.isfinite(metres) & (metres >= 0), "a number of metres, zero or more")
            matrix[origins] = metres
            np.add.at(seen, origins, 1)
    for wrong, cause in ((seen == 0, "no row"), (seen > 1, "more than one row")):
        if wrong.any():
            names = some([repr(places[place]) for place in np.flatnonzero(wrong).tolist()])
            raise InputError(f"{path} has {cause} from {names}. Give one row for the depot and for each station.")
    matrix.flags.writeable = False
    return matrix


def _optional_columns(table: Table) -> dict[str, int]:
    keys = [header_key(name) for name in table.header]
    optional = {name: header_key(name) for name in ("weight", "broken", "nominal_docks")}
    return {name: keys.index(key) for name, key in optional.items() if keys.count(key) == 1}


def _optional_values(rows: RowBatch, name: str, blank: int, most: int) -> Array | None:
    """Read an optional column. Other content only gets a warning, as an older folder may use the name freely."""
    if name not in rows:
        return None
    try:
        values = np.where(np.array(rows.texts(name)) == "", blank, rows.numbers(name, small=True))
        good = (values >= 0) & (values <= most)
        if name != "weight":  # the others count bikes
            good &= values % 1 == 0
        _check_cells(rows, [name], good[:, None], f"a number from 0 to {most:,}")
    except InputError as error:
        logger.warning("%s Until then, the column %s is ignored.", error, name)
        return None
    return values


def _texts(rows: RowBatch, name: str) -> list[str]:
    if rows.table.exact:
        return rows.texts(name)
    return [unguarded(text) for text in rows.texts(name)]


def _own_columns(table: Table, names: Sequence[str], ids: Sequence[str]) -> dict[str, int]:
    """Find the columns that the format names. If a station's id is such a name, the last such column is its own."""
    written = [header_key(name) for name in table.header]
    # "latitude" stands for "lat", unless the table has "lat" too.
    stand_ins = {spelling: key for spelling, key in _SPELLINGS.items() if key not in written}
    keys = [stand_ins.get(key, key) for key in written]
    columns = {}
    for name in names:
        found = [position for position, key in enumerate(keys) if key == header_key(name)]
        for station in {table.header[position] for position in found}.intersection(ids):
            found.remove(max(position for position in found if table.header[position] == station))
        if len(found) > 1:
            raise InputError(f"{table.name} has {len(found)} columns called {name}. Keep one.")
        if found:
            columns[name] = found[0]
    return columns


def _columns_by_id(table: Table, ids: Sequence[str], taken: Sequence[int]) -> dict[str, int]:
    """Find each station's column, in the order of `ids`."""
    header = table.header
    if not table.exact:
        header = [unguarded(name) for name in header]
    header = ["" if position in taken else name for position, name in enumerate(header)]
    stations = np.where(_not_shadowed(header, ids), IdMatcher(ids).find(header), -1)
    counts = np.bincount(stations[stations >= 0], minlength=len(ids))
    for wrong, cause in ((counts == 0, "no column"), (counts > 1, "more than one column")):
        if wrong.any():
            names = some([repr(ids[station]) for station in np.flatnonzero(wrong).tolist()])
            raise InputError(f"{table.name} has {cause} for {names}. Give one for each, headed by its id.")
    if unknown := [repr(name) for name, station in zip(header, stations, strict=True) if name and station < 0]:
        logger.warning("%s: ignoring columns that are not stations of this instance: %s.", table.name, some(unknown))
    positions = {int(station): position for position, station in enumerate(stations)}
    return {f"column {ids[station]!r}": positions[station] for station in range(len(ids))}


def _not_shadowed(labels: Sequence[str], ids: Sequence[str]) -> Bools:
    """Rule out a label that only resembles an id, such as 7 for 007, where the id itself is there too."""
    exact = set(labels).intersection(ids)
    if len(exact) == len(labels):
        return np.ones(len(labels), bool)
    resembles = IdMatcher(list(exact)).find(labels) >= 0
    return np.array([label in exact or not alike for label, alike in zip(labels, resembles, strict=True)], bool)


def _require(table: Table, columns: dict[str, int], names: Sequence[str]) -> None:
    if missing := [name for name in names if name not in columns]:
        found = some([repr(name[:40]) for name in table.header], 8)
        names = " or ".join(missing)
        them = "it" if len(missing) == 1 else "them"
        raise InputError(f"{table.name} has no column called {names}. Add {them}: the header now has {found}.")


def _check_cells(rows: RowBatch, names: Sequence[str], good: Bools, rule: str) -> None:
    if not good.all():
        row, column = np.argwhere(~good)[0]
        text = rows.cell(names[column], row)
        shown = repr(text[:40]) if text else "empty"
        raise InputError(f"{rows.where(row)}: {names[column]} is {shown}. Give {rule}.")


def _bikes(rows: RowBatch, names: Sequence[str]) -> Ints:
    values = rows.matrix(names)
    _check_cells(rows, names, (np.abs(values) <= MAX_BIKES) & (values == np.round(values)), "a whole number of bikes")
    return values.astype(np.int32)


def _weights(rows: RowBatch) -> Floats:
    if "weight" not in rows:
        return np.ones(len(rows))
    weights = rows.matrix(["weight"])
    _check_cells(rows, ["weight"], np.isfinite(weights) & (weights >= 0), "a number, zero or more")
    return weights[:, 0]


def _held_out(rows: RowBatch) -> Bools:
    if "split" not in rows:
        return np.zeros(len(rows), bool)
    splits = np.array([text.strip().lower() for text in rows.texts("split")], object)
    _check_cells(rows, ["split"], np.isin(splits, ["train", "validation"])[:, None], "train or validation")
    return np.asarray(splits == "validation", bool)


def _chosen(days: Scenarios, chosen: Bools) -> Scenarios:
    labels = tuple(days.days[day] for day in np.flatnonzero(chosen))
    return Scenarios(labels, days.demand[chosen], days.weights[chosen])
