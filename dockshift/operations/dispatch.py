"""`dispatch`: choose one of a run's plans, and write its stops, the drivers' sheets and the route files."""

import logging
import os
import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from dockshift.evaluation.base_schedule import BaseSchedule
from dockshift.evaluation.schedule import Schedule, plan_number
from dockshift.evaluation.timed_schedule import TimedSchedule
from dockshift.jobs.shift_cuts import shift_cut_warnings
from dockshift.model.city.fleet import kinds_of, time_from_text
from dockshift.model.errors import InputError
from dockshift.model.paths import output_path, user_path
from dockshift.model.phrases import counted
from dockshift.model.results.run import Run
from dockshift.report.common import wording
from dockshift.report.common.tracks import tracks_of
from dockshift.report.sheets.geo_files import geojson, gpx
from dockshift.report.sheets.page import sheets_html
from dockshift.report.sheets.stop_tables import all_stop_rows, stop_columns, stops_csv, stops_workbook
from dockshift.store.atomic import staged
from dockshift.store.lock import locked
from dockshift.store.run_folder import load_run

if TYPE_CHECKING:
    import pandas as pd

_OWN_FILE = re.compile(r"stops\.(csv|xlsx)|sheets\.html|routes\.geojson|truck-\d+\.(html|gpx)")

logger = logging.getLogger(__name__)


def dispatch(
    run: Run | str | os.PathLike[str],
    *,
    out: str | os.PathLike[str] | None = None,
    plan: int | None = None,
    max_distance: float | None = None,
    max_trucks: int | None = None,
    start: str | None = None,
    skip_empty: bool = False,
) -> "pd.DataFrame":
    """Choose a plan, and return its stops with the columns of `stops.csv`. `attrs["plan"]` is the plan's number.

    A timed night has one set of routes, with their own times. It takes no `plan`, budget or other `start`, and its
    `attrs["plan"]` is None.

    Args:
        run: A run or its folder.
        out: The folder for the stops, the drivers' sheets, GeoJSON and GPX. An earlier dispatch there is replaced.
            By default, nothing is written.
        plan: The number of the plan. By default, the best within the next two limits, or else `run.choose()`.
        max_distance: Choose the plan that leaves least unmet within this many metres. By default, there is no limit.
        max_trucks: Choose the plan that leaves least unmet with at most this many trucks. By default, no limit.
        start: When the trucks leave the depot, such as "22:30", for times of day. It needs a fleet with a speed.
            By default, the `start_time` of each kind of truck, if it has one.
        skip_empty: Leave out the stops where no bike moves. By default, they are kept.
    """
    import pandas as pd

    run = run if isinstance(run, Run) else load_run(run)
    schedule = choose_schedule(
        run, plan=plan, max_distance=max_distance, max_trucks=max_trucks, start=start, skip_empty=skip_empty
    )
    for warning in schedule.warnings:
        logger.warning("%s", warning)
    if out is not None:
        write_schedule(schedule, user_path(out))
    stops = pd.DataFrame(all_stop_rows(schedule), columns=stop_columns(schedule))
    stops.attrs["plan"] = schedule.plan if isinstance(schedule, Schedule) else None
    return stops


def choose_schedule(
    run: Run,
    *,
    plan: int | None = None,
    max_distance: float | None = None,
    max_trucks: int | None = None,
    start: str | None = None,
    skip_empty: bool = False,
) -> BaseSchedule:
    """Choose a plan as `dispatch` does, and warn of whatever a crew would find odd in it."""
    if run.timed_routes is not None:
        if (plan, max_distance, max_trucks) != (None, None, None):
            raise InputError(
                "A timed night has one set of routes. Leave out --plan, --max-distance and --max-trucks, "
                "or repeat `dockshift tonight --timed` with another fleet."
            )
        _check_start_is_as_planned(run, start)
        return TimedSchedule(run)
    number = plan_number(run, plan, max_distance, max_trucks)
    if max_distance and not any(run.plans[number].routes):
        _check_budget_is_in_metres(run, max_distance)
    leaving = None if start is None else time_from_text(start)
    schedule = Schedule.of(run, number, skip_empty=skip_empty, start=leaving)
    if leaving is not None and schedule.instance.fleet.speed_kmh is None:
        raise InputError("Times of day need a speed. Solve with --speed-kmh, or leave out --start.")
    _warn_of_odd_routes(schedule)
    return schedule


