"""`dockshift build`."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from dockshift.cli import options
from dockshift.cli.options import FILES, flag, switch
from dockshift.model.errors import InputError

_DEMAND = "Demand"
_FORECAST = "Forecast"
_STREETS = "Streets"
_FLEET = "Fleet"


def build(
    context: typer.Context,
    *,
    stations: Annotated[Path, flag("FILE", "The stations: a table, JSON, XML or GBFS station_information.")],
    status: Annotated[
        list[Path] | None,
        flag("PATH", "A history of station levels: a file, folder or archive. Repeatable."),
    ] = None,
    trips: Annotated[list[Path] | None, flag("PATH", "A trip log: a file, folder or archive. Repeatable.")] = None,
    depot: Annotated[
        str | None, flag("LAT,LON", "Where the trucks start and end, in degrees. Default: the first depot of --fleet.")
    ] = None,
    timezone: Annotated[str, flag("ZONE", "The city's time zone, such as Europe/Madrid.")],
    out: options.Out,
    overwrite: options.Overwrite = False,
    name: Annotated[str | None, flag("TEXT", "The instance's name. Default: the name of the --out folder.")] = None,
    window: Annotated[
        str,
        flag(
            "HH:MM-HH:MM",
            "The local hours whose net change is a station's imbalance. One that empties and refills within them "
            "shows none. Plans for riders use the whole day.",
            _DEMAND,
        ),
    ] = "07:00-08:00",
    weekdays: Annotated[
        list[str], flag("DAYS", "The days of the week to use, such as mon,tue or mon-fri. Repeatable.", _DEMAND)
    ] = ["all"],  # noqa: B006  # Typer only reads it
    first_day: Annotated[str | None, flag("DATE", "The first day to use, as YYYY-MM-DD.", _DEMAND)] = None,
    last_day: Annotated[str | None, flag("DATE", "The last day to use, as YYYY-MM-DD.", _DEMAND)] = None,
    exclude: Annotated[
        list[str] | None, flag("DATE[..DATE]", "A day, or a span of days, to leave out. Repeatable.", _DEMAND)
    ] = None,
    max_gap: Annotated[float, flag("MINUTES", "The longest gap between readings to interpolate across.", _DEMAND)] = 90,
    min_coverage: Annotated[
        float, flag("0-1", "Drop days and stations with less than this share of their demand known.", _DEMAND)
    ] = 0.5,
    lost_demand: Annotated[
        bool,
        switch(
            "--lost-demand/--no-lost-demand",
            "With --status, add an estimate of the riders whom empty and full stations turned away.",
            _DEMAND,
        ),
    ] = True,
    inventory: Annotated[
        Path | None,
        flag("FILE", "A GBFS station_status with the starting bikes. Default: each station's usual level.", _DEMAND),
    ] = None,
    weights: Annotated[
        Path | None,
        flag("FILE", "A table of station_id and weight: what a rider counts there. Other stations count 1.", _DEMAND),
    ] = None,
    weather: Annotated[
        list[str] | None, flag("FILE", "The history's weather, hourly or daily, as downloaded. Repeatable.", _FORECAST)
    ] = None,
    events: Annotated[
        list[str] | None,
        flag("FILE", "A table of station_id, start, end, departures and returns. Repeatable.", _FORECAST),
    ] = None,
    column: options.ColumnFlag = None,
    date_order: options.DateOrder = None,
    file_timezone: Annotated[
        str | None, flag("ZONE", "The time zone of times that name none. Default: the city's.", FILES)
    ] = None,
    system: options.System = None,
    streets: Annotated[
        Path | None, flag("FILE", "A street map: GraphML, .osm or .pbf. Default: great-circle distances.", _STREETS)
    ] = None,
    download_streets: Annotated[
        bool,
        switch(
            "--download-streets",
            "Download the street map from OpenStreetMap. It is kept in dockshift/streets, under XDG_CACHE_HOME or "
            "~/.cache.",
            _STREETS,
        ),
    ] = False,
    overpass_url: Annotated[str | None, flag("URL", "The Overpass server to download from.", _STREETS)] = None,
    max_snap: Annotated[float, flag("METRES", "How far a station may be from its street.", _STREETS)] = 300,
    off_map: Annotated[
        str, flag("drop|estimate", "Drop the stations beyond --max-snap, or estimate their distances.", _STREETS)
    ] = "drop",
    fleet: Annotated[Path | None, flag("FILE", "A TOML file of depots and kinds of truck.", _FLEET)] = None,
    trucks: Annotated[int, flag("N", "How many trucks there are.", _FLEET)] = 20,
    truck_capacity: Annotated[
        int, flag("BIKES", "How many bikes a truck holds.", _FLEET, names=("--capacity", "--truck-capacity"))
    ] = 20,
) -> None:
    """Make an instance from a city's stations, history and street map."""
    from dockshift.ingest.build import build_instance
    from dockshift.model.city.fleet import Fleet, changed_fleet
    from dockshift.store.fleet_file import fleet_from

    if fleet:
        changes = {}
        if _is_given(context, "trucks"):
            changes["trucks"] = trucks
        if _is_given(context, "truck_capacity"):
            changes["capacity"] = truck_capacity
        chosen = changed_fleet(fleet_from(fleet), changes)
    else:
        chosen = Fleet(trucks=trucks, capacity=truck_capacity)
    with _spinner() as progress:
        build_instance(
            stations=stations,
            status=status or (),
            trips=trips or (),
            inventory=inventory,
            depot=None if depot is None else _parse_depot(depot),
            timezone=timezone,
            window=window,
            weekdays=weekdays,
            first_day=first_day,
            last_day=last_day,
            exclude=exclude or (),
            max_gap=max_gap,
            min_coverage=min_coverage,
            lost_demand=lost_demand,
            columns=options.parse_columns(column),
            date_order=date_order,
            file_timezone=file_timezone,
            system=system,
            streets=streets,
            download_streets=download_streets,
            overpass_url=overpass_url,
            max_snap=max_snap,
            off_map=off_map,
            fleet=chosen,
            weights=weights,
            weather=weather or (),
            events=events or (),
            name=name,
            out=out,
            overwrite=overwrite,
            progress=progress,
        )
    typer.echo(f"Wrote {out}. All that was dropped or filled in is listed in {out / 'build.json'}.")


def _is_given(context: typer.Context, flag: str) -> bool:
    source = context.get_parameter_source(flag)
    return source is not None and source.name != "DEFAULT"


def _parse_depot(text: str) -> tuple[float, float]:
    try:
        lat, lon = map(float, text.split(","))
    except ValueError:
        raise InputError(f"--depot {text!r} should be a latitude and a longitude, like 41.4036,2.187.") from None
    return lat, lon


@contextmanager
def _spinner() -> Iterator[Callable[[str], None] | None]:
    """On a terminal, show which file is being read. How many an archive holds is not known in advance."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.text import Text

    with Console(stderr=True).status("Building") as status:
        yield lambda name: status.update(Text(f"Reading {name}"))
