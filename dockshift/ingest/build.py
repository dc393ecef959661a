"""An instance from a city's own files."""

import logging
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from datetime import date
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from dockshift.ingest import build_steps as steps
from dockshift.ingest.build_depots import build_depots, check_near, check_on_the_map
from dockshift.ingest.build_record import BuildRecord, as_json
from dockshift.ingest.capacities import capacities, with_docks
from dockshift.ingest.columns.names import Columns
from dockshift.ingest.conditions.events import read_events
from dockshift.ingest.conditions.given import Locale, given_files
from dockshift.ingest.conditions.notes import note_conditions
from dockshift.ingest.conditions.weather import read_weather
from dockshift.ingest.flows.gather import FlowGatherer
from dockshift.ingest.history.observed import Observed, filled, usable_days, usable_stations
from dockshift.ingest.history.reading import Reader, existing_paths
from dockshift.ingest.history.window import Window, day_label, parse_window, parse_zone
from dockshift.ingest.stations.list_file import read_station_list
from dockshift.ingest.stations.station_list import StationList
from dockshift.ingest.stations.stored_list import as_stored
from dockshift.ingest.status.demand import read_status
from dockshift.ingest.status.inventory import read_inventory
from dockshift.ingest.status.levels import MAX_GAP_MINUTES
from dockshift.ingest.status.rows import Snapshots
from dockshift.ingest.trips.demand import read_trips
from dockshift.ingest.weights import read_weights
from dockshift.model.arrays import Bools, Floats
from dockshift.model.city.fleet import AnyFleet, Fleet
from dockshift.model.city.flows import Flows
from dockshift.model.city.flows_demand import BuiltDemand, DemandWindow, demand_checksums
from dockshift.model.city.instance import Instance
from dockshift.model.city.scenarios import Scenarios, default_validation_days
from dockshift.model.city.stations import Stations
from dockshift.model.errors import InputError, unknown_name
from dockshift.model.paths import output_path, user_path
from dockshift.model.phrases import counted
from dockshift.store.fleet_file import fleet_from
from dockshift.store.instance.folder import RECORD_FILE, check_free, check_keeps_inputs, write_folder
from dockshift.tables.cells.times import Clock

if TYPE_CHECKING:
    from dockshift.ingest.streets.distances import Placement


_Path: TypeAlias = str | PathLike[str]

logger = logging.getLogger(__name__)


class _Tables(NamedTuple):
    kept: Bools  # which of the listed stations stay
    stations: Stations
    train: Scenarios
    validation: Scenarios | None
    flows: Flows | None


