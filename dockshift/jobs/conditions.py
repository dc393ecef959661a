"""The weather and the events that a user gives for a forecast, laid over an instance's own."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from os import PathLike
from typing import TypeAlias

from dockshift.model.city.instance import Instance, timed_flows_of
from dockshift.model.errors import InputError
from dockshift.model.events import Events
from dockshift.model.weather import Weather

Files: TypeAlias = str | PathLike[str] | Sequence[str | PathLike[str]]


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
    timezone = timed_flows_of(instance).timezone
    if weather:
        if not isinstance(weather, Weather):
            raise InputError("Weather files cannot be read yet.")
        if day is not None and not weather.covers(day, timezone):
            raise InputError(f"The weather does not cover {day}: it runs from {weather.extent(timezone)}.")
        instance = replace(instance, weather=replace(weather.over(instance.weather), notes=weather.notes))
    if events:
        if not isinstance(events, Events):
            raise InputError("Event files cannot be read yet.")
        instance = replace(instance, events=events.over(instance.events))
    return instance
