"""Weather from whatever a user gives: tables, saved replies, or a service's name."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import date
from zoneinfo import ZoneInfo

import numpy as np

from dockshift.ingest.conditions.download import MAX_ROWS, open_meteo_download, table_download
from dockshift.ingest.conditions.given import Files, GivenFile, Locale, given_files
from dockshift.ingest.conditions.met_reply import met_weather
from dockshift.ingest.conditions.titles import ROLES
from dockshift.ingest.conditions.weather_table import weather_from
from dockshift.model.city.instance import Instance, timed_flows_of
from dockshift.model.errors import InputError
from dockshift.model.weather import WEATHER_SERVICE, Weather
from dockshift.tables.sources import Source, sources
from dockshift.tables.text import decode, parse_json

_HINTS = ("units", "zone", "rain", "place", "dates", "time", "hour", *ROLES)
_INDEXES = ("sources.txt", "stations.txt", "elements.txt")  # in ECA&D's archives


def locale_of(instance: Instance, day: date | None = None) -> Locale:
    """Return an instance's zone, and the middle of its stations."""
    centre = instance.depot
    if instance.stations.coordinates is not None:
        centre = tuple(np.median(instance.stations.coordinates, axis=0).tolist())
    return Locale(ZoneInfo(timed_flows_of(instance).timezone), centre, day)


def is_fetched(files: Files) -> bool:
    """Say whether the service is among the files."""
    return any(map(_is_service, given_files(files)))


def _is_service(file: GivenFile) -> bool:
    return str(file.path).lower() == WEATHER_SERVICE


def read_weather(files: Files, locale: Locale, known: Weather | None = None) -> Weather | None:
    """Read weather, each file over those before it. What a file leaves open may be as in the `known` weather's."""
    weather = None
    habits = dict(known.habits) if known else {}
    for file in given_files(files):
        file.check_hints(_HINTS)
        if _is_service(file):
            from dockshift.ingest.conditions.met_service import fetch_weather

            weather = fetch_weather(locale).over(weather)
            continue
        before = weather
        for source in sources(file.path):
            if source.alone or not source.name.endswith(_INDEXES):
                weather = _weather_in(file, source, locale, habits).over(weather)
                habits.update(weather.habits)
        if weather is before:
            raise InputError(f"{file.path} holds no table.")
    return weather


def _weather_in(file: GivenFile, source: Source, locale: Locale, habits: Mapping[str, str]) -> Weather:
    reply = {}
    if source.head(64).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff \t\r\n").startswith(b"{"):
        with suppress(InputError):  # it may be a record a line, and the table reader says what else is wrong
            reply = parse_json(decode(source.read(), source.name), source.name)
    if "properties" in reply:
        return met_weather(reply, file.path.name, locale)
    if reply.keys() & {"utc_offset_seconds", "hourly_units", "daily_units"}:
        return weather_from(open_meteo_download(file, reply), locale, habits)
    try:
        download = table_download(file, source)
    except InputError:
        if not reply:
            raise
        raise InputError(
            f"{file.path} is neither a forecast of MET Norway or Open-Meteo nor a table of up to {MAX_ROWS:,} rows. "
            "Download the weather as CSV."
        ) from None
    return weather_from(download, locale, habits)
