"""What those who publish weather tables leave unsaid in them. A publisher is known by some titles."""

from collections.abc import Collection, Mapping
from typing import Literal, NamedTuple

from dockshift.tables.table import header_key


class Publisher(NamedTuple):
    """A publisher's conventions. `systems` has the units that it offers, by variable, under their temperature's."""

    name: str
    marks: tuple[str, ...]  # any of these sets of titles
    systems: Mapping[str, Mapping[str, str]]
    rain: Literal["before", "after"] = "before"  # the time of its row
    clock: Literal["local", "standard", "UTC"] = "local"


_METRIC = {"precipitation": "mm"}
_US = {"precipitation": "in", "snow": "in", "wind": "mph"}
_NOAA = {"°C": {**_METRIC, "snow": "mm", "wind": "m/s"}, "°F": _US}
_TENTHS = {"precipitation": "0.1 mm", "snow": "mm", "wind": "0.1 m/s"}

SYSTEMS: dict[str, Mapping[str, str]] = {"°C": _METRIC, "°F": _US, "0.1 °C": _TENTHS}  # for any that a user names

UNKNOWN = Publisher("", (), {"°C": _METRIC, "°F": _US, "K": _METRIC}, rain="after")
OPEN_METEO = Publisher("Open-Meteo", ("temperature2mc", "temperature2mf", "temperature2m"), UNKNOWN.systems)

_PUBLISHERS = (
    OPEN_METEO,
    Publisher("NOAA's LCD", ("hourlydrybulbtemperature", "hourlyprecipitation"), _NOAA, clock="standard"),
    Publisher(  # its snow is what lies, and not what falls
        "Meteostat",
        ("prcp wspd", "temp rhum"),
        {"°C": {**_METRIC, "wind": "km/h"}, "°F": {"precipitation": "in", "wind": "mph"}},
        clock="UTC",
    ),
    Publisher("NOAA's GHCN", ("station prcp", "station tmax", "prcp tmax"), {**_NOAA, "0.1 °C": _TENTHS}),
    Publisher("ECA&D", ("souid", "qtg", "qrr", "qfg"), {"0.1 °C": _TENTHS}),
    Publisher(
        "Visual Crossing",
        ("datetime feelslike precip",),
        {
            "°C": {**_METRIC, "snow": "cm", "wind": "km/h", "precipitation_chance": "%"},
            "°F": {**_US, "precipitation_chance": "%"},
        },
    ),
)


def publisher_of(titles: Collection[str]) -> Publisher:
    """Return the publisher whose titles these are."""
    keys = set(map(header_key, titles))
    return next((one for one in _PUBLISHERS if any(keys >= set(mark.split()) for mark in one.marks)), UNKNOWN)
