"""What cities call their columns. To recognise another layout, add its names here."""

import re
from collections.abc import Mapping, Sequence
from typing import TypeAlias

from dockshift.model.errors import InputError, unknown_name
from dockshift.model.phrases import some
from dockshift.tables.table import OUTER, Table, header_key

# What the user may give in place of a column's name.
NO_COLUMN = "none"
FILE_NAME = "file_name"

# Each role's usual names, best first. Case, accents, spaces and punctuation do not count.
_ID = "station_id id_station id_estacion station_number station_code station_no stationcode identifiant_station id"
_ID += " number code station terminal_name short_name pk terminal key"
_SYSTEM = "system system_id contract_name contract network network_id scheme city city_name ville ciudad"
_SNAPSHOT = "last_updated timestamp datetime time ts timestamp_utc datetime_utc time_utc execution_time snapshot_time"
_SNAPSHOT += " fetched_at scraped_at recorded_at updated_at created_at time_local local_time date fecha"
_STARTED = "started_at start_time start_datetime start_date trip_start_time departure departure_time checkout_time"
_STARTED += " start_time_ms checkout_time_local hora_retiro 01_rental_details_local_start_time"
_ENDED = "ended_at end_time stop_time end_datetime end_date stop_date trip_stop_time return return_time arrival_time"
_ENDED += " end_time_ms return_time_local hora_arribo 01_rental_details_local_end_time"
_START_NAME = "start_station_name from_station_name departure_station_name start_station from_station departure_station"
_START_NAME += " checkout_kiosk_name 03_rental_start_station_name"
_END_NAME = "end_station_name to_station_name return_station_name end_station to_station return_station"
_END_NAME += " return_kiosk_name 02_rental_end_station_name"

STATIONS = {
    "station_id": _ID,
    "name": "name station_name common_name nom nombre nome navn nimi nom_de_la_station title address",
    "lat": "lat latitude latitud station_latitude station_lat y",
    "lon": "lon lng long longitude longitud station_longitude station_lon station_lng x",
    "coordinates": "coordinates lat_lon lat_long geo_point_2d coordonnees_geographiques coordonnees_geo",
    "capacity": "capacity total_docks dock_count docks dpcapacity bike_stands nb_docks num_docks slots total_slots "
    "total_bases capacidad capacitat capacite capacite_de_la_station kapazitat kapasiteet vehicle_docks_capacity "
    "vehicle_type_capacity vehicle_types_capacity vehicle_capacity",
    "updated": "last_updated",
    "system": _SYSTEM,
}
STATUS = {
    "station_id": _ID,
    "bikes": "num_bikes_available num_vehicles_available bikes_available available_bikes free_bikes bikes num_bikes "
    "nb_bikes bike_count dock_bikes avail_bikes vehicle_types_available",
    "bikes_by_type": "vehicle_types_available num_bikes_available_types",
    "time": _SNAPSHOT,
    "date": "date day fecha",
    "reported": "last_reported last_update last_communication_time duedate modified",
    "docks": "num_docks_available docks_available available_docks available_bike_stands empty_slots free_slots "
    "free_docks nb_empty_docks free_bases available_locks stands",
    "disabled_bikes": "num_bikes_disabled num_vehicles_disabled",
    "disabled_docks": "num_docks_disabled",
    "installed": "is_installed installed",
    "renting": "is_renting renting",
    "returning": "is_returning returning",
    "status": "status station_status status_value state etat estado",
    "name": "name station_name common_name",
    "lat": "lat latitude",
    "lon": "lon lng long longitude",
    "capacity": STATIONS["capacity"],
    "system": _SYSTEM,
}
TRIPS = {
    "start_time": _STARTED,
    "end_time": _ENDED,
    "start_date": "start_date checkout_date_local fecha_retiro",
    "end_date": "end_date stop_date return_date_local fecha_arribo",
    "start_station": "start_station_id from_station_id start_station_number start_station_code departure_station_id "
    "origin_station_id start_terminal emplacement_pk_start ciclo_estacion_retiro 03_rental_start_station_id "
    f"start_station from_station {_START_NAME}",
    "end_station": "end_station_id to_station_id end_station_number end_station_code return_station_id "
    "destination_station_id end_terminal emplacement_pk_end ciclo_estacion_arribo 02_rental_end_station_id "
    f"end_station to_station {_END_NAME}",
    "start_name": _START_NAME,
    "end_name": _END_NAME,
    "start_lat": "start_station_latitude start_lat",
    "start_lon": "start_station_longitude start_lng start_lon",
    "end_lat": "end_station_latitude end_lat",
    "end_lon": "end_station_longitude end_lng end_lon",
    "trip_id": "ride_id trip_id rental_id bike_id bike_number",
    "duration": "duration trip_duration",
    "duration_seconds": "",
    "duration_minutes": "",
    "system": _SYSTEM,
}
_LAYOUTS = (STATIONS, STATUS, TRIPS)
_OUTER_ROLES = ("time", "system")  # any other field outside the list describes the feed, and not a station


_Names: TypeAlias = Mapping[str, str | Sequence[str]]  # by role


