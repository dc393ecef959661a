"""What the files beside a GBFS status say: which vehicles are bikes, and which stations never fill."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dockshift.ingest.build_record import BuildRecord
from dockshift.ingest.history.reading import Reader
from dockshift.ingest.stations.list_cells import OVERFLOW
from dockshift.ingest.status.cells import BIKE_DOCKS, ONLY_BIKES
from dockshift.ingest.status.gbfs_json import Document, station_records
from dockshift.model.errors import InputError
from dockshift.tables.arrow import from_numpy
from dockshift.tables.formats.records import RecordTable
from dockshift.tables.table import RowBatch, header_words
from dockshift.tables.text import read_json

COMPANIONS = ("station_information", "vehicle_types")
NEVER_FULL_FIELDS = (OVERFLOW["valet"], OVERFLOW["virtual"])
YES = ("true", "1")

_VEHICLES = "vehicle_types_available"
_DOCKS = "vehicle_docks_available"
_DAY_FOLDER = re.compile(r"\d{4}-\d\d-\d\d")  # as `collect` makes them, below the companions

# For the words of a form_factor or, failing that, of a type's id.
_BIKE = re.compile(r".*(bike|cycle|velo|bici|rad)s?|mechanical|classic")
_NO_BIKE = re.compile(r".*(scooter|moped|motorbike|motorcycle|trottinette|patinete|roller)s?|cars?|other")


class StationKind(NamedTuple):
    """What a station_information says of a station's docks."""

    never_fills: bool
    is_virtual: bool = False  # it has none, so a count of 0 free ones means nothing


def station_kinds(status: Path, record: BuildRecord) -> dict[str, StationKind]:
    """Return, by id, the stations of the station_information beside a status."""
    stations = station_records(_companion(_folder(status), "station_information", record)) or []
    return {str(station.get("station_id")): _kind(station) for station in stations}


def _kind(station: Document) -> StationKind:
    """In GBFS, a virtual station's capacity, if it has one, is a limit."""
    valet, virtual = (str(station.get(field)).lower() in YES for field in NEVER_FULL_FIELDS)
    return StationKind(valet or (virtual and not station.get("capacity")), virtual)


class VehicleTypes:
    """Tells bikes from other vehicles, by the vehicle_types beside a status, or else by the words in a type's id."""

    def __init__(self, statuses: Sequence[Path], reader: Reader) -> None:
        self._statuses = statuses
        self._columns = reader.columns
        self._record = reader.record

    def with_bike_counts(self, batch: RowBatch) -> RowBatch:
        """Add the columns ONLY_BIKES and BIKE_DOCKS to the rows of a table that counts by type of vehicle."""
        table = batch.table
        if _VEHICLES not in table.header and _DOCKS not in table.header:
            return batch
        if self._columns.is_given(table, "bikes"):  # the user knows what to count
            return batch
        if not isinstance(table, RecordTable):
            self._record.warn("Vehicles of every type were taken as bikes in files that are not plain GBFS", table.name)
            return batch
        stations = [table.record(row) for row in batch.rows]
        bikes = [_without_others(station.get(_VEHICLES), self._counts_bikes) for station in stations]
        docks = [_without_others(station.get(_DOCKS), self._takes_bikes) for station in stations]
        added = {ONLY_BIKES: from_numpy(np.array(bikes)), BIKE_DOCKS: from_numpy(np.array(docks))}
        return replace(batch, columns={**batch.columns, **added})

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
