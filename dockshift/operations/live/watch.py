"""Polling the feed for the live service. What it keeps is a folder as `collect` makes them."""

import json
import logging
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from dockshift.evaluation.measures.riders import flows_of
from dockshift.ingest.feeds.client import FeedError, without_secrets
from dockshift.ingest.feeds.collect import CHECK_ADDRESS, Collector
from dockshift.ingest.feeds.gbfs import Feed
from dockshift.ingest.feeds.live_status import CLOCK_SKEW, LONGEST_QUIET, StatusFile, read_stock
from dockshift.ingest.status.gbfs_json import Document, header_time
from dockshift.model.city.instance import Instance
from dockshift.model.errors import InputError
from dockshift.model.paths import writing
from dockshift.operations.live.levels.reading import FRESH_SECONDS, Reading
from dockshift.operations.live.levels.work import LONGEST_LAG
from dockshift.store.atomic import PARTIAL_SUFFIX

_STORED_READINGS = 10  # at a restart. They tell whether the feed had shown the last moves
_LONGEST_REST = 900  # seconds, whatever a server asks for
_UNCHECKED = f".status.json{PARTIAL_SUFFIX}"

logger = logging.getLogger(__name__)


class FeedWatch:
    """Call `start` once, and then `poll` every `interval` seconds, from one thread. The caller locks the folder.

    `built` is the record of the city's build. `warnings` says why the latest poll failed, or else what was odd.
    """

    def __init__(
        self,
        url: str,
        folder: Path,
        city: Instance,
        now: Callable[[], float],
        *,
        built: Mapping[str, Any] | None = None,
        interval: float = 60,
        headers: Mapping[str, str] | None = None,
    ) -> None:
        if not 0 < interval <= _LONGEST_REST:
            raise InputError(f"--interval is {interval:g}, but should be above 0 and at most {_LONGEST_REST} seconds.")
        self.interval = interval
        self.warnings: list[str] = []
        self._source = without_secrets(url)
        self._folder = folder
        self._now = now
        self._feed = Feed(url, None, headers)
        self._collector = Collector(self._feed, folder, interval, ignore_ttl=True, clock=now)
        self._rests_until = 0.0
        self._trouble: str | None = None
        self.use(city, built)

    def use(self, city: Instance, built: Mapping[str, Any] | None = None) -> None:
        """Read for a rebuilt city from now on."""
        self._city = city
        self._built = built or {}
        self._docks_have_matched = False

    def start(self) -> list[Reading]:
        """Return the latest readings, oldest first. Only a first start asks the feed, and fails if that does."""
        if not self._collector.has_worked:
            try:
                status = self._collector.fetch()
                self._check(status)
            except FeedError as error:
                raise error.explained(CHECK_ADDRESS) from None
            except InputError as error:
                raise InputError(f"{_cause(error)} Check that this is the feed of {self._city.name!r}.") from None
            self._collector.save(status)
        readings = []
        for path in self._collector.latest(_STORED_READINGS):
            try:
                readings.append(self._read(path, str(path)))
            except InputError as error:
                logger.warning("%s That snapshot was not used.", _cause(error))
        return readings

    def poll(self) -> Reading | None:
        """Return the feed's status, or None if it gave none that can be used. No failure is raised."""
        if self._now() < self._rests_until:
            return None
        try:
            status = self._collector.fetch()
            reading = self._check(status)
        except FeedError as error:
            self._rests_until = self._now() + min(error.retry_after, _LONGEST_REST)
            self._report(f"{error}.")
            return None
        except Exception as error:  # noqa: BLE001  # a server may send anything
            self._report(_cause(error))
            return None
        trouble = None
        try:
            self._collector.save(status)
        except Exception as error:  # noqa: BLE001  # the status is good all the same
            trouble = f"The feed's status was used, but not saved. {_cause(error)}"
        if self._now() - reading.time > reading.fresh_seconds:
            trouble = f"{self._source} gives only an old status."
        self._report(trouble)
        return reading

    def close(self) -> None:
        """Close the connections."""
        self._feed.client.session.close()

    def _check(self, status: Document) -> Reading:
        """Read a status before it is saved, since a broken one or another city's would spoil a later build."""
        if header_time(status) is None:
            status["last_updated"] = int(self._now())
        path = self._folder / _UNCHECKED  # beside the files that explain it
        try:
            with writing(path):
                self._folder.mkdir(parents=True, exist_ok=True)
                path.write_bytes(json.dumps(status).encode())
            return self._read(path, self._source)
        finally:
            path.unlink(missing_ok=True)

    def _read(self, path: Path, source: str) -> Reading:
        city = self._city
        stock = read_stock(city, StatusFile(path, source, None, []), ZoneInfo(flows_of(city).timezone), self._built)
        inventory = stock.inventory
        now = self._now()
        taken = inventory.stated or inventory.newest or now
        if taken > now + CLOCK_SKEW:
            raise InputError(f"{source} is dated in the future, by this computer's clock.")
        if taken - (inventory.newest_report or taken) > LONGEST_QUIET:
            raise InputError(f"{source} is stale: no station has reported for over a day.")
        if inventory.is_unlike and self._docks_have_matched:
            raise InputError(f"{source} seems to be another city's now: its docks are far from the capacities.")
        self._docks_have_matched = not inventory.is_unlike
        self.warnings = list(map(_without_advice, stock.warnings))
        stations = stock.stations
        fresh_seconds = max(FRESH_SECONDS, LONGEST_LAG + 2 * self.interval)
        return Reading(min(taken, now), stations.ids, stations.bikes, stations.capacity, stock.usable, fresh_seconds)

    def _report(self, trouble: str | None) -> None:
        """Log a trouble once, and its end."""
        if trouble != self._trouble:
            logger.warning("%s", trouble or f"{self._source} works again.")
        self._trouble = trouble
        if trouble:
            self.warnings = [trouble]


def _cause(error: Exception) -> str:
    """Say what went wrong. Only our own messages are sure to hold no key."""
    if isinstance(error, InputError):
        return _without_advice(str(error))
    return f"The feed's files could not be handled ({type(error).__name__})."


def _without_advice(message: str) -> str:
    """Leave out the remedies, which name the flags of other commands."""
    return re.split(r"(?<=\.) (?=Check|Get|Give|If|See)", message)[0]
