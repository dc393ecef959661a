"""A reply of MET Norway's Locationforecast 2.0."""

from datetime import datetime
from typing import Any

from dockshift.ingest.conditions.given import Locale
from dockshift.ingest.conditions.places import distance_notes
from dockshift.model.errors import InputError
from dockshift.model.weather import AMOUNTS, HOUR, Weather

_FIELDS = {
    "temperature": "air_temperature",
    "precipitation": "precipitation_amount",
    "precipitation_chance": "probability_of_precipitation",
    "wind": "wind_speed",
    "humidity": "relative_humidity",
}
_UNITS = {"air_temperature": "celsius", "precipitation_amount": "mm", "wind_speed": "m/s"}


def met_weather(reply: Any, name: str, locale: Locale) -> Weather:
    """Return the forecast. A step holds what follows it: an hour, or from the third day or so, six hours."""
    try:
        units = reply["properties"]["meta"]["units"]
        if any(units.get(field, unit) != unit for field, unit in _UNITS.items()):
            raise ValueError(units)
        steps = reply["properties"]["timeseries"]
        forecast = _every(1, steps)
        later = _every(6, steps)
        weather = forecast.over(later) if forecast else later
        lon, lat = map(float, reply["geometry"]["coordinates"][:2])
    except (AttributeError, KeyError, TypeError, ValueError):
        weather = None
    if weather is None:
        raise InputError(f"{name} is not a whole forecast of MET Norway's Locationforecast 2.0, in its usual units.")
    taken = ", ".join(_FIELDS[variable] for variable in weather.variables)
    note = (
        f"Weather ({name}): {taken}, in °C, mm, m/s and %. Times are in UTC. A step's rain is that of the hour after "
        "its time, or on later days of the 6 hours after. The forecast is from MET Norway, under CC BY 4.0."
    )
    return Weather(weather.variables, (note, *distance_notes((lat, lon), locale)))


def _every(hours: int, steps: list[Any]) -> Weather | None:
    """Return the weather of the steps that look so many hours ahead. Where two overlap, the later one counts."""
    key = f"next_{hours}_hours"
    steps = [step for step in steps if key in step["data"]]
    if not steps:
        return None
    starts = [datetime.fromisoformat(step["time"]).timestamp() for step in steps]
    length = hours * HOUR
    ends = [
        min(start + length, following) for start, following in zip(starts, [*starts[1:], float("inf")], strict=True)
    ]
    values: dict[str, list[float]] = {variable: [] for variable in _FIELDS}
    for step, start, end in zip(steps, starts, ends, strict=True):
        details = step["data"]["instant"]["details"] | step["data"][key].get("details", {})
        for variable, field in _FIELDS.items():
            share = (end - start) / length if variable in AMOUNTS else 1
            values[variable].append(share * float(details.get(field, "nan")))
    return Weather.of(starts, ends, **values)