class Columns:
    """Finds the column for each role: by the names that the user gave, or else by the usual ones."""

    def __init__(self, given: _Names | None = None, defaults: _Names | None = None) -> None:
        """`defaults` are tried after the given names, and need not be in any file."""
        self._given: dict[str, list[str]] = {}
        self._used: set[str] = set()
        for role, names in (given or {}).items():
            self._given.setdefault(_role(role), []).extend(_as_list(names))
        for role, names in (defaults or {}).items():
            listed = self._given.setdefault(_role(role), [])
            more = [name for name in _as_list(names) if name not in listed]
            listed += [name for name in more if not listed or name not in (NO_COLUMN, FILE_NAME)]
            self._used.update(more)

    def expected(self, layout: Mapping[str, str]) -> list[str]:
        """Return every name that a header of this layout might have."""
        return [name for role in layout for name in self._names(role, layout)]

    def find(self, table: Table, layout: Mapping[str, str]) -> dict[str, int]:
        """Return the position of each role that the table has. A nested field may be named by the end of its path."""
        header = _Header(table)
        found = dict[str, int]()
        for role in layout:
            given = self._given.get(role, [])
            if word := self.word(table, role):
                self._used.add(word)
                continue
            named = ((name, header.given(name, found)) for name in given)
            name, position = next(((name, at) for name, at in named if at is not None), ("", None))
            self._used.add(name)
            if position is None:
                position = header.usual(self._usual(role, layout, table), found, outer=role in _OUTER_ROLES)
            if position is not None:
                found[role] = position
        return found

    def is_given(self, table: Table, role: str) -> bool:
        """Tell whether the user named this table's column for a role, or said that it has none."""
        return bool(self.word(table, role)) or any(map(_Header(table).has, self._given.get(role, ())))

    def given_in(self, table: Table) -> set[str]:
        """Return those of the user's names that the table has."""
        header = _Header(table)
        return {name for names in self._given.values() for name in names if header.has(name)}

    def word(self, table: Table, role: str) -> str | None:
        """Return `NO_COLUMN` or `FILE_NAME`, if the user gave one for a role."""
        words = (name for name in self._given.get(role, ()) if name in (NO_COLUMN, FILE_NAME))
        return next((word for word in words if word not in table.header), None)

    def check_all_used(self) -> None:
        """Refuse a name that no file has, which would otherwise be a silent slip."""
        for role, names in self._given.items():
            for name in set(names) - self._used:
                raise InputError(f"No file has a column {name!r} to use as {role}. Check its spelling.")

    def _usual(self, role: str, layout: Mapping[str, str], table: Table) -> list[str]:
        """Return a role's usual names. What the user calls the time, such as `_id`, is no station's id."""
        names = layout[role].split()
        if role != "station_id":
            return names
        times = [_key(name) for name in self._given.get("time", ()) if name in table.header]
        return [name for name in names if name in table.header or _key(name) not in times]

    def _names(self, role: str, layout: Mapping[str, str]) -> list[str]:
        return [*self._given.get(role, ()), *layout[role].split()]


class _Header:
    """A table's columns, by their whole names and by the ends of their dotted paths."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._whole: dict[str, list[int]] = {}
        self._ends: dict[str, list[int]] = {}
        for position, title in enumerate(table.header):
            self._whole.setdefault(_key(title), []).append(position)
            for dot in re.finditer(r"(?<=\w)\.(?=[^\W\d])", title):
                self._ends.setdefault(_key(title[dot.end() :]), []).append(position)

    def has(self, name: str) -> bool:
        return _key(name) in self._whole or _key(name) in self._ends

    def given(self, name: str, found: Mapping[str, int]) -> int | None:
        """Return the column that the user means. One that is spelled just so comes first."""
        titles = self._table.header
        ends = self._ends.get(_key(name), [])
        spelled = [position for position in ends if titles[position].endswith(f".{name}")]
        if name in titles or (not spelled and _key(name) in self._whole):
            return self._only(name)
        best = self._likeliest(spelled or ends, found)
        if len(best) > 1:
            paths = some([titles[position] for position in best])
            raise InputError(f"{self._table.name} has several fields called {name}. Give the whole path: {paths}.")
        return best[0] if best else None

    def usual(self, names: Sequence[str], found: Mapping[str, int], *, outer: bool) -> int | None:
        """Return the column with the best of these names. A row's own fields come before nested ones."""
        for name in names:
            if _key(name) in self._whole:
                return self._only(name)
        for name in names:
            ends = [
                at for at in self._ends.get(_key(name), []) if outer or not self._table.header[at].startswith(OUTER)
            ]
            best = self._likeliest(ends, found)
            if len(best) == 1:
                return best[0]
        return None

    def _only(self, name: str) -> int:
        positions = self._whole[_key(name)]
        alike = [position for position in positions if self._table.header[position] == name]
        if len(alike or positions) > 1:
            raise InputError(f"{self._table.name} has {len(positions)} columns called {name}. Keep one.")
        return (alike or positions)[0]

    def _likeliest(self, positions: list[int], found: Mapping[str, int]) -> list[int]:
        """Of fields with one name, prefer one inside the count of bikes, then a total, then the shallowest."""
        titles = self._table.header
        bikes = f"{titles[found['bikes']]}." if "bikes" in found else "\0"
        ranks = [
            (not titles[at].startswith(bikes), "total" not in titles[at].lower(), titles[at].count("."))
            for at in positions
        ]
        return [position for position, rank in zip(positions, ranks, strict=True) if rank == min(ranks)]


def _as_list(names: str | Sequence[str]) -> list[str]:
    if isinstance(names, str):
        return [names]
    return list(names)


def _key(name: str) -> str:
    return header_key(name.replace("#", "number"))


def _role(name: str) -> str:
    """Take a role by its own name, or by any usual name for its column."""
    roles = {role: names for layout in _LAYOUTS for role, names in layout.items()}
    by_key = {
        header_key(usual): role for layout in _LAYOUTS for role in reversed(layout) for usual in layout[role].split()
    }
    role = (by_key | {header_key(role): role for role in roles}).get(header_key(name))
    if role is None:
        raise unknown_name("column role", name, roles)
    return role
