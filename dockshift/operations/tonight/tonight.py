"""`tonight`: from live levels to the drivers' sheets."""

import logging
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from datetime import date as Date  # noqa: N812  # `date` is an argument here
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from dockshift.evaluation.busy_hours import busy_hours
from dockshift.evaluation.measures.riders import flows_of
from dockshift.ingest.build_record import read_record
from dockshift.ingest.feeds.live_status import LiveStatus, read_live_status
from dockshift.jobs.common import Progress, check_workers
from dockshift.jobs.conditions import Files
from dockshift.jobs.demand import with_demand
from dockshift.jobs.inputs import PathLike, instance_folder, instance_from, with_aim_implied, with_forecast_implied
from dockshift.jobs.job import warn_of_idle_settings, workers_for
from dockshift.jobs.night import iterations_for, night_job, night_settings, plan_night
from dockshift.model.calendar import day_to_plan
from dockshift.model.city.fleet import time_from_text
from dockshift.model.city.instance import Instance
from dockshift.model.errors import InputError
from dockshift.model.paths import output_path
from dockshift.model.results.run import Run
from dockshift.model.settings import USUAL, Settings
from dockshift.model.weather import WeatherUnavailableError
from dockshift.operations.dispatch import choose_schedule, write_schedule
from dockshift.operations.tonight.coming_shifts import coming_shifts, day_served
from dockshift.operations.tonight.contract_night import check_contract, contract_tonight, with_objective
from dockshift.operations.tonight.forecast_line import with_forecast_line
from dockshift.operations.tonight.freshness import check_age, coming_day
from dockshift.operations.tonight.summary import history_notes, night_summary
from dockshift.operations.tonight.timed import TimedNight, without_search_settings
from dockshift.platform.environment import chosen_address
from dockshift.platform.tracking.log import track_run
from dockshift.report.html import report_html, write_report
from dockshift.store.lock import locked
from dockshift.store.night_folder import KEY, check_apart, check_night_folder, replacing_night
from dockshift.store.report_files import remove_figures
from dockshift.store.run_folder import save_run

_FIXED = frozenset({"objective", "aim", "recourse", "redraw", "focus", "hold_out"})

logger = logging.getLogger(__name__)


