"""The stops that crews were given, from a folder of `tonight` or of `serve`."""

import csv
import io
from collections.abc import Callable, Mapping, Sequence
from datetime import date, datetime, time, timedelta
from itertools import groupby
from pathlib import Path
from typing import NamedTuple, TypeVar
from zoneinfo import ZoneInfo

import numpy as np

from dockshift.model.city.flows import day_start
from dockshift.model.city.geography import great_circle
from dockshift.model.city.stations import Stations
from dockshift.model.errors import InputError
from dockshift.model.limits import MAX_LEVEL
from dockshift.model.phrases import some
from dockshift.model.results.run import Run
from dockshift.store.live import database
from dockshift.store.live.stops_file import FILE_NAME
from dockshift.store.night_folder import KEY
from dockshift.store.run_folder import RECORD, load_run, read_record
from dockshift.tables.text import read_text
from dockshift.tables.writer import unguarded

_SAME_PLACE = 1000  # metres
# The pace of a fleet that has no speed.
_SECONDS_A_METRE = 0.24
_SECONDS_A_STOP = 360
# Without a time of day, a crew leaves so many hours from the 04:00 at which the plan's day begins.
_EARLIEST_START, _LATEST_START = -10, 2

Parsed = TypeVar("Parsed")


class GivenStop(NamedTuple):
    """A stop on a sheet, or one that a driver confirmed or skipped."""

    truck: int
    order: int
    station_id: str
    name: str
    quantity: int  # bikes to drop, negative to pick up
    due: float  # seconds since 1970
    reported: int | None = None  # the bikes that the driver said were moved
    skipped: bool = False


class GivenRoute(NamedTuple):
    """Stops that run early or late together."""

    stops: tuple[GivenStop, ...]
    leeway: float = 0  # the seconds either way by which its start was left open


class Night(NamedTuple):
    """The work for one day, whether it was done by night or by day."""

    day: date
    routes: tuple[GivenRoute, ...]

    @property
    def stops(self) -> list[GivenStop]:
        """The stops, route by route."""
        return [stop for route in self.routes for stop in route.stops]

    @property
    def span(self) -> tuple[float, float]:
        """The earliest and the latest time at which a stop was due."""
        first = min(route.stops[0].due - route.leeway for route in self.routes)
        last = max(route.stops[-1].due + route.leeway for route in self.routes)
        return first, last


def read_nights(folder: Path, stations: Stations, timezone: str) -> list[Night]:
    """Return the night in a folder of `tonight`, or the days in one of `serve`, or in one of its days' folders."""
    if (folder / RECORD).is_file() and KEY in read_record(folder):
        nights = [_planned_night(folder, stations, ZoneInfo(timezone))]
    else:
        # Beside these files a server keeps its secrets, so nothing else is opened.
        paths = sorted(folder.glob(f"stops/*/{FILE_NAME}")) or list(folder.glob(FILE_NAME))
        paths = [path for path in paths if _is_day(path.resolve().parent.name)]
        if not paths and (folder / database.FILE_NAME).exists():
            raise InputError(f"{folder} has no stops to check: no driver has confirmed one yet. Leave out --night.")
        if not paths:
            raise InputError(
                f"{folder} has no night of `tonight`, and no stops/DAY/{FILE_NAME} of `serve`. "
                "Give --night the folder that one of them wrote."
            )
        nights = [_served_day(path) for path in paths]
        _check_names(folder, [stop for night in nights for stop in night.stops], stations)
    return [night for night in nights if night.routes]


def _is_day(name: str) -> bool:
    try:
        return date.fromisoformat(name).isoformat() == name
    except ValueError:
        return False


def _planned_night(folder: Path, stations: Stations, zone: ZoneInfo) -> Night:
    run = load_run(folder)
    _check_places(folder, run.instance.stations, stations)
    day = date.fromisoformat(run.settings["date"])
    if run.timed_routes is not None:
        return Night(day, _timed_routes(run))
    rows = _read_rows(folder / FILE_NAME, _sheet_row)
    rows.sort(key=lambda row: (row.stop.truck, row.stop.order))
    trucks = groupby(rows, lambda row: row.stop.truck)
    return Night(day, tuple(_sheet_route(list(sheet), day, zone) for _, sheet in trucks))


def _timed_routes(run: Run) -> tuple[GivenRoute, ...]:
    ids = run.instance.stations.ids
    names = run.instance.stations.names
    routes = []
    for route in run.timed_routes or ():
        stops = tuple(
            GivenStop(route.truck + 1, order, ids[stop.station], names[stop.station], stop.quantity, stop.arrival)
            for order, stop in enumerate(route.stops, 1)
        )
        if stops:
            routes.append(GivenRoute(stops))
    return tuple(routes)


class _SheetRow(NamedTuple):
    stop: GivenStop  # due so many seconds after the truck's start
    clock: time | None