def build_instance(
    *,
    stations: _Path,
    depot: tuple[float, float] | None = None,
    timezone: str,
    status: _Path | Sequence[_Path] = (),
    trips: _Path | Sequence[_Path] = (),
    inventory: _Path | None = None,
    window: str = "07:00-08:00",
    weekdays: str | Iterable[str] = "all",
    first_day: str | date | None = None,
    last_day: str | date | None = None,
    exclude: str | date | Iterable[str | date] = (),
    max_gap: float = 90,
    min_coverage: float = 0.5,
    lost_demand: bool = True,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    date_order: str | None = None,
    file_timezone: str | None = None,
    system: str | None = None,
    streets: Any = None,
    download_streets: bool = False,
    overpass_url: str | None = None,
    max_snap: float = 300,
    off_map: str = "drop",
    fleet: AnyFleet | Mapping[str, Any] | _Path | None = None,
    weights: _Path | None = None,
    weather: _Path | Sequence[_Path] = (),
    events: _Path | Sequence[_Path] = (),
    name: str | None = None,
    out: _Path | None = None,
    overwrite: bool = False,
    progress: Callable[[str], None] | None = None,
) -> Instance:
    """Build an instance from a city's files, with a record of what was kept, dropped and filled in.

    Args:
        stations: A table of stations, a GBFS station_information, or trip logs with coordinates.
        depot: Where the trucks start and end, as (lat, lon) in degrees. Default: the fleet's first depot.
        timezone: The city's zone, such as "Europe/Madrid".
        status: Files, folders or archives of the bikes at each station over time. Default: none.
        trips: Files, folders or archives of trips. Default: none, and then `status` is needed.
        inventory: A GBFS station_status or a table of levels, for the starting bikes. Default: the usual level.
        window: The local hours of demand, as "HH:MM-HH:MM". Default: "07:00-08:00".
        weekdays: The days of the week to use, such as "mon,tue", "mon-fri" or "weekend". Default: "all".
        first_day: The first day to use, as a date or "YYYY-MM-DD". Default: the history's first.
        last_day: The last day to use. Default: the history's last.
        exclude: Days to leave out, or spans such as "2024-08-01..2024-08-31". Default: none.
        max_gap: The most minutes between two readings that are interpolated, from 1 to 600. Default: 90.
        min_coverage: Days and stations with less than this share of their demand known are dropped. From 0 to 1.
            A station is judged from the first day that shows it. Default: 0.5.
        lost_demand: With `status`, add to the flows the riders that an empty or full station hid. Default: True.
        columns: The columns that have unusual names, by role, such as {"bikes": "velos"}. Default: none.
        date_order: "dmy", "mdy" or "ymd", for dates such as 01/02/24. Default: as the files show.
        file_timezone: The zone of times that name none. Default: `timezone`.
        system: Which system to read from files that hold several. Default: the nearest to the depot.
        streets: A street map: a GraphML, .osm or .pbf file, or a NetworkX graph. Default: great-circle distances.
        download_streets: Fetch the map from OpenStreetMap instead. Default: False.
        overpass_url: The Overpass server to fetch it from. Default: OSMnx's if it is imported, else overpass-api.de.
        max_snap: The most metres from a station to its street, from 10 to 100,000. Default: 300.
        off_map: "drop" the stations that are further, or "estimate" their distances. Default: "drop".
        fleet: A `Fleet`, a fleet file, or a mapping with that file's keys. Default: 20 trucks of 20 bikes.
        weights: A table of station_id and weight: how much a rider counts there. Default: 1 at every station.
        weather: Tables of the history's weather, hourly or daily, for a learned forecast. Default: none.
        events: Tables of extra departures and returns at some stations and hours. Default: none.
        name: The instance's name. Default: that of `out`, or else of `stations`.
        out: The folder to write. Default: nothing is written.
        overwrite: Replace an instance that is in `out`. Default: it is refused.
        progress: Called with the name of each file of the history, as it is read. Default: nothing is called.
    """
    hours = parse_window(window, timezone, weekdays, (first_day, last_day), exclude)
    clock = Clock(parse_zone(file_timezone or timezone), date_order)
    status = existing_paths(status)
    trips = existing_paths(trips)
    if fleet is None:
        fleet = Fleet(trucks=20, capacity=20)
    trucks = fleet_from(fleet)
    depot, other_depots = build_depots(depot, trucks)
    other_points = tuple((one.lat, one.lon) for one in other_depots)
    if not status and not trips:
        raise InputError("Demand needs a history. Give --status or --trips, or gather one with `dockshift collect`.")
    if streets is not None and download_streets:
        raise InputError("Give either --streets or --download-streets, not both.")
    _check_options(max_gap, min_coverage, max_snap, off_map)
    if out is not None:
        out = output_path(out)
        extras = [path for path in (inventory, weights, fleet) if isinstance(path, str | PathLike)]
        extras += [file.path for file in given_files(weather) + given_files(events) if file.path.exists()]
        check_keeps_inputs(out, [user_path(stations), *status, *trips, *existing_paths(extras)])
        if not overwrite:
            check_free(out)

    record = BuildRecord()
    roles = Columns(columns)
    listed = read_station_list(user_path(stations), roles, record, depot=depot, clock=clock, system=system)
    located = steps.locatable(listed, depot, str(stations), record)
    wanted = located
    check_near(other_depots, listed.coordinates[located])
    weighed = None
    if weights is not None:
        weighed = read_weights(user_path(weights), listed.ids, record)
    locale = Locale(hours.zone, depot)
    past_weather = read_weather(weather, locale)
    known_events = read_events(events, listed.ids, locale)
    placement = None
    if streets is not None or download_streets:
        places = np.vstack([depot, listed.coordinates[located], *other_points])
        placement = _placement(places, streets, overpass_url, max_snap)
        check_on_the_map(other_depots, placement, max_snap)
        wanted = steps.on_the_map(listed, located, placement, off_map, max_snap, record)

    reader = Reader(listed, roles, clock, record, progress)
    tonight = None
    if inventory is not None:
        tonight = read_inventory(user_path(inventory), reader)
    with ExitStack() as temporary_files:
        gatherer = FlowGatherer(listed, hours, 60 * max_gap, temporary_files)
        keep_levels = None
        if lost_demand or not trips:
            keep_levels = gatherer.status.add
        levels = _levels(status, reader, hours, 60 * max_gap, keep_levels, needed=not trips)
        observed = read_trips(trips, reader, hours, gatherer.trips.add) if trips else levels
        roles.check_all_used()
        assert observed is not None
        histories = steps.Histories(observed, levels, tonight)
        gatherer.trips.logged_days = observed.logged_days
        flows_of = partial(gatherer.flows, record=record, from_trips=bool(trips), lost_demand=lost_demand)
        tables = _tables(listed, wanted, histories, flows_of, hours, min_coverage, record)

    kept, city, train, validation, flows = tables
    name = name or _default_name(stations, out)
    if weighed is not None:
        city = replace(city, weights=weighed[kept])
    instance = Instance(name, city, trucks, train, validation, depot, flows=flows, other_depots=other_points)
    instance = _with_distances(instance, placement, kept[located], record)
    instance = replace(instance, weather=past_weather, events=known_events)
    note_conditions(past_weather, known_events, flows, record)
    record.settings = {
        "stations": str(stations),
        "status": [str(path) for path in status],
        "trips": [str(path) for path in trips],
        "inventory": inventory and str(inventory),
        "weights": weights and str(weights),
        "streets": _streets_label(streets, downloaded=download_streets),
        "window": str(hours),
        "columns": dict(columns or {}),
        "date_order": date_order,
        "timezone": hours.zone.key,
        "file_timezone": file_timezone,
        "system": listed.system,
        "max_gap": max_gap,
        "min_coverage": min_coverage,
        "lost_demand": lost_demand,
        "max_snap": max_snap,
    }
    record.log()
    logger.info(
        "Kept %s and %s (%d for validation): %s.",
        counted(len(city), "station"),
        counted(record.kept["days"], "day"),
        len(validation or ()),
        hours,
    )
    if out is not None:
        stored = record.as_dict() | {"station_list": as_stored(listed)}
        write_folder(instance, out, {RECORD_FILE: as_json(stored)}, overwrite=overwrite)
    return instance


