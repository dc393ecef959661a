"""A GBFS feed over HTTP, in versions 1.0 to 3.0."""

import json
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import Any, TypeAlias
from urllib.parse import urljoin, urlsplit

import requests

from dockshift import __version__
from dockshift.model.errors import InputError
from dockshift.tables.encoding import STRAY_BYTES
from dockshift.tables.formats.records import UPDATED_KEYS

Document: TypeAlias = dict[str, Any]  # a JSON object as a server sent it, which may hold anything

MAX_RESPONSE_BYTES = 64 << 20

_STATUS_FIELDS = {"is_renting", "num_bikes_available", "num_vehicles_available"}
_TIMEOUT = 30  # seconds
_LONGEST_WAIT = 86_400  # seconds, whatever a server asks for


class FeedError(Exception):
    """A request failed. If the failure is `lasting`, the same request is unlikely ever to work."""

    def __init__(self, url: str, cause: str, *, lasting: bool = False, retry_after: float = 0) -> None:
        super().__init__(f"{without_secrets(url)} {cause}")
        self.lasting = lasting
        self.retry_after = retry_after


class Feed:
    """The files that a discovery file, gbfs.json, lists."""

    def __init__(self, url: str, language: str | None) -> None:
        if not url.lower().startswith(("http://", "https://")):
            raise InputError(f"{url!r} is not a web address. Give that of the system's gbfs.json, with its https://.")
        self.url = url
        self._language = language
        self.session = requests.Session()
        self.session.headers["User-Agent"] = f"dockshift/{__version__}"
        self._urls: dict[str, str] = {}

    def lists(self, name: str) -> bool:
        """Tell whether the feed has a file of this name."""
        return name in self._urls

    def discover(self) -> float:
        """Learn the files' addresses, and return the seconds for which they hold."""
        document = self._get(self.url)
        if any(_STATUS_FIELDS & station.keys() for station in station_records(document) or ()):
            self._urls = {"station_status": self.url}  # before version 2.0, a feed need not have a discovery file
            return _LONGEST_WAIT
        files = [file for file in self._files(document.get("data")) if isinstance(file, dict)]
        urls = {str(file.get("name")).removesuffix(".json"): str(file["url"]) for file in files if "url" in file}
        if "station_status" not in urls:
            raise FeedError(self.url, "lists no station_status", lasting=True)
        self._urls = urls
        return time_to_live(document)

    def stations(self, name: str) -> Document:
        """Return the file of this name, which must list stations."""
        try:
            url = urljoin(self.url, self._urls[name])
        except ValueError:
            raise FeedError(self.url, f"gives no valid address for {name}", lasting=True) from None
        document = self._get(url)
        if not station_records(document):
            raise FeedError(url, "lists no stations")
        return document

    def _files(self, data: object) -> list[object]:
        """Version 3.0 has one list of files. Earlier versions have one for each language."""
        if not isinstance(data, dict):
            return []
        if isinstance(data.get("feeds"), list):
            return list(data["feeds"])
        lists = {key.lower(): value.get("feeds") for key, value in data.items() if isinstance(value, dict)}
        if self._language and lists and self._language.lower() not in lists:
            raise FeedError(self.url, f"has no language {self._language!r}, only {', '.join(lists)}", lasting=True)
        files = lists.get((self._language or "en").lower()) or next(iter(lists.values()), None)
        return files if isinstance(files, list) else []

    def _get(self, url: str) -> Document:
        body = bytearray()
        try:
            with self.session.get(url, timeout=_TIMEOUT, stream=True) as response:
                if not response.ok:
                    lasting = response.status_code < 500 and response.status_code not in (408, 429)
                    wait = _retry_after(response.headers.get("Retry-After", ""))
                    raise FeedError(url, f"answered {response.status_code}", lasting=lasting, retry_after=wait)
                for chunk in response.iter_content(1 << 20):
                    body += chunk
                    if len(body) > MAX_RESPONSE_BYTES:
                        raise FeedError(url, f"sent over {MAX_RESPONSE_BYTES >> 20} MB", lasting=True)
        except (requests.RequestException, ValueError) as error:
            lasting = isinstance(error, ValueError)  # the address itself is bad
            raise FeedError(url, f"could not be read ({type(error).__name__})", lasting=lasting) from None
        try:
            document = json.loads(body.decode("utf-8-sig", STRAY_BYTES))
        except (ValueError, RecursionError):
            document = None
        if not isinstance(document, dict):
            raise FeedError(url, "did not answer with GBFS JSON")
        return document


def station_records(document: object) -> list[Document] | None:
    """Return the objects that describe a feed's stations, or None if the document has none."""
    for key in ("data", "network", "stations"):
        if isinstance(document, dict) and key in document:
            document = document[key]
    if isinstance(document, list) and all(isinstance(record, dict) for record in document):
        return document
    return None


def time_to_live(document: Document) -> float:
    """Return the seconds before a file changes again. Zero means that it may at any moment."""
    try:
        ttl = float(document.get("ttl", 0))
    except (TypeError, ValueError):
        return 0
    return min(ttl, _LONGEST_WAIT) if ttl > 0 else 0


def header_time(document: Document) -> datetime | None:
    """Return when a file was last updated, if that is plausible. GBFS gives POSIX seconds, or RFC 3339 from 3.0."""
    text = str(next((document[key] for key in UPDATED_KEYS if key in document), None))
    try:
        is_number = text.replace(".", "").isdigit()
        seconds = float(text) if is_number else datetime.fromisoformat(text).timestamp()
        if seconds > 1e11:  # milliseconds
            seconds /= 1000
        moment = datetime.fromtimestamp(seconds, UTC)
    except (ValueError, OverflowError, OSError):
        return None
    if 2000 <= moment.year < 2070:
        return moment
    return None


def without_secrets(url: str) -> str:
    """Return an address without its password or its query, where keys are kept."""
    try:
        parts = urlsplit(url)
    except ValueError:
        return url.partition("?")[0]
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"


def _retry_after(header: str) -> float:
    try:
        if header.isdigit():
            return min(int(header), _LONGEST_WAIT)
        wait = (parsedate_to_datetime(header) - datetime.now(UTC)).total_seconds()
    except (TypeError, ValueError):
        return 0
    return min(wait, _LONGEST_WAIT)
