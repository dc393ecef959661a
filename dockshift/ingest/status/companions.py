"""What the files beside a GBFS status say: which vehicles are bikes, and which stations never fill.

- A type of vehicle is known by its `form_factor`, or else by the words in its id. Failing both, it counts as a bike.
- Free docks that take no bike are not counted.
- `vehicle_types.json` is read from the folder given, from beside a file or an archive, or from above a day's folder.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np

from dockshift.ingest.build_record import BuildRecord
from dockshift.ingest.history.reading import Reader
from dockshift.ingest.stations.overflow import OVERFLOW, StationKinds
from dockshift.ingest.stations.station_list import StationList
from dockshift.ingest.status.cells import BIKE_DOCKS, ONLY_BIKES
from dockshift.ingest.status.gbfs_json import Document, station_records
from dockshift.model.arrays import Floats
from dockshift.model.errors import InputError
from dockshift.tables.arrow import from_numpy, from_texts
from dockshift.tables.cells.flags import are_true
from dockshift.tables.formats.packed_cells import parsed_cell
from dockshift.tables.formats.records import RecordTable
from dockshift.tables.numbers import parse_numbers
from dockshift.tables.table import MISSING, RowBatch, Table, header_words
from dockshift.tables.text import read_json

COMPANIONS = ("station_information", "vehicle_types")

_VEHICLES = "vehicle_types_available"
_DOCKS = "vehicle_docks_available"
_DAY_FOLDER = re.compile(r"\d{4}-\d\d-\d\d")  # as `collect` makes them, below the companions

# For the words of a form_factor or, failing that, of a type's id.
_BIKE = re.compile(r".*(bike|cycle|velo|bici|rad)s?|mechanical|classic")
_NO_BIKE = re.compile(r".*(scooter|moped|motorbike|motorcycle|trottinette|patinete|roller)s?|cars?|other")


def station_kinds(status: Path, stations: StationList, record: BuildRecord) -> StationKinds:
    """Return what the station_information beside a status says. A station that it lacks stays as it was built."""
    listed = station_records(_companion(_folder(status), "station_information", record)) or []
    by_id = {str(station.get("station_id")): station for station in listed}
    as_built = ({OVERFLOW["valet"]: never_fills} for never_fills in stations.never_fills.tolist())
    described = list(map(by_id.get, stations.ids, as_built))

    def cells(field: str) -> list[str]:
        return [str(station.get(field)) for station in described]

    capacity = parse_numbers(from_texts(cells("capacity")), small=True)
    return StationKinds(are_true(cells(OVERFLOW["valet"])), are_true(cells(OVERFLOW["virtual"])), capacity > 0)


class VehicleTypes:
    """Tells bikes from other vehicles, by the vehicle_types beside a status, or else by the words in a type's id."""

    def __init__(self, statuses: Sequence[Path], reader: Reader) -> None:
        self._statuses = statuses
        self._columns = reader.columns
        self._record = reader.record

    def roles(self, table: Table) -> dict[str, int]:
        """Return the further columns that `with_bike_counts` needs of a table."""
        if self._columns.is_given(table, "bikes"):  # the user knows what to count
            return {}
        return self._columns.find(table, {_VEHICLES: _VEHICLES, _DOCKS: _DOCKS})

    def with_bike_counts(self, batch: RowBatch) -> RowBatch:
        """Add the columns ONLY_BIKES and BIKE_DOCKS to the rows of a table that counts by type of vehicle."""
        columns = dict(batch.columns)
        if _VEHICLES in batch:
            columns[ONLY_BIKES] = from_numpy(self._counts(batch, _VEHICLES, self._counts_bikes))
        if _DOCKS in batch:
            columns[BIKE_DOCKS] = from_numpy(self._counts(batch, _DOCKS, self._takes_bikes))
        return replace(batch, columns=columns)

    def _counts(self, batch: RowBatch, field: str, is_for_bikes: Callable[[Document], bool]) -> Floats:
        table = batch.table
        if isinstance(table, RecordTable):
            return np.array([_without_others(table.record(row).get(field), is_for_bikes) for row in batch.rows])
        texts, rows = batch.labels(field)
        counts = np.full(len(texts), np.nan)
        for at in np.flatnonzero(np.bincount(rows)).tolist():
            groups = parsed_cell(texts[at].replace("\N{NO-BREAK SPACE}", " "))
            if isinstance(groups, list):
                counts[at] = _without_others(groups, is_for_bikes)
            elif texts[at].lower() not in MISSING:
                text = f"Vehicles of every type were taken as bikes where {field} holds no list of counts"
                self._record.warn(text, table.name)
        return counts[rows]

    @cached_property
    def _forms(self) -> dict[str, str]:
        forms: dict[str, str] = {}
        for folder in dict.fromkeys(map(_folder, self._statuses)):
            match _companion(folder, "vehicle_types", self._record):
                case {"data": {"vehicle_types": types}}:
                    described = (one for one in _objects(types) if one.get("form_factor"))
                    forms |= {str(one.get("vehicle_type_id")): str(one["form_factor"]) for one in described}
        return forms

    def _counts_bikes(self, group: Document) -> bool:
        kind = str(group.get("vehicle_type_id"))
        if not self._is_bike(kind):
            self._record.warn("Vehicles of these types are not bikes, and were not counted", kind)
            return False
        if kind not in self._forms and not _has_word(kind, _BIKE):
            self._record.warn("With no vehicle_types.json beside the status, these types were taken as bikes", kind)
        return True

    def _takes_bikes(self, group: Document) -> bool:
        kinds = group.get("vehicle_type_ids")
        return not isinstance(kinds, list) or any(self._is_bike(str(kind)) for kind in kinds)

    def _is_bike(self, kind: str) -> bool:
        return not _has_word(self._forms.get(kind, kind), _NO_BIKE)


@lru_cache(maxsize=256)
def _has_word(text: str, word: re.Pattern[str]) -> bool:
    return any(map(word.fullmatch, header_words(text)))


def _without_others(groups: object, is_for_bikes: Callable[[Document], bool]) -> float:
    """Return the sum of the counts that are for bikes, or NaN if none is left out, so that the stated total stands."""
    counted = [one for one in _objects(groups) if isinstance(one.get("count"), int | float) and one["count"] > 0]
    own = [group["count"] for group in counted if is_for_bikes(group)]
    return np.nan if len(own) == len(counted) else float(sum(own))


def _objects(value: object) -> list[Document]:
    return [one for one in value if isinstance(one, dict)] if isinstance(value, list) else []


def _folder(status: Path) -> Path:
    return status if status.is_dir() else status.parent


def _companion(folder: Path, name: str, record: BuildRecord) -> object:
    path = folder / f"{name}.json"
    if not path.is_file() and _DAY_FOLDER.fullmatch(folder.name):
        path = folder.parent / path.name
    if not path.is_file():
        return None
    try:
        return read_json(path)
    except InputError as error:
        record.warn(f"The {path.name} beside the status was not used. {error}")
        return None