def _check_options(max_gap: float, min_coverage: float, max_snap: float, off_map: str) -> None:
    ranges = {
        "--max-gap": (max_gap, 1, MAX_GAP_MINUTES),
        "--min-coverage": (min_coverage, 0, 1),
        "--max-snap": (max_snap, 10, 100_000),
    }
    for flag, (value, least, most) in ranges.items():
        if not least <= value <= most:
            raise InputError(f"{flag} is {value:g}, but should be from {least} to {most:,}.")
    if off_map not in ("drop", "estimate"):
        raise unknown_name("--off-map", off_map, ("drop", "estimate"))


def _default_name(stations: _Path, out: Path | None) -> str:
    if out is None:
        return user_path(stations).resolve().stem
    return out.resolve().name


def _streets_label(streets: object, *, downloaded: bool) -> str | None:
    if downloaded:
        return "downloaded"
    return None if streets is None else str(streets)


def _placement(places: Floats, streets: object, overpass_url: str | None, max_snap: float) -> "Placement":
    from dockshift.ingest.streets.distances import place, read_network
    from dockshift.ingest.streets.download import download_network

    network = download_network(places, overpass_url) if streets is None else read_network(streets)
    name = str(streets) if isinstance(streets, str | PathLike) else "the street map"
    return place(network, places, max_snap, name)


def _levels(
    status: list[Path],
    reader: Reader,
    window: Window,
    max_gap: float,
    on_rows: Callable[[Snapshots], None] | None,
    *,
    needed: bool,
) -> Observed | None:
    """Read the status history. Beside trips it gives only levels and docks, which need not be on the same days."""
    if not status:
        return None
    if not needed:
        reader.record.note("Demand comes from the trips. The status history gives only levels and capacities.")
        window = replace(window, first_day=None, last_day=None)
    return read_status(status, reader, window, max_gap, needed=needed, on_rows=on_rows)


def _tables(
    listed: StationList,
    wanted: Bools,
    histories: steps.Histories,
    flows_of: Callable[[Bools], Flows | None],
    window: Window,
    coverage: float,
    record: BuildRecord,
) -> _Tables:
    """Choose the stations and days that stay, and fill in what the history does not show of them."""
    observed, levels, tonight = histories
    usable = usable_days(observed, window, wanted, coverage, record)
    if not usable.any():
        raise InputError("The history shows demand only at stations that are off the map. Check the map and --depot.")
    days = [day for day, kept in zip(observed.days, usable, strict=True) if kept]
    demand = observed.demand[usable]
    kept = usable_stations(demand, listed, wanted, coverage, record)
    kept = with_docks(listed, kept, histories, record)
    flows = flows_of(kept)
    capacity = capacities(listed, kept, demand, flows, histories, record)
    training = ~np.isin(np.arange(len(days)), default_validation_days(len(days)))
    usual = steps.typical_levels(levels, days, training, len(listed))
    stations = steps.stocked(listed, kept, capacity, usual, tonight, record)
    labels = [day_label(day) for day in days]
    bikes = filled(demand[:, kept], training, labels, listed.ids_where(kept), record)
    if not bikes.any():
        record.warn("Demand is 0 at every station on every day. Check --window, and the columns of bikes and times.")
    record.kept = {"stations": len(stations), "days": len(days)}

    def scenarios(chosen: Bools) -> Scenarios:
        return Scenarios(tuple(labels[day] for day in np.flatnonzero(chosen)), bikes[chosen], np.ones(chosen.sum()))

    validation = None
    if not training.all():
        validation = scenarios(~training)
    train = scenarios(training)
    if flows is not None:
        checksums = demand_checksums(stations.ids, train, validation)
        flows = replace(flows, built_demand=BuiltDemand(DemandWindow(window.start, window.end), checksums))
    return _Tables(kept, stations, train, validation, flows)


def _with_distances(instance: Instance, placement: "Placement | None", kept: Bools, record: BuildRecord) -> Instance:
    if placement is None:
        record.note("With no street map, distances are great-circle, which is shorter than any drive. See --streets.")
        return instance
    chosen = np.flatnonzero(np.concatenate([[True], kept, [True] * len(instance.other_depots)]))
    matrix, streets, detour = placement.distances(chosen)
    record.note("Distances are the shortest drives between the street nodes nearest to the stations.")
    if (placement.outside | placement.far)[chosen].any():
        record.note(f"An estimated distance is {detour:.2f} times the great-circle distance, as is usual on this map.")
    return replace(instance, road_distances=matrix, streets=streets)
