"""Fetching MET Norway's forecast by its terms of service."""

import hashlib
import json
import logging
import os
import re
import time
from contextlib import suppress
from email.utils import parsedate_to_datetime
from pathlib import Path
from typing import NamedTuple

from dockshift import __version__
from dockshift.ingest.conditions.given import Locale
from dockshift.ingest.conditions.met_reply import met_weather
from dockshift.ingest.feeds.client import Client, FeedError
from dockshift.model.errors import InputError
from dockshift.model.weather import Weather, WeatherUnavailableError
from dockshift.store.atomic import write_text
from dockshift.tables.text import parse_json

_ADDRESS = "https://api.met.no/weatherapi/locationforecast/2.0/compact"
_USUAL_WAIT = 600  # seconds, if the service names none

logger = logging.getLogger(__name__)


class _Cached(NamedTuple):
    """The last answer for a place. Times are seconds since 1970."""

    body: str = ""
    last_modified: str = ""
    expires: float = 0
    throttled_until: float = 0


def fetch_weather(locale: Locale) -> Weather:
    """Return the forecast for the city's centre. The service is not asked again until its last answer expires."""
    contact = os.environ.get("DOCKSHIFT_CONTACT", "").strip()
    if not re.fullmatch(r"[ -~]+[@.][ -~]+", contact):
        raise InputError(
            "MET Norway asks who is calling. Set DOCKSHIFT_CONTACT to your e-mail address or web site, in ASCII."
        )
    if locale.centre is None:
        raise InputError("The instance has no coordinates to fetch the weather for. Give a file as --weather.")
    address = os.environ.get("DOCKSHIFT_MET_URL") or _ADDRESS
    lat, lon = locale.centre
    url = f"{address}{'&' if '?' in address else '?'}lat={lat:.4f}&lon={lon:.4f}"  # more decimals are refused
    folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "dockshift", "weather")
    path = folder / f"{hashlib.sha256(url.encode()).hexdigest()[:32]}.json"
    cached = _read(path, locale)
    if time.time() < cached.expires:
        return _weather(cached.body, locale)
    if time.time() < cached.throttled_until:
        raise _unavailable(f"it asked not to be called for another {cached.throttled_until - time.time():,.0f} s")
    try:
        cached = _ask(url, contact, cached)
    except FeedError as error:
        if error.status == 429:
            _write(path, cached._replace(throttled_until=time.time() + (error.retry_after or _USUAL_WAIT)))
        raise _unavailable(str(error)) from None
    weather = _weather(cached.body, locale)
    _write(path, cached)
    return weather


def _ask(url: str, contact: str, cached: _Cached) -> _Cached:
    client = Client(url, {"If-Modified-Since": cached.last_modified} if cached.last_modified else {})
    client.session.headers["User-Agent"] = f"dockshift/{__version__} {contact}"
    with client.session:
        reply = client.reply(url)
    if reply.status == 203:
        logger.warning("MET Norway says that this version of its service is deprecated. Upgrade dockshift.")
    try:
        expires = parsedate_to_datetime(reply.headers.get("Expires", "")).timestamp()
    except ValueError:
        expires = time.time() + _USUAL_WAIT
    if reply.status == 304:
        return cached._replace(expires=expires)
    return _Cached(reply.body.decode(errors="replace"), reply.headers.get("Last-Modified", ""), expires)


def _weather(body: str, locale: Locale) -> Weather:
    try:
        return met_weather(parse_json(body, "met.no"), "met.no", locale)
    except InputError:
        raise _unavailable("its reply is not a forecast") from None


def _unavailable(cause: str) -> WeatherUnavailableError:
    return WeatherUnavailableError(
        f"No forecast came from MET Norway: {cause}. Try later, or give a file as --weather."
    )


def _read(path: Path, locale: Locale) -> _Cached:
    """Return what is cached. A damaged file is as good as none."""
    with suppress(OSError, TypeError, ValueError):
        cached = _Cached(**json.loads(path.read_bytes()))
        if cached.body:
            _weather(cached.body, locale)
        return cached
    return _Cached()


def _write(path: Path, cached: _Cached) -> None:
    try:
        write_text(path, json.dumps(cached._asdict()))
    except (OSError, InputError) as error:
        logger.warning("The forecast could not be cached, so the next command will fetch it again: %s", error)
