"""The weather and the events that a user gives for a forecast, laid over an instance's own."""

from dataclasses import replace
from datetime import date

from dockshift.ingest.conditions.events import read_events
from dockshift.ingest.conditions.given import Files as Files
from dockshift.ingest.conditions.weather import locale_of, read_weather
from dockshift.model.city.instance import Instance
from dockshift.model.errors import InputError
from dockshift.model.events import Events
from dockshift.model.weather import Weather

_MAIN = {"temperature": {"temperature"}, "precipitation": {"precipitation", "precipitation_chance"}}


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
    if not isinstance(weather, Weather):
        weather = read_weather(weather or (), locale, instance.weather)
    if events is not None:
        instance = replace(instance, events=events.over(instance.events))
    if weather is None:
        return instance
    notes = weather.notes
    if day is not None:
        notes += _notes_on_day(weather, day, locale.zone.key)
    return replace(instance, weather=replace(weather.over(instance.weather), notes=notes))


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
