"""Polling a GBFS feed into a folder that `build_instance` reads.

After an error the pause doubles, up to 15 minutes, or is as long as `Retry-After` asks.
"""

import gzip
import hashlib
import json
import logging
import os
import time
from collections.abc import Callable, Mapping
from datetime import UTC, datetime
from os import PathLike
from pathlib import Path

from dockshift.ingest.feeds.client import FeedError, without_secrets
from dockshift.ingest.feeds.gbfs import Feed
from dockshift.ingest.status.gbfs_json import Document, header_time, prefer_language, station_records, time_to_live
from dockshift.model.errors import InputError
from dockshift.model.paths import output_path
from dockshift.store.atomic import PARTIAL_SUFFIX, atomic_path, write_text
from dockshift.store.lock import locked
from dockshift.tables.text import read_json

FORMAT = 1
CHECK_ADDRESS = "Check that this is the address of the system's gbfs.json."

_MARKER = ".collect.json"
_INFORMATION = "station_information.json"
_LONGEST_BACKOFF = 900  # seconds
_REDISCOVERY = 3600  # seconds between looks at the discovery file and the station list
_FIRST_TRIES = 4
_LONG_TTL = 300  # seconds. GBFS wants no status to be older

logger = logging.getLogger(__name__)


def collect(
    url: str,
    out: str | PathLike[str],
    *,
    interval: float = 60,
    snapshots: int | None = None,
    seconds: float | None = None,
    language: str | None = None,
    headers: Mapping[str, str] | None = None,
    ignore_ttl: bool = False,
) -> int:
    """Save a feed's station_status each time it changes.

    Each snapshot is a file that is written whole or not at all, so collection can be killed at any moment and started
    again on the same folder. With neither `snapshots` nor `seconds`, it runs until it is interrupted.

    Args:
        url: The address of the feed's gbfs.json, or of station_status if there is none.
        out: The folder to collect into, which `build_instance` takes as both `stations` and `status`.
        interval: The seconds between polls, unless the feed's `ttl` is longer. Default: 60.
        snapshots: Stop after this many new snapshots. Default: no limit.
        seconds: Stop after this many seconds. Default: no limit.
        language: Which of the feed's languages, such as "fr". Default: English, or else the first.
        headers: HTTP headers that the feed needs, such as {"X-Api-Key": "123"}. Like the query and the password of
            `url`, they are sent only to its host. Default: none.
        ignore_ttl: Poll at `interval`, whatever the feed's `ttl`. Default: a longer `ttl` is respected.

    Returns:
        The number of new snapshots.
    """
    for name, value in (("interval", interval), ("snapshots", snapshots), ("seconds", seconds)):
        if value is not None and not 0 < value < 1e9:
            raise InputError(f"--{name} is {value}, but should be more than zero.")
    feed = Feed(url, language, headers)
    folder = output_path(out)
    with locked(folder, "collection"), feed.client.session:
        collector = Collector(feed, folder, interval, ignore_ttl, time.monotonic)
        return collector.run(snapshots or float("inf"), seconds or float("inf"))


def _check_folder(folder: Path, url: str) -> bool:
    """Refuse a folder that holds something else, and tell whether it holds this feed already."""
    if not (folder / _MARKER).exists():
        if (folder / _INFORMATION).exists():
            raise InputError(f"{folder} already holds a {_INFORMATION} that was not collected. Choose another folder.")
        return False
    marker = read_json(folder / _MARKER)
    if not isinstance(marker, dict) or marker.get("format") != FORMAT:
        raise InputError(f"{folder} was not collected in format {FORMAT}. Upgrade dockshift, or choose another folder.")
    if marker.get("url") != without_secrets(url):
        raise InputError(
            f"{folder} holds the feed {marker.get('url')}. Choose another folder, or if the same feed has moved, "
            f"change the url in {folder / _MARKER}."
        )
    return True