def _check_start_is_as_planned(run: Run, start: str | None) -> None:
    if start is None:
        return
    planned = [run.settings["start"] or kind.start_time for kind in kinds_of(run.instance.fleet)]
    if set(map(time_from_text, planned)) != {time_from_text(start)}:
        raise InputError(
            "Timed routes hold only at the times that they were planned for. "
            f"Leave out --start, or repeat `dockshift tonight --timed` with --start {start}."
        )


def _check_budget_is_in_metres(run: Run, max_distance: float) -> None:
    """Refuse a budget that no truck can leave the depot on, which would replace the drivers' sheets with none."""
    driven = [metres for metres in run.scored.columns["distance_m"].tolist() if metres > 0]
    if driven and max_distance < min(driven):
        raise InputError(
            f"No truck can drive on {max_distance:g} m: the shortest plan needs {min(driven):,.0f} m. "
            "Give --max-distance in metres."
        )


def _warn_of_odd_routes(schedule: Schedule) -> None:
    for itinerary in schedule.itineraries:
        needed = itinerary.route.minutes
        shift = itinerary.vehicle.shift_minutes
        if round(needed) > np.ceil(round(shift, 6)):
            logger.warning(
                "Truck %d needs %s, but the shift is %s.", itinerary.truck, *map(wording.duration, (needed, shift))
            )
    for warning in shift_cut_warnings(schedule.assessment.scorer, schedule.assessment.plans):
        logger.warning("%s", warning)
    if not schedule.itineraries:
        logger.warning("Plan %d moves no bikes, so no truck has anything to do.", schedule.plan)
    elif schedule.empty_stops and not schedule.skip_empty:
        now, then = (wording.kilometres(one.metres) for one in (schedule, replace(schedule, skip_empty=True)))
        logger.warning(
            "No bike moves at %d of the %s. --skip-empty leaves them out, and gives the same service%s.",
            schedule.empty_stops,
            counted(schedule.stop_count, "stop"),
            "" if then == now else f" in {then} instead of {now}",
        )


def write_schedule(schedule: BaseSchedule, folder: Path) -> None:
    """Write every file of a dispatch, and remove what an earlier one left, so that no driver gets an old sheet."""
    folder = output_path(folder)
    with locked(folder):
        earlier = _earlier_files(folder)
        files = _files(schedule)
        with staged(folder, files):
            for name in earlier - files.keys():
                (folder / name).unlink()


def _earlier_files(folder: Path) -> set[str]:
    names = {path.name for path in folder.glob("*") if _OWN_FILE.fullmatch(path.name)}
    stops = folder / "stops.csv"
    if names and not (stops.is_file() and stops.read_bytes().startswith(b"truck,order,station_id,")):
        raise InputError(f"{folder} already has {min(names)}, and not from an earlier dispatch. Choose another --out.")
    return names


def _files(schedule: BaseSchedule) -> dict[str, str | bytes]:
    itineraries = schedule.itineraries
    instance = schedule.instance
    tracks = None if instance.stations.coordinates is None else tracks_of(itineraries, instance)
    files: dict[str, str | bytes] = {"stops.csv": stops_csv(schedule), "stops.xlsx": stops_workbook(schedule)}
    files["sheets.html"] = sheets_html(schedule, itineraries, tracks)
    if tracks is None:
        logger.warning("The stations have no coordinates, so there is no GeoJSON or GPX.")
    else:
        files["routes.geojson"] = geojson(schedule, tracks)
    for position, itinerary in enumerate(itineraries):
        name = f"truck-{itinerary.truck:02}"
        files[f"{name}.html"] = sheets_html(schedule, [itinerary], tracks and [tracks[position]])
        if tracks is not None:
            files[f"{name}.gpx"] = gpx(schedule, itinerary, tracks[position])
    return files