def tonight(
    instance: Instance | PathLike,
    status: PathLike,
    *,
    out: PathLike,
    date: str | Date | None = None,
    start: str | None = None,
    timed: bool = False,
    weather: Files | None = None,
    events: Files | None = None,
    max_age: float = 60,
    allow_stale: bool = False,
    headers: Mapping[str, str] | None = None,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    date_order: str | None = None,
    system: str | None = None,
    ray: str | bool | None = None,
    workers: int | None = None,
    tracking: str | bool = True,
    progress: Progress | None = None,
    **settings: Any,
) -> Run:
    """Plan the coming night from live levels, and write the run, its report and its dispatch.

    `run.choose()` is tonight's plan, and `run.record["tonight"]["lines"]` says what to expect of it. If no plan can
    meet `visit` or a limit, the run has no plans and nothing is written. With `timed`, the run has
    `timed_routes` in place of plans. `dispatch(run)` gives the stops of either.

    Args:
        instance: An instance or its folder, which is never changed. It needs flows: the rentals and returns over the
            whole day that `build_instance` records.
        status: The address of a GBFS feed or of its station_status, or a file that `refresh_instance` reads.
        out: The folder to write. An earlier night's files there are replaced.
        date: The day to plan for, as a date or "YYYY-MM-DD". By default, the one that begins at the city's next 04:00.
            With `timed`, a shift that starts from 18:00 to 03:59 is in the night before that day, and any other is
            within it. By default, each truck then works its coming shift.
        start: When the trucks leave the depot, such as "22:30", for times of day. It needs a fleet with a speed.
            By default, the `start_time` of each kind of truck, if it has one.
        timed: Plan for the levels that are expected on arrival, so that trucks can work among riders, wait, and return
            to a station. It needs a start, a speed and a shift, and takes neither `visit` nor `collect_broken`. The
            parameters of the policy "sheets", such as `beam`, are then settings too. By default, the levels are taken
            to stay as they are until the trucks are done.
        weather: The day's weather: one file or several, or "met.no" to fetch it. If that service fails, a usual day is
            planned for, with a warning. It implies `forecast="learned"`. By default, the instance's own.
        events: A table of extra riders, or several. It implies the same. By default, the instance's own.
        max_age: Refuse a status that is more than this many minutes old. By default, 60.
        allow_stale: Use the status whatever its age. By default, `max_age` applies.
        headers: HTTP headers that a feed needs, such as `{"X-Api-Key": "123"}`. Like the query and the password of
            its address, they are sent only to its host, and are never stored. By default, none.
        columns: The status's columns that have unusual names, by role, such as `{"bikes": "velos"}`. By default, none.
        date_order: "dmy", "mdy" or "ymd", for dates such as 01/02/24. By default, it is inferred from the file.
        system: Which system to read from a status that holds several. By default, the one that the instance was
            built for.
        ray: "local" starts a Ray cluster, and "auto" or an address joins one. True uses the cluster that this process
            is already in, or else a local one. By default, the search runs in this process.
        workers: The number of Ray actors or, without Ray, of threads. It never changes the result. By default, every
            core is used.
        tracking: The URI of an MLflow store, True (the default) for the default store, or False to log nothing.
        progress: A function to call after each step, with the fraction done, from 0 to 1, and a few words of status.
        **settings: Settings of `solve`, such as `fleet`, `visit`, `avoid`, `forecast`, `seconds` and `seed`.
            Some defaults differ here: `iterations` is 40 a station but at least 20,000, `min_stop_saving=0.5` and
            `min_truck_saving=2` riders a day, `min_days=8`, `directions=4` and `max_plans=100`. `objective`, `aim`,
            `recourse`, `redraw`, `focus` and `hold_out` cannot be given. With `rider_value` and a fleet that has
            costs, work that costs more than it saves is left out. With `contract`, its penalties are aimed at too, and
            the two least savings are money.
    """
    given = {name: value for name, value in settings.items() if value is not None}
    if fixed := sorted(given.keys() & _FIXED):
        raise InputError(f"tonight sets {fixed[0]} itself. Leave it out, or use solve.")
    if not max_age > 0:
        raise InputError(f"--max-age is {max_age:g}, but should be a number of minutes above 0.")
    conditions = {"weather": weather, "events": events}
    given = with_aim_implied(with_forecast_implied(given | conditions))
    common = with_objective(without_search_settings(given) if timed else given)
    chosen = night_settings(common)
    folder = output_path(out)
    home = instance_folder(instance)
    city = chosen.with_fleet(instance_from(instance))
    check_contract(chosen, city)
    check_workers(workers)
    address = chosen_address(ray)
    if home is not None:
        check_apart(folder, home)
    timed_night = TimedNight.of(city, start, given) if timed else None
    if start is not None:
        time_from_text(start)  # refuses a bad time before the search
        if city.fleet.speed_kmh is None:
            raise InputError("Times of day need a speed. Give --speed-kmh, or leave out --start.")
    flows = flows_of(city)
    _ = flows.level_changes  # loads the flows now, since another build may replace their file during the search
    busy = busy_hours(flows)
    zone = ZoneInfo(flows.timezone)
    asked_day = None if date is None else day_to_plan(date, "date")
    day_after: Callable[[float], Date] = partial(coming_day, zone=zone)
    if timed_night is not None:
        day_after = partial(day_served, timed_night.trucks, zone)

    with locked(folder):
        check_night_folder(folder)
        source = status if isinstance(status, str) else Path(status)
        live = read_live_status(
            city,
            source,
            zone,
            read_record(home),
            headers=headers,
            columns=columns,
            date_order=date_order,
            system=system,
        )
        now = time.time()
        day = asked_day or day_after(now)
        warnings = check_age(live, day, day_after, now, max_age, allow_stale) + live.warnings
        if chosen.collect_broken and not live.counts_broken:
            warnings.append("No broken bikes are counted. Add num_bikes_disabled, or --column disabled_bikes=NAME.")
        values = common | {"fleet": chosen.fleet, "avoid": _still_to_avoid(chosen, live)}
        values |= contract_tonight(chosen, live.instance)
        expected = _expected(live.instance, chosen, day, conditions)
        live = replace(live, instance=expected.city)
        warnings += expected.warnings
        values["forecast"] = expected.forecast
        chosen = night_settings(values, iterations_for(live.instance))
        if timed_night is None:
            warn_of_idle_settings(chosen, given)
            run = plan_night(night_job(live.instance, chosen, day), workers_for(chosen, address, workers), progress)
            if not run.plans:
                logger.warning("%s", run.record["notes"][-1])
                return run
            run = with_forecast_line(run, live.instance, chosen, day)
        else:
            taken = live.taken or live.saved or now
            if asked_day is not None and now - taken > 60 * max_age:
                now = taken  # a past shift is planned again, as it would have been then
            shifts = coming_shifts(timed_night.trucks, zone, asked_day, taken, now)
            run = timed_night.plan(live.instance, shifts, chosen, day)
        run = _written(run, folder, live, warnings, start, busy)
        if tracking:
            report = {"report.html": partial(report_html, run)}  # without the link to the sheets, which are not logged
            track_run(run, None if tracking is True else tracking, artifacts=report)
    return run