class Collector:
    """Fetches a feed's files, and saves them in a folder that the caller has locked. `clock` gives seconds."""

    def __init__(self, feed: Feed, folder: Path, interval: float, ignore_ttl: bool, clock: Callable[[], float]) -> None:
        self._feed = feed
        self._folder = folder
        self._interval = interval
        self._ignore_ttl = ignore_ttl
        self._clock = clock
        self.has_worked = _check_folder(folder, feed.url)  # now, or in an earlier collection
        self._discovery_due = self._information_due = 0.0
        self._ttl = 0.0
        self._saved = 0
        for leftover in folder.rglob(f".*.json*{PARTIAL_SUFFIX}"):
            leftover.unlink()

    def run(self, snapshots: float, seconds: float) -> int:
        """Poll until there are enough snapshots or the time is up."""
        deadline = self._clock() + seconds
        failures = 0
        while True:
            try:
                self.save(self.fetch())
                failures = 0
                pause = max(self._interval, self._ttl)
            except FeedError as error:
                failures += 1
                pause = self._backoff(error, failures, deadline)
            if self._saved >= snapshots:
                return self._saved
            left = deadline - self._clock()
            time.sleep(max(min(pause, left), 0))
            if pause >= left:
                return self._saved

    def fetch(self) -> Document:
        """Return the feed's status, or raise `FeedError`."""
        try:
            if self._clock() >= self._discovery_due:
                self._discover()
            status = self._feed.file("station_status")
        except FeedError as error:
            if error.lasting:
                self._discovery_due = 0  # the file may have moved
            raise
        if not self._ignore_ttl:
            self._respect(time_to_live(status))
        return status

    def save(self, status: Document) -> None:
        """Save a status if it is new, and the files that explain it if they are due."""
        if not self.has_worked:
            write_text(self._folder / _MARKER, json.dumps({"format": FORMAT, "url": without_secrets(self._feed.url)}))
        self.has_worked = True
        self._save_status(status)
        if self._clock() >= self._information_due and self._feed.lists("station_information"):
            try:
                self._save_information(self._feed.file("station_information"))
                if self._feed.lists("vehicle_types"):
                    types = self._feed.file("vehicle_types")
                    _write_durably(self._folder / "vehicle_types.json", json.dumps(types).encode())
            except FeedError as error:
                self._information_due = self._clock() + 3 * max(self._interval, self._ttl)
                logger.warning("%s. The station list will be asked for again.", error)

    def latest(self, count: int) -> list[Path]:
        """Return the latest snapshots that were saved, oldest first, and one a minute at most."""
        days = sorted(self._folder.glob("????-??-??"))[-2:]
        paths = sorted(path for day in days for path in day.glob("station_status_*.json.gz"))
        by_minute = {path.name[: len("station_status_YYYYmmddTHHMM")]: path for path in paths}
        return list(by_minute.values())[-count:]

    def _backoff(self, error: FeedError, failures: int, deadline: float) -> float:
        """Return the seconds to wait. Once a feed has worked, no error ends its collection."""
        usual = min(self._interval, 1)
        if self.has_worked:
            usual = max(self._interval, self._ttl)
        doubled = usual * 2 ** min(failures - 1, 20)
        longest = max(_LONGEST_BACKOFF, usual)
        pause = max(min(doubled, longest), error.retry_after)
        hopeless = error.lasting or failures >= _FIRST_TRIES or self._clock() + pause >= deadline
        if hopeless and not self.has_worked:
            raise error.explained(CHECK_ADDRESS) from None
        logger.warning("%s. Trying again in %.3g s.", error, pause)
        return pause

    def _respect(self, ttl: float) -> None:
        """Take the status's ttl, and say so when it turns long."""
        if ttl > max(self._interval, _LONG_TTL) >= self._ttl:
            logger.warning(
                "The feed's ttl is %g s, so polls will be %.0f minutes apart, and will miss the changes between them. "
                "To poll every %g s all the same, give --ignore-ttl.",
                ttl,
                ttl / 60,
                self._interval,
            )
        self._ttl = ttl

    def _discover(self) -> None:
        try:
            self._discovery_due = self._clock() + max(self._feed.discover(), _REDISCOVERY)
        except FeedError as error:
            if not self._feed.lists("station_status"):
                raise
            self._discovery_due = self._clock() + _LONGEST_BACKOFF
            logger.warning("%s. Going on with the addresses that it gave before.", error)

    def _save_status(self, status: Document) -> None:
        moment = header_time(status)
        if moment is None:
            moment = datetime.now(UTC)
            status["last_updated"] = int(moment.timestamp())
        # The name has the time and a hash of the content, so a repeat is not saved twice and a change replaces nothing.
        content = hashlib.sha256(json.dumps(status.get("data"), sort_keys=True).encode()).hexdigest()[:8]
        path = self._folder / f"{moment:%Y-%m-%d}" / f"station_status_{moment:%Y%m%dT%H%M%S}Z_{content}.json.gz"
        if not path.exists():
            _write_durably(path, gzip.compress(json.dumps(status, separators=(",", ":")).encode()))
            self._saved += 1
            logger.info("Saved %s.", path)

    def _save_information(self, information: Document) -> None:
        """Store the station list. Stations that have left the feed stay in it, as the history still has them."""
        path = self._folder / _INFORMATION
        stations = station_records(information) or []
        language = self._feed.language
        if not prefer_language(stations, language or "en") and language:
            logger.warning("Some stations have no name in the language %r, so they keep their first.", language)
        current = {str(station.get("station_id")) for station in stations}
        earlier: list[Document] = []
        if path.exists():
            earlier = station_records(read_json(path)) or []
        gone = [station for station in earlier if str(station.get("station_id")) not in current]
        _write_durably(path, json.dumps(information | {"data": {"stations": stations + gone}}).encode())
        self._information_due = self._clock() + max(time_to_live(information), _REDISCOVERY)


def _write_durably(path: Path, data: bytes) -> None:
    """Write a file that survives a power cut, since a missed snapshot cannot be fetched again."""
    with atomic_path(path) as partial, partial.open("wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())
