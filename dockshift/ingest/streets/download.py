"""Streets from an Overpass server."""

import hashlib
import json
import logging
import os
import sys
import time
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import requests

from dockshift import __version__
from dockshift.ingest.streets.access import ROADS
from dockshift.ingest.streets.network import Network
from dockshift.model.arrays import Floats
from dockshift.model.errors import InputError
from dockshift.store.atomic import atomic_path

MARGIN_DEGREES = 0.02  # about 2 km, for the drives that leave the stations' area
MAX_ANSWER_BYTES = 500 << 20

_PUBLIC_SERVER = "https://overpass-api.de/api"
_QUERY_SECONDS = 180
_BUSY = (429, 502, 503, 504)
_PAUSES = (5, 15)  # seconds before each further try, unless the server names its own
_LONGEST_PAUSE = 60

logger = logging.getLogger(__name__)


def download_network(places: Floats, overpass_url: str | None) -> Network:
    """Return the streets round these (lat, lon) places. A whole answer is cached, and asked for only once."""
    # A program that has pointed OSMnx at a server of its own does not want the public one.
    url = overpass_url or getattr(sys.modules.get("osmnx.settings"), "overpass_url", _PUBLIC_SERVER)
    if urlsplit(url).scheme not in ("http", "https") or not urlsplit(url).hostname:
        raise InputError(f"The Overpass address {url!r} should start with http:// or https://.")
    endpoint = url.rstrip("/").removesuffix("/interpreter") + "/interpreter"
    query = _query(places)
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "dockshift", "streets")
    cached = cache / f"{hashlib.sha256((endpoint + query).encode()).hexdigest()[:32]}.json"
    logger.info("Getting streets from %s, unless they are in %s. Map data: OpenStreetMap contributors.", url, cache)
    with suppress(OSError, ValueError):
        return _streets(cached.read_bytes())
    try:
        answer = _ask(endpoint, query)
        network = _streets(answer)
    except (requests.RequestException, ValueError) as error:
        cause = " ".join(str(error).split())
        if isinstance(error, requests.ConnectionError):
            cause = "it cannot be reached"
        raise InputError(
            f"No streets came from {url}: {cause[:200].rstrip('.')}. Try later, or give a file as --streets."
        ) from None
    try:
        with atomic_path(cached) as partial:
            partial.write_bytes(answer)
    except OSError as error:
        logger.warning("The streets could not be cached, so the next build will download them again: %s", error)
    return network


def _query(places: Floats) -> str:
    margin = MARGIN_DEGREES * np.array([1, 1 / np.cos(np.radians(places[:, 0].mean()))])
    # Rounded outwards, so that a new station seldom makes a new request.
    south, west = (np.floor((places.min(axis=0) - margin) * 100) / 100).tolist()
    north, east = (np.ceil((places.max(axis=0) + margin) * 100) / 100).tolist()
    roads = f'way["highway"~"^({"|".join(ROADS)})$"]({south},{west},{north},{east})'
    return f"[out:json][timeout:{_QUERY_SECONDS}];{roads};(._;>;);out;"


def _ask(endpoint: str, query: str) -> bytes:
    """Return the server's answer. One that is busy gets a few more tries."""
    pauses = list(_PAUSES)
    headers = {"User-Agent": f"dockshift/{__version__}"}
    while True:
        with requests.post(
            endpoint, {"data": query}, headers=headers, timeout=(10, _QUERY_SECONDS + 30), stream=True
        ) as response:
            if response.ok:
                return _body(response)
        if response.status_code not in _BUSY or not pauses:
            raise ValueError(f"it answered {response.status_code} {response.reason}")
        usual = pauses.pop(0)
        asked = response.headers.get("Retry-After", "")
        pause = usual
        if asked.isdecimal():
            pause = min(int(asked), _LONGEST_PAUSE)
        logger.info("The server is busy. Trying again in %d seconds.", pause)
        time.sleep(pause)


def _body(response: requests.Response) -> bytes:
    body = bytearray()
    for chunk in response.iter_content(1 << 20):
        body += chunk
        if len(body) > MAX_ANSWER_BYTES:
            raise ValueError(f"it sent over {MAX_ANSWER_BYTES >> 20} MB")
    return bytes(body)


def _streets(answer: bytes) -> Network:
    from dockshift.ingest.streets.osm import network_from_elements

    try:
        content = json.loads(answer)
        remark = content.get("remark")
        network = network_from_elements(content.get("elements", ()))
    except (ValueError, KeyError, TypeError, AttributeError):
        raise ValueError("its answer is cut short, or is not a map") from None
    if remark:  # out of time or memory, Overpass still answers 200, with as much of the map as it had found
        raise ValueError(f"it did not finish the map ({remark})")
    if not len(network.edges):
        raise ValueError("it knows no street there that a truck can use")
    return network