def _sheet_row(cells: Mapping[str, str]) -> _SheetRow:
    order = int(cells["order"])
    if cells.get("arrival_minutes"):
        seconds = round(60 * float(cells["arrival_minutes"]))
    else:
        seconds = round(_SECONDS_A_METRE * float(cells["distance_m"]) + _SECONDS_A_STOP * (order - 1))
    stop = GivenStop(int(cells["truck"]), order, cells["station_id"], cells["name"], _bikes(cells["quantity"]), seconds)
    clock = cells.get("arrival_time")
    return _SheetRow(stop, time.fromisoformat(clock) if clock else None)


def _sheet_route(rows: Sequence[_SheetRow], day: date, zone: ZoneInfo) -> GivenRoute:
    first = rows[0]
    if first.clock is None:
        earliest = day_start(day, zone, _EARLIEST_START)
        leeway = (day_start(day, zone, _LATEST_START) - earliest) / 2
        start = earliest + leeway
    else:
        leeway = 0
        leaves = (datetime.combine(day, first.clock) - timedelta(minutes=round(first.stop.due / 60))).time()
        # As on the sheets, a start from noon on is on the eve of the day.
        start = datetime.combine(day - timedelta(days=leaves.hour >= 12), leaves, zone).timestamp()
    return GivenRoute(tuple(row.stop._replace(due=start + row.stop.due) for row in rows), leeway)


def _served_day(path: Path) -> Night:
    """Make each stop a route of its own, since its time is that of the driver's tap."""
    stops = sorted(_read_rows(path, _served_stop), key=lambda stop: (stop.truck, stop.due))
    routes = [
        GivenRoute((stop._replace(order=order),))
        for _, of_truck in groupby(stops, lambda stop: stop.truck)
        for order, stop in enumerate(of_truck, 1)
    ]
    return Night(date.fromisoformat(path.resolve().parent.name), tuple(routes))


def _served_stop(cells: Mapping[str, str]) -> GivenStop:
    tapped = datetime.fromisoformat(cells["time"])
    if tapped.tzinfo is None:
        raise ValueError(f"the time {cells['time']!r} has no offset from UTC")
    return GivenStop(
        truck=int(cells["truck"]),
        order=0,
        station_id=cells["station_id"],
        name=cells["name"],
        quantity=_bikes(cells["ordered"] or cells["moved"]),
        due=tapped.timestamp(),
        reported=_bikes(cells["moved"]),
        skipped=cells["outcome"] == "skipped",
    )


def _bikes(cell: str) -> int:
    if abs(int(cell)) > MAX_LEVEL:
        raise ValueError(f"a stop moves at most {MAX_LEVEL:,} bikes, not {cell}")
    return int(cell)


def _read_rows(path: Path, parse: Callable[[Mapping[str, str]], Parsed]) -> list[Parsed]:
    """Read the file in one go, since a running server replaces it."""
    lines = csv.reader(io.StringIO(read_text(path), newline=""))
    filled = (line for line in lines if any(map(str.strip, line)))
    try:
        header = next(filled, [])
        if "station_id" not in header:
            raise ValueError("it should start with the names of its columns, such as station_id, between commas")
        return [parse(dict(zip(header, map(unguarded, line), strict=False))) for line in filled]
    except (KeyError, ValueError, OverflowError, csv.Error) as error:
        cause = f"it has no {error.args[0]}" if isinstance(error, KeyError) else error
        raise InputError(f"{path}, line {lines.line_num or 1}, is not as dockshift wrote it: {cause}.") from None


def _check_places(folder: Path, planned: Stations, stations: Stations) -> None:
    """Refuse another city's night. Many cities number their stations from 1, so ids alone do not tell."""
    alike = {station for station in planned.ids if station in stations.index}
    if planned.coordinates is not None and stations.coordinates is not None and alike:
        shared = list(alike)
        here = stations.coordinates[[stations.index[station] for station in shared]]
        there = planned.coordinates[[planned.index[station] for station in shared]]
        alike = {shared[row] for row in np.flatnonzero(great_circle(here, there) <= _SAME_PLACE)}
    if 2 * len(alike) < min(len(planned), len(stations)):
        raise _another_city(folder, [station for station in planned.ids if station not in alike])


def _check_names(folder: Path, stops: Sequence[GivenStop], stations: Stations) -> None:
    names = {station: name or station for station, name in zip(stations.ids, stations.names, strict=True)}
    visited = {stop.station_id: stop.name or stop.station_id for stop in stops}
    strange = [station for station, name in visited.items() if names.get(station) != name]
    if 2 * len(strange) > len(visited):
        raise _another_city(folder, strange)


def _another_city(folder: Path, strange: Sequence[str]) -> InputError:
    return InputError(
        f"{folder} seems to be of another city: most of its stations are not the instance's, or only share their ids "
        f"({some(strange)}). Review it with the instance that it was planned for."
    )
