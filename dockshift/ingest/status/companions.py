"""What the files beside a GBFS status say: which vehicles are bikes, and which stations never fill."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dockshift.ingest.build_record import BuildRecord
from dockshift.ingest.status.gbfs_json import Document, station_records
from dockshift.model.errors import InputError
from dockshift.tables.table import header_words
from dockshift.tables.text import read_json

COMPANIONS = ("station_information", "vehicle_types")
NEVER_FULL_FIELDS = ("is_valet_station", "is_virtual_station")
BY_TYPE_FIELDS = ("vehicle_types_available", "vehicle_docks_available")
YES = ("true", "1")

# For the words of a form_factor or, failing that, of a type's id.
_BIKE = re.compile(r".*(bike|cycle|velo|bici|rad)s?|mechanical|classic")
_NO_BIKE = re.compile(r".*(scooter|moped|motorbike|motorcycle|trottinette|patinete|roller)s?|cars?|other")


class BikeCounts(NamedTuple):
    """A station's counts without other vehicles. Each is infinite if the status gives no reason to lower its total."""

    bikes: float
    free_docks: float


def never_full_ids(status: Path, record: BuildRecord) -> set[str]:
    """Return the valet and virtual stations of the station_information beside a status."""
    stations = station_records(_companion(status, "station_information", record)) or []
    return {str(station.get("station_id")) for station in stations if _never_fills(station)}


def _never_fills(station: Document) -> bool:
    """In GBFS, a virtual station's capacity, if it has one, is a limit."""
    valet, virtual = (str(station.get(field)).lower() in YES for field in NEVER_FULL_FIELDS)
    return valet or (virtual and not station.get("capacity"))


class VehicleTypes:
    """Tells bikes from other vehicles, by the vehicle_types beside a status, or else by the words in a type's id."""

    def __init__(self, status: Path, record: BuildRecord) -> None:
        self._record = record
        self._forms: dict[str, str] = {}
        match _companion(status, "vehicle_types", record):
            case {"data": {"vehicle_types": types}}:
                described = (one for one in _objects(types) if one.get("form_factor"))
                self._forms = {str(one.get("vehicle_type_id")): str(one["form_factor"]) for one in described}

    def bike_counts(self, station: Document) -> BikeCounts:
        """Return a station's bikes, and the free docks that take one."""
        vehicles, docks = (_objects(station.get(field)) for field in BY_TYPE_FIELDS)
        return BikeCounts(_without_others(vehicles, self._counts_bikes), _without_others(docks, self._takes_bikes))

    def _counts_bikes(self, group: Document) -> bool:
        kind = str(group.get("vehicle_type_id"))
        if not self._is_bike(kind):
            self._record.warn("Vehicles of these types are not bikes, and were not counted", kind)
            return False
        if kind not in self._forms and not any(map(_BIKE.fullmatch, header_words(kind))):
            self._record.warn("With no vehicle_types.json beside the status, these types were taken as bikes", kind)
        return True

    def _takes_bikes(self, group: Document) -> bool:
        kinds = group.get("vehicle_type_ids")
        return not isinstance(kinds, list) or any(self._is_bike(str(kind)) for kind in kinds)

    def _is_bike(self, kind: str) -> bool:
        return not any(map(_NO_BIKE.fullmatch, header_words(self._forms.get(kind, kind))))


def _without_others(groups: list[Document], is_for_bikes: Callable[[Document], bool]) -> float:
    counted = [group for group in groups if isinstance(group.get("count"), int | float) and group["count"] > 0]
    own = [group["count"] for group in counted if is_for_bikes(group)]
    return np.inf if len(own) == len(counted) else float(sum(own))


def _objects(value: object) -> list[Document]:
    return [one for one in value if isinstance(one, dict)] if isinstance(value, list) else []


def _companion(status: Path, name: str, record: BuildRecord) -> object:
    path = (status if status.is_dir() else status.parent) / f"{name}.json"
    if not path.is_file():
        return None
    try:
        return read_json(path)
    except InputError as error:
        record.warn(f"The {path.name} beside the status was not used. {error}")
        return None
