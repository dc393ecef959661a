"""The live service's city, with its fleet, weather and events. It is loaded again when its files change."""

import logging
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from dockshift.evaluation.measures.riders import flows_of
from dockshift.ingest.build_record import read_record
from dockshift.ingest.conditions.given import given_files
from dockshift.ingest.conditions.weather import is_fetched
from dockshift.jobs.conditions import Files, with_conditions
from dockshift.jobs.inputs import PathLike, instance_folder, instance_from
from dockshift.model.city.depots import with_fleet
from dockshift.model.city.fleet import AnyFleet, starting_at
from dockshift.model.city.flows import day_at
from dockshift.model.city.instance import Instance, timed_flows_of
from dockshift.model.errors import InputError
from dockshift.model.forecast import HOUR
from dockshift.model.phrases import some
from dockshift.model.settings import Settings
from dockshift.model.weather import Weather, WeatherUnavailableError
from dockshift.simulation.shifts import check_keeps_time
from dockshift.store.instance.folder import SETTINGS_FILE, required_table
from dockshift.tables.reader import table_at

_FETCH_SECONDS = 3 * HOUR  # between two forecasts from a weather service
_SUFFIXES = {".toml", ".json", ".csv", ".tsv", ".gz", ".parquet", ".xlsx"}  # a log beside them is no part of the city

logger = logging.getLogger(__name__)


class _File(NamedTuple):
    path: Path
    size: int
    changed: int


class _Version(NamedTuple):
    """What the city is loaded from."""

    files: frozenset[_File]
    forecast: float  # counts up when a fetched one is due


class CityWatch:
    """`city` is always whole, and `built` is the record of its build. The fleet stays as it was at the start.

    Of the `settings`, the fleet and its keys count. `start` is when every truck's shift begins.
    """

    def __init__(
        self,
        source: Instance | PathLike,
        now: Callable[[], float],
        settings: Settings | None = None,
        *,
        start: str | None = None,
        weather: Files | None = None,
        events: Files | None = None,
    ) -> None:
        self._source = source
        self._folder = instance_folder(source)
        self._now = now
        self._weather = weather or ()
        self._events = events or ()
        self._tried = self._version()
        city = instance_from(source)
        if settings is not None:
            city = settings.with_fleet(city)
        self._fleet: AnyFleet = city.fleet if start is None else starting_at(city.fleet, start)
        self.built: dict[str, Any] = read_record(self._folder)
        self.city, self._troubles = self._prepared(city, None)

    @property
    def warnings(self) -> list[str]:
        """Why the city may be out of date."""
        weather = self.city.weather
        timezone = flows_of(self.city).timezone
        day = day_at(self._now(), ZoneInfo(timezone))
        if self._weather and weather is not None and not weather.covers(day, timezone):
            return [*self._troubles, f"The weather does not cover {day}: it runs from {weather.extent(timezone)}."]
        return self._troubles

    def poll(self) -> Instance | None:
        """Return the city if a new one has been taken up. One that is half written or broken leaves a warning."""
        version = self._version()
        if version == self._tried:
            return None
        self._tried = version
        try:
            city, warnings = self._prepared(instance_from(self._source), self.city.weather)
            built = read_record(self._folder)
            self._check_whole(city)
        except Exception as error:  # noqa: BLE001  # half a file may raise anything
            self._troubles = [f"The city's files have changed, but the earlier ones stay in use. {error}"]
            logger.warning("%s", self._troubles[0])
            return None
        if self._version() != version:  # they are still being written, so the next poll tries again
            return None
        self.city = city
        self.built = built
        self._troubles = warnings
        logger.info("Took up the changed files of %s.", city.name)
        return city

    def _check_whole(self, city: Instance) -> None:
        """Refuse what loads although a file of it is missing, or is cut short."""
        if flows_of(self.city).has_clock:
            timed_flows_of(city)
        if self._folder is None or not (self._folder / SETTINGS_FILE).exists():
            return
        with table_at(required_table(self._folder, "demand"), ("day",)) as table:
            lost = set(table.header).intersection(flows_of(city).ids).difference(city.stations.ids)
        if lost:
            raise InputError(f"Its table of stations lacks {some(sorted(lost))}. If that is meant, restart the server.")

    def _prepared(self, city: Instance, earlier: Weather | None) -> tuple[Instance, list[str]]:
        """Refuse a city or a fleet that cannot keep to time. Trucks need orders even if a weather service is down."""
        city = with_fleet(city, self._fleet)
        flows_of(city)
        check_keeps_time(city)
        city = with_conditions(city, events=self._events)
        warnings = []
        try:
            city = with_conditions(city, weather=self._weather)
        except WeatherUnavailableError as error:
            warnings.append(f"{error} So the weather is not brought up to date.")
            city = with_conditions(city, weather=earlier)
            logger.warning("%s", warnings[0])
        return replace(city, road_distances=city.distances), warnings  # or each copy would work them out again

    def _version(self) -> _Version:
        paths = [file.path for file in given_files(self._weather) + given_files(self._events)]
        if self._folder is not None:
            paths += [path for path in self._folder.glob("*") if path.suffix in _SUFFIXES]
        files = set()
        for path in paths:
            with suppress(OSError):  # a build may remove it meanwhile
                stat = path.stat()
                files.add(_File(path, stat.st_size, stat.st_mtime_ns))
        return _Version(frozenset(files), self._now() // _FETCH_SECONDS if is_fetched(self._weather) else 0)