class _Expected(NamedTuple):
    """What the night is planned by."""

    city: Instance
    forecast: object
    warnings: list[str]


def _expected(city: Instance, settings: Settings, day: Date, conditions: Mapping[str, object]) -> _Expected:
    """Take in the weather and the events. Crews need their sheets even if a weather service is down."""
    try:
        city = with_demand(city, settings.model_copy(update={"date": str(day)}), conditions)
    except WeatherUnavailableError as error:
        warning = f"{error} So the plan is for a usual day{', without the events' if conditions['events'] else ''}."
        logger.warning("%s", warning)
        return _Expected(city, USUAL, [warning])
    return _Expected(city, settings.forecast, [])


def _still_to_avoid(settings: Settings, live: LiveStatus) -> list[str]:
    """Return `avoid` without the stations that are left out tonight, and refuse a `visit` to any of those."""
    causes = {station: cause for cause, ids in live.left_out.items() for station in ids}
    for station in settings.visit:
        if station in causes:
            raise InputError(f"Station {station!r} cannot be visited: it is {causes[station]}. Take it out of --visit.")
    return [station for station in settings.avoid if station not in causes]


def _written(run: Run, folder: Path, live: LiveStatus, warnings: list[str], start: str | None, busy: list[int]) -> Run:
    night = {
        "day": run.settings["date"],
        "status": live.source,
        "status_time": live.taken and datetime.fromtimestamp(live.taken, UTC).isoformat(timespec="seconds"),
        "left_out": {cause: ids for cause, ids in live.left_out.items() if ids},
        "start": start,
        "busy_hours": busy,
    }
    flows = flows_of(live.instance)
    notes = [*run.record["notes"], *history_notes(run, flows), *warnings]
    schedule = choose_schedule(replace(run, record={**run.record, "notes": notes, KEY: night}), start=start)
    summary = night_summary(schedule, warnings, flows)
    run = replace(run, record={**run.record, "notes": schedule.notes, KEY: night | summary})
    with replacing_night(folder) as new:
        write_schedule(schedule, new)
        write_report(save_run(run, new))
    remove_figures(folder)
    return replace(run, folder=folder)
