"""The weather and the events that a user gives for a forecast, laid over an instance's own."""

import logging
from dataclasses import replace
from datetime import date, datetime
from zoneinfo import ZoneInfo

from dockshift.ingest.conditions.events import read_events
from dockshift.ingest.conditions.given import Files as Files
from dockshift.ingest.conditions.weather import is_fetched, locale_of, read_weather
from dockshift.model.calendar import mistaken_regions
from dockshift.model.city.instance import Instance
from dockshift.model.errors import InputError
from dockshift.model.events import Events
from dockshift.model.forecast import HOUR, calendar_hours
from dockshift.model.weather import Weather, WeatherUnavailableError

_MAIN = {"temperature": {"temperature"}, "precipitation": {"precipitation", "precipitation_chance"}}

logger = logging.getLogger(__name__)


def with_conditions(
    instance: Instance,
    *,
    weather: Weather | Files | None = None,
    events: Events | Files | None = None,
    day: date | None = None,
) -> Instance:
    """Return the instance with more weather and events. Weather that is given must cover `day`, if that is.

    The weather may be "met.no", and `WeatherUnavailableError` is raised if that cannot be fetched.
    The notes of the result's weather are those of the given weather alone, if there is any.
    """
    if not weather and not events:
        return instance
    locale = locale_of(instance, day)
    if not isinstance(events, Events):
        events = read_events(events or (), instance.stations.ids, locale)
        if events is not None and day is not None:
            _warn_of_other_days(events, day, locale.zone)
    if not isinstance(weather, Weather):
        files = weather or ()
        weather = read_weather(files, locale, instance.weather)
        if weather is not None and day is not None and is_fetched(files):
            _check_fetched(weather, day, locale.zone.key)
    if events is not None:
        instance = replace(instance, events=events.over(instance.events))
    if weather is None:
        return instance
    notes = weather.notes
    if day is not None:
        notes += _notes_on_day(weather, day, locale.zone.key)
    return replace(instance, weather=replace(weather.over(instance.weather), notes=notes))


def warn_of_mistaken_holidays(instance: Instance, holidays: object) -> None:
    """Say so if a country's code, such as CA, was probably meant as a region of the city's own country."""
    if instance.flows is None or holidays is None:
        return
    for code, region in mistaken_regions(holidays, instance.flows.timezone):
        logger.warning("The holidays %s are another country's. For the region, give --holidays %s.", code, region)


def _warn_of_other_days(events: Events, day: date, zone: ZoneInfo) -> None:
    """Say so if no event is on the day, as with a wrong year. They may all be past ones, so it is no error."""
    starts = calendar_hours(day, zone.key)
    if events.rows and not events.during(starts[0], starts[-1] + HOUR):
        nearest = min((event.start for event in events.rows), key=lambda start: abs(start - starts[12]))
        when = f"{datetime.fromtimestamp(nearest, zone):%Y-%m-%d %H:%M}"
        logger.warning("None of the given events is on %s. The nearest starts at %s.", day, when)


def _check_fetched(weather: Weather, day: date, timezone: str) -> None:
    if not weather.covers(day, timezone):
        raise WeatherUnavailableError(
            f"MET Norway's forecast does not cover {day}: the weather runs from {weather.extent(timezone)}, "
            "local time. Check --date, or give a file as --weather."
        )


def _notes_on_day(weather: Weather, day: date, timezone: str) -> tuple[str, ...]:
    """Refuse weather that does not cover a day, or say which of the main variables it lacks then."""
    known = set(weather.known_on(day, timezone))
    lacking = [name for name, variables in _MAIN.items() if not known & variables]
    if len(lacking) == len(_MAIN):
        raise InputError(
            f"The weather does not cover {day}: it runs from {weather.extent(timezone)}, local time. "
            "Give the temperature or the precipitation of that day, at least from 06:00 to 22:00."
        )
    return tuple(f"That weather gives no {name} for {day}." for name in lacking)
