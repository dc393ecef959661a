"""A GBFS feed over HTTP, in versions 1.0 to 3.0."""

import json
from collections.abc import Mapping
from urllib.parse import urljoin

from dockshift.ingest.feeds.client import Client, FeedError
from dockshift.ingest.status.gbfs_json import LONGEST_WAIT, Document, station_records, time_to_live
from dockshift.tables.encoding import STRAY_BYTES

_STATUS_FIELDS = {"is_renting", "num_bikes_available", "num_vehicles_available"}


class Feed:
    """The files that a discovery file, gbfs.json, lists."""

    def __init__(self, url: str, language: str | None = None, headers: Mapping[str, str] | None = None) -> None:
        self.client = Client(url, headers or {})
        self.url = url
        self.language = language
        self._urls: dict[str, str] = {}

    def lists(self, name: str) -> bool:
        """Tell whether the feed has a file of this name."""
        return name in self._urls

    def discover(self) -> float:
        """Learn the files' addresses, and return the seconds for which they hold."""
        document = self._get(self.url)
        if any(_STATUS_FIELDS & station.keys() for station in station_records(document) or ()):
            self._urls = {"station_status": self.url}  # before version 2.0, a feed need not have a discovery file
            return LONGEST_WAIT
        files = [file for file in self._files(document.get("data")) if isinstance(file, dict)]
        urls = {str(file.get("name")).removesuffix(".json"): str(file["url"]) for file in files if "url" in file}
        if "station_status" not in urls:
            raise FeedError(self.url, "lists no station_status", lasting=True)
        self._urls = urls
        return time_to_live(document)

    def file(self, name: str) -> Document:
        """Return the file of this name. One whose name says so must list stations."""
        try:
            url = urljoin(self.url, self._urls[name])
        except ValueError:
            raise FeedError(self.url, f"gives no valid address for {name}", lasting=True) from None
        document = self._get(url)
        if name.startswith("station_") and not station_records(document):
            raise FeedError(url, "lists no stations")
        return document

    def _files(self, data: object) -> list[object]:
        """Version 3.0 has one list of files. Earlier versions have one for each language."""
        if not isinstance(data, dict):
            return []
        if isinstance(data.get("feeds"), list):
            return list(data["feeds"])
        lists = {key.lower(): value.get("feeds") for key, value in data.items() if isinstance(value, dict)}
        if self.language and lists and self.language.lower() not in lists:
            raise FeedError(self.url, f"has no language {self.language!r}, only {', '.join(lists)}", lasting=True)
        files = lists.get((self.language or "en").lower()) or next(iter(lists.values()), None)
        return files if isinstance(files, list) else []

    def _get(self, url: str) -> Document:
        body = self.client.get(url)
        try:
            document = json.loads(body.decode("utf-8-sig", STRAY_BYTES))
        except (ValueError, RecursionError):
            document = None
        if not isinstance(document, dict):
            raise FeedError(url, "did not answer with GBFS JSON")
        return document
