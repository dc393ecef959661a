"""`forecast_demand`: the riders to expect at each station, in each hour of a calendar day."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from datetime import date as Date  # noqa: N812  # `date` is an argument here
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from dockshift.forecast.learned import Learner
from dockshift.jobs.conditions import Files, warn_of_mistaken_holidays, with_conditions
from dockshift.jobs.inputs import PathLike, instance_folder, instance_from
from dockshift.model.calendar import day_to_plan
from dockshift.model.city.flows import Flows, day_start
from dockshift.model.city.instance import Instance, timed_flows_of
from dockshift.model.errors import InputError
from dockshift.model.forecast import DayForecast, HourlyRiders, calendar_hours
from dockshift.model.policy_settings import ForecastSettings
from dockshift.model.settings import LEARNED, USUAL, DemandSettings, ForecastChoice
from dockshift.operations.forecast.from_rates import forecast_from_rates
from dockshift.operations.forecast.latest_errors import Hindsight, latest_errors
from dockshift.operations.forecast.output import PAGES, WORKBOOK, checked_out
from dockshift.operations.forecast.so_far import riders_so_far
from dockshift.report.forecast.page import forecast_html
from dockshift.report.forecast.summary import summary_lines
from dockshift.report.forecast.table import forecast_frame, write_csv, write_workbook
from dockshift.store.atomic import atomic_path, write_text

if TYPE_CHECKING:
    from pandas import DataFrame

_OLD_DAYS = 14

logger = logging.getLogger(__name__)


def forecast_demand(
    instance: Instance | PathLike | None,
    date: str | Date,
    *,
    out: PathLike | None = None,
    weather: Files | None = None,
    events: Files | None = None,
    holidays: str | Sequence[str | Date] | None = None,
    forecast: ForecastChoice = "learned",
    daily: bool = False,
    trips: Files | None = None,
    now: str | None = None,
) -> "DataFrame":
    """Forecast a calendar day from the days before it, and return a row for each local hour and station.

    The columns are `time`, `station_id`, `departures` and `returns`, and the ends of their 80% ranges, such as
    `departures_low` and `departures_high`. In `attrs`, `lines` is what the command prints, `reasons` has each cause's
    factor on a usual day, `check` has the self-check or None, and `notes` says what was used.

    Args:
        instance: An instance or its folder. None is the synthetic city.
        date: The day. Nothing from its midnight onwards is learnt from.
        out: A file to write: a table, as .csv or .xlsx, or a page, as .html.
        weather: Tables or saved replies that cover the day, or "met.no". By default, the instance's own.
        events: Tables of extra riders, besides the instance's own.
        holidays: Days that count as weekend: dates, or a region such as "NO" or "US-MA".
        forecast: "learned", "usual", or your own function or its `file.py:name`.
        daily: Return a row for each station, with the ranges of its totals. The hours' ranges do not add up to those.
        trips: A log of the day's trips so far, which corrects the hours to come.
        now: The local time that `trips` runs to, as HH:MM. The forecast begins with that hour.
    """
    day = day_to_plan(date, "date")
    given: dict[str, Any] = {"holidays": holidays}
    settings = ForecastSettings(**given)
    choice = DemandSettings(forecast=forecast, **given).forecast
    if bool(trips) != bool(now):
        raise InputError("Give --trips and --now together: the day's trips so far, and the time that they run to.")
    if trips and choice != LEARNED:
        raise InputError("Only the learned forecast takes in the day's trips. Leave out --forecast.")
    folder = instance_folder(instance)
    path = None if out is None else checked_out(out, folder, [weather, events, trips])
    city = instance_from(instance)
    flows = timed_flows_of(city)
    warn_of_mistaken_holidays(city, settings.holidays)
    warnings = _check_history(flows, day, lead=1 if choice == LEARNED and _is_counted(flows) else 2)
    if choice == USUAL:
        if weather or events:
            warnings.append("The forecast usual does not use weather or events. Leave out --forecast to use them.")
        city = replace(city, weather=None, events=None)
    else:
        city = with_conditions(city, weather=weather, events=events, day=day)
    for warning in warnings:
        logger.warning("%s", warning)
    if choice == LEARNED:
        so_far = riders_so_far(trips, now, city, folder, day) if trips and now else None
        result, hindsight = _learned(city, day, settings, so_far)
    else:
        result, hindsight = forecast_from_rates(choice, city, day, settings)
    result = replace(result, notes=(*result.notes, *_source_notes(city)))
    frame = forecast_frame(result, daily=daily)
    if path is not None and path.suffix.lower() in PAGES:
        city_range = latest_errors(city, day, hindsight).city_ranges(result.departures)
        write_text(path, forecast_html(result, city, city_range, warnings))
    elif path is not None:
        _write_table(path, frame)
    frame.attrs.update(_attributes(result))
    return frame


def _check_history(flows: Flows, day: Date, lead: int) -> list[str]:
    """Refuse a day that is not `lead` days after the history's first, and return a warning if its latest is old."""
    earliest = Date.fromisoformat(flows.days[0]) + timedelta(lead)
    if day < earliest:
        raise InputError(
            f"A forecast of {day} learns from earlier days, but the instance's run from {flows.days[0]} to "
            f"{flows.days[-1]}. Give --date {earliest} or later, or build it with earlier days."
        )
    latest = max(label for label in flows.days if label < str(day))
    age = (day - Date.fromisoformat(latest)).days
    if age > _OLD_DAYS:
        return [
            f"The latest day to learn from, {latest}, is {age:,} days earlier. Check --date, or build with newer days."
        ]
    return []


def _is_counted(flows: Flows) -> bool:
    """Say whether the eve's hours can be learnt from. From levels they are estimated, by readings up to 04:00."""
    return flows.source in ("trips", "synthetic")


def _learned(
    city: Instance, day: Date, settings: ForecastSettings, so_far: HourlyRiders | None
) -> tuple[DayForecast, Hindsight]:
    """Return the forecast of the hours that follow any `so_far`, and what the model expected of earlier days."""
    flows = timed_flows_of(city)
    starts = calendar_hours(day, flows.timezone)
    before = starts[0] if _is_counted(flows) else day_start(day - timedelta(1), flows.timezone)
    learner = Learner(city, before, settings.holidays)
    if so_far is not None:
        starts = starts[len(so_far.starts) :]
    return learner.forecast(starts, so_far), lambda earlier: np.array(learner.hindsight(earlier)[1:])


def _source_notes(city: Instance) -> list[str]:
    """Return how the weather was read and whom to credit, and whether the city is made up."""
    notes = list(city.weather.notes) if city.weather else []
    if city.synthetic:
        notes.append("The city is synthetic: none of this is real data.")
    return notes


def _write_table(path: Path, frame: "DataFrame") -> None:
    write = write_workbook if path.suffix.lower() == WORKBOOK else write_csv
    with atomic_path(path) as partial:
        write(partial, frame)


def _attributes(forecast: DayForecast) -> dict[str, Any]:
    """Return plain values, which pandas can copy, compare and store with a frame."""
    check = forecast.check and {name: np.asarray(value).item() for name, value in forecast.check._asdict().items()}
    return {
        "lines": summary_lines(forecast),
        "reasons": {reason.name: float(reason.factor) for reason in forecast.reasons},
        "check": check,
        "notes": list(forecast.notes),
    }
